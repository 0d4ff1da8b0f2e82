"""Finding the table in a sheet: its header, kind and columns."""

from dataclasses import replace

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import Header, header_choices, is_value, quoted
from pipeline.ingest.layout.kind_choice import choose_kind
from pipeline.ingest.layout.layouts import Layout, Mismatch
from pipeline.ingest.layout.mapping import add_filters, header_before_records, is_by_position, mapped
from pipeline.ingest.layout.recognition import recognise
from pipeline.ingest.layout.usage_layouts import settle_usage
from pipeline.schema.record_kinds import KINDS
from pipeline.schema.sources import Source


def find_layout(sheet: Sheet, source: Source | None, file_name: str) -> Layout:
    """The reading that explains most columns, among the headers above the first record."""
    if not sheet.head:
        raise Mismatch("The file has no rows. Export it again, or remove it from the inbox.", -1)
    if source and source.header_row is None and is_by_position(source):
        return _read_header(sheet, header_before_records(sheet, source), source, file_name)
    best: Layout | None = None
    closest: Mismatch | None = None
    for choices in header_choices(sheet, source.header_row if source else None):
        if best and choices[0].last_row > best.header.last_row and any(map(is_value, choices[0].names())):
            break
        for header in choices:
            if header.starts_with_title and not (source and source.columns):
                continue
            try:
                layout = _read_header(sheet, header, source, file_name)
            except Mismatch as mismatch:
                closest = mismatch if closest is None or mismatch.nearness > closest.nearness else closest
                continue
            if best is None or _merit(layout) > _merit(best):
                best = layout
        if best and not best.unused() and not best.doubts and len(best.used()) > 2:
            break
    if best is None:
        raise closest or Mismatch("The row given as header_row is empty. Correct the setting.")
    return _without_idle_rows(best, source, file_name)


def _merit(layout: Layout) -> tuple[int, int, bool]:
    return len(layout.used()), -len(layout.doubts), layout.header.is_merged


def _without_idle_rows(layout: Layout, source: Source | None, file_name: str) -> Layout:
    """An upper row that adds nothing to the reading is a title, and stays out of the columns' names."""
    header = layout.header
    if len(header.rows) < 2 or header.is_merged or (source and source.header_row):
        return layout
    lower = replace(header, above=(*header.above, header.rows[0]), rows=header.rows[1:])
    try:
        plainer = _read_header(layout.sheet, lower, source, file_name)
    except Mismatch:
        return layout
    is_same = _reading(plainer) == _reading(layout) and len(set(lower.names())) == len(header.names())
    return _without_idle_rows(plainer, source, file_name) if is_same else layout


def _reading(layout: Layout) -> tuple[object, ...]:
    return layout.kind, layout.picks, layout.periods, len(layout.doubts)


def _read_header(sheet: Sheet, header: Header, source: Source | None, file_name: str) -> Layout:
    constants = source.constants if source else {}
    if source and source.columns:
        readings = [mapped(sheet, header, source)]
    else:
        readings = [recognise(sheet, header, kind, constants) for kind in ((source.kind,) if source else KINDS)]
    for reading in readings:
        if reading.kind == "usage":
            settle_usage(reading, file_name, constants)
    complete = [reading for reading in readings if not reading.missing(constants)]
    partial = [reading for reading in readings if reading.missing(constants)]
    layout = next(iter(complete), None) if source else choose_kind(complete, partial, file_name)
    if layout is None:
        raise _incomplete(max(partial or complete, key=lambda reading: len(reading.picks)), source)
    if source:
        add_filters(layout, source)
    return layout


def _incomplete(layout: Layout, source: Source | None) -> Mismatch:
    listed = quoted(layout.header.names())
    missing = " and ".join(" or ".join(choice) for choice in layout.missing(source.constants if source else {}))
    if source:
        message = f"No column was found for {missing} among {listed}. Name it under [source.columns]."
    else:
        lack = f" As {layout.kind}, it lacks {missing}." if missing and layout.picks else ""
        message = (
            f"The kind of record cannot be told from the headers {listed}.{lack} "
            "List the file as a [[source]] with its columns; `railrel init` drafts one."
        )
    return Mismatch(message, sum(bool(pick.positions) for pick in layout.picks.values()))
