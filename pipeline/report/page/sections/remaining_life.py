"""The parts in service: their renewals by month, and those that need attention first."""

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Blocks, Note, Row
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import listing
from pipeline.report.results import Results
from pipeline.report.translations import Translator

_MOST_CHARTS = 3


def section(results: Results) -> Blocks:
    tr, parts = results.tr, results.query("page/remaining_life")
    if parts.is_empty():
        return
    months = results.table("mart.renewals_by_month").drop_nulls("expected_renewals")
    groups = months.group_by("group_id").agg(pl.sum("n_due", "expected_renewals"), pl.first("group_label"))
    groups = groups.sort("n_due", "expected_renewals", "group_label", descending=[True, True, False])
    yield Row([_chart(tr, months.filter(group_id=key).sort("month")) for key in groups["group_id"].head(_MOST_CHARTS)])
    yield Note(tr("remaining.how"))
    yield listing(tr, "remaining_life", parts, "mart.remaining_life", total=results.size("mart.remaining_life"))


def _chart(tr: Translator, months: pl.DataFrame) -> Plot:
    group, places = months.row(0, named=True), [axes.month_number(month) for month in months["month"]]
    tooltips = [f"{tr.month(month)}: {tr.approximate(n)}" for month, n in months["month", "expected_renewals"].rows()]
    has_policy = group["n_due"] is not None
    label = tr("legend.all_renewals") if has_policy else None
    series = [Series("columns", places, months["expected_renewals"], label, tooltips=tooltips)]
    if has_policy:
        series.append(Series("dots", places, months["expected_failures"], tr("legend.failures"), "c2"))
    counted, n = (tr.number(group["n_parts"] - less) for less in (group["n_without_figures"], 0))
    title = tr("chart.renewals", group=group["group_label"], counted=counted, total=n)
    return Plot(
        title, axes.monthly(tr, months["month"].to_list()), axes.linear(tr, months["expected_renewals"]), series
    )
