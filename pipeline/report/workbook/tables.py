"""The rows and columns of the workbook's sheets, from the planning marts."""

import polars as pl

from pipeline.report.action_tables import action_sheet
from pipeline.report.depot_tables import fleet_sheet
from pipeline.report.funding import budget_rows
from pipeline.report.plan_status import APPROVED_FIGURES, DOUBT, adjusted_plans, row_name, shown_scopes
from pipeline.report.results import Results
from pipeline.report.year_on_year import BREAKDOWNS, year_on_year

_RESULT = (
    *("failures_per_year", "availability", "restore_hours", "annual_cost", "annual_damage", "total_cost"),
    *("damage_per_failure", "missed_limit", "missed_value", "limit_value"),
)
_TODAY = (
    *("permitted_availability", "design_availability", "failures_per_year", "restore_hours"),
    *("capacity_trains_per_day", "required_trains_per_day"),
    *("modelled_delay_hours_per_year", "recorded_delay_hours_per_year"),
    *("annual_cost", "annual_damage", "total_cost", "status"),
)
_ACTUAL = pl.col("availability").alias("actual_availability")
_PLANNED = (
    "current_failures_per_year",
    pl.col("failures_per_year").name.prefix("planned_"),
    "failure_limit",
    pl.col("availability", "restore_hours").name.prefix("planned_"),
)
_INPUT = ("site", "parameter", "value", "source", "logged_value", "n_observations")
_COUNTS = (
    *("failures", "expected_so_far", "limit_so_far", "projected_failures", "allowed_failures", "failure_limit"),
    *("breach_probability", "verdict"),
)


def drop_empty_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """Drops the columns that are all NULL, such as costs in a project that states none."""
    return frame.select(column for column in frame if column.null_count() < len(frame))


def tables(results: Results) -> dict[str, pl.DataFrame]:
    """The table of each sheet after the summary. An empty table gets no sheet."""
    names = ("proposed_plan", "plan_progress", "sections", "targets", "target_options", "section_inputs")
    plan, progress, sections, targets, options, inputs = (results.table(f"mart.{name}") for name in names)
    progress = progress.sort("is_current_year", "year", descending=True, maintain_order=True)
    tr, has_measures = results.tr, (options["measures"] != "").any()
    place = "scope", "region", "division", row_name(tr)
    measure_names = pl.col("measures").replace("", tr("planning.option.nothing"))
    measures = pl.when(has_measures, pl.col("basis").ne_missing("history")).then(measure_names)
    cost = pl.when(has_measures).then("added_cost")
    in_plan = pl.when("is_proposed").then(pl.lit(tr("workbook.word.yes"))).alias("is_proposed")
    return {
        "plan": shown_scopes(plan).select(
            *place,
            "basis",
            measures,
            *_PLANNED,
            cost,
            "annual_cost",
            "total_cost",
            pl.when(scope="site").then("reason"),
        ),
        "approved": adjusted_plans(results).select("year", *place, *APPROVED_FIGURES),
        "progress": shown_scopes(progress)
        .filter((pl.col("verdict") != "no_data").any())
        .select(
            *place, "year", "plan_source", *_COUNTS, _ACTUAL, "planned_availability", "availability_verdict", "reason"
        ),
        "sections": sections.filter(pl.col("availability").is_not_null().any()).select(
            "site", "region", "division", "decision", "decision_probability", DOUBT, _ACTUAL, *_TODAY
        ),
        "targets": targets.select(
            "site",
            "asset_type",
            "basis",
            in_plan,
            "status",
            measures,
            cost,
            "probability_best",
            "probability_feasible",
            DOUBT,
            *_RESULT,
            "reason",
        ),
        "budget": budget_rows(results),
        "options": options.filter(has_measures).select(
            "site", "basis", "outcome", measures, cost, "cost_over_chosen", *_RESULT
        ),
        "shares": _shares(plan, progress, tr.unspecified),
        "year_on_year": _year_on_year(results),
        "fleets": fleet_sheet(results),
        "actions": action_sheet(results),
        "inputs": inputs.filter(pl.col("source") != "unknown").select(_INPUT),
    }


def _year_on_year(results: Results) -> pl.DataFrame:
    """The whole, with any caveat, and then each breakdown of it."""
    reason = results.table("mart.year_on_year")["reason"].drop_nulls().min()
    whole = year_on_year(results).with_columns(reason=pl.lit(reason, pl.String))
    parts = (year_on_year(results, by).with_columns(breakdown=pl.lit(by)) for by in BREAKDOWNS)
    return pl.concat([whole, *parts], how="diagonal").select("breakdown", pl.exclude("breakdown"))


def _shares(plan: pl.DataFrame, progress: pl.DataFrame, unspecified: str) -> pl.DataFrame:
    """Each type's share of the plan beside its failures. With an approved plan, the proposal has its own column."""
    # The approved plan may have a site in another division than the proposal has.
    place = pl.when(pl.col("site").is_null()).then("division").alias("place")
    keys, counts = ("place", "site", "asset_type"), ("failures", "expected_so_far", "limit_so_far", "verdict")
    proposed = plan.filter(scope="share").select(
        place,
        "division",
        "site",
        "asset_type",
        "current_failures_per_year",
        proposed_failures_per_year="failures_per_year",
    )
    counted = progress.filter("is_current_year", scope="share").with_columns(place)
    rows = proposed.join(counted, on=keys, how="full", coalesce=True, nulls_equal=True, maintain_order="left_right")
    is_counted = pl.col("failures").is_not_null()
    is_approved = (counted["plan_source"] == "approved").any()
    return rows.filter((pl.col("asset_type") != unspecified).any()).select(
        pl.coalesce("division_right", "division").alias("division"),
        *("site", "asset_type", "current_failures_per_year"),
        pl.when(is_approved).then("proposed_failures_per_year"),
        pl.when(is_approved).then("plan_source"),
        pl.col(f"{'planned' if is_approved else 'proposed'}_failures_per_year").alias("planned_failures_per_year"),
        *(pl.when(is_counted).then(name) for name in counts),
    )
