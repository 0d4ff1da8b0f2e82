"""Alerts on failure rates, assets, repeat failures, plans and exports. Each public function finds one kind."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import cast

import numpy as np
import polars as pl

from pipeline.analyses.baseline import exposure_before, failures_before, first_day, parents, window_days
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance.alert_rows import Alert, Subject, alert_row, picked
from pipeline.analyses.maintenance.arrivals import EXPORT_ARRIVALS
from pipeline.analyses.maintenance.plan_alerts import plan_breaches
from pipeline.maintenance import significance
from pipeline.maintenance.significance import benjamini_hochberg, peer_p_value, repeat_p_value
from pipeline.outcome import counted
from pipeline.warehouse.tables import GROUP, Table, day, fields, flag, integer, moment, number, text

_KINDS = "dangerous_failure, rate_rise, worse_than_peers, repeat_failures, plan_breach, export_overdue"
# A group's rise is not raised if a child group's alert explains this share of its excess failures.
_SHARE_THAT_EXPLAINS = 0.8


ALERTS = Table(
    "mart.alerts",
    "An alert. It keeps the same key for as long as its cause lasts.",
    grain=("alert_key",),
    columns=(
        text("alert_key", "The kind and the subject's identity; the same in every run."),
        text("kind", f"One of {_KINDS}."),
        text("severity", "error for a dangerous failure, else warning."),
        text("subject", "What it is about, with its noun, as in `site North`."),
        text(
            "subject_kind",
            "asset, asset_type, subsystem, component, site, division, region, export, whole, no_division or no_region.",
        ),
        text("subject_name", "The subject without its noun; NULL for the last three kinds."),
        text("message", "The finding, as a sentence in English."),
        flag("is_new", "Whether the last publication lacked this alert."),
        day("first_seen", "The as-of date of the run that raised it."),
        *GROUP,
        *fields("asset", "site", "division", "region"),
        day("since", "The first day counted; the day of a dangerous failure; the start of an export's silence."),
        number("observed", "The failures or repeats since then; for an export, the days of silence."),
        number("expected", "The count at its past or its peers' rate; the year's target; the days of silence allowed."),
        flag("may_be_season", "For a rate rise: whether the log before it is too short to show the seasons."),
        number("p_value", "The one-sided p-value, before correction for multiple testing."),
        number("failure_limit", "For a plan breach: the year's limit."),
        number("breach_probability", "The probability that the year ends above that limit."),
        text("explained_by", "For a plan breach: the key of the rate rise that is the same problem."),
    ),
    checks=("p_value between 0 and 1",),
    sums=(),
)
REPEAT_FAILURES = Table(
    "mart.repeat_failures",
    "A recent failure of a part soon after its own repair, whether or not it is significant.",
    grain=("failure_id",),
    columns=(
        *fields("failure_id"),
        *GROUP,
        *fields("asset", "site"),
        moment("failed_at", "When it failed again."),
        integer("previous_failure_id", "The failure that had been repaired."),
        number("days_after_repair", "From that restoration, or that failure where the log has no restoration time."),
    ),
    checks=("days_after_repair > 0",),
    sums=(),
)


def run(context: Context) -> Results:
    rises = list(rate_rises(context)) if window_days(context) else []
    found = [*overdue_exports(context), *plan_breaches(context, rises)]
    if window_days(context):
        repairs = recent_repairs(context)
        yield REPEAT_FAILURES, repairs.filter("is_repeated").drop("quantity", "is_repeated").sort("failure_id")
        found += [*dangerous_failures(context), *rises, *worse_than_peers(context)]
        found += repeat_failures(context, repairs)
    if not found:
        return
    seen = dict(context.table("meta.previous_alerts").select("alert_key", "first_seen").rows())
    today = context.as_of or context.project.today()
    for alert in found:
        # A run for an earlier date cannot have seen the alert later than that date.
        first_seen = min(seen.get(alert["alert_key"]) or today, today)
        alert.update(is_new=alert["alert_key"] not in seen, first_seen=first_seen)
    yield ALERTS, pl.DataFrame(found, infer_schema_length=None)


def dangerous_failures(context: Context) -> Iterator[Alert]:
    """Every recent failure marked as dangerous, with no significance test."""
    for row in context.query("alerts/dangers", since=_look_back_from(context)).iter_rows(named=True):
        details = ", ".join(filter(None, (row["part"], row["symptom"], row["site"])))
        yield alert_row(
            "dangerous_failure",
            [row["record_id"]] if row["record_id"] else [row["asset"], row["group_id"], row["failed_at"]],
            Subject("asset", row["asset"]),
            f"A dangerous failure on {row['failed_at']:%Y-%m-%d at %H:%M}" + (f": {details}." if details else "."),
            since=row["failed_at"].date(),
            **picked(row, "group_id", "asset", "site", "division", "observed"),
        )


def rate_rises(context: Context) -> Iterator[Alert]:
    """Groups whose recent failure rate is significantly above their own past rate."""
    settings, groups, days = context.project.alerts, context.groups, window_days(context)
    windows = significance.rise_windows(days, settings.recent_days)
    if groups.is_empty() or not windows:
        return
    dates = significance.window_dates(windows)
    failures, exposure, parent = failures_before(context, dates), exposure_before(context, dates), parents(context)
    found = significance.rise_tests(windows, failures, exposure, parent, first_day(context))
    is_raised = benjamini_hochberg(found.p_value, settings.false_discovery_rate)
    for row in np.flatnonzero(is_raised).tolist():
        window = found.window[row]
        excess = found.failures[window] - found.expected[window]
        if np.any(excess[is_raised & (parent == row)] >= _SHARE_THAT_EXPLAINS * excess[row]):
            continue
        group, span = groups.row(row, named=True), windows[window].days
        observed, expected = int(found.failures[window, row]), float(found.expected[window, row])
        may_be_season = not (found.is_season_seen[window, row] or found.is_seasonal[window, row])
        yield alert_row(
            "rate_rise",
            [group["group_id"]],
            Subject("asset_type" if group["level"] == "asset" else group["level"], group["group_label"]),
            f"{counted(observed, 'failure')} in the last {counted(span, 'day')}, "
            f"where its own past rate gives {_rounded(expected)}"
            + (" for the season." if found.is_seasonal[window, row] else ".")
            + (" The log before is under a year long, so this may be the season." if may_be_season else ""),
            may_be_season=may_be_season,
            group_id=group["group_id"],
            since=cast(date, context.as_of) - timedelta(span - 1),
            observed=observed,
            expected=expected,
            p_value=float(found.p_value[row]),
        )


def worse_than_peers(context: Context) -> Iterator[Alert]:
    """Assets that fail significantly more often than the others of their type.

    Both the last year and the whole log are tested, since an asset that seldom fails stands out only over years.
    """
    settings, windows = context.project.alerts, context.query("alerts/peers")
    failures, exposure, peer_failures, peer_exposure = (
        windows[name].to_numpy() for name in ("failures", "exposure", "peer_failures", "peer_exposure")
    )
    windows = windows.with_columns(
        p_value=peer_p_value(failures, exposure, peer_failures, peer_exposure, settings.times_peers),
        expected=pl.col("exposure") * pl.col("peer_failures") / pl.col("peer_exposure"),
    )
    # The alert lapses once the asset has recovered. If the recent ratio is above the logarithmic mean of 1 and the
    # long-run ratio, the recent count is likelier at the long-run ratio than at the peers' rate.
    ratio = pl.col("failures") / pl.col("expected").clip(1e-9)
    is_still_high = (ratio.first() > (ratio.last() - 1) / ratio.last().log()).over("asset")
    assets = (
        windows.with_columns(
            p_value=pl.when(is_still_high).then(pl.col("p_value") * pl.len().over("asset")).otherwise(1)
        )
        .sort("p_value", maintain_order=True)
        .unique("asset", keep="first", maintain_order=True)
    )
    raised = assets.filter(benjamini_hochberg(assets["p_value"].to_numpy(), settings.false_discovery_rate))
    for row in raised.sort("p_value", "asset").iter_rows(named=True):
        yield alert_row(
            "worse_than_peers",
            [row["asset"]],
            Subject("asset", row["asset"]),
            f"{counted(row['failures'], 'failure')} since {row['since']}, "
            f"where the rate of the other assets of type {row['asset_type']} gives {_rounded(row['expected'])}.",
            observed=row["failures"],
            **picked(row, "group_id", "asset", "site", "division", "since", "expected", "p_value"),
        )


def _look_back_from(context: Context) -> date:
    since = cast(date, context.as_of) - timedelta(context.project.alerts.look_back_days - 1)
    return max(since, cast(date, context.observed_from))


def recent_repairs(context: Context) -> pl.DataFrame:
    return context.query("alerts/repairs", since=_look_back_from(context), days=context.project.alerts.repeat_days)


def repeat_failures(context: Context, repairs: pl.DataFrame) -> Iterator[Alert]:
    """Parts that fail again soon after repair significantly more often than expected."""
    settings, since = context.project.alerts, _look_back_from(context)
    parts = context.query("alerts/repeats", repairs=repairs)
    p_values, expected = repeat_p_value(
        *(parts[name].to_numpy() for name in ("repeats", "device_days", "peer_repeats", "peer_device_days", "rate"))
    )
    tested = parts.with_columns(p_value=p_values, expected=expected)
    raised = tested.filter(benjamini_hochberg(p_values, settings.false_discovery_rate))
    for row in raised.sort("p_value", "asset", "group_id").iter_rows(named=True):
        yield alert_row(
            "repeat_failures",
            [row["asset"], row["group_id"]],
            Subject("asset", ", ".join(filter(None, (row["asset"], row["part"])))),
            f"{counted(row['repeats'], 'repeat failure')} within {settings.repeat_days:g} days of a repair "
            f"since {since}, where chance gives {_rounded(row['expected'])}.",
            since=since,
            observed=row["repeats"],
            **picked(row, "group_id", "asset", "site", "division", "expected", "p_value"),
        )


def overdue_exports(context: Context) -> Iterator[Alert]:
    for row in context.table(EXPORT_ARRIVALS.name).filter("is_overdue").iter_rows(named=True):
        yield alert_row(
            "export_overdue",
            [row["kind"], row["source"], row["export"]],
            Subject("export", row["last_file"]),
            f"Nothing new from this export of {row['kind']} since {row['silent_since']}, which is over "
            f"{counted(row['allowed_silence_days'], 'day')} ago. Check that it is still sent.",
            since=row["silent_since"],
            observed=row["silent_days"],
            expected=row["allowed_silence_days"],
        )


def _rounded(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.1f}" if count >= 0.1 else "under 0.1"


ANALYSIS = Analysis(run, tables=(ALERTS, REPEAT_FAILURES), needs=(EXPORT_ARRIVALS.name, "mart.plan_progress"))
