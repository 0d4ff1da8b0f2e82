"""Observed MTBF, failure rate, MTTR and availability, by group and by asset."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Blocks, Finding, Note
from pipeline.report.page.listings import listing
from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

_MOST_TYPES, _MOST_GROUPS = 5, 1000


def section(results: Results) -> Blocks:
    tr, groups = results.tr, results.table("mart.group_indicators")
    if groups.is_empty():
        return
    groups = groups.sort("failures", "group_label", descending=[True, False]).with_columns(
        mtbf_lower=1 / pl.col("failure_rate_upper"),
        mtbf_upper=pl.when(pl.col("failure_rate_lower") > 0).then(1 / pl.col("failure_rate_lower")),
    )
    columns = ("group_label", "unit", "failures", "^mtbf.*$", "failure_rate", "mttr_hours", "availability", "level")
    types = groups.filter(level="asset").drop_nulls("mtbf_lower").head(_MOST_TYPES).to_dicts()
    yield from (Finding(" ".join(_sentences(tr, row)), row["group_label"]) for row in types)
    yield listing(tr, "groups", groups.select(columns), "mart.group_indicators", _MOST_GROUPS)
    yield Note(tr("indicators.how"))
    assets = results.query("page/assets")
    yield listing(tr, "assets", assets, "mart.asset_indicators", total=results.size("mart.asset_indicators"))


def _sentences(tr: Translator, row: Record) -> Iterator[str]:
    unit = row["unit"]
    if not row["failures"]:
        yield tr("indicators.no_failures", mtbf=tr.age(row["mtbf_lower"], unit))
        return
    bounds = tr.interval(tr.significant(row["mtbf_lower"]), tr.significant(row["mtbf_upper"]))
    yield tr("indicators.mtbf", n=row["failures"], mtbf=tr.age(row["mtbf"], unit), bounds=bounds)
    if row["mttr_hours"] is not None and row["availability"] is not None:
        mttr, availability = tr.age(row["mttr_hours"], "hours"), tr.probability(row["availability"])
        yield tr("indicators.restoration", mttr=mttr, availability=availability)
