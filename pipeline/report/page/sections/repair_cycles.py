"""A policy's hazard over successive repairs, its boundary depth of repair, and its best number of repairs."""

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Blocks, Finding, Row
from pipeline.report.page.charts import Plot, Series
from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

_MOST_REPAIRS_DRAWN = 30


def cycle_blocks(results: Results, policy: Record) -> Blocks:
    def own(name: str, column: str) -> pl.DataFrame:
        return results.table(f"mart.policy_{name}").filter(policy=policy["policy"]).drop_nulls(column)

    tr = results.tr
    if advice := policy["repairs_advice"]:
        yield Finding(tr(f"policies.repairs.{advice}", count=tr.number(policy["best_repairs"] or 0)))
    charts = [
        _hazard(tr, policy, own("hazards", "hazard").sort("point")),
        _boundary(tr, policy, own("boundaries", "boundary_age").sort("interval")),
        _repairs(tr, policy, own("repairs", "mean_failure_rate").sort("repairs")),
    ]
    if any(charts):
        yield Row(charts)


def _hazard(tr: Translator, policy: Record, curve: pl.DataFrame) -> Plot | None:
    if curve.is_empty() or not policy["mean_failure_rate"]:
        return None
    per = axes.rate_base(policy["mean_failure_rate"])
    x = axes.from_zero(tr, curve["elapsed"], axes.age_title(tr, policy["unit"], "axis.service"))
    series = [
        Series("line", curve["elapsed"], per * curve["hazard"], tr("legend.this_policy")),
        Series("dashes", [x.low, x.high], [per * policy["mean_failure_rate"]] * 2, tr("legend.mean_hazard"), "ink"),
    ]
    title = tr("chart.hazard", per=tr.age(per, policy["unit"], is_stated=True))
    return Plot(title, x, axes.linear(tr, per * curve["hazard"]), series)


def _boundary(tr: Translator, policy: Record, curve: pl.DataFrame) -> Plot | None:
    if len(curve) < 2:
        return None
    x = axes.from_zero(
        tr, [*curve["interval"], policy["interval"]], axes.age_title(tr, policy["unit"], "axis.interval")
    )
    series = [
        Series("line", curve["interval"], curve["boundary_age"], tr("legend.boundary")),
        Series("dots", [policy["interval"]], [policy["restored_age"]], tr("legend.this_policy"), "c2"),
    ]
    y = axes.linear(tr, [*curve["boundary_age"], policy["restored_age"]])
    return Plot(axes.age_title(tr, policy["unit"], "chart.boundary"), x, y, series)


def _repairs(tr: Translator, policy: Record, rows: pl.DataFrame) -> Plot | None:
    """With perfect repairs their number makes no difference."""
    rows = rows.filter(pl.col("repairs") <= _MOST_REPAIRS_DRAWN)
    if len(rows) < 2 or not policy["restored_age"] or not policy["mean_failure_rate"]:
        return None
    per, target = axes.rate_base(policy["mean_failure_rate"]), policy["target_failure_rate"]
    x, rates = axes.from_zero(tr, rows["repairs"], tr("axis.repairs")), per * rows["mean_failure_rate"]
    series = [Series("line", rows["repairs"], rates)]
    if target:
        series.append(Series("dashes", [x.low, x.high], [per * target] * 2, tr("legend.target"), "ink"))
    if len(best := rows.filter("is_best")):
        series.append(Series("dots", best["repairs"], per * best["mean_failure_rate"], tr("legend.best"), "c2"))
    title = tr("chart.mean_rate", per=tr.age(per, policy["unit"], is_stated=True))
    return Plot(title, x, axes.linear(tr, [*rates, per * (target or 0)]), series)
