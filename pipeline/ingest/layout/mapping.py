"""Finding the columns that a source names. Nothing is guessed."""

import re
from collections.abc import Iterator

from pipeline.ingest.formats.sheets import Row, Sheet
from pipeline.ingest.layout.headers import MAX_HEADER_ROWS, MAX_TITLE_ROWS, Header, header_at, is_numbering, is_value
from pipeline.ingest.layout.layouts import Layout, Mismatch, Pick
from pipeline.ingest.parsing.numbers import HOURS_IN, looks_like_number
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.schema.names import nearest
from pipeline.schema.record_kinds import COLUMNS, REQUIRED
from pipeline.schema.sources import Alternatives, ColumnRule, Source
from pipeline.schema.vocabulary import (
    AMBIGUOUS_ALONE,
    OF_USE,
    UNITS_OF,
    ZONES,
    canonical_column,
    holds_multiple,
    is_known_header,
    meanings,
    multiple_in,
    multiplies_unknown_unit,
    split_unit,
    tokens,
)


def mapped(sheet: Sheet, header: Header, source: Source) -> Layout:
    layout = Layout(sheet, header, source.kind)
    absent: list[Mismatch] = []
    for column, rule in source.columns.items():
        try:
            layout.picks[column] = _pick(layout, source, column, _resolve(layout, rule))
        except Mismatch as mismatch:
            if isinstance(rule, int) and not any(column in choice for choice in REQUIRED[source.kind]):
                layout.notices.append(("column_not_read", f"{column}: {mismatch}"))  # empty last columns are not saved
            else:
                absent.append(Mismatch(f"{column}: {mismatch}"))
    if absent:
        raise Mismatch(str(absent[0]), len(layout.picks))
    for position in layout.unused():
        exact = next(filter(None, (canonical_column(alias, source.kind) for alias in header.aliases[position])), None)
        if exact and exact not in source.columns and exact not in source.constants:
            if exact in layout.picks:
                layout.doubts.append(f'Two columns are headed "{exact}". Give its position under [source.columns].')
            layout.picks[exact] = Pick((position,))
    return layout


def _pick(layout: Layout, source: Source, column: str, positions: tuple[int, ...]) -> Pick:
    """With the unit or zone that the header states. A duration mapped to the other of hours and minutes is noticed."""
    name = layout.header.name(positions[0])
    _, unit, multiple = split_unit(tokens(name))
    value_type = COLUMNS[layout.kind][column]
    if value_type in HOURS_IN and unit in HOURS_IN and len(tokens(name)[-1]) > 1 and len(tokens(name)) > 1:
        if unit in ("days", "seconds"):
            return Pick(positions, unit=unit, multiple=multiple)
        if unit != value_type:
            message = f'"{name}" seems to be in {unit}, but is read in {value_type} because it is mapped as {column}.'
            layout.notices.append(("unit_differs", message))
    if column == "failed" and any(meaning.column == "censored" for meaning in meanings(name, "lifetimes")):
        message = (
            f'"{name}" is mapped as failed, so yes means a failure. If it means a survivor, turn it round in values.'
        )
        layout.notices += [] if {column, name} & source.values.keys() else [("flag_may_be_inverted", message)]
    if value_type == "time":
        zones = (split_unit(tokens(layout.header.name(position)))[1] for position in positions)
        return Pick(positions, unit=next((zone for zone in zones if zone in ZONES), ""))
    is_stated = unit in UNITS_OF.get(column, ()) and (len(tokens(name)) > 1 or name.lower() not in AMBIGUOUS_ALONE)
    if is_stated and multiple != 1:
        return Pick(positions, unit=unit, multiple=multiple)
    if column in OF_USE and multiplies_unknown_unit(name):
        if not holds_multiple(source.unit or ""):  # "millions of revolutions" is no number of hours
            message = f'The unit of "{name}" is unknown, so its numbers are taken as they stand.'
            layout.notices.append(("unit_differs", f"{message} Name it in the source's unit, with its multiple."))
        return Pick(positions)
    is_numeric = value_type in (*HOURS_IN, "number", "count")
    return Pick(positions, unit=unit if is_stated else "", multiple=multiple_in(name) if is_numeric else 1.0)


