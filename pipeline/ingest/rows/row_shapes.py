"""Rows that are not records, or are not whole: totals, notes, repeated headers, and lines with cells astray."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

import polars as pl

from pipeline.ingest.formats.sheets import CELL_COUNT, IS_CUT, ROW, Sheet
from pipeline.ingest.layout.headers import Header
from pipeline.ingest.layout.layouts import Layout, Pick
from pipeline.ingest.loads import Refusal
from pipeline.ingest.rows.columns import Fault
from pipeline.schema.record_kinds import COLUMNS, REQUIRED
from pipeline.schema.vocabulary import is_known_header, words

_MARKS_OF_A_NOTE = (
    r"(?i)^[#*] \p{L}|\p{L}:(\s|$)|___|^\(?\d+ (rows?|строк\w*|записей)\b"
    r"|^(page|страница|сторінка) \d+$|^\p{L}+\.? \d+ (of|из|з) \d+$"
)
_A_DATE = r"\d[-./]\d+[-./]\d|\d \p{L}+\.? \d{4}|\p{L} \d+, \d{4}"
_TIMES = {column for types in COLUMNS.values() for column, value_type in types.items() if value_type == "time"}
_NAMES = ("asset", "site")
# Signatures are looked for among so many last rows, which keeps a large export quick.
_SIGNATURE_ROWS = 20


def shape_faults(sheet: Sheet, header: Header, names: list[str]) -> list[Fault]:
    """In delimited text, a separator too many shifts the cells after it, and a file may end in mid-row."""
    start = sheet.start
    if CELL_COUNT not in start.columns:
        return []
    last_row, cells = header.last_row, pl.col(CELL_COUNT)
    counts = Counter(start.filter(pl.col(ROW) > last_row)[CELL_COUNT].head(200).to_list())
    usual = counts.most_common(1)[0][0] if counts else 0
    heading = start.filter(pl.col(ROW) <= last_row).tail(len(header.rows))[CELL_COUNT].to_list()
    width = max(heading, default=usual)
    # Rows that all end in a separator are one cell longer than their header.
    is_padded = usual > width and counts[width] == 0
    spare = [name for name in names if int(name) > width]
    is_long = cells > (usual if is_padded else width)
    if spare:
        is_long |= pl.any_horizontal(pl.col(spare).is_not_null())
    too_many = pl.format(f"the row has {{}} cells and the header {width}; quote cells that hold a separator", cells)
    is_cut = pl.col(IS_CUT) & (cells < min(usual, width))
    return [Fault(is_long, None, too_many), Fault(is_cut, None, pl.lit("the file ends in the middle of this row"))]


@cache
def _totals(is_whole_cell: bool) -> str:
    start = "(?i)^(" + "|".join(map(pl.escape_regex, words("cells", "total"))) + ")"
    return start + (
        r"( (по|за|на|у|в|for|of|in) .*|: .*| [0-9]+( .*)?)?[ :.]*$" if is_whole_cell else r"\b|\s(total|итог)$"
    )


def is_total_label(cell: pl.Expr) -> pl.Expr:
    return cell.str.contains(_totals(True)).fill_null(False)


def is_total_alone(layout: Layout, names: list[str]) -> pl.Expr:
    """A totals row that would pass for a record."""
    first_cell = pl.coalesce(names) if layout.kind in ("assets", "lifetimes") else pl.lit("")
    positions = next((layout.picks[column].positions for column in ("asset", "site") if column in layout.picks), ())
    cells = [first_cell, *(pl.col(str(position)) for position in positions)]
    return pl.any_horizontal(map(is_total_label, cells))


def is_total_if_faulty(layout: Layout, names: list[str]) -> pl.Expr:
    """A totals row, given that it is no sound record. "Total loss of power" beside a date or an asset is none."""
    first = pl.coalesce(names)
    is_dated = _is_dated(layout, names)
    is_named = _beside_the_first(layout, names, _NAMES, r"\p{L}")
    is_named &= ~_beside_the_first(layout, names, _NAMES, r"^\d+ \p{Ll}+\.?$")  # "4 records"
    has_bad_age = pl.lit(False)
    if layout.kind == "lifetimes":
        has_bad_age = _beside_the_first(layout, names, ("age",), r"\d") & (pl.col("age") < 0).fill_null(True)
    is_record = _has_date_and_name(layout, names) | (~is_total_label(first) & (is_dated | is_named | has_bad_age))
    return first.str.contains(_totals(False)).fill_null(False) & ~is_record


def _has_date_and_name(layout: Layout, names: list[str]) -> pl.Expr:
    return _is_dated(layout, names) & _beside_the_first(layout, names, _NAMES, r"\w")


def _is_dated(layout: Layout, names: list[str]) -> pl.Expr:
    is_period = _beside_the_first(layout, names, _TIMES, f"({_A_DATE}).* .*({_A_DATE})")
    return _beside_the_first(layout, names, _TIMES, _A_DATE) & ~is_period


def _beside_the_first(layout: Layout, names: list[str], columns: Iterable[str], pattern: str) -> pl.Expr:
    """Whether a cell of these canonical columns has the pattern, and is not the row's first filled cell."""
    cells = [pl.col(str(p)) for column in columns if column in layout.picks for p in layout.picks[column].positions]
    found = (cell.str.contains(pattern) & (cell != pl.coalesce(names)) for cell in cells)
    return pl.any_horizontal(pl.lit(False), *found).fill_null(False)


