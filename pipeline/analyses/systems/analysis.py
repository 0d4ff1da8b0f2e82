"""Working out every system, stated or automatic, so that one which cannot be leaves the others standing."""

import logging
from collections.abc import Sequence

import polars as pl

from pipeline.analyses.fitted_laws import FIT_TABLES
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.systems import improvement_rows, improvement_tables, system_rows, system_tables
from pipeline.analyses.systems.automatic import automatic_systems
from pipeline.analyses.systems.evaluation import Evaluation, evaluate
from pipeline.analyses.systems.group_parts import GroupParts
from pipeline.analyses.systems.stated import stated_systems
from pipeline.analyses.systems.subjects import Row, Subject
from pipeline.analyses.wording import sentences
from pipeline.systems.importance import importance
from pipeline.systems.limits import StructureError, TooLarge
from pipeline.systems.uncertainty import uncertainty
from pipeline.warehouse.tables import Table

SYSTEMS, BLOCKS = system_tables.SYSTEMS, system_tables.SYSTEM_BLOCKS
_READ_DIRECTLY = {
    system_tables.SYSTEM_CURVES: system_rows.curve_rows,
    improvement_tables.SENSITIVITY: improvement_rows.sensitivity_rows,
    improvement_tables.DUPLICATION_PLANS: improvement_rows.duplication_rows,
    improvement_tables.BUDGET_PLANS: improvement_rows.budget_rows,
    improvement_tables.REDUNDANCY_SCHEMES: improvement_rows.redundancy_rows,
}
TABLES = (SYSTEMS, BLOCKS, system_tables.CUT_SETS, improvement_tables.IMPORTANCE, *_READ_DIRECTLY)

_TYPES = {"VARCHAR": pl.String, "BIGINT": pl.Int64, "DOUBLE": pl.Float64, "BOOLEAN": pl.Boolean}
_SYSTEMS_IN_BATCH = 200
_FAULT = "Please report this fault."


def run(context: Context) -> Results:
    groups = GroupParts(context)
    subjects = [*stated_systems(context, groups), *automatic_systems(context, groups)]
    batches = [subjects[start : start + _SYSTEMS_IN_BATCH] for start in range(0, len(subjects), _SYSTEMS_IN_BATCH)]
    for frames in context.map(frames_of, batches):
        yield from zip(TABLES, frames, strict=True)
        failed = frames[0].filter(pl.col("reliability").fill_nan(None).is_null())
        for name, origin, reason in failed.select("system", "origin", "reason").rows():
            if reason.endswith(_FAULT):
                context.notice("analysis_failed", reason, name, "error")
            elif origin == "stated":
                context.notice("system_without_figures", f'The system "{name}" has no figures. {reason}', name)


def frames_of(subjects: Sequence[Subject]) -> list[pl.DataFrame]:
    """A frame for each of `TABLES`."""
    rows: dict[Table, list[Row]] = {table: [] for table in TABLES}
    for subject in subjects:
        for table, found in _rows_of(subject).items():
            rows[table] += ({"system": subject.name, **row} for row in found)
    return [
        pl.DataFrame(rows[table], {column.name: _TYPES[column.type] for column in table.columns}) for table in TABLES
    ]


def _rows_of(subject: Subject) -> dict[Table, list[Row]]:
    figures: Row = {}
    reason: str | None = None
    tables: dict[Table, list[Row]] = {}
    try:
        if subject.model:
            figures, reason, tables = _worked_out(evaluate(subject, subject.model))
    except (StructureError, TooLarge) as error:
        reason = str(error)
    except (ArithmeticError, LookupError, RecursionError, ValueError) as error:
        logging.getLogger(__name__).debug("A system failed", exc_info=True)
        reason = f"It could not be worked out ({type(error).__name__}: {error}). {_FAULT}"
    row: Row = {
        "origin": "stated" if subject.asset_type is None else "automatic",
        "asset_type": subject.asset_type,
        "structure": subject.structure,
        "unit": subject.unit,
        "observed_mtbf": subject.observed_mtbf,
        "mission_time": subject.options.mission_time,
        **figures,
        "reason": sentences(*subject.notes, reason, subject.caution() if figures else None),
    }
    blocks = [{"block": name, **block.row()} for name, block in subject.blocks.items()]
    return {SYSTEMS: [row], BLOCKS: blocks, **tables}


def _worked_out(system: Evaluation) -> tuple[Row, str | None, dict[Table, list[Row]]]:
    """The system's own figures, what needs saying about them, and its rows of the other tables."""
    measures = importance(system.whole.structure, system.p, system.q)
    figures, why_null = system_rows.headline(system, measures.base_reliability)
    spread, why_unbounded = None, None
    try:
        if spread := uncertainty(system.model, system.age, system.mean_life):
            bounds, why_unbounded = system_rows.bounds(system, spread)
            figures |= bounds
    except TooLarge as error:
        why_unbounded = f"There are no bounds. {error}"
    tables = {table: rows(system) for table, rows in _READ_DIRECTLY.items()}
    tables[system_tables.CUT_SETS], figures["cut_set_order"], why_fewer = system_rows.cut_set_rows(system)
    weakest_link = spread.weakest_link if spread else None
    tables[improvement_tables.IMPORTANCE] = improvement_rows.importance_rows(system, measures, weakest_link)
    return figures, sentences(why_null, why_unbounded, why_fewer), tables


ANALYSIS = Analysis(run, TABLES, needs=FIT_TABLES)
