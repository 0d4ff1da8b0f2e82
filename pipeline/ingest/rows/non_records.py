"""Rows that are not records: totals, notes, signatures and repeated headers."""

import re
from collections.abc import Iterable
from functools import cache

import polars as pl

from pipeline.ingest.formats.sheets import ROW
from pipeline.ingest.layout.layouts import ColumnMatch, Layout
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message
from pipeline.schema.record_kinds import COLUMNS, REQUIRED
from pipeline.schema.vocabulary import is_known_header, words

_NOTE_PATTERN = (
    r"(?i)^[#*] \p{L}|\p{L}:(\s|$)|___|^\(?\d+ (rows?|строк\w*|записей)\b"
    r"|^(page|страница|сторінка) \d+$|^\p{L}+\.? \d+ (of|из|з) \d+$"
)
_DATE_PATTERN = r"\d[-./]\d+[-./]\d|\d \p{L}+\.? \d{4}|\p{L} \d+, \d{4}"
_TIMES = {column for types in COLUMNS.values() for column, value_type in types.items() if value_type == "time"}
_NAMES = ("asset", "site")
# Signatures are looked for only in this many last rows, which keeps a large export quick.
_SIGNATURE_ROWS = 20


@cache
def _totals(is_whole_cell: bool) -> str:
    start = "(?i)^(" + "|".join(map(pl.escape_regex, words("cells", "total"))) + ")"
    return start + (
        r"( (по|за|на|у|в|for|of|in) .*|: .*| [0-9]+( .*)?)?[ :.]*$" if is_whole_cell else r"\b|\s(total|итог)$"
    )


def is_total_label(cell: pl.Expr) -> pl.Expr:
    return cell.str.contains(_totals(True)).fill_null(False)


def is_valid_total(layout: Layout, names: list[str]) -> pl.Expr:
    """A totals row that would pass validation as a record."""
    first_cell = pl.coalesce(names) if layout.kind in ("assets", "lifetimes") else pl.lit("")
    positions = next((layout.columns[column].positions for column in ("asset", "site") if column in layout.columns), ())
    cells = [first_cell, *(pl.col(str(position)) for position in positions)]
    return pl.any_horizontal(map(is_total_label, cells))


def is_invalid_total(layout: Layout, names: list[str]) -> pl.Expr:
    """A totals row, among rows that fail validation. "Total loss of power" beside a date or an asset is a record."""
    first = pl.coalesce(names)
    is_dated = _is_dated(layout, names)
    is_named = _has_later_cell(layout, names, _NAMES, r"\p{L}")
    is_named &= ~_has_later_cell(layout, names, _NAMES, r"^\d+ \p{Ll}+\.?$")  # "4 records"
    has_bad_age = pl.lit(False)
    if layout.kind == "lifetimes":
        has_bad_age = _has_later_cell(layout, names, ("age",), r"\d") & (pl.col("age") < 0).fill_null(True)
    is_record = _has_date_and_name(layout, names) | (~is_total_label(first) & (is_dated | is_named | has_bad_age))
    return first.str.contains(_totals(False)).fill_null(False) & ~is_record


def _has_date_and_name(layout: Layout, names: list[str]) -> pl.Expr:
    return _is_dated(layout, names) & _has_later_cell(layout, names, _NAMES, r"\w")


def _is_dated(layout: Layout, names: list[str]) -> pl.Expr:
    is_period = _has_later_cell(layout, names, _TIMES, f"({_DATE_PATTERN}).* .*({_DATE_PATTERN})")
    return _has_later_cell(layout, names, _TIMES, _DATE_PATTERN) & ~is_period


def _has_later_cell(layout: Layout, names: list[str], columns: Iterable[str], pattern: str) -> pl.Expr:
    """Whether a cell of these canonical columns has the pattern, and is not the row's first filled cell."""
    cells = [pl.col(str(p)) for column in columns if column in layout.columns for p in layout.columns[column].positions]
    found = (cell.str.contains(pattern) & (cell != pl.coalesce(names)) for cell in cells)
    return pl.any_horizontal(pl.lit(False), *found).fill_null(False)


def is_note(layout: Layout, names: list[str]) -> pl.Expr:
    """A signature, a page number or a line of dashes, among rows that fail validation or are in a register."""
    first, is_alone = pl.coalesce(names), pl.sum_horizontal(pl.col(names).is_not_null()) == 1
    is_signs = ~pl.any_horizontal(pl.col(names).str.contains(r"[\p{L}\p{N}]")).fill_null(False)
    is_worded = _starts_a_note(first)
    is_marked = first.str.contains(_NOTE_PATTERN)
    is_wide = max(len(layout.header.names()), len(layout.used())) > 1
    keys = [c for choice in REQUIRED[layout.kind] for c in choice if c in layout.columns]
    keyed = [str(position) for column in keys for position in layout.columns[column].positions]
    is_heading = pl.all_horizontal(pl.lit(is_wide), pl.col(keyed).is_null()) & first.str.contains(r"\p{L}{3}")
    is_signed = is_worded & ~pl.any_horizontal(pl.col(names).str.contains(r"\d\d:\d\d|^\d+$")).fill_null(False)
    is_signed &= ~_has_date_and_name(layout, names)
    return is_signs | (is_signed & is_wide) | (is_alone & (is_worded | is_marked | is_heading))


def is_signature(layout: Layout, cells: pl.DataFrame) -> pl.Series:
    """A signature line that starts in a first column of numbers or assets, and would pass validation as a record."""
    samples = layout.header.samples(1)
    is_numbered = 2 * sum(bool(re.match(r"\D{0,4}\d", cell)) for cell in samples) > len(samples)
    is_signed = pl.repeat(False, cells.height, eager=True)
    if not layout.is_dated or not (is_numbered or layout.columns.get("asset", ColumnMatch(())).positions == (1,)):
        return is_signed
    last = cells.tail(_SIGNATURE_ROWS)
    found = last.select(_starts_a_note(pl.col("1"))).to_series().fill_null(False)
    return is_signed.scatter(found.arg_true() + (cells.height - last.height), True)


def _starts_a_note(cell: pl.Expr) -> pl.Expr:
    listed = "|".join(map(pl.escape_regex, words("cells", "note")))
    return cell.str.contains(rf"(?i)^({listed})\b")


def is_repeated_header(layout: Layout, cells: pl.DataFrame) -> pl.Series:
    """Printed reports and concatenated exports repeat their header. A different header refuses the file."""
    is_repeat = is_other = pl.repeat(False, cells.height, eager=True)
    asset = str(layout.position("asset")) if "asset" in layout.columns else ""
    for row in layout.header.rows:
        headers = {str(position): text for position, text in enumerate(row, 1) if text}
        used = [name for name in headers if int(name) in layout.used()] or list(headers)
        if asset in headers and is_known_header(headers[asset]):
            is_other |= cells[asset].eq_missing(headers[asset])
        if not cells[used[0]].is_in(list(headers.values())).any():
            continue
        is_same = cells.select(
            pl.all_horizontal(pl.col(n).eq_missing(text) for n, text in headers.items() if n in used)
        ).to_series()
        is_header = pl.all_horizontal(pl.col(used).is_in(list(headers.values())))
        is_other |= cells.select(is_header & (len(used) > 1)).to_series().fill_null(False)
        is_repeat |= is_same
    if len(rows := cells[ROW].filter(is_other & ~is_repeat)):
        raise Refusal(Message("second_table", row=rows[0]))
    return is_repeat
