"""Tables that sort and filter, cut to the rows that matter most."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

import polars as pl

from pipeline.report.page.blocks import Note
from pipeline.report.page.cells import AGES, CODES, RATES, STATED_AGES, Cell, writer
from pipeline.report.page.wording import UNKNOWN, Words
from pipeline.report.tones import TONES

MOST_ROWS = 200
_LONGEST_TEXT = 600


@dataclass(frozen=True)
class Heading:
    text: str
    is_number: bool


@dataclass(frozen=True)
class Listing:
    macro: ClassVar[str] = "listing"
    name: str
    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    source: str
    is_folded: bool


def listing(
    say: Words,
    name: str,
    frame: pl.DataFrame,
    source: str,
    most: int = MOST_ROWS,
    total: int | None = None,
    is_folded: bool = False,
) -> Listing | None:
    """The frame's first rows, without its empty columns. `total` counts the rows where the frame is already cut.

    `X_lower` and `X_upper` are set under `X`, and `unit` follows the ages and rates. `X@30` is a column `X` whose
    heading holds that number.
    """
    if frame.is_empty():
        return None
    total, shown = total or len(frame), frame.head(most)
    names = [
        column.name
        for column in shown
        if column.name != "unit" and not column.name.endswith(("_lower", "_upper")) and not _is_blank(column)
    ]
    if len(names) == 1 < frame.width:
        return None
    return Listing(
        name,
        say(f"table.{name}"),
        [Heading(_heading(say, name), _is_ordered(shown.schema[name])) for name in names],
        list(zip(*(_cells(say, shown, name) for name in names), strict=True)),
        say("word.cut", shown=say.number(len(shown)), n=total, table=source) if total > len(shown) else source,
        is_folded,
    )


def cut_note(say: Words, shown: int, total: int, source: str) -> Note | None:
    return Note(say("word.cards_cut", shown=say.number(shown), n=total, table=source)) if total > shown else None


def _is_ordered(kind: pl.DataType) -> bool:
    return kind.is_numeric() or kind.is_temporal()


def _is_blank(column: pl.Series) -> bool:
    return not column.any() if column.dtype == pl.Boolean else column.null_count() == len(column)


def _heading(say: Words, name: str) -> str:
    name, _, n = name.partition("@")
    key = f"column.{name}" if say.knows(f"column.{name}") else f"workbook.column.{name}"
    return say(key, n=int(n or 0), currency=f", {say.currency}" if say.currency else "")


def _cells(say: Words, frame: pl.DataFrame, name: str) -> list[Cell]:
    kind, values = frame.schema[name], frame[name].to_list()
    write = writer(say, name.partition("@")[0], kind)
    if name in CODES:
        cells = {code: Cell(write(code), tone=TONES.get(code)) for code in set(values)}
        return [cells[code] for code in values]
    if not _is_ordered(kind):
        return [Cell("" if value is None else _shortened(write(value))) for value in values]

    def bounds(lower: Any, upper: Any) -> str | None:
        if lower is None or upper is None:
            return (
                f"≥\u00a0{write(lower)}" if lower is not None else None if upper is None else f"≤\u00a0{write(upper)}"
            )
        return say.span(write(lower), write(upper))

    def beside(column: str) -> list[Any]:
        return frame[column].to_list() if column in frame.columns else [None] * len(frame)

    units = beside("unit")
    suffixes = {unit: _suffix(say, name, unit) for unit in set(units)}
    return [
        Cell(UNKNOWN, "", bounds(lower, upper))
        if value is None
        else Cell(write(value) + suffixes[unit], _order(value), bounds(lower, upper))
        for value, unit, lower, upper in zip(
            values, units, beside(f"{name}_lower"), beside(f"{name}_upper"), strict=True
        )
    ]


def _suffix(say: Words, name: str, unit: str | None) -> str:
    if unit and (name in AGES or name in STATED_AGES):
        return f"\u00a0{say.unit(unit)}"
    return f"\u00a0/{say.unit(unit)}" if unit and name in RATES else ""


def _order(value: float | date) -> str:
    return f"{value:%Y%m%d%H%M}" if isinstance(value, date) else f"{value:.12g}"


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