def is_note(layout: Layout, names: list[str]) -> pl.Expr:
    """A signature, a page number or a rule of dashes, given that the row is no sound record or is in a register."""
    first, is_alone = pl.coalesce(names), pl.sum_horizontal(pl.col(names).is_not_null()) == 1
    is_signs = ~pl.any_horizontal(pl.col(names).str.contains(r"[\p{L}\p{N}]")).fill_null(False)
    is_worded = _starts_a_note(first)
    is_marked = first.str.contains(_MARKS_OF_A_NOTE)
    is_wide = max(len(layout.header.names()), len(layout.used())) > 1
    keys = [c for choice in REQUIRED[layout.kind] for c in choice if c in layout.picks]
    keyed = [str(position) for column in keys for position in layout.picks[column].positions]
    is_heading = pl.all_horizontal(pl.lit(is_wide), pl.col(keyed).is_null()) & first.str.contains(r"\p{L}{3}")
    is_signed = is_worded & ~pl.any_horizontal(pl.col(names).str.contains(r"\d\d:\d\d|^\d+$")).fill_null(False)
    is_signed &= ~_has_date_and_name(layout, names)
    return is_signs | (is_signed & is_wide) | (is_alone & (is_worded | is_marked | is_heading))


def is_signature(layout: Layout, cells: pl.DataFrame) -> pl.Series:
    """A note that starts in a first column of numbers or assets, and whose name and date would make a record."""
    samples = layout.header.samples(1)
    is_numbered = 2 * sum(bool(re.match(r"\D{0,4}\d", cell)) for cell in samples) > len(samples)
    is_signed = pl.repeat(False, cells.height, eager=True)
    if not layout.is_dated or not (is_numbered or layout.picks.get("asset", Pick(())).positions == (1,)):
        return is_signed
    last = cells.tail(_SIGNATURE_ROWS)
    found = last.select(_starts_a_note(pl.col("1"))).to_series().fill_null(False)
    return is_signed.scatter(found.arg_true() + (cells.height - last.height), True)


def _starts_a_note(cell: pl.Expr) -> pl.Expr:
    listed = "|".join(map(pl.escape_regex, words("cells", "note")))
    return cell.str.contains(rf"(?i)^({listed})\b")


def is_repeated_header(layout: Layout, cells: pl.DataFrame) -> pl.Series:
    """Printed reports and joined exports repeat their header."""
    is_repeat = is_other = pl.repeat(False, cells.height, eager=True)
    asset = str(layout.picks["asset"].positions[0]) if "asset" in layout.picks else ""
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
        raise Refusal(f"Row {rows[0]} starts a table with other columns. Give each table its own file or sheet.")
    return is_repeat
