"""How a column's values are written, by the column's name and otherwise by its type."""

from collections.abc import Callable
from typing import Any, NamedTuple

import polars as pl

from pipeline.report.page.wording import Words
from pipeline.report.tones import Tone

CODES = {
    "verdict": "planning.verdict",
    "availability_verdict": "planning.verdict",
    "basis": "planning.basis",
    "scope": "planning.scope",
    "decision": "planning.decision",
    "status": "planning.status",
    "outcome": "planning.outcome",
    "missed_limit": "planning.constraint",
    **{name: name for name in ("level", "law", "reading", "trend", "scheme", "kind", "alert", "file_status")},
    "policy_verdict": "policy_verdict",
}
# Followed by the row's unit.
AGES = {"mtbf", "mean_life", "b10_life", "cheapest_interval", "renewal_interval", "restored_age"}
STATED_AGES = {"interval", "mission_time"}
RATES = {"failure_rate"}

_CHANCES = {"breach_probability", "failure_chance", "weakest_link_probability"}
_SHARES = {"failures_share", "downtime_share", "delay_share", "share", "early_share", "criticality", "coverage"}
_ABOUT = {"expected", "expected_demand", "expected_so_far", "allowed_failures", "projected_failures", "downtime_hours"}
_ABOUT |= {"delay_hours", "recorded_delay_hours_per_year", "modelled_delay_hours_per_year"}
_STATED = {*STATED_AGES, "lead_time_days", "nominal_rate"}
_MONEY = {"added_cost", "annual_cost", "annual_damage", "total_cost", "repair_cost", "cost"}


class Cell(NamedTuple):
    """`order` is what a number or a date sorts by; `bounds` stand under the value."""

    text: str
    order: str | None = None
    bounds: str | None = None
    tone: Tone | None = None


def writer(say: Words, name: str, kind: pl.DataType) -> Callable[[Any], str]:
    if name in CODES:
        return lambda code: say.code(CODES[name], code)
    if kind == pl.Boolean:
        return lambda flag: say("workbook.word.yes") if flag else ""
    if kind.is_temporal():
        return say.day
    if kind.is_integer():
        return str if name in ("year", "row_number") else say.number
    if not kind.is_float():
        return str
    if name.endswith("availability"):
        return lambda share: say.probability(share, least_decimals=2)
    if name.endswith("reliability"):
        return say.probability
    if name == "gof_p":
        return lambda p: f"<{say.number(0.001, 3)}" if p < 0.001 else say.number(p, 3)
    if name in ("aicc", "delta_aicc"):
        return lambda value: say.number(value, 1)
    if name == "probability":
        return say.exact_percent
    by_name = ((_CHANCES, say.chance), (_SHARES, say.share), (_ABOUT, say.about), (_MONEY, say.number))
    return next((write for names, write in (*by_name, (_STATED, say.exact)) if name in names), say.figure)
