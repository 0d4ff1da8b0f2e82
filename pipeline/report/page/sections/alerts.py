"""Alerts, and the changes since the last run."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Answer, Blocks, Finding, Note, truncation_note
from pipeline.report.page.links import address, alert_id, group_target, marked
from pipeline.report.page.listings import MOST_ROWS, listing
from pipeline.report.results import Record, Results, first
from pipeline.report.tones import tone_of

URGENCY = ("dangerous_failure", "rate_rise", "worse_than_peers", "repeat_failures", "plan_breach", "export_overdue")
_MOST_FINDINGS = 5


def ranked(results: Results) -> pl.DataFrame:
    """Dangerous failures, the latest first. Then the most significant alert of each kind, the second, and so on.

    A plan breach that a rate rise explains is told with that rise.
    """
    urgency = pl.col("kind").replace_strict({kind: at for at, kind in enumerate(URGENCY)}, default=len(URGENCY))
    alerts = (
        results.table("mart.alerts")
        .filter(pl.col("explained_by").is_null())
        .sort("p_value", "since", "alert_key", descending=[False, True, False], nulls_last=True)
    )
    alerts = alerts.with_columns(place=pl.int_range(pl.len()).over("kind"))
    return alerts.sort(pl.col("severity") != "error", "place", urgency)


def finding(results: Results, alert: Record) -> Finding:
    badge = results.tr("alerts.new") if alert["is_new"] and len(results.query("page/last_run")) else None
    caveat = f" {results.tr('alerts.may_be_season')}" if alert["may_be_season"] else ""
    breaches = results.table("mart.alerts").filter(explained_by=alert["alert_key"]).sort("p_value", "alert_key")
    if len(breaches):
        names = results.tr.names(_subject(results, breach) for breach in breaches.to_dicts())
        caveat += f" {results.tr('alerts.explains', names=names)}"
    subject, text = _subject(results, alert), _sentence(results, alert) + caveat
    link = _records_link(results, alert)
    return Finding(text, subject[:1].upper() + subject[1:], tone_of(alert["severity"]), badge, link=link)


def section(results: Results) -> Blocks:
    tr, alerts = results.tr, ranked(results)
    findings = [finding(results, alert) for alert in alerts.head(MOST_ROWS).to_dicts()]
    rows = alerts.head(MOST_ROWS).select(
        subject=pl.Series([each.subject for each in findings], dtype=pl.String),
        alert="kind",
        finding=pl.Series([each.text for each in findings], dtype=pl.String),
        records=pl.Series([each.link for each in findings], dtype=pl.String),
        first_seen="first_seen",
    )
    yield from findings[:_MOST_FINDINGS]
    yield truncation_note(tr, _MOST_FINDINGS, len(alerts), "mart.alerts")
    if findings:
        yield Note(tr("alerts.how"))
    yield listing(tr, "alerts", rows, "mart.alerts", total=len(alerts), is_folded=len(alerts) <= _MOST_FINDINGS)
    if last := first(results.query("page/last_run")):
        yield listing(tr, "changes", _by_type(results, last), "mart.indicator_history")


def _subject(results: Results, alert: Record) -> str:
    tr, kind = results.tr, alert["subject_kind"]
    if not tr.has(f"subject.{kind}"):
        return str(alert["subject"])
    name = tr.name(alert["subject_name"] or "", kind)
    if kind == "asset":
        part = alert["subject_name"].removeprefix(alert["asset"]).removeprefix(", ")
        name = ", ".join(filter(None, (tr.name(alert["asset"], kind), part and _part_link(alert, part))))
    return tr(f"subject.{kind}", name=name)


def _part_link(alert: Record, text: str) -> str:
    return marked(text, address(group_target(alert)))


def _records_link(results: Results, alert: Record) -> str | None:
    if alert["kind"] == "export_overdue":
        return None
    return marked(
        results.tr("page.open_records", n=alert["observed"]), address(("alert", alert_id(alert["alert_key"])))
    )


def _sentence(results: Results, alert: Record) -> str:
    tr, kind = results.tr, alert["kind"]
    if not tr.has(f"alerts.{kind}"):
        return tr.message(alert["message"])
    if kind == "plan_breach" and alert["observed"] > alert["failure_limit"]:
        kind = "plan_breached"
    part = ", ".join(filter(None, (alert["subsystem"], alert["component"])))
    part = ", ".join(filter(None, (part and _part_link(alert, part), alert["site"] and tr.name(alert["site"], "site"))))
    return tr(
        f"alerts.{kind}",
        n=alert["observed"] or 0,
        expected=tr.approximate(alert["expected"] or 0),
        limit=tr.number(alert["failure_limit"] or 0),
        since=tr.day(alert["since"]) if alert["since"] else "",
        chance=tr.chance(alert["breach_probability"] or 0),
        days=tr.exact(results.project.alerts.repeat_days),
        part=f" ({part})" if part else "",
    )


def answer(results: Results) -> Answer:
    tr, last = results.tr, first(results.query("page/last_run"))
    new = results.table("mart.alerts").filter("is_new")
    if last is None:
        findings = [*_totals(results), *_new_alerts(results, new), Finding(tr("changes.later"))]
        return Answer("changed", tr("changes.first"), "plain", findings, "alerts")
    types = _by_type(results, last)
    headline = _headline(results, types)
    if len(new):
        headline += f", {tr('changes.new_alerts', n=len(new))}"
    findings = [*_new_alerts(results, new), *_cleared_alerts(results, last), *_failures(results, types)]
    return Answer("changed", headline, "watch" if len(new) else "plain", [*findings, *_inputs(results, last)], "alerts")


def _by_type(results: Results, last: Record) -> pl.DataFrame:
    return results.query_with("page/changes", as_of=last["as_of"])


def _headline(results: Results, types: pl.DataFrame) -> str:
    if types.is_empty():
        return results.tr("changes.unknown")
    added = types["added_failures"].sum()
    return results.tr("changes.more" if added > 0 else "changes.fewer" if added else "changes.same", n=abs(added))


def _totals(results: Results) -> Iterator[Finding]:
    tr, assets = results.tr, results.size("core.assets")
    if assets and results.failures:
        failures = tr.count("failure", results.failures)
        yield Finding(tr("changes.totals", failures=failures, assets=tr.count("asset", assets)))


def _new_alerts(results: Results, new: pl.DataFrame) -> Iterator[Finding]:
    tr = results.tr
    if len(new):
        kinds = new.group_by("severity", "kind").len().sort("severity", "len", "kind", descending=[False, True, False])
        names = ", ".join(f"{tr.label('alert', kind).lower()} ({tr.number(n)})" for _, kind, n in kinds.rows())
        yield Finding(tr("changes.raised", names=names), tone="watch")


def _cleared_alerts(results: Results, last: Record) -> Iterator[Finding]:
    # After a failed analysis, an alert may be absent although its cause persists.
    if last["cleared_alerts"] and not results.failed_analyses:
        yield Finding(results.tr("changes.cleared", n=last["cleared_alerts"]), tone="good")


def _failures(results: Results, types: pl.DataFrame) -> Iterator[Finding]:
    tr, changed = results.tr, types.filter(pl.col("added_failures") != 0)
    if len(changed) and len(types) > 1:
        steps = changed.select("asset_type", "added_failures").rows()
        names = (f"{tr.name(name, 'asset_type')} ({'+' if n > 0 else '−'}{tr.number(abs(n))})" for name, n in steps)
        yield Finding(tr("changes.by_type", names=tr.names(names)))


def _inputs(results: Results, last: Record) -> Iterator[Finding]:
    tr, as_of = results.tr, results.period["as_of"]
    files = results.table("meta.files").filter(pl.col("loaded_at") > last["published_at"])["file"].unique().sort()
    if not results.division:
        yield Finding(tr("changes.files", names=tr.names(files, 2)) if len(files) else tr("changes.no_files"))
    compared = tr("changes.compared", day=tr.day(last["published_at"]))
    if last["as_of"] and as_of and last["as_of"] != as_of:
        compared += " " + tr("changes.moved", before=tr.day(last["as_of"]), now=tr.day(as_of))
    yield Finding(compared)