def _resolve(layout: Layout, rule: ColumnRule) -> tuple[int, ...]:
    header = layout.header
    if isinstance(rule, tuple):
        return tuple(position for part in rule for position in _resolve(layout, part))
    if isinstance(rule, Alternatives):
        misses = []
        for alternative in rule.any:
            try:
                return _resolve(layout, alternative)
            except Mismatch as mismatch:
                misses.append(mismatch)
        raise Mismatch(f"none of the alternatives is there: {misses[0]}")
    if isinstance(rule, int):
        if rule > header.width:
            raise Mismatch(f"there is no column {rule}, only {header.width}. Correct the position.")
        return (rule,)
    positions = header.positions(rule)
    if not positions:
        raise Mismatch(f'there is no column "{rule}". {nearest(rule, header.names())}')
    if len(positions) > 1:
        layout.doubts.append(f'Columns {positions[0]} and {positions[1]} are both "{rule}". Give the position instead.')
    return (positions[0],)


def add_filters(layout: Layout, source: Source) -> None:
    for key, filters, found in (("keep", source.keep, layout.keep), ("drop", source.drop, layout.drop)):
        for name, values in filters.items():
            try:
                found[column_position(layout, name)] = values
            except Mismatch as mismatch:
                raise Mismatch(f"{key}: {mismatch}", len(layout.picks)) from None
    for name in source.values:
        if name not in layout.picks and name not in COLUMNS[layout.kind]:
            try:
                column_position(layout, name)
            except Mismatch:
                suggestion = nearest(name, [*layout.picks, *layout.header.names()])
                raise Mismatch(f'values: there is no column "{name}". {suggestion}', len(layout.picks)) from None


def column_position(layout: Layout, name: str) -> int:
    """A key of keep, drop or values: a header, else a position, else a canonical column."""
    if not layout.header.positions(name):
        if re.fullmatch(r"[1-9][0-9]{0,3}", name):
            return _resolve(layout, int(name))[0]
        if name in layout.picks and len(layout.picks[name].positions) == 1:
            return layout.picks[name].positions[0]
    return _resolve(layout, name)[0]


def is_by_position(source: Source) -> bool:
    return bool(source.columns) and all(isinstance(place, int) for r in source.columns.values() for place in _places(r))


def _places(rule: ColumnRule) -> Iterator[int | str]:
    if isinstance(rule, int | str):
        yield rule
    else:
        for part in rule.any if isinstance(rule, Alternatives) else rule:
            yield from _places(part)


def header_before_records(sheet: Sheet, source: Source) -> Header:
    """Where no header is named, it is whatever stands above the first row that looks like a record."""
    rows = [row for _, row in sheet.head]
    first = next((i for i, row in enumerate(rows[:MAX_TITLE_ROWS]) if _is_record(row, source, rows[i + 1 :])), None)
    if first is None:
        if len(rows) > MAX_HEADER_ROWS + 1 or any(looks_like_time(cell) for row in rows[1:] for cell in row if cell):
            raise Mismatch("No row has values at the positions given. Correct them, or set header_row.")
        first = len(rows)
    while 0 < first < len(rows) and _is_like(rows[first - 1], rows[first]):
        first -= 1  # a faulty first record is still a record
    end = first - (first > 0 and is_numbering(rows[first - 1]))
    depth = 2 if end > 1 and sum(map(bool, rows[end - 2])) > 1 else min(end, 1)
    return header_at(sheet, end - depth, depth)


def _is_record(row: Row, source: Source, following: list[Row]) -> bool:
    cells = {
        c: [row[int(p) - 1] if int(p) <= len(row) else None for p in _places(r)] for c, r in source.columns.items()
    }
    if any(cell and cell.endswith(":") for cell in row[:2]):
        return False
    types = COLUMNS[source.kind]
    for choice in REQUIRED[source.kind]:
        given = [column for column in choice if column in cells]
        if given and not any(_fits(cells[column], types[column]) for column in given):
            return False
    if any(types[column] != "name" for choice in REQUIRED[source.kind] for column in choice if column in cells):
        return True
    filled = [cell for cell in row if cell]
    is_title = len(filled) == 1 and any(sum(map(bool, later)) > 1 for later in following[:3])
    return not (is_title or is_numbering(row) or any(map(is_known_header, filled))) and (
        any(map(str.isdigit, "".join(filled))) or not any(map(str.isdigit, str(following[:3])))
    )


def _fits(cells: list[str | None], value_type: str) -> bool:
    text = [cell for cell in cells if cell]
    if value_type == "time":
        return any(map(looks_like_time, text))
    return any(map(looks_like_number, text)) if value_type == "number" else bool(text)


def _is_like(row: Row, record: Row) -> bool:
    cells = [cell for cell in row if cell]
    is_wide = len(cells) >= max(2, sum(map(bool, record)) / 2)
    is_label = is_numbering(row) or cells[0].endswith(":") or sum(map(is_known_header, cells)) > 1
    return is_wide and not is_label and any(is_value(cell) or re.match(r"\d+[./-]\d+[./-]", cell) for cell in cells)
