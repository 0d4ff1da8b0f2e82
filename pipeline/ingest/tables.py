"""Finding the tables in a file: the sheets that hold records, and each one's header, kind and columns."""

from dataclasses import replace

from pipeline.ingest.headers import Header, header_choices, is_value
from pipeline.ingest.kind_choice import choose_kind
from pipeline.ingest.layouts import Layout, Mismatch
from pipeline.ingest.loads import Refusal
from pipeline.ingest.mapping import add_filters, header_before_records, is_by_position, mapped
from pipeline.ingest.recognition import recognise
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.times import looks_like_time
from pipeline.ingest.usage_layouts import settle_usage
from pipeline.ingest.vocabulary import header_key
from pipeline.project.names import nearest
from pipeline.project.record_kinds import KINDS
from pipeline.project.sources import Source

Notices = list[tuple[str, str]]


def find_tables(sheets: list[Sheet], source: Source | None, file_name: str) -> tuple[list[Layout], Notices]:
    """The layouts of the sheets to read, and notices about sheets left out that seem to hold records."""
    is_named = source is not None and source.sheet is not None
    layouts, misses = [], []
    for sheet in _chosen(sheets, source):
        try:
            layouts.append(find_layout(sheet, source, file_name))
        except Mismatch as mismatch:
            misses.append((sheet, mismatch))
    if not layouts or (is_named and misses):
        sheet, closest = max(misses, key=lambda miss: (miss[1].nearness, len(miss[0].head)))
        raise Refusal(in_sheet(sheet, str(closest)))
    notices = [
        ("sheet_not_read", in_sheet(sheet, f"not read. {mismatch}"))
        for sheet, mismatch in misses
        if _seems_to_hold_records(sheet) and not (source and _is_another_kind(sheet, source.kind, file_name))
    ]
    if source and not is_named and len(layouts) > 1:
        layouts = [one for one in layouts if not _is_another_kind(one.sheet, source.kind, file_name)] or layouts
    for layout in layouts:
        if layout.doubts:
            raise Refusal(in_sheet(layout.sheet, layout.doubts[0]))
    return layouts, notices


def in_sheet(sheet: Sheet, message: str) -> str:
    return f'Sheet "{sheet.name}": {message}' if sheet.name else message[:1].upper() + message[1:]


def _chosen(sheets: list[Sheet], source: Source | None) -> list[Sheet]:
    if source is None or source.sheet is None or all(s.tab is None and s.name is None for s in sheets):
        return sheets
    chosen: dict[int, Sheet] = {}
    for wanted in source.sheet if isinstance(source.sheet, tuple) else (source.sheet,):
        key = header_key(str(wanted))
        found = [
            i for i, sheet in enumerate(sheets) if key in (header_key(sheet.tab or ""), header_key(sheet.name or ""))
        ]
        found = found or [i for i, sheet in enumerate(sheets) if sheet.number == wanted]
        if not found:
            raise Refusal(f'There is no sheet "{wanted}". {nearest(str(wanted), (s.name or "" for s in sheets))}')
        chosen |= {index: sheets[index] for index in found}
    return [chosen[index] for index in sorted(chosen)]


def _is_another_kind(sheet: Sheet, kind: str, file_name: str) -> bool:
    try:
        layout = find_layout(sheet, None, file_name)
    except Mismatch:
        return False
    return layout.kind != kind and not any(doubt.startswith("The columns could be") for doubt in layout.doubts)


def _seems_to_hold_records(sheet: Sheet) -> bool:
    rows = [[cell for cell in row if cell] for _, row in sheet.head[:20]]
    dated = sum(len(cells) > 1 and any(map(looks_like_time, cells)) for cells in rows)
    return dated > 0 and 2 * dated >= len(rows) - 3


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
    names = layout.header.names()
    listed = ", ".join(f'"{name[:40]}"' for name in names[:20]) + (", …" if len(names) > 20 else "")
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
