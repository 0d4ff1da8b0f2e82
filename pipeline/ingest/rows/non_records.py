"""Rows that are not records: totals, notes, signatures and repeated headers."""

import re
from collections.abc import Iterable
from functools import cache

import polars as pl

from pipeline.ingest.formats.sheets import ROW, cell_columns
from pipeline.ingest.layout.layouts import START_AND_END, ColumnMatch, Layout
from pipeline.ingest.loads import Refusal
from pipeline.ingest.rows.listings import listed_rows
from pipeline.ingest.rows.validation import Check
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr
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
# "Total 2" and "Signature 5" may be names, unlike "Total 2021".
_NUMBERED_NAME = r"^\p{L}+[ -]?[0-9]{1,3}$"


def find(
    layout: Layout, totals_rows: str | bool, rows: pl.DataFrame, is_suspect: pl.Series
) -> tuple[pl.Series, pl.DataFrame]:
    """Whether each row is no record, and the list of those rows. `is_suspect` marks the rows that fail validation."""
    found = {"row_is_header": rows["is_header"]}
    if totals_rows is not False:
        is_total, is_a_note = _among_suspects(layout, rows, is_suspect)
        found["row_is_total"] = is_total | _is_labelled_total(layout, rows, is_suspect, is_stated=totals_rows is True)
        found["row_is_note"] = is_a_note | _is_signature(layout, rows)
    is_found = pl.select(pl.any_horizontal(*found.values())).to_series()
    checks = [Check(pl.col(key), None, message_expr(key)) for key in found]
    return is_found, listed_rows(layout, rows.with_columns(**found), is_found, checks)


def _among_suspects(layout: Layout, rows: pl.DataFrame, is_invalid: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Totals and notes among the invalid rows. Any text is a valid asset, so a register's short rows count too."""
    names, is_suspect = cell_columns(rows), is_invalid
    if layout.kind == "assets":
        is_suspect = is_invalid | rows.select(pl.sum_horizontal(pl.col(names).is_not_null()) <= 2).to_series()
    if not is_suspect.any():
        return is_suspect, is_suspect
    is_total = _is_invalid_total(layout, names) & pl.lit(is_invalid.filter(is_suspect))
    total, note = rows.filter(is_suspect).select(total=is_total, note=_is_note(layout, names)).fill_null(False)
    places = is_suspect.arg_true()
    return is_suspect.clone().scatter(places, total), is_suspect.clone().scatter(places, note)


@cache
def _totals(is_whole_cell: bool) -> str:
    start = "(?i)^(" + "|".join(map(pl.escape_regex, words("cells", "total"))) + ")"
    return start + (
        r"( (по|за|на|у|в|for|of|in) .*|: .*| [0-9]+( .*)?)?[ :.]*$" if is_whole_cell else r"\b|\s(total|итог)$"
    )


def is_total_label(cell: pl.Expr) -> pl.Expr:
    return cell.str.contains(_totals(True)).fill_null(False)


def _is_labelled_total(layout: Layout, rows: pl.DataFrame, is_invalid: pl.Series, is_stated: bool) -> pl.Series:
    """A row whose name is a total's label. Unless totals are stated, one that is a record in all else is kept."""
    names = cell_columns(rows)
    positions = next((layout.columns[column].positions for column in _NAMES if column in layout.columns), ())
    cells = [pl.col(str(position)) for position in positions]
    cells += [pl.coalesce(names)] if layout.kind in ("assets", "lifetimes") else []
    is_total = rows.select(pl.any_horizontal(pl.col(ROW).is_null(), *map(is_total_label, cells))).to_series()
    if is_stated or not is_total.any():
        return is_total
    is_numbered = pl.any_horizontal(is_total_label(cell) & cell.str.contains(_NUMBERED_NAME) for cell in cells)
    is_record = is_numbered & (layout.is_dated | (pl.sum_horizontal(pl.col(names).str.contains(r"\p{L}")) > 1))
    if layout.is_dated and layout.kind in START_AND_END:
        start = pl.col(START_AND_END[layout.kind][0])
        is_full = pl.sum_horizontal(pl.col(names).is_not_null()) >= min(3, layout.header.width)
        is_record |= (start != start.dt.truncate("1d")) & is_full
    return is_total & (is_invalid | ~rows.select(is_record.fill_null(False)).to_series())


def _is_invalid_total(layout: Layout, names: list[str]) -> pl.Expr:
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


def _is_note(layout: Layout, names: list[str]) -> pl.Expr:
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


def _is_signature(layout: Layout, cells: pl.DataFrame) -> pl.Series:
    """A signature line that starts in a first column of numbers or assets, and would pass validation as a record."""
    samples = layout.header.samples(1)
    is_numbered = 2 * sum(bool(re.match(r"\D{0,4}\d", cell)) for cell in samples) > len(samples)
    is_signed = pl.repeat(False, cells.height, eager=True)
    if not layout.is_dated or not (is_numbered or layout.columns.get("asset", ColumnMatch(())).positions == (1,)):
        return is_signed
    last = cells.tail(_SIGNATURE_ROWS)
    found = (
        last.select(_starts_a_note(pl.col("1")) & ~pl.col("1").str.contains(_NUMBERED_NAME))
        .to_series()
        .fill_null(False)
    )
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
