"""Alerts on this year's approved plan, each linked to the rate rise that accounts for it, if there is one."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alert_rows import Alert, Subject, alert_row, picked
from pipeline.analyses.planning.breaches import Row, breaches
from pipeline.analyses.planning.history import cell_figures
from pipeline.analyses.planning.scopes import SHARE
from pipeline.notices.formatting import format_number
from pipeline.outcome import counted

# The share of a breach's excess, or of a rise's, that the two must have in common to be one problem.
_MOST = 0.5


def plan_breaches(context: Context, rises: Sequence[Alert] = ()) -> Iterator[Alert]:
    rows = breaches(context)
    shared = _rises_by_share(context, rises) if rows and rises else None
    for row in rows:
        rise = None if shared is None else _explaining_rise(row, shared, rises)
        limit = f"the year's limit of {row['failure_limit']:,.0f}"
        chance = format_number(min(row["breach_probability"], 0.999), ".0%", "en")
        is_breached = row["failures"] > row["failure_limit"]
        message = (
            f"{counted(row['failures'], 'failure')} so far in {row['year']}, where the plan expects "
            f"{row['expected_so_far']:,.1f} by now. "
            + (f"That is already over {limit}." if is_breached else f"The chance of passing {limit} is {chance}.")
            + (f" It is the same problem as the rise in {rise['subject']}." if rise else "")
        )
        identity = [row[name] for name in ("year", "scope", "division", "site", "asset_type")]
        is_region_needed = row["scope"] == "region" or (row["scope"] == "division" and row["label"] != row["division"])
        yield alert_row(
            "plan_breach",
            identity + [row["region"]] * (is_region_needed and row["region"] is not None),
            _subject(row),
            message,
            since=max(date(row["year"], 1, 1), context.observed_from or date.min),
            observed=row["failures"],
            expected=row["allowed_failures"],
            p_value=row["excess_p"],
            explained_by=rise["alert_key"] if rise else None,
            **picked(row, "region", "division", "site", "asset_type", "failure_limit", "breach_probability"),
        )


def _subject(row: Row) -> Subject:
    scope = row["scope"]
    if scope == "whole":
        return Subject("whole")
    return Subject(scope, row["label"]) if row[scope] else Subject(f"no_{scope}")


def _rises_by_share(context: Context, rises: Sequence[Alert]) -> pl.DataFrame:
    """Each rise's excess failures in each share of its type. Its expected ones are split as the plan's are."""
    frame = pl.DataFrame([picked(rise, "alert_key", "group_id", "since", "expected") for rise in rises])
    counts = context.query("alerts/rise_failures", rises=frame)
    types = frame.join(context.groups.select("group_id", "asset_type"), on="group_id")
    shares = context.table("mart.plan_progress").filter("is_current_year", scope="share")
    shares = shares.select("region", *SHARE, "expected_so_far").join(types, on="asset_type")
    share = (pl.col("expected_so_far") / pl.sum("expected_so_far")).fill_nan(None).fill_null(0)
    return pl.concat(
        part.with_columns(cell_figures(part, counts.filter(alert_key=key).drop("alert_key"))).with_columns(
            excess=pl.col("failures").fill_null(0) - pl.col("expected") * share
        )
        for (key,), part in shares.group_by("alert_key", maintain_order=True)
    )


def _explaining_rise(row: Row, shared: pl.DataFrame, rises: Sequence[Alert]) -> Alert | None:
    """The rise with most excess failures in the row's place, if they are most of its own or of the row's."""
    place = picked(row, *(name for name in ("region", *SHARE) if row[name] is not None or name == row["scope"]))
    inside = shared.filter(True, *(pl.col(name).eq_missing(pl.lit(value)) for name, value in place.items()))
    common = dict(inside.group_by("alert_key").agg(pl.sum("excess")).rows())
    rise = max(rises, key=lambda rise: common.get(rise["alert_key"], 0))
    needed = row["failures"] - row["expected_so_far"]
    if row["scope"] == "site":
        needed = min(needed, rise["observed"] - rise["expected"])
    return rise if common.get(rise["alert_key"], 0) >= _MOST * needed else None
