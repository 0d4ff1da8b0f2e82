"""Alerts, and the changes since the last run."""

import polars as pl

from pipeline.planning.progress import with_tolerance
from pipeline.report.page.blocks import Finding, Note, Section
from pipeline.report.page.listings import MOST_ROWS, listing
from pipeline.report.page.sections import changes
from pipeline.report.results import Record, Results
from pipeline.report.tones import TONES

URGENCY = ("dangerous_failure", "rate_rise", "worse_than_peers", "repeat_failures", "plan_breach", "export_overdue")
_MOST_FINDINGS = 5


def ranked(results: Results) -> pl.DataFrame:
    """Dangerous failures, the latest first. Then the most significant alert of each kind, the second, and so on."""
    urgency = pl.col("kind").replace_strict({kind: at for at, kind in enumerate(URGENCY)}, default=len(URGENCY))
    alerts = results.table("mart.alerts").sort(
        "p_value", "since", "alert_key", descending=[False, True, False], nulls_last=True
    )
    alerts = alerts.with_columns(place=pl.int_range(pl.len()).over("kind"))
    return alerts.sort(pl.col("severity") != "error", "place", urgency)


def finding(results: Results, alert: Record) -> Finding:
    badge = results.tr("alerts.new") if alert["is_new"] and len(results.query("page/last_run")) else None
    return Finding(_sentence(results, alert), _subject(results, alert), TONES[alert["severity"]], badge)


def section(results: Results) -> Section:
    tr, alerts = results.tr, ranked(results)
    shown = alerts.head(MOST_ROWS).to_dicts()
    worded = alerts.head(MOST_ROWS).select(
        subject=pl.Series([_subject(results, alert) for alert in shown], dtype=pl.String),
        alert="kind",
        finding=pl.Series([_sentence(results, alert) for alert in shown], dtype=pl.String),
        first_seen="first_seen",
    )
    return Section(
        "alerts",
        [
            *(finding(results, alert) for alert in shown[:_MOST_FINDINGS]),
            Note(tr("alerts.how")) if shown else None,
            listing(tr, "alerts", worded, "mart.alerts", total=len(alerts), is_folded=len(alerts) <= _MOST_FINDINGS),
            changes.table(results),
        ],
    )


def _subject(results: Results, alert: Record) -> str:
    if alert["kind"] == "plan_breach" and not (alert["site"] or alert["asset_type"] or alert["division"]):
        return results.tr("planning.scope.whole" if '"whole"' in alert["alert_key"] else "planning.place.no_division")
    return str(alert["subject"])


def _sentence(results: Results, alert: Record) -> str:
    tr, kind = results.tr, alert["kind"]
    if not tr.has(f"alerts.{kind}"):
        return tr.message(alert["message"])
    if kind == "plan_breach" and alert["observed"] > with_tolerance(alert["expected"]):
        kind = "plan_breached"
    part = ", ".join(filter(None, (alert["subsystem"], alert["component"], alert["site"])))
    return tr(
        f"alerts.{kind}",
        n=alert["observed"] or 0,
        expected=tr.approximate(alert["expected"] or 0),
        since=tr.day(alert["since"]) if alert["since"] else "",
        chance=tr.chance(alert["breach_probability"] or 0),
        days=tr.exact(results.project.alerts.repeat_days),
        part=f" ({part})" if part else "",
    )
