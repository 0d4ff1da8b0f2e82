"""Which sheets of a file a source reads, and which of the others deserve a notice."""

import re
from collections.abc import Collection
from copy import copy
from dataclasses import dataclass

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.detection import find_layout
from pipeline.ingest.layout.headers import is_value
from pipeline.ingest.layout.layouts import Layout, Mismatch, sheet_label
from pipeline.ingest.layout.read_plan import column_decisions, infer, review
from pipeline.ingest.loads import Refusal, Unrecognised
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.notices import Message, sentences
from pipeline.schema.names import nearest
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import header_key, kinds_named_in

Miss = tuple[Sheet, Mismatch]


@dataclass(frozen=True)
class Tables:
    """`left_out` holds the sheets that seem to hold records but are not read, each with the reason."""

    layouts: list[Layout]
    left_out: list[tuple[Sheet, Message]]
    source: Source | None


def find_tables(
    sheets: list[Sheet], source: Source | None, file_name: str, kinds: Collection[str], known: Collection[str] = ()
) -> Tables:
    """`kinds` are those of all the sources that match the file. `known` are the keys of other files' assets."""
    is_named = source is not None and source.sheet is not None
    layouts, misses = [], []
    for sheet in _chosen(sheets, source):
        try:
            layouts.append(find_layout(sheet, source, file_name))
        except Mismatch as mismatch:
            misses.append((sheet, mismatch))
    if not (source and source.columns):
        layouts = [review(layout, source, file_name, known) for layout in layouts]
        if not layouts or is_named:
            inferred, misses = _by_content(misses, source, file_name, known)
            layouts += inferred
    if not layouts or (is_named and misses):
        sheet, closest = max(misses, key=lambda miss: (miss[1].matched, len(miss[0].head)))
        raise _refusal(sheet, closest.message)
    left_out = [(sheet, mismatch.message) for sheet, mismatch in misses if _seems_to_hold_records(sheet, layouts)]
    if source and not is_named and len(layouts) > 1:
        others = _other_kinds(layouts, file_name, kinds)
        if not all(others):
            pairs = list(zip(layouts, others, strict=True))
            left_out += [(one.sheet, Message("sheet_of_other_kind", kind=one.kind, other=k)) for one, k in pairs if k]
            layouts = [one for one, other in pairs if not other]
    for layout in layouts:
        if layout.ambiguities:
            problem = layout.ambiguities[0]
            raise _refusal(layout.sheet, problem if source else Message("ask_init", problem=problem))
        layout.decisions += column_decisions(layout, source)
    return Tables(layouts, left_out, source)


def _by_content(
    misses: list[Miss], source: Source | None, file_name: str, known: Collection[str]
) -> tuple[list[Layout], list[Miss]]:
    """The layouts that content gives to sheets whose headers are unknown, and the sheets that remain."""
    layouts, remaining = [], []
    for sheet, mismatch in misses:
        try:
            if layout := infer(sheet, source, file_name, known):
                layouts.append(layout)
            else:
                remaining.append((sheet, mismatch))
        except Mismatch as doubt:
            remaining.append((sheet, doubt))
    return layouts, remaining


def _refusal(sheet: Sheet, problem: Message) -> Refusal:
    return Unrecognised(sentences(sheet_label(sheet), problem) or problem)


def _chosen(sheets: list[Sheet], source: Source | None) -> list[Sheet]:
    if source is None or source.sheet is None or all(s.tab is None and s.name is None for s in sheets):
        return sheets
    chosen: dict[int, Sheet] = {}
    for wanted in source.sheet if isinstance(source.sheet, tuple) else (source.sheet,):
        key = header_key(str(wanted))
        found = [i for i, one in enumerate(sheets) if key in (header_key(one.tab or ""), header_key(one.name or ""))]
        found = found or [i for i, sheet in enumerate(sheets) if sheet.number == wanted]
        if not found:
            advice = nearest(str(wanted), (sheet.name or "" for sheet in sheets))
            raise Refusal(Message("sheet_absent", name=wanted, advice=advice))
        chosen |= {index: sheets[index] for index in found}
    return [chosen[index] for index in sorted(chosen)]


def _other_kinds(layouts: list[Layout], file_name: str, kinds: Collection[str]) -> list[str | None]:
    """For each sheet that has the source's columns, the kind that it holds instead, if any.

    A name alone, such as "Maintenance depot", counts only where the workbook or the project is arranged by kinds, or
    the sheet lacks columns that the others have. Elsewhere the sheet is read, and gets a notice.
    """
    kind = layouts[0].kind
    is_by_kinds = any(kind in kinds_named_in(layout.sheet.name or "") for layout in layouts)
    others = [_other_kind(layout.sheet, kind, file_name) for layout in layouts]
    accepted = [_headers(layout) for layout, other in zip(layouts, others, strict=True) if other is None]

    def is_shown_by_columns(layout: Layout) -> bool:
        nameless = copy(layout.sheet)  # which keeps the cells already read
        nameless.name = None
        own = _headers(layout)
        is_lacking = not any(headers <= own for headers in accepted)
        return is_lacking or (own not in accepted and _other_kind(nameless, kind, "") is not None)

    for index, (layout, other) in enumerate(zip(layouts, others, strict=True)):
        if other and not (is_by_kinds or other in kinds or is_shown_by_columns(layout)):
            layout.add_notice("sheet_in_doubt", kind=kind, other=other)
            others[index] = None
    return others


def _other_kind(sheet: Sheet, kind: str, file_name: str) -> str | None:
    try:
        found = find_layout(sheet, None, file_name)
    except Mismatch:
        return None
    is_ambiguous = any(problem.code == "kind_ambiguous" for problem in found.ambiguities)
    return None if found.kind == kind or is_ambiguous else found.kind


def _headers(layout: Layout) -> set[str]:
    return set(map(header_key, layout.header.names()))


def _seems_to_hold_records(sheet: Sheet, layouts: list[Layout]) -> bool:
    """Whether most rows have a date. Beside undated tables, a number in most rows or a shared header is enough."""
    rows = [[cell for cell in row if cell] for _, row in sheet.head[:20]]
    filled = sum(len(cells) > 1 and any(map(looks_like_time, cells)) for cells in rows)
    if undated := [layout for layout in layouts if not layout.is_dated]:
        headers = set().union(*map(_headers, undated))
        if any(header_key(cell) in headers for cells in rows[:-1] for cell in cells):
            return True
        filled = sum(bool(re.search(r"\d", "".join(cells))) if cells[1:] else is_value(cells[0]) for cells in rows)
    return filled > 0 and 2 * filled >= len(rows) - 3
