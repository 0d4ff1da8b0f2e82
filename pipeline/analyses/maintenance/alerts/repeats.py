"""Parts that fail again soon after their repair."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import cast

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alerts.tables import Alert, alert, picked, rounded
from pipeline.maintenance.significance import benjamini_hochberg, repeat_p_value
from pipeline.outcome import counted


def look_back_from(context: Context) -> date:
    since = cast(date, context.as_of) - timedelta(context.project.alerts.look_back_days - 1)
    return max(since, cast(date, context.observed_from))


def recent_repairs(context: Context) -> pl.DataFrame:
    return context.query("alerts/repairs", since=look_back_from(context), days=context.project.alerts.repeat_days)


def listed(repairs: pl.DataFrame) -> pl.DataFrame:
    return (
        repairs.filter("is_repeated")
        .select(
            "group_id",
            "asset",
            "site",
            failure_id="next_failure_id",
            failed_at="next_failed_at",
            previous_failure_id="failure_id",
            days_after_repair="days_watched",
        )
        .sort("failure_id")
    )


def find(context: Context, repairs: pl.DataFrame) -> Iterator[Alert]:
    settings, since = context.project.alerts, look_back_from(context)
    parts = context.query("alerts/repeats", repairs=repairs)
    p_values, expected = repeat_p_value(
        *(parts[name].to_numpy() for name in ("repeats", "device_days", "peer_repeats", "peer_device_days", "rate"))
    )
    tested = parts.with_columns(p_value=p_values, expected=expected)
    raised = tested.filter(benjamini_hochberg(p_values, settings.false_discovery_rate))
    for row in raised.sort("p_value", "asset", "group_id").iter_rows(named=True):
        yield alert(
            "repeat_failures",
            [row["asset"], row["group_id"]],
            row["asset"] if row["part"] is None else f"{row['asset']}, {row['part']}",
            f"{counted(row['repeats'], 'repeat failure')} within {settings.repeat_days:g} days of a repair "
            f"since {since}, where chance gives {rounded(row['expected'])}.",
            since=since,
            observed=row["repeats"],
            **picked(row, "group_id", "asset", "site", "division", "expected", "p_value"),
        )
