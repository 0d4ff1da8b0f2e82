"""Detecting the table in a sheet: the best header, and the kind of record where no source states it."""

from dataclasses import replace

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import Header, header_choices, is_value
from pipeline.ingest.layout.layouts import Layout, Mismatch
from pipeline.ingest.layout.mapping import add_filters, header_before_records, is_by_position, mapped_layout
from pipeline.ingest.layout.recognition import recognise
from pipeline.ingest.layout.usage import resolve_usage
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.notices import Message, sentences
from pipeline.schema.record_kinds import KINDS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import EXACT, MAYBE, kinds_named_in

# A column's weight as evidence for its kind. Other columns weigh 1, and those that many kinds share weigh 0.
_WEIGHTS = {"failed_at": 5.0, "done_at": 4.0, "entered_at": 4.0, "age": 4.0, "in_service_at": 3.0, "quantity": 0.0}
_SHARED = ("asset", "asset_type", "site", "division", "region", "description", "date")
_VAGUE_KEYS = ("failed_at", "done_at", "entered_at", "left_at", "age", "restored_at", "finished_at", "record_id")
_NAME_WEIGHT = 1.5
_PLAIN_REGISTER = 0.75
_MARGIN = 0.5


def find_layout(sheet: Sheet, source: Source | None, file_name: str) -> Layout:
    """The layout that matches the most columns, among the header candidates above the first record."""
    if not sheet.head:
        raise Mismatch(Message("sheet_without_rows"), -1)
    if source and source.header_row is None and is_by_position(source):
        return _layout_for(sheet, header_before_records(sheet, source), source, file_name)
    best: Layout | None = None
    closest: Mismatch | None = None
    for choices in header_choices(sheet, source.header_row if source else None):
        if best and choices[0].last_row > best.header.last_row and any(map(is_value, choices[0].names())):
            break
        for header in choices:
            if (header.starts_with_title or header.is_record) and not (source and source.columns):
                continue
            try:
                layout = _layout_for(sheet, header, source, file_name)
            except Mismatch as mismatch:
                closest = mismatch if closest is None or mismatch.matched > closest.matched else closest
                continue
            if best is None or _score(layout) > _score(best):
                best = layout
        if best and not best.unused() and not best.ambiguities and len(best.used()) > 2:
            break
    if best is None:
        raise closest or Mismatch(Message("header_row_empty"))
    return _without_title_rows(best, source, file_name)


def _score(layout: Layout) -> tuple[int, int, bool]:
    return len(layout.used()), -len(layout.ambiguities), layout.header.is_merged


def _without_title_rows(layout: Layout, source: Source | None, file_name: str) -> Layout:
    """Drops upper header rows that do not change the layout: they are titles, not parts of column names."""
    header = layout.header
    if len(header.rows) < 2 or header.is_merged or (source and source.header_row):
        return layout
    lower = replace(header, above=(*header.above, header.rows[0]), rows=header.rows[1:])
    try:
        simpler = _layout_for(layout.sheet, lower, source, file_name)
    except Mismatch:
        return layout
    is_same = _signature(simpler) == _signature(layout) and len(set(lower.names())) == len(header.names())
    return _without_title_rows(simpler, source, file_name) if is_same else layout


def _signature(layout: Layout) -> tuple[object, ...]:
    return layout.kind, layout.columns, layout.periods, len(layout.ambiguities)


def _layout_for(sheet: Sheet, header: Header, source: Source | None, file_name: str) -> Layout:
    constants = source.constants if source else {}
    if source and source.columns:
        candidates = [mapped_layout(sheet, header, source)]
    else:
        candidates = [recognise(sheet, header, kind, constants) for kind in ((source.kind,) if source else KINDS)]
    for candidate in candidates:
        resolve_usage(candidate, file_name, constants, source)
    partial = [candidate for candidate in candidates if candidate.missing(constants)]
    layout = candidates[0] if source else choose_kind(candidates, file_name)
    if layout is None or (source and partial):
        raise _incomplete(max(partial or candidates, key=lambda candidate: len(candidate.columns)), source)
    if source:
        add_filters(layout, source)
    return layout


