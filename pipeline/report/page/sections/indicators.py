"""Observed MTBF, failure rate, MTTR and availability, by group and by asset."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Blocks, Finding, Note
from pipeline.report.page.listings import listing, listings_by
from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

_MOST_TYPES, _MOST_GROUPS = 5, 1000
# With more failures, pooling hardly changes a rate.
_THIN = 20
# The interval that allows for unlike assets is quoted where it reaches this much further.
_WIDER = 1.1
# Incidents are told apart from failures where they are this much fewer.
_FEWER = 0.99
_COLUMNS = (
    *("group_label", "unit", "failures", "^mtbf.*$", "incidents", "mean_time_between_incidents", "failure_rate"),
    *("pooled_rate", "^mttr_hours.*$", "^availability.*$", "level", "reason"),
)


def section(results: Results) -> Blocks:
    tr, groups = results.tr, results.table("mart.group_indicators")
    if groups.is_empty():
        return
    has_repeats = (groups["incidents"] < _FEWER * groups["failures"]).any()
    groups = groups.sort("failures", "group_label", descending=[True, False]).with_columns(
        # The caution is for a figure that is shown. Dashes explain the other reasons.
        pl.when(pl.col("availability").is_not_null() & (pl.col("failures") > 0)).then("reason"),
        pl.when(pl.col("pooled_with").is_not_null() & (pl.col("failures") < _THIN)).then("pooled_rate"),
        pl.when(pl.lit(has_repeats)).then(pl.col("incidents", "mean_time_between_incidents")),
        mtbf_lower=1 / pl.col("failure_rate_upper"),
        mtbf_upper=pl.when(pl.col("failure_rate_lower") > 0).then(1 / pl.col("failure_rate_lower")),
    )
    types = groups.filter(level="asset").drop_nulls("mtbf_lower").head(_MOST_TYPES).to_dicts()
    yield from (Finding(" ".join(_sentences(tr, row)), row["group_label"]) for row in types)
    yield from listings_by(tr, "groups", groups.select(_COLUMNS), "level", "mart.group_indicators", _MOST_GROUPS)
    yield Note(tr("indicators.how"))
    assets = results.query("page/assets")
    yield listing(tr, "assets", assets, "mart.asset_indicators", total=results.size("mart.asset_indicators"))


def _sentences(tr: Translator, row: Record) -> Iterator[str]:
    unit = row["unit"]
    if not row["failures"]:
        yield tr("indicators.no_failures", mtbf=tr.age(row["mtbf_lower"], unit))
        return
    mtbf = tr.age(row["mtbf"], unit) + tr.bracketed(row, "mtbf", tr.significant)
    yield tr("indicators.mtbf", n=row["failures"], mtbf=mtbf)
    if row["type_rate_upper"] > _WIDER * row["failure_rate_upper"]:
        limits = tr.interval(tr.significant(1 / row["type_rate_upper"]), tr.age(1 / row["type_rate_lower"], unit))
        yield tr("indicators.unlike_assets", bounds=limits)
    if row["mean_time_between_incidents"] and row["incidents"] < _FEWER * row["failures"]:
        yield tr("indicators.incidents", n=row["incidents"], mtbf=tr.age(row["mean_time_between_incidents"], unit))
    if row["mttr_hours"] is not None and row["availability"] is not None:
        mttr = tr.age(row["mttr_hours"], "hours") + tr.bracketed(row, "mttr_hours", tr.significant)
        availability = tr.probability(row["availability"]) + tr.bracketed(row, "availability", tr.probability)
        yield tr("indicators.restoration", mttr=mttr, availability=availability)
    if row["reason"]:
        yield tr.message(row["reason"])
