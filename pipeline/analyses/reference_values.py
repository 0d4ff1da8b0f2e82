"""`mart.reference_values`: each figure of a `[[reference]]`, beside the same figure of this run."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import polars as pl

from pipeline.analyses.framework import Analysis, Context, GroupNotFound, Results
from pipeline.analyses.life.conclusions.tables import GROUP_RELIABILITY
from pipeline.analyses.life.fits import FIT_PARAMETERS
from pipeline.analyses.systems.improvement import SENSITIVITY
from pipeline.analyses.systems.reliability import SYSTEMS
from pipeline.analyses.systems.stated import unit_key
from pipeline.notices import Message
from pipeline.notices.expressions import encoded
from pipeline.project.reference_values import PARAMETERS, GroupReference, SystemReference
from pipeline.schema.names import nearest
from pipeline.warehouse.tables import Table, fields, integer, number, text

Row = dict[str, Any]

REFERENCE_VALUES = Table(
    "mart.reference_values",
    "A published figure that the project file states, beside the same figure of this run.",
    grain=("entry",),
    columns=(
        integer("entry", "The figure's place in the project file, from 1."),
        text("source", "Who published it."),
        text("subject", "The label of the group, or the name of the system."),
        *fields("group_id", "law", "unit"),
        text("figure", "A parameter of `law`, or a column of mart.group_reliability, systems or sensitivity."),
        text("block", "For relative_importance, the block that is raised."),
        integer("uplift_percent", "For relative_importance, how far it is raised."),
        number("published", "The stated value."),
        number("fitted", "This run's value."),
        number("fitted_lower", "Its lower 95% confidence limit, where it has one."),
        number("fitted_upper", "Its upper 95% confidence limit, where it has one."),
        *fields("reason"),
    ),
    checks=("(fitted is null) = (reason is not null)",),
    sums=(),
)


def run(context: Context) -> Results:
    figures = _Figures(context)
    rows: list[Row] = []
    for reference in context.project.reference:
        found = [row for stated in reference.group for row in figures.of_group(stated)]
        found += [row for stated in reference.system for row in figures.of_system(stated)]
        for row in found:
            why = row.get("error")
            if not why and row["unit"] and unit_key(row["unit"]) != unit_key(reference.unit):
                why = Message("reference_other_unit", stated=reference.unit, unit=row["unit"])
            if why:
                row |= dict.fromkeys(("fitted", "fitted_lower", "fitted_upper"))
            elif row["fitted"] is None:
                why = Message("reference_no_figure")
            row["unit"] = reference.unit if why else row["unit"] or reference.unit
            rows.append(row | {"entry": len(rows) + 1, "source": reference.source, "reason": encoded(why)})
    if rows:
        names = [column.name for column in REFERENCE_VALUES.columns]
        yield REFERENCE_VALUES, pl.DataFrame({name: [row.get(name) for row in rows] for name in names}, strict=False)


class _Figures:
    """Looks up this run's figures. A row with an `error` names something that the run does not have."""

    def __init__(self, context: Context) -> None:
        self.context, self.table = context, cache(context.table)

    def of_group(self, stated: GroupReference) -> Iterator[Row]:
        names = (stated.asset_type, stated.subsystem, stated.component)
        try:
            group = self.context.find_group(*names)
        except GroupNotFound as error:
            keys = {"subject": " / ".join(filter(None, names)), "error": error.message}
            yield from (keys | {"figure": name, "published": value} for name, value in stated.figures().items())
            return
        keys = {"subject": group["group_label"], "group_id": group["group_id"], "unit": group["unit"]}
        for name, value in stated.figures().items():
            if name in PARAMETERS:
                fit = self.row(FIT_PARAMETERS, group_id=group["group_id"], law=stated.law, parameter=name)
                fitted = _fitted({f"estimate_{end}": fit.get(end) for end in ("lower", "upper")} | fit, "estimate")
                fitted["law"] = stated.law
            else:
                fitted = _fitted(self.row(GROUP_RELIABILITY, group_id=group["group_id"]), name)
            yield keys | fitted | {"figure": name, "published": value}

    def of_system(self, stated: SystemReference) -> Iterator[Row]:
        system = self.row(SYSTEMS, system=stated.name)
        keys: Row = {"subject": stated.name, "unit": system.get("unit")}
        if not system:
            advice = nearest(stated.name, self.table(SYSTEMS.name)["system"])
            keys["error"] = Message("reference_no_system", system=stated.name, advice=advice)
        for name, value in stated.figures().items():
            row = keys | _fitted(system, name) | {"figure": name, "published": value}
            if name == "reliability" and system.get("mission_time") not in (None, stated.mission_time):
                row["error"] = Message("reference_other_mission", mission_time=system["mission_time"])
            yield row
        for block, value in stated.relative_importance.items():
            where = {"block": block, "uplift_percent": stated.uplift_percent}
            raised = self.row(SENSITIVITY, system=stated.name, **where)
            row = keys | where | _fitted(raised, "relative_importance")
            if not raised and len(blocks := self.table(SENSITIVITY.name).filter(system=stated.name)["block"]):
                row["error"] = Message("reference_no_block", block=block, advice=nearest(block, blocks.unique()))
            yield row | {"figure": "relative_importance", "published": value}

    def row(self, table: Table, **keys: Any) -> Row:
        """Empty where the table has none."""
        return next(self.table(table.name).filter(**keys).iter_rows(named=True), {})


def _fitted(row: Row, column: str) -> Row:
    return {f"fitted{end}": row.get(column + end) for end in ("", "_lower", "_upper")}


ANALYSIS = Analysis(
    run,
    tables=(REFERENCE_VALUES,),
    needs=(GROUP_RELIABILITY.name, FIT_PARAMETERS.name, SYSTEMS.name, SENSITIVITY.name),
)
