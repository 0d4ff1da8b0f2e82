"""Explicit column mapping: finding the columns that a source names. Nothing is guessed."""

import re
from collections.abc import Iterator

from pipeline.ingest.formats.sheets import Row, Sheet
from pipeline.ingest.layout.headers import MAX_HEADER_ROWS, MAX_TITLE_ROWS, Header, header_at, is_numbering, is_value
from pipeline.ingest.layout.layouts import ColumnMatch, Filter, Layout, Mismatch
from pipeline.ingest.parsing.numbers import HOURS_IN, looks_like_number
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.notices import Message
from pipeline.schema.names import nearest
from pipeline.schema.record_kinds import COLUMNS, REQUIRED
from pipeline.schema.sources import FILTERS, Alternatives, ColumnRule, Source
from pipeline.schema.sql_expressions import column_names
from pipeline.schema.vocabulary import (
    AMBIGUOUS_ALONE,
    UNITS_OF,
    USAGE_COLUMNS,
    ZONES,
    canonical_column,
    has_multiplier,
    is_known_header,
    match_header,
    multiplier_in,
    multiplies_unknown_unit,
    split_unit,
    tokens,
)


def mapped_layout(sheet: Sheet, header: Header, source: Source) -> Layout:
    layout = Layout(sheet, header, source.kind, expressions=source.expressions)
    absent = []
    for column, rule in source.column_rules.items():
        try:
            layout.columns[column] = _match(layout, source, column, _resolve(layout, rule))
        except Mismatch as mismatch:
            problem = Message("source_setting_mismatch", setting=column, problem=mismatch.message)
            if isinstance(rule, int) and not any(column in choice for choice in REQUIRED[source.kind]):
                layout.add_notice("column_not_read.unusable", problem=problem)  # empty last columns are not saved
            else:
                absent.append(problem)
    if absent:
        raise Mismatch(absent[0], len(layout.columns))
    for position in layout.unused():
        exact = next(filter(None, (canonical_column(alias, source.kind) for alias in header.aliases[position])), None)
        if exact and exact not in source.columns and exact not in source.constants:
            if exact in layout.columns:
                layout.ambiguities.append(Message("header_repeated.canonical", header=exact))
            layout.columns[exact] = ColumnMatch((position,))
    names = (name for expression in source.expressions.values() for name in column_names(expression))
    layout.expression_inputs = {position for name in names for position in header.positions(name)}
    return layout


def _match(layout: Layout, source: Source, column: str, positions: tuple[int, ...]) -> ColumnMatch:
    """The match with the unit or time zone that its header states. A contradiction with the mapping gets a notice."""
    name = layout.header.name(positions[0])
    _, unit, multiple = split_unit(tokens(name))
    value_type = COLUMNS[layout.kind][column]
    if value_type in HOURS_IN and unit in HOURS_IN and len(tokens(name)[-1]) > 1 and len(tokens(name)) > 1:
        if unit in ("days", "seconds"):
            return ColumnMatch(positions, unit=unit, multiple=multiple)
        if unit != value_type and column not in source.duration_units:
            layout.add_notice("unit_differs" if unit == "hours" else "unit_differs.minutes", header=name, column=column)
    is_censoring = column == "failed" and any(
        meaning.column == "censored" for meaning in match_header(name, "lifetimes")
    )
    if is_censoring and not {column, name} & source.values.keys():
        layout.add_notice("flag_may_be_inverted", header=name)
    if value_type == "time":
        zones = (split_unit(tokens(layout.header.name(position)))[1] for position in positions)
        return ColumnMatch(positions, unit=next((zone for zone in zones if zone in ZONES), ""))
    is_stated = unit in UNITS_OF.get(column, ()) and (len(tokens(name)) > 1 or name.lower() not in AMBIGUOUS_ALONE)
    if is_stated and multiple != 1:
        return ColumnMatch(positions, unit=unit, multiple=multiple)
    if column in USAGE_COLUMNS and multiplies_unknown_unit(name):
        if not has_multiplier(source.unit or ""):  # "millions of revolutions" is no number of hours
            layout.add_notice("unit_differs.unknown", header=name)
        return ColumnMatch(positions)
    is_numeric = value_type in (*HOURS_IN, "number", "count")
    return ColumnMatch(positions, unit=unit if is_stated else "", multiple=multiplier_in(name) if is_numeric else 1.0)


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
        raise Mismatch(Message("alternatives_absent", problem=misses[0].message))
    if isinstance(rule, int):
        if rule > header.width:
            raise Mismatch(Message("position_absent", position=rule, width=header.width))
        return (rule,)
    positions = header.positions(rule)
    if not positions:
        raise Mismatch(Message("header_absent", name=rule, advice=nearest(rule, header.names())))
    if len(positions) > 1:
        layout.ambiguities.append(Message("header_repeated", first=positions[0], second=positions[1], header=rule))
    return (positions[0],)