def _incomplete(layout: Layout, source: Source | None) -> Mismatch:
    headers = [name[:40] for name in layout.header.names()]
    missing = [" / ".join(choice) for choice in layout.missing(source.constants if source else {})]
    if source:
        message = Message("required_column_absent", columns=missing, headers=headers)
    else:
        lack = Message("kind_lacks_columns", kind=layout.kind, columns=missing) if missing and layout.columns else None
        message = Message("kind_unknown", headers=headers, advice=sentences(lack, Message("list_as_source")))
    return Mismatch(message, sum(bool(match.positions) for match in layout.columns.values()))


def choose_kind(candidates: list[Layout], file_name: str) -> Layout | None:
    """The best of a header's layouts, one for each kind, that has its required columns. A close call is ambiguous."""
    complete = [layout for layout in candidates if not layout.missing({})]
    if not complete:
        return None
    sheet, header = complete[0].sheet, complete[0].header
    names = (sheet.name or "", header.title, file_name.rsplit("/", 1)[-1], file_name)
    named = next(filter(None, map(kinds_named_in, names)), set())
    if "failures" in named:
        named -= {"assets", "trains"}  # as in "equipment failures"
    scores = {}
    for layout in complete:
        evidence = _evidence(layout, candidates)
        if evidence is not None and (layout.kind != "assets" or not named or "assets" in named or evidence > 1):
            scores[layout.kind] = evidence + _NAME_WEIGHT * (layout.kind in named)
    ranked = sorted((layout for layout in complete if layout.kind in scores), key=lambda layout: -scores[layout.kind])
    if not ranked or (len(ranked) == 1 and scores[ranked[0].kind] == 0 and ranked[0].kind in ("assets", "lifetimes")):
        return None
    best = ranked[0]
    close = [layout.kind for layout in ranked if scores[best.kind] - scores[layout.kind] < _MARGIN]
    if len(close) > 1:
        best.ambiguities.insert(0, Message("kind_ambiguous", kinds=close[:-1], last=close[-1]))
    elif scores[best.kind] == 0:
        best.ambiguities.insert(0, Message("kind_ambiguous.weak", kind=best.kind))
    return best


def _evidence(layout: Layout, candidates: list[Layout]) -> float | None:
    """The score of a layout's kind. None if the table cannot be of this kind."""
    total = 4.0 if layout.periods else 0.0
    for column, match in layout.columns.items():
        if column in _SHARED or (layout.kind, column) == ("failures", "meter"):
            continue
        if match.certainty < MAYBE:
            total += _WEIGHTS.get(column, 1.0)
        elif column not in _VAGUE_KEYS:
            total += 0.5
    others = {other.kind: other for other in candidates}
    if layout.kind == "lifetimes":
        if "failed_at" in others["failures"].columns and layout.columns["age"].certainty == MAYBE:
            return None
        if "failed" not in layout.columns and "in_service_at" in others["assets"].columns:
            return None
    return _register_evidence(layout, others, total) if layout.kind == "assets" else total


def _register_evidence(layout: Layout, others: dict[str, Layout], total: float) -> float | None:
    """Every log names assets, so a register must also not look like a log with an unrecognised time column."""
    header, asset = layout.header, layout.columns["asset"]
    names = header.samples(asset.positions[0], 200)
    of_a_log = {"failed_at", "restored_at", "downtime_hours", "downtime_minutes", "cause", "symptom", "component"}
    is_log = not of_a_log.isdisjoint(others["failures"].columns) or bool(others["usage"].periods)
    if is_log or len(set(names)) < len(names) / 2:
        return min(total, _PLAIN_REGISTER) or None
    if total:
        return total
    if any(looks_like_time(c) and not c.isdigit() for p in layout.unused() for c in header.samples(p, 3)):
        return 0.0
    is_described = len(layout.columns.keys() - {"quantity"}) > 1 and asset.certainty < MAYBE
    is_canonical = all(match.certainty == EXACT for match in layout.columns.values())
    return _PLAIN_REGISTER if is_described or is_canonical else 0.0
