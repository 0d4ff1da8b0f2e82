"""From the logs and the project file to sections, their targets, the proposed plan and progress against it."""

from collections.abc import Generator

import polars as pl

from pipeline.analyses.baseline import SEASONALITY
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.plan_counting import counting, record_rule
from pipeline.analyses.planning.budget import BUDGET_ALLOCATION, BUDGET_SUMMARY, fund
from pipeline.analyses.planning.depots import depot_months, with_depot_availability
from pipeline.analyses.planning.history import History, read_history
from pipeline.analyses.planning.inputs import Inputs, gather_inputs
from pipeline.analyses.planning.logs import read_logs
from pipeline.analyses.planning.plan import PROPOSED_PLAN, proposed_plan
from pipeline.analyses.planning.progress import PLAN_MONTHLY, PLAN_PROGRESS, Plans, plans_by_rule, progress_tables
from pipeline.analyses.planning.sections import SECTION_CURVES, SECTION_INPUTS, SECTIONS, curve_rows, section_rows
from pipeline.analyses.planning.targets import TARGET_OPTIONS, TARGETS, evaluate_options, fleet_targets, site_targets
from pipeline.analyses.planning.uncertainty import Uncertainty
from pipeline.notices import Message
from pipeline.project.plan_counts import PlanCounts
from pipeline.warehouse.tables import Table


def run(context: Context) -> Results:
    record_rule(context)
    with counting(context, context.project.plan_counts) as counted:
        other_plans = yield from _propose(counted)
    for rule, plans in other_plans.items():
        with counting(context, PlanCounts.decode(rule), is_silent=True) as counted:
            history, cells, inputs = _read(counted)
            depots = depot_months(counted, history, inputs.sites, rule)
            yield from progress_tables(counted, history, plans, _placed(cells, inputs), inputs.sites, depots)


def _read(context: Context) -> tuple[History, pl.DataFrame, Inputs]:
    history = read_history(context)
    cells, logged = read_logs(context, history)
    return history, cells, gather_inputs(context, cells, logged)


def _placed(cells: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    return cells.update(inputs.sites.select("site", "division", "region"), on="site", include_nulls=True)


def _propose(context: Context) -> Generator[tuple[Table, pl.DataFrame], None, dict[str | None, Plans]]:
    """Yields the proposal, and progress under its rule. Returns the plans that were approved under other rules."""
    (history, cells, inputs), years = _read(context), context.project.history_years
    uncertainty = Uncertainty(context, inputs)
    sections = uncertainty.with_decisions(section_rows(inputs))
    yield SECTIONS, sections
    yield SECTION_INPUTS, inputs.rows()
    yield SECTION_CURVES, curve_rows(inputs)

    options, abandoned = evaluate_options(inputs)
    if funding := fund(context, inputs):
        yield BUDGET_ALLOCATION, _declared(BUDGET_ALLOCATION, funding.sites)
        yield BUDGET_SUMMARY, funding.summary
    targets = site_targets(inputs, options, abandoned, years, funding.targets if funding else None)
    targets = uncertainty.with_targets(targets, funding.binding if funding else None)
    rule = context.project.plan_counts.encode()
    depots = depot_months(context, history, inputs.sites, rule)
    targets = with_depot_availability(targets, depots, history, inputs.sites)
    improvement = context.project.section_defaults.improvement_percent or 0.0
    places = inputs.sites.select("site", "division")
    yield TARGET_OPTIONS, _declared(TARGET_OPTIONS, options.hstack(places[options["row"]]))
    yield TARGETS, _declared(TARGETS, targets)
    yield TARGETS, fleet_targets(cells, improvement, years)
    _notify_problems(context, sections, targets)

    cells = _placed(cells, inputs)
    plan = proposed_plan(inputs, history, sections, targets, cells, improvement)
    plan = plan.with_columns(counting_rule=pl.lit(rule, pl.String))
    yield PROPOSED_PLAN, plan
    plans = plans_by_rule(context, plan)
    if rule in plans:
        yield from progress_tables(context, history, plans.pop(rule), cells, inputs.sites, depots)
    return plans


def _declared(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(column.name for column in table.columns if column.name in frame.columns)


def _notify_problems(context: Context, sections: pl.DataFrame, targets: pl.DataFrame) -> None:
    findings = {
        "section_overloaded": sections.filter(status="overloaded"),
        "target_infeasible": targets.filter(status="infeasible"),
        "target_not_found": targets.filter(pl.col("is_feasible").is_null()),
    }
    for key, rows in findings.items():
        if sites := rows["site"].unique(maintain_order=True).to_list():
            context.notify(Message(key, sites=sites))


ANALYSIS = Analysis(
    run,
    tables=(
        SECTIONS,
        SECTION_INPUTS,
        SECTION_CURVES,
        TARGETS,
        TARGET_OPTIONS,
        BUDGET_ALLOCATION,
        BUDGET_SUMMARY,
        PROPOSED_PLAN,
        PLAN_PROGRESS,
        PLAN_MONTHLY,
    ),
    needs=("mart.systems", "mart.fleet_months", SEASONALITY.name),
)