def add_filters(layout: Layout, source: Source) -> None:
    """Resolves the columns of the filters and of `states`, and checks that those of `values` exist."""

    def position(setting: str, name: str) -> int:
        try:
            return column_position(layout, name)
        except Mismatch as mismatch:
            problem = mismatch.message
        if setting == "values":
            problem = Message(
                "header_absent", name=name, advice=nearest(name, [*layout.columns, *layout.header.names()])
            )
        raise Mismatch(Message("source_setting_mismatch", setting=setting, problem=problem), len(layout.columns))

    listed = [(setting, name, values) for setting in FILTERS for name, values in getattr(source, setting).items()]
    if states := source.states:
        listed += [("states.down", str(states.column), states.down)]
        listed += [("states.up", str(states.column), states.up)] if states.up else []
    layout.filters = [Filter(setting, name, position(setting, name), values) for setting, name, values in listed]
    for name in source.values:
        if name not in layout.columns and name not in COLUMNS[layout.kind]:
            position("values", name)


def column_position(layout: Layout, name: str) -> int:
    """Resolves a key of keep, drop or values: as a header, else a position, else a canonical column."""
    if not layout.header.positions(name):
        if re.fullmatch(r"[1-9][0-9]{0,3}", name):
            return _resolve(layout, int(name))[0]
        if name in layout.columns and len(layout.columns[name].positions) == 1:
            return layout.position(name)
    return _resolve(layout, name)[0]


def is_by_position(source: Source) -> bool:
    rules = source.column_rules.values()
    return bool(rules) and all(isinstance(place, int) for rule in rules for place in _places(rule))


def _places(rule: ColumnRule) -> Iterator[int | str]:
    if isinstance(rule, int | str):
        yield rule
    else:
        for part in rule.any if isinstance(rule, Alternatives) else rule:
            yield from _places(part)


def header_before_records(sheet: Sheet, source: Source) -> Header:
    """The header for a mapping by position: the rows just above the first that looks like a record."""
    rows = [row for _, row in sheet.head]
    first = next((i for i, row in enumerate(rows[:MAX_TITLE_ROWS]) if _is_record(row, source, rows[i + 1 :])), None)
    if first is None:
        if len(rows) > MAX_HEADER_ROWS + 1 or any(looks_like_time(cell) for row in rows[1:] for cell in row if cell):
            raise Mismatch(Message("no_values_at_positions"))
        first = len(rows)
    while 0 < first < len(rows) and _is_like(rows[first - 1], rows[first]):
        first -= 1  # an invalid first record is still a record
    end = first - (first > 0 and is_numbering(rows[first - 1]))
    depth = 2 if end > 1 and sum(map(bool, rows[end - 2])) > 1 else min(end, 1)
    return header_at(sheet, end - depth, depth)


def _is_record(row: Row, source: Source, following: list[Row]) -> bool:
    cells = {
        c: [row[int(p) - 1] if int(p) <= len(row) else None for p in _places(r)] for c, r in source.column_rules.items()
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
