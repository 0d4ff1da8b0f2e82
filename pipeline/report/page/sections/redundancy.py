"""The charts of a system's redundancy schemes."""

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Row
from pipeline.report.page.charts import Plot, Series
from pipeline.report.results import Record, Results

_COLOURS = {"none": "ink", "whole_active": "c1", "element_active": "c2", "whole_standby": "c3", "element_standby": "c4"}
# Below this reliability, too few systems are left for their hazard to matter.
_LEAST_RELIABILITY = 0.001


def scheme_charts(results: Results, system: Record) -> Row | None:
    """Reliability and hazard with the most spares that were asked for, beside those with none."""
    tr, curves = results.tr, results.table("mart.redundancy_curves").filter(system=system["system"]).sort("age")
    if curves.is_empty() or not (spares := max(curves["spares"])):
        return None
    curves = curves.filter(pl.col("spares").is_in([0, spares]))
    x = axes.from_zero(tr, curves["age"], axes.age_title(tr, system["unit"]))

    def lines(rows: pl.DataFrame, column: str) -> list[Series]:
        return [
            Series("dashes" if name == "none" else "line", line["age"], line[column], tr.label("scheme", name), colour)
            for name, colour in _COLOURS.items()
            if len(line := rows.filter(scheme=name))
        ]

    charts = [Plot(tr("chart.redundancy", n=spares), x, axes.percent(tr), lines(curves, "reliability"))]
    alive = curves.filter(pl.col("reliability") >= _LEAST_RELIABILITY).drop_nulls("failure_rate")
    if highest := max(alive["failure_rate"], default=0):
        per = axes.rate_base(highest)
        alive = alive.with_columns(pl.col("failure_rate") * per)
        title = tr("chart.hazard", per=tr.age(per, system["unit"], is_stated=True))
        charts.append(Plot(title, x, axes.linear(tr, alive["failure_rate"]), lines(alive, "failure_rate")))
    return Row(charts)
