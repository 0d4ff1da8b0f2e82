"""Failures by category and by the unit at fault: by month, and against the same period of the year before."""

from datetime import date, timedelta

import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.notices import Message
from pipeline.notices.expressions import reason_from
from pipeline.warehouse.tables import Table, day, fields, integer, number, text

_KEYS = ("division", "site", "asset_type", "category", "responsible")
_KEY_COLUMNS = (
    *fields("division", "site", "asset_type"),
    text("category", "The log's category of the failure; NULL where it gives none."),
    text("responsible", "The unit held responsible; NULL where the log names none."),
)
_COMPARED = ("failures", "downtime_hours", "delay_hours")
_DOWNTIME = number(
    "downtime_hours", "Hours out of service. Where outages overlap, the first keeps the hour. NULL where unknown."
)

CATEGORY_INDICATORS = Table(
    "mart.category_indicators",
    "A month's failures of one category and responsible unit, at the site of their records. Plain sums are right.",
    grain=(*_KEYS, "month"),
    columns=(
        *_KEY_COLUMNS,
        *fields("month", "failures"),
        _DOWNTIME,
        *fields("unknown_outages", "delay_hours", "trains_delayed", "dangerous_failures"),
    ),
    checks=("downtime_hours >= 0",),
    sums=("failures, downtime_hours, unknown_outages, delay_hours, trains_delayed, dangerous_failures",),
)
YEAR_ON_YEAR = Table(
    "mart.year_on_year",
    "The year so far beside the same days of the year before, by category and responsible unit. Plain sums are right.",
    grain=_KEYS,
    columns=(
        *_KEY_COLUMNS,
        day("first_day", "The start of the period: 1 January, or the start of the log if that is later."),
        day("last_day", "The end of the period, which is the as-of date."),
        *fields("failures"),
        integer("failures_last_year", "The same a year earlier; NULL unless the window holds all of those days."),
        _DOWNTIME,
        number("downtime_hours_last_year", "The same a year earlier."),
        *fields("delay_hours"),
        number("delay_hours_last_year", "The same a year earlier."),
        *fields("reason"),
    ),
    sums=(
        "failures, downtime_hours, delay_hours, failures_last_year, downtime_hours_last_year, delay_hours_last_year",
    ),
)


def run(context: Context) -> Results:
    if not (context.as_of and context.observed_from):
        return
    cut = _year_before(context.as_of) + timedelta(days=1)
    rows = context.query("indicators/category_totals", net_outages=context.query("indicators/net_outages"), cut=cut)
    yield CATEGORY_INDICATORS, _summed(rows, *_KEYS, "month")
    yield YEAR_ON_YEAR, _year_on_year(rows, context.table("meta.log_gaps"), context.observed_from, context.as_of)


def _year_before(day: date) -> date:
    """A year before the last day of February is the last day of February."""
    following = day + timedelta(days=1)
    if following.month == 3 and day.month == 2:
        return date(day.year - 1, 3, 1) - timedelta(days=1)
    return day.replace(year=day.year - 1)


def _summed(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """A sum of unknowns is unknown, and so is the downtime where no outage has a known length."""
    names = [name for name in rows.columns if name not in (*_KEYS, "month", "is_before_cut")]
    sums = rows.group_by(keys, maintain_order=True).agg(
        pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in names
    )
    is_known = (pl.col("downtime_hours") > 0) | (pl.col("unknown_outages") == 0)
    return sums.with_columns(pl.when(is_known).then("downtime_hours"))


def _year_on_year(rows: pl.DataFrame, gaps: pl.DataFrame, opens: date, as_of: date) -> pl.DataFrame:
    year, first_day, first_earlier = pl.col("month").dt.year(), date(as_of.year, 1, 1), date(as_of.year - 1, 1, 1)
    is_comparable = opens <= first_earlier
    periods = {
        "": rows.filter(year == as_of.year),
        "_last_year": rows.filter(year == as_of.year - 1, pl.col("is_before_cut") & is_comparable),
    }
    compared = pl.concat(periods.values()).select(_KEYS).unique().sort(_KEYS, nulls_last=True)
    for suffix, period in periods.items():
        sums = _summed(period, *_KEYS).select(*_KEYS, pl.col(_COMPARED).name.suffix(suffix))
        compared = compared.join(sums, on=_KEYS, how="left", nulls_equal=True, maintain_order="left")
        if suffix and not is_comparable:
            continue
        # No failure in a period is a zero, for what the log records at all.
        had_none = pl.col(f"failures{suffix}").is_null()
        compared = compared.with_columns(
            pl.when(had_none & (rows[name].count() > 0)).then(0).otherwise(name + suffix).alias(name + suffix)
            for name in _COMPARED
        )
    gaps = gaps.filter(
        "is_unlogged",
        (pl.col("last_day") >= first_day)
        | ((pl.col("last_day") >= first_earlier) & (pl.col("first_day") <= _year_before(as_of))),
    )
    is_silent = pl.any_horizontal(
        pl.lit("log" in gaps["scope"]),
        *(pl.col(scope).is_in(gaps.filter(scope=scope)["name"].implode()) for scope in ("site", "asset_type")),
    )
    reason = reason_from(
        (pl.lit(not is_comparable), Message("last_year_not_logged")), (is_silent, Message("last_year_log_silent"))
    )
    return compared.with_columns(first_day=max(first_day, opens), last_day=as_of, reason=reason)


ANALYSIS = Analysis(run, tables=(CATEGORY_INDICATORS, YEAR_ON_YEAR))
