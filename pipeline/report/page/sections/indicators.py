"""The observed figures of every group, and of the assets that fail most."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Finding, Note, Section
from pipeline.report.page.listings import listing
from pipeline.report.page.results import Record, Results
from pipeline.report.page.wording import Words

_MOST_TYPES, _MOST_GROUPS = 5, 1000


def section(results: Results) -> Section:
    say, groups = results.say, results.table("mart.group_indicators")
    if groups.is_empty():
        return Section("indicators")
    groups = groups.sort("failures", "group_label", descending=[True, False]).with_columns(
        mtbf_lower=1 / pl.col("failure_rate_upper"),
        mtbf_upper=pl.when(pl.col("failure_rate_lower") > 0).then(1 / pl.col("failure_rate_lower")),
    )
    columns = ("group_label", "unit", "failures", "^mtbf.*$", "failure_rate", "mttr_hours", "availability", "level")
    types = groups.filter(level="asset").drop_nulls("mtbf_lower").head(_MOST_TYPES).to_dicts()
    return Section(
        "indicators",
        [
            *(Finding(" ".join(_sentences(say, row)), row["group_label"]) for row in types),
            listing(say, "groups", groups.select(columns), "mart.group_indicators", _MOST_GROUPS),
            Note(say("indicators.how")),
            listing(
                say,
                "assets",
                results.query("page/assets"),
                "mart.asset_indicators",
                total=results.size("mart.asset_indicators"),
            ),
        ],
    )


def _sentences(say: Words, row: Record) -> Iterator[str]:
    unit = row["unit"]
    if not row["failures"]:
        yield say("indicators.no_failures", mtbf=say.age(row["mtbf_lower"], unit))
        return
    bounds = say.span(say.figure(row["mtbf_lower"]), say.figure(row["mtbf_upper"]))
    yield say("indicators.mtbf", n=row["failures"], mtbf=say.age(row["mtbf"], unit), bounds=bounds)
    if row["mttr_hours"] is not None and row["availability"] is not None:
        mttr, availability = say.age(row["mttr_hours"], "hours"), say.probability(row["availability"])
        yield say("indicators.restoration", mttr=mttr, availability=availability)
