"""What to fix first: dangers, then what has got worse, then the largest standing loss."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Answer, Finding
from pipeline.report.page.results import Results, first
from pipeline.report.page.sections import alerts, causes, systems, targets

_MOST = 4
_MOST_ALERTS = 3


def answer(results: Results) -> Answer:
    say, found = results.say, list(_candidates(results))[:_MOST]
    if not found:
        headline = say("word.not_known" if results.failed_analyses else "priorities.nothing")
        return Answer("fix_first", headline, "plain", [])
    section, top = found[0]
    return Answer("fix_first", top.subject or "", top.tone, [finding for _, finding in found], section)


def _candidates(results: Results) -> Iterator[tuple[str, Finding]]:
    """The plan and the exports have answers of their own."""
    say = results.say
    worst = alerts.ranked(results).filter(pl.col("kind").is_in(alerts.URGENCY[:4]), place=0)
    for alert in worst.head(_MOST_ALERTS).to_dicts():
        yield "alerts", alerts.finding(results, alert)
    if loss := causes.largest_loss(results):
        yield "causes", loss
    if site := first(targets.sites_short_of_permitted(results)):
        yield "targets", targets.decision(say, site)
    for system in systems.shown_systems(results).filter(origin="stated").head(_MOST).to_dicts():
        if weakest := systems.weakest_link(say, systems.importance_in(results, system)):
            yield "systems", Finding(weakest, system["system"])
