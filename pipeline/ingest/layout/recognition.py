"""Automatic column matching for one kind of record, from the header vocabulary and sample values."""

import re
from dataclasses import replace

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import Header
from pipeline.ingest.layout.layouts import START_AND_END, UNSTATED, ColumnMatch, Layout
from pipeline.ingest.parsing.numbers import looks_like_number, parse_duration
from pipeline.ingest.parsing.times import looks_like_time, time_of_day
from pipeline.notices import Message
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.vocabulary import EXACT, MAYBE, SURE, HeaderMatch, header_key, match_header, tokens

Candidate = tuple[HeaderMatch, int]

_DURATIONS = ("downtime", "delay")
_NUMERIC = (*_DURATIONS, "use", "amount", "meter", "age", "entry_age", "age_upper")
_COUNTED = ("quantity", "count", "trains_delayed", "repair_cost")
_CLOCK_WORDS = {"time", "время", "час"}
_DATE_WORDS = {"date", "дата"}


def recognise(sheet: Sheet, header: Header, kind: str, constants: dict[str, str]) -> Layout:
    layout = Layout(sheet, header, kind)
    candidates = sorted(
        (meaning, position)
        for position, aliases in header.aliases.items()
        for meaning in next(filter(None, (match_header(alias, kind) for alias in aliases)), ())
        if meaning.column not in constants
    )
    times = [column for column, value_type in COLUMNS[kind].items() if value_type == "time"]
    for column in times:
        _match_time(layout, column, [candidate for candidate in candidates if candidate[0].column == column])
    for meaning, position in candidates:
        if meaning.column not in times and position not in layout.used():
            _match(layout, meaning, position, candidates)
    censored = layout.columns.pop("censored", None)
    if censored and ("failed" not in layout.columns or layout.columns["failed"].certainty == MAYBE):
        layout.columns["failed"] = replace(censored, is_inverted=True)
    _equipment_as_type(layout, constants)
    for meaning, position in candidates:
        is_unread = meaning.column not in layout.columns and position not in layout.used()
        if is_unread and meaning.column in times and meaning.certainty == SURE:
            layout.add_notice("column_not_read.no_dates", header=header.name(position), column=meaning.column)
    return layout


def _match(layout: Layout, meaning: HeaderMatch, position: int, candidates: list[Candidate]) -> None:
    column, unit, name = meaning.column, meaning.unit, layout.header.name(position)
    samples = layout.header.samples(position)
    is_guess = meaning.certainty == MAYBE or column in _DURATIONS
    if is_guess and column in _NUMERIC + _COUNTED and samples and not any(map(_is_quantity, samples)):
        return
    if column in _DURATIONS:
        column += "_minutes" if unit == "minutes" else "_hours"
        if not unit and not _needs_no_unit(layout, meaning, name, samples):
            return
        unit = unit or UNSTATED
    if column not in layout.columns:
        layout.columns[column] = ColumnMatch((position,), meaning.certainty, unit, meaning.multiple)
        _check_ties(layout, column, (meaning, position), candidates)


def _is_quantity(cell: str) -> bool:
    is_date = re.match(r"\d+([./-])\d+\1", cell)
    return parse_duration(cell) is not None or (bool(re.match(r"\W?\d", cell)) and not is_date)


def _needs_no_unit(layout: Layout, meaning: HeaderMatch, name: str, samples: list[str]) -> bool:
    stem = meaning.column
    is_matched = {f"{stem}_hours", f"{stem}_minutes"} & layout.columns.keys()
    if is_matched or not samples or (stem == "delay" and meaning.certainty == MAYBE):
        return False
    if not any(looks_like_number(cell) and re.search("[1-9]", cell) for cell in samples):
        return True
    problem = Message("duration_without_unit", header=name, column=stem)
    if stem == "delay":
        layout.add_notice("column_not_read.unusable", problem=problem)
    elif "restored_at" not in layout.columns:
        layout.ambiguities.append(problem)
    return False


def _check_ties(layout: Layout, column: str, chosen: Candidate, candidates: list[Candidate]) -> None:
    """Two equally good candidates for a column are an ambiguity, unless their values agree or the column is minor."""
    header = layout.header
    meaning, position = chosen
    for tied, place in candidates if column != "description" else ():
        if tied != meaning or place in layout.used() or header.samples(place, 200) == header.samples(position, 200):
            continue
        name, other = header.name(position), header.name(place)
        problem = Message(
            "column_ambiguous", header=name, position=position, other=other, other_position=place, column=column
        )
        is_same_name = header_key(other) == header_key(name)
        if is_same_name or column == "asset" or COLUMNS[layout.kind].get(column) != "name":
            layout.ambiguities.append(problem)
        else:
            layout.add_notice("column_not_read.ambiguous", problem=problem)


