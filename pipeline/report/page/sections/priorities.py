"""What to fix first: dangerous failures, other alerts, sites in trouble, then the largest losses.

A project with no losses to rank gets the weakest links of its systems.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from pipeline.report.page.blocks import Answer, Finding
from pipeline.report.page.sections import alerts, causes, systems, targets
from pipeline.report.results import Results, first

_MOST = 4
_MOST_ALERTS = 3


def answer(results: Results) -> Answer:
    tr, found = results.tr, list(_candidates(results))[:_MOST]
    if not found:
        verdict = "priorities.nothing" if results.failures else "priorities.no_data"
        headline = tr("word.not_known" if results.failed_analyses else verdict)
        return Answer("fix_first", headline, "plain", [])
    section, top = found[0]
    findings = [replace(top, subject=None), *(finding for _, finding in found[1:])]
    return Answer("fix_first", top.subject or "", top.tone, findings, section)


def _candidates(results: Results) -> Iterator[tuple[str, Finding]]:
    tr = results.tr
    yield from (("alerts", finding) for finding in _alerts(results))
    for name in results.table("mart.sections").filter(status="overloaded")["site"].sort().head(1):
        yield "targets", Finding(f"{tr('planning.status.overloaded')}.", name, "bad")
    if site := first(targets.sites_short_of_permitted(results)):
        yield "targets", targets.decision(tr, site)
    if losses := causes.largest_losses(results):
        yield from (("causes", loss) for loss in losses)
        return
    for system in systems.shown_systems(results).filter(origin="stated").head(_MOST).to_dicts():
        if weakest := systems.weakest_link(tr, systems.importance_in(results, system)):
            yield "systems", Finding(weakest, system["system"])


def _alerts(results: Results) -> Iterator[Finding]:
    """The top alert of each kind, with distinct subjects. Plan and export alerts appear in other answers."""
    ranked = alerts.ranked(results).filter(~pl.col("kind").is_in(["plan_breach", "export_overdue"]))
    ranked = ranked.with_columns(others=pl.len().over("kind") - 1).unique("subject", keep="first", maintain_order=True)
    for alert in ranked.unique("kind", keep="first", maintain_order=True).head(_MOST_ALERTS).to_dicts():
        finding = alerts.finding(results, alert)
        others = f" {results.tr('priorities.others', n=alert['others'])}" if alert["others"] else ""
        yield replace(finding, text=finding.text + others)
