"""What to fix first: dangers, then what has got worse, then the largest standing losses.

A project with no losses to rank gets the weakest links of its systems.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from pipeline.report.page.blocks import Answer, Finding
from pipeline.report.page.results import Results, first
from pipeline.report.page.sections import alerts, causes, systems, targets

_MOST = 4
_MOST_ALERTS = 3


def answer(results: Results) -> Answer:
    say, found = results.say, list(_candidates(results))[:_MOST]
    if not found:
        verdict = "priorities.nothing" if results.failures else "priorities.no_data"
        headline = say("word.not_known" if results.failed_analyses else verdict)
        return Answer("fix_first", headline, "plain", [])
    section, top = found[0]
    findings = [replace(top, subject=None), *(finding for _, finding in found[1:])]
    return Answer("fix_first", top.subject or "", top.tone, findings, section)


def _candidates(results: Results) -> Iterator[tuple[str, Finding]]:
    say = results.say
    yield from (("alerts", finding) for finding in _alerts(results))
    for name in results.table("mart.sections").filter(status="overloaded")["site"].sort().head(1):
        yield "targets", Finding(f"{say('planning.status.overloaded')}.", name, "bad")
    if site := first(targets.sites_short_of_permitted(results)):
        yield "targets", targets.decision(say, site)
    if losses := causes.largest_losses(results):
        yield from (("causes", loss) for loss in losses)
        return
    for system in systems.shown_systems(results).filter(origin="stated").head(_MOST).to_dicts():
        if weakest := systems.weakest_link(say, systems.importance_in(results, system)):
            yield "systems", Finding(weakest, system["system"])


def _alerts(results: Results) -> Iterator[Finding]:
    """The worst of each kind, each about something else. The plan and the exports have answers of their own."""
    ranked = alerts.ranked(results).filter(~pl.col("kind").is_in(["plan_breach", "export_overdue"]))
    ranked = ranked.with_columns(others=pl.len().over("kind") - 1).unique("subject", keep="first", maintain_order=True)
    for alert in ranked.unique("kind", keep="first", maintain_order=True).head(_MOST_ALERTS).to_dicts():
        finding = alerts.finding(results, alert)
        others = f" {results.say('priorities.others', n=alert['others'])}" if alert["others"] else ""
        yield replace(finding, text=finding.text + others)
