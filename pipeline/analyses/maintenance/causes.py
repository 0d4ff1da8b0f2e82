"""The causes of failures, ranked by count, downtime and delay."""

import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.warehouse.tables import GROUP, Table, fields, integer, number, text

_MEASURES = {"failures": "failures", "downtime": "downtime_hours", "delay": "delay_hours"}
_COLUMNS = (
    text("cause", "The cause in the records; NULL for the records that give none, which take no rank."),
    *fields("failures"),
    number("downtime_hours", "Hours out of service. Where an asset's outages overlap, the first keeps the hour."),
    *fields("unknown_outages", "delay_hours", "trains_delayed", "dangerous_failures", "repair_cost"),
    *(
        column
        for name, measure in _MEASURES.items()
        for column in (
            integer(f"{name}_rank", f"1 for the cause with the most {measure}; NULL where that is unknown."),
            number(f"{name}_share", f"The cause's share of {measure}."),
        )
    ),
)

CAUSES = Table(
    "mart.causes",
    "A cause of failures, over the whole project.",
    grain=("cause",),
    columns=_COLUMNS,
    sums=(
        "failures, downtime_hours, unknown_outages, delay_hours, trains_delayed, dangerous_failures, repair_cost",
        "failures_share, downtime_share, delay_share",
    ),
)
GROUP_CAUSES = Table(
    "mart.group_causes",
    "A cause of a group's failures. Ranks and shares are within the group.",
    grain=("group_id", "cause"),
    columns=(*GROUP, *_COLUMNS),
    sums=(
        "failures, downtime_hours, unknown_outages, delay_hours, trains_delayed, dangerous_failures within level",
        "repair_cost within level",
        "failures_share, downtime_share, delay_share within level, group_id",
    ),
)


def run(context: Context) -> Results:
    sums = context.query("indicators/cause_totals", net_outages=context.query("indicators/net_outages"))
    sums = sums.sort("group_id", "cause")  # so that the shares' sums have one order
    is_whole = pl.col("group_id").is_null()
    ranked = sums.with_columns(
        column.over("group_id")
        for name, measure in _MEASURES.items()
        for column in (
            pl.when(pl.col("cause").is_not_null()).then(measure).rank("min", descending=True).alias(f"{name}_rank"),
            (pl.col(measure) / pl.sum(measure)).alias(f"{name}_share"),
        )
    ).sort("group_id", "failures_rank", "cause", nulls_last=True)
    yield CAUSES, ranked.filter(is_whole).drop("group_id")
    yield GROUP_CAUSES, ranked.filter(~is_whole)


ANALYSIS = Analysis(run, tables=(CAUSES, GROUP_CAUSES))