def _shape(header: Header, position: int) -> str:
    """What a column holds: "moment" (date and time), "day", "clock", "loose" (0830) or "other". If empty, by name."""
    samples = header.samples(position, 12)
    name = set(tokens(header.name(position)))
    is_named_clock = bool(name & _CLOCK_WORDS) and not name & _DATE_WORDS
    if not samples:
        return "clock" if is_named_clock else "day"
    if dated := [cell for cell in samples if looks_like_time(cell) and not (is_named_clock and len(cell) < 5)]:
        has_clock = any(re.search(r"\d:\d\d", re.sub(r"[ T]00:00(:00)?\S*$", "", cell)) for cell in dated)
        return "moment" if has_clock or any(re.fullmatch(r"\d{5}[.,]0*[1-9]\d*", cell) for cell in dated) else "day"
    if any(map(time_of_day, samples)):
        return "clock"
    is_loose = all(re.fullmatch(r"0([.,]\d+)?|[0-2]?\d[.,-]?[0-5]\d", cell) for cell in samples)
    return "loose" if is_named_clock and is_loose else "other"


def _match_time(layout: Layout, column: str, candidates: list[Candidate]) -> None:
    header = layout.header
    free = [(meaning, position) for meaning, position in candidates if position not in layout.used()]
    shapes = {position: _shape(header, position) for _, position in free}
    start, end = START_AND_END.get(layout.kind, (column, ""))
    dated = [
        (m, p) for m, p in free if shapes[p] in ("moment", "day") or (m.certainty == EXACT and shapes[p] != "clock")
    ]
    dated.sort(key=lambda candidate: (candidate[0], shapes[candidate[1]] != "moment"))
    clocks = [(m, p) for m, p in free if shapes[p] in ("clock", "loose") and (m, p) not in dated]
    if dated:
        meaning, day = dated[0]
        moments = [p for _, p in dated[1:] if shapes[p] == "moment" and _CLOCK_WORDS & set(tokens(header.name(p)))]
        joined = [p for _, p in clocks] or (moments if meaning.certainty == MAYBE else [])
        positions = (day, joined[0]) if joined and shapes[day] == "day" else (day,)
        zone = meaning.unit or (clocks[0][0].unit if clocks else "")
        certainty = min(m.certainty for m, p in free if p in positions)
        layout.columns[column] = ColumnMatch(positions, certainty, zone)
        _check_ties(layout, column, dated[0], [(m, p) for m, p in dated if shapes[p] == shapes[day]])
    elif clocks and not header.samples(clocks[0][1]):
        layout.columns[column] = ColumnMatch((clocks[0][1],), clocks[0][0].certainty, clocks[0][0].unit)
    elif clocks and column == end and start in layout.columns:
        meaning, clock = clocks[0]
        if _is_clock_not_duration(layout, layout.columns[start], clock):
            layout.columns[column] = ColumnMatch((layout.position(start), clock), meaning.certainty, meaning.unit)
    elif column == start and layout.kind != "assets" and free and free[0][0].certainty < MAYBE:
        layout.columns[column] = ColumnMatch((free[0][1],), free[0][0].certainty)  # rejected rows will show why


def _is_clock_not_duration(layout: Layout, start: ColumnMatch, position: int) -> bool:
    """Under "Время восстановления", 1:30 may be either. Times of day mostly follow the failure's time."""
    name = layout.header.name(position)
    if all(meaning.column != "downtime" for meaning in match_header(name, layout.kind)):
        return True
    pairs = [
        [re.search(r"(\d+):(\d\d)", row[place - 1] or "") for place in (start.positions[-1], position)]
        for row in layout.header.below
    ]
    later = [(int(b[1]), b[2]) >= (int(a[1]), a[2]) for a, b in pairs if a and b]
    share = sum(later) / len(later) if later else 0
    if 0.3 < share < 0.7:
        layout.ambiguities.append(Message("time_or_duration", header=name))
    return share >= 0.5


def _equipment_as_type(layout: Layout, constants: dict[str, str]) -> None:
    """Beside a site, "equipment" without numbers is an asset type: as an asset, it would merge all the sites."""
    asset = layout.columns.get("asset")
    if layout.kind != "failures" or not asset or asset.certainty != MAYBE or "site" not in layout.columns:
        return
    samples = layout.header.samples(asset.positions[0], 200)
    is_numbered = sum(any(map(str.isdigit, cell)) for cell in samples) > len(samples) / 2
    if samples and not is_numbered and "asset_type" not in layout.columns | constants:
        layout.columns["asset_type"] = layout.columns.pop("asset")
