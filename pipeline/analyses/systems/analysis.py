"""Analyses every system, stated or automatic. An error in one system does not affect the others."""

import logging
from collections.abc import Sequence
from math import isnan, nan

import polars as pl

from pipeline.analyses.fitted_laws import FIT_TABLES
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.systems import improvement, reliability, schemes
from pipeline.analyses.systems.automatic import automatic_systems
from pipeline.analyses.systems.reliability import Evaluation, evaluate
from pipeline.analyses.systems.resolved import GroupParts, ResolvedSystem, Row
from pipeline.analyses.systems.sensitivity_curves import SENSITIVITY_CURVES, sensitivity_curve_rows, with_default_curves
from pipeline.analyses.systems.stated import stated_systems
from pipeline.analyses.systems.stated_improvements import IMPROVEMENTS, improvement_rows
from pipeline.notices import Message, sentences
from pipeline.notices.expressions import encoded
from pipeline.systems.importance import importance
from pipeline.systems.limits import ModelError, TooLarge
from pipeline.systems.uncertainty import uncertainty
from pipeline.warehouse.tables import Table

SYSTEMS, BLOCKS = reliability.SYSTEMS, reliability.SYSTEM_BLOCKS
_ROW_MAKERS = {
    reliability.SYSTEM_CURVES: reliability.curve_rows,
    improvement.SENSITIVITY: improvement.sensitivity_rows,
    SENSITIVITY_CURVES: sensitivity_curve_rows,
    IMPROVEMENTS: improvement_rows,
    improvement.DUPLICATION_PLANS: improvement.duplication_rows,
    improvement.BUDGET_PLANS: improvement.budget_rows,
}
TABLES = (SYSTEMS, BLOCKS, reliability.CUT_SETS, improvement.IMPORTANCE, *_ROW_MAKERS, *schemes.TABLES)

_TYPES = {"VARCHAR": pl.String, "BIGINT": pl.Int64, "DOUBLE": pl.Float64, "BOOLEAN": pl.Boolean}
_SYSTEMS_IN_BATCH = 200


def run(context: Context) -> Results:
    groups = GroupParts(context)
    systems = with_default_curves([*stated_systems(context, groups), *automatic_systems(context, groups)])
    batches = [systems[start : start + _SYSTEMS_IN_BATCH] for start in range(0, len(systems), _SYSTEMS_IN_BATCH)]
    for frames, notices in context.map(_analyse_batch, batches):
        yield from zip(TABLES, frames, strict=True)
        for name, notice in notices.items():
            context.notify(notice, name)


def _analyse_batch(systems: Sequence[ResolvedSystem]) -> tuple[list[pl.DataFrame], dict[str, Message]]:
    """A frame for each of `TABLES`, and the notices by system name."""
    rows: dict[Table, list[Row]] = {table: [] for table in TABLES}
    notices = {}
    for system in systems:
        tables, notice = _analyse(system)
        for table, found in tables.items():
            rows[table] += (row | {"system": system.name, "reason": encoded(row.get("reason"))} for row in found)
        if notice:
            notices[system.name] = notice
    schemas = {table: {column.name: _TYPES[column.type] for column in table.columns} for table in TABLES}
    return [pl.DataFrame(rows[table], schemas[table]) for table in TABLES], notices


def _analyse(system: ResolvedSystem) -> tuple[dict[Table, list[Row]], Message | None]:
    figures: Row = {}
    tables: dict[Table, list[Row]] = {}
    why = notice = caution = None
    try:
        if system.model:
            evaluation = evaluate(system, system.model)
            figures, tables = _results(evaluation)
            why, caution = figures["reason"], sentences(*system.notes, reliability.cautions(evaluation))
    except ModelError as error:
        why = error.message
    except (ArithmeticError, LookupError, RecursionError, ValueError) as error:
        logging.getLogger(__name__).debug("A system failed", exc_info=True)
        why = notice = Message("analysis_failed.system", error=f"{type(error).__name__}: {error}")
    reason = sentences(caution or sentences(*system.notes), why, system.caution() if figures else None)
    if not notice and system.asset_type is None and isnan(figures.get("reliability", nan)):
        notice = Message("system_without_figures", system=system.name, why=reason)
    row: Row = {
        "origin": "stated" if system.asset_type is None else "automatic",
        "asset_type": system.asset_type,
        "structure": system.structure,
        "unit": system.unit,
        "observed_mtbf": system.observed_mtbf,
        "mission_time": system.options.mission_time,
        **figures,
        "reason": reason,
        "caution": encoded(caution),
    }
    blocks = [{"block": name, **block.row()} for name, block in system.blocks.items()]
    return {SYSTEMS: [row], BLOCKS: blocks, **tables}, notice


def _results(system: Evaluation) -> tuple[Row, dict[Table, list[Row]]]:
    """The system's figures for mart.systems, with their reason, and its rows of the other tables."""
    measures = importance(system.whole.structure, system.p, system.q)
    figures, why_null = reliability.summary_row(system, measures.base_reliability)
    spread, why_unbounded = None, None
    try:
        if spread := uncertainty(system.model, system.age, system.mean_life):
            bounds, why_unbounded = reliability.bounds(system, spread)
            figures |= bounds
    except TooLarge as error:
        why_unbounded = Message("system_no_intervals", why=error.message)
    tables = {table: rows(system) for table, rows in _ROW_MAKERS.items()} | schemes.scheme_rows(system)
    tables[reliability.CUT_SETS], figures["cut_set_order"], why_fewer = reliability.cut_set_rows(system)
    weakest_link = spread.weakest_link if spread else None
    tables[improvement.IMPORTANCE] = improvement.importance_rows(system, measures, weakest_link)
    figures["reason"] = sentences(why_null, why_unbounded, why_fewer)
    reliability.withhold_mean_lives(
        system, [figures, *tables[improvement.SENSITIVITY], *(row for table in schemes.TABLES for row in tables[table])]
    )
    reliability.withhold_mean_lives(system, tables[IMPROVEMENTS])
    return figures, tables


ANALYSIS = Analysis(run, TABLES, needs=FIT_TABLES)
