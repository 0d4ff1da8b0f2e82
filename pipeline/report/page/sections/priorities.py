"""What to fix first: dangerous failures, other alerts, trouble with sites, money, fleets and actions, then losses.

A project with no losses to rank gets the weakest links of its systems.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from pipeline.report.action_tables import ranked_actions
from pipeline.report.depot_tables import ranked_fleets
from pipeline.report.funding import budget_findings
from pipeline.report.page.blocks import Answer, Finding
from pipeline.report.page.sections import alerts, causes, systems, targets
from pipeline.report.page.sections.operations import depots
from pipeline.report.results import Results, first

_MOST = 4
_MOST_ALERTS = 3


def answer(results: Results) -> Answer:
    # Nothing in red is left off the first screen for want of room.
    candidates = enumerate(_candidates(results))
    tr, found = results.tr, [each for at, each in candidates if at < _MOST or each[1].tone == "bad"]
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
    for text, tone in budget_findings(results):
        if tone == "bad":
            yield "targets", Finding(text, tr("priorities.budget_subject"), tone)
    if fleet := first(ranked_fleets(results).filter(pl.col("vehicles_to_add") > 0)):
        text = tr(
            "priorities.fleet", required=fleet["required"], more=fleet["vehicles_to_add"], today=fleet["n_assets"]
        )
        yield "depots", Finding(text, depots.fleet_name(fleet), "bad")
    if action := first(ranked_actions(results).filter(action_verdict="worse")):
        after, expected = tr.number(action["failures_after"]), tr.approximate(action["expected_after"])
        yield "actions", Finding(tr("priorities.action", after=after, expected=expected), action["action"], "bad")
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
