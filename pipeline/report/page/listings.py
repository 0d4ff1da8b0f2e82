"""The page's sortable tables (listings), and the formatting of their cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from pipeline.report.tones import Tone, tone_of
from pipeline.report.translations import UNKNOWN, Translator

MOST_ROWS = 200
_LONGEST_TEXT = 600
_SCOPES = ("whole", "region", "division", "site", "asset_type", "asset", "subsystem", "component")

# Columns of codes, and the family of phrases that labels each.
_CODES = {
    "verdict": "planning.verdict",
    "availability_verdict": "planning.downtime_verdict",
    "action_verdict": "action_verdict",
    "basis": "planning.basis",
    "scope": "planning.scope",
    "decision": "planning.decision",
    "doubt": "planning.doubt",
    "status": "planning.status",
    "work": "work",
    "outcome": "planning.outcome",
    "missed_limit": "planning.constraint",
    **{name: name for name in ("pattern", "evidence", "trend", "scheme", "alert", "file_status", "policy_verdict")},
    **{name: name for name in ("standing", "agreement", "footing")},
}
# Columns whose values may name a site, a type, a part or an asset, and then link to its view.
_NAMES = {
    "asset",
    "site",
    "asset_type",
    "group_label",
    "system",
    "block",
    "blocks",
    "name",
    "label",
    "subject",
    "place",
}
# Columns of terms of the notice registry.
_TERMS = {"law", "level", "kind"}
# Columns whose values are followed by the row's unit.
_AGES = {
    "mtbf",
    "mean_time_between_incidents",
    "mean_life",
    "mean_life_without",
    "b10_life",
    "cheapest_interval",
    "renewal_interval",
    "restored_age",
    "age",
    "median_remaining",
}
_STATED_AGES = {"interval", "mission_time"}
_RATES = {"failure_rate", "pooled_rate"}

_CHANCES = {"reliability_90_days", "breach_probability", "failure_chance", "weakest_link_probability"}
_SHARES = {"failures_share", "downtime_share", "delay_share", "share", "early_share", "criticality", "coverage"}
_SHARES |= {"share_short", "expected_share_short"}
# These are exactly 0 or 1 only where they are certain.
_SHARES |= {"decision_probability", "probability_best", "probability_feasible"}
_APPROXIMATE = {
    "expected",
    "expected_demand",
    "expected_so_far",
    "allowed_failures",
    "projected_failures",
    "downtime_hours",
}
_APPROXIMATE |= {"delay_hours", "recorded_delay_hours_per_year", "modelled_delay_hours_per_year"}
_APPROXIMATE |= {"downtime_hours_last_year", "delay_hours_last_year"}
_APPROXIMATE |= {"at_peer_rate", "expected_after", "ready_hours", "repair_hours", "planned_hours"}
_STATED = {*_STATED_AGES, "lead_time_days", "nominal_rate"}
_WHOLE = {"failure_limit", "limit_so_far"}
_MONEY = {"saving", "unlimited_cost", "added_cost", "annual_cost", "annual_damage", "total_cost", "repair_cost", "cost"}


class Cell(NamedTuple):
    """`order` is the sort key of a number or date. `bounds` is the interval shown under the value."""

    text: str
    order: str | None = None
    bounds: str | None = None
    tone: Tone = "plain"


@dataclass(frozen=True)
class Listing:
    name: str
    title: str
    headings: Sequence[tuple[str, bool]]  # the text, and whether the column is numeric
    rows: Sequence[Sequence[Cell]]
    source: str
    is_folded: bool


def listing(
    tr: Translator,
    name: str,
    frame: pl.DataFrame,
    source: str,
    most: int = MOST_ROWS,
    total: int | None = None,
    is_folded: bool = False,
) -> Listing | None:
    """The frame's first rows, without its empty columns. `total` is the full row count of a truncated frame.

    `X_lower` and `X_upper` are shown under `X`, and `unit` after the ages and rates. `X@30` is a column `X` with
    n = 30 in its heading. `reason` is translated.
    """
    if frame.is_empty():
        return None
    total, shown = total or len(frame), frame.head(most)
    names = [
        column.name
        for column in shown
        if column.name != "unit" and not column.name.endswith(("_lower", "_upper")) and not is_blank(column)
    ]
    if len(names) == 1 < frame.width:
        return None
    return Listing(
        name,
        tr(f"table.{name}"),
        [(heading(tr, name), is_ordered(shown.schema[name])) for name in names],
        list(zip(*(cells(tr, shown, name) for name in names), strict=True)),
        tr("word.cut", shown=tr.number(len(shown)), n=total, table=source) if total > len(shown) else source,
        is_folded,
    )


def listings_by(
    tr: Translator, name: str, frame: pl.DataFrame, scope: str, source: str, most: int = MOST_ROWS
) -> Iterator[Listing]:
    """A table for each value of the column `scope`, the widest first. Unlike scopes do not compare or add up."""
    has_total = "whole" in frame[scope]
    for value in _SCOPES:
        rows = frame.filter(pl.col(scope) == value).drop(scope)
        repeats_total = has_total and value != "whole" and len(rows) == 1
        if "name" in rows.columns and value != "whole":
            rows = rows.rename({"name": value})
        if table := listing(tr, name, rows, source, most, is_folded=repeats_total):
            yield replace(table, title=f"{table.title}, {tr(f'scope.{value}')}")


def text_listing(
    name: str, title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], source: str, is_folded: bool = False
) -> Listing:
    """A table whose cells are already written."""
    written = [[Cell(text) for text in row] for row in rows]
    return Listing(name, title, [(text, False) for text in headings], written, source, is_folded)


def is_ordered(kind: pl.DataType) -> bool:
    return kind.is_numeric() or kind.is_temporal()


def is_blank(column: pl.Series) -> bool:
    return not column.any() if column.dtype == pl.Boolean else column.null_count() == len(column)


def heading(tr: Translator, name: str) -> str:
    name, _, n = name.partition("@")
    key = f"column.{name}" if tr.has(f"column.{name}") else f"workbook.column.{name}"
    return tr.heading(key, n=int(n or 0))


def cells(tr: Translator, frame: pl.DataFrame, name: str) -> list[Cell]:
    kind, values = frame.schema[name], frame[name].to_list()
    write = _formatter(tr, name.partition("@")[0], kind)
    if name in _CODES:
        return [Cell(write(code), tone=tone_of(code)) for code in values]
    if name in _NAMES and kind == pl.String:
        return [Cell("" if value is None else tr.name(_shortened(value), name)) for value in values]
    if name in ("value", "baseline") and "factor" in frame.columns:
        pairs = zip(values, frame["factor"], strict=True)
        return [
            Cell(tr.name(value, "site") if factor == "site" else _shortened(value or "")) for value, factor in pairs
        ]
    if not is_ordered(kind):
        return [Cell("" if value is None else _shortened(write(value))) for value in values]

    def bounds(lower: Any, upper: Any) -> str | None:
        if lower is None:
            return None if upper is None else f"≤\u00a0{write(upper)}"
        return f"≥\u00a0{write(lower)}" if upper is None else tr.interval(write(lower), write(upper))

    def optional(column: str) -> list[Any]:
        return frame[column].to_list() if column in frame.columns else [None] * len(frame)

    rows = zip(values, optional("unit"), optional(f"{name}_lower"), optional(f"{name}_upper"), strict=True)
    return [
        Cell(UNKNOWN, "", bounds(lower, upper))
        if value is None
        else Cell(write(value) + _suffix(tr, name, unit), _order(value), bounds(lower, upper))
        for value, unit, lower, upper in rows
    ]


def _formatter(tr: Translator, name: str, kind: pl.DataType) -> Callable[[Any], str]:
    """Chosen by the column's name, or else by its type."""
    if name in _CODES:
        return lambda code: tr.label(_CODES[name], code)
    if name in _TERMS:
        return lambda word: _term(tr, name, word)
    if name in ("reason", "caution"):
        return tr.message
    if kind == pl.Boolean:
        return lambda flag: tr("workbook.word.yes") if flag else ""
    if kind.is_temporal():
        return tr.day
    if name in ("failures_change", "failures_change_percent"):
        return lambda change: ("+" if round(change) > 0 else "") + tr.number(round(change))
    if kind.is_integer():
        return str if name in ("year", "row_number") else tr.number
    if not kind.is_float():
        return str
    if name.endswith("availability"):
        return lambda share: tr.probability(share, least_decimals=2)
    if name.endswith("reliability"):
        return tr.probability
    if name in ("gain", "qualitative_gain", "quantitative_gain"):
        return lambda gain: tr.significant(100 * gain)
    if name in ("rate_ratio", "site_rate_ratio", "promised_ratio", "peer_ratio"):
        return lambda ratio: tr.number(ratio, 2)
    if name == "probability":
        return tr.exact_percent
    by_name = ((_CHANCES, tr.chance), (_SHARES, tr.share), (_APPROXIMATE, tr.approximate), (_MONEY | _WHOLE, tr.number))
    return next((write for names, write in (*by_name, (_STATED, tr.exact)) if name in names), tr.significant)


def _term(tr: Translator, column: str, word: str) -> str:
    text = tr(f"{column}.{word}") if tr.has(f"{column}.{word}") else tr.term(word)
    return text[0].upper() + text[1:]


def _suffix(tr: Translator, name: str, unit: str | None) -> str:
    if unit and (name in _AGES or name in _STATED_AGES):
        return f"\u00a0{tr.unit(unit)}"
    return f"\u00a0/{tr.unit(unit)}" if unit and name in _RATES else ""


def _order(value: float | date) -> str:
    return f"{value:%Y%m%d%H%M}" if isinstance(value, date) else f"{value:.12g}"


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
