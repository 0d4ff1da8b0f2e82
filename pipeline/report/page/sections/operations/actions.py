"""What was done, and whether it worked."""

import polars as pl

from pipeline.report.action_tables import COUNTS, RATIOS, ranked_actions
from pipeline.report.page.blocks import Blocks, Finding, Note
from pipeline.report.page.listings import listing
from pipeline.report.results import Record, Results
from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_MOST_FINDINGS = 6


def section(results: Results) -> Blocks:
    tr, actions = results.tr, ranked_actions(results)
    if actions.is_empty():
        return
    yield from (_finding(tr, action) for action in actions.head(_MOST_FINDINGS).to_dicts())
    columns = ("action", "place", "done_on", *COUNTS, *RATIOS, "action_verdict")
    notes = pl.when(pl.int_range(pl.len()) >= _MOST_FINDINGS).then("reason")
    yield listing(tr, "actions", actions.select(*columns, notes), "mart.action_effects")
    yield Note(tr("actions.how"))


def _finding(tr: Translator, action: Record) -> Finding:
    def ratio(name: str) -> str:
        return tr.number(action[name], 2) + tr.bracketed(action, name, lambda value: tr.number(value, 2))

    sentences = [f"{tr.name(action['place'])}, {tr.day(action['done_on'])}." if action["place"] else ""]
    if action["rate_ratio"] is not None:
        after, expected = tr.number(action["failures_after"]), tr.approximate(action["expected_after"])
        sentences.append(tr("actions.effect", after=after, expected=expected, ratio=ratio("rate_ratio")))
    if action["promised_ratio"] is not None:
        sentences.append(tr("actions.promised", promised=tr.exact(action["promised_ratio"])))
    if action["site_rate_ratio"] is not None:
        sentences.append(tr("actions.site_effect", ratio=ratio("site_rate_ratio")))
    verdict, detail = action["action_verdict"], action["reason"] and tr.message(action["reason"])
    text, badge = " ".join(filter(None, sentences)), tr.label("action_verdict", verdict)
    return Finding(text, action["action"], tone_of(verdict), badge, detail)
