"""The `[[policy]]` tables of the project file, worked out on tonight's laws."""

from typing import Any

import polars as pl

from pipeline.analyses.fitted_laws import FIT_TABLES, FittedLaws, block_law
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance import policy_figures
from pipeline.analyses.maintenance.overhauls import NoEstimate, estimated_depth
from pipeline.analyses.maintenance.policy_tables import POLICY_GRIDS, REPAIR_POLICIES
from pipeline.analyses.wording import parameters_text
from pipeline.life.laws import Law
from pipeline.project.maintenance import Policy

_STATED = {"interval", "repairs", "target_mtbf", "target_failure_rate"}


def run(context: Context) -> Results:
    if not context.project.policy:
        return
    fits = FittedLaws(context)
    for stated in context.project.policy:
        law, row, reasons = _law_and_depth(context, fits, stated)
        if law is not None:
            figures, remarks = policy_figures.figures(stated, law, row["restored_age"])
            parameters = parameters_text(law.parameters)
            row |= {"law": law.name, "law_parameters": parameters, "mean_life": float(law.mean()), **figures}
            reasons += remarks
        if law is not None and "verdict" in row:
            grid = policy_figures.grid(stated, law, row["restored_age"])
            yield POLICY_GRIDS, grid.with_columns(unit=pl.lit(row["unit"], pl.String))
        else:
            context.notice("policy_not_computed", " ".join(reasons), stated.name)
        row = {"policy": stated.name, "verdict": "unknown", **stated.model_dump(include=_STATED), **row}
        yield REPAIR_POLICIES, pl.DataFrame([{**row, "reason": " ".join(reasons) or None}])


def _law_and_depth(context: Context, fits: FittedLaws, stated: Policy) -> tuple[Law | None, dict[str, Any], list[str]]:
    life = block_law(stated.life, context, fits)
    row = {"group_id": life.group and life.group["group_id"], "unit": life.unit, "law": stated.life.law}
    if stated.restored_age != "estimate":
        reason = str((life.fit.caution if life.fit else life.reason) or "")
        return life.law, {**row, "restored_age": stated.restored_age}, [reason] if reason else []
    try:
        law, columns, reasons = estimated_depth(context, stated, life)
    except NoEstimate as refusal:
        return None, row, [str(refusal)]
    return law, row | columns, reasons


ANALYSIS = Analysis(run, tables=(REPAIR_POLICIES, POLICY_GRIDS), needs=FIT_TABLES)
