"""Reading a header as one kind of record, by the vocabulary and a look at the values below it."""

import re
from dataclasses import replace

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import Header
from pipeline.ingest.layout.layouts import START_AND_END, UNSTATED, Layout, Pick
from pipeline.ingest.parsing.numbers import looks_like_number, spelled_hours
from pipeline.ingest.parsing.times import as_clock, looks_like_time
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.vocabulary import EXACT, MAYBE, SURE, Meaning, header_key, meanings, tokens

Candidate = tuple[Meaning, int]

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
        for meaning in next(filter(None, (meanings(alias, kind) for alias in aliases)), ())
        if meaning.column not in constants
    )
    times = [column for column, value_type in COLUMNS[kind].items() if value_type == "time"]
    for column in times:
        _pick_time(layout, column, [candidate for candidate in candidates if candidate[0].column == column])
    for meaning, position in candidates:
        if meaning.column not in times and position not in layout.used():
            _pick(layout, meaning, position, candidates)
    _settle_censoring(layout)
    _settle_equipment(layout, constants)
    _notice_unread_times(layout, [(m, p) for m, p in candidates if m.column in times and m.certainty == SURE])
    return layout


def _pick(layout: Layout, meaning: Meaning, position: int, candidates: list[Candidate]) -> None:
    column, unit, name = meaning.column, meaning.unit, layout.header.name(position)
    samples = layout.header.samples(position)
    is_guess = meaning.certainty == MAYBE or column in _DURATIONS
    if is_guess and column in _NUMERIC + _COUNTED and samples and not any(map(_is_quantity, samples)):
        return
    if column in _DURATIONS:
        column += "_minutes" if unit == "minutes" else "_hours"
        if not unit and not _can_do_without_unit(layout, meaning, name, samples):
            return
        unit = unit or UNSTATED
    if column not in layout.picks:
        layout.picks[column] = Pick((position,), meaning.certainty, unit, meaning.multiple)
        _weigh_rivals(layout, column, (meaning, position), candidates)


def _is_quantity(cell: str) -> bool:
    return spelled_hours(cell) is not None or (
        bool(re.match(r"\W?\d", cell)) and not re.match(r"\d+([./-])\d+\1", cell)
    )


def _can_do_without_unit(layout: Layout, meaning: Meaning, name: str, samples: list[str]) -> bool:
    stem = meaning.column
    if {f"{stem}_hours", f"{stem}_minutes"} & layout.picks.keys() or (stem == "delay" and meaning.certainty == MAYBE):
        return False
    if not samples:
        return False
    if not any(looks_like_number(cell) and re.search("[1-9]", cell) for cell in samples):
        return True
    remedy = f'"{name}" does not say its unit. Map it as {stem}_hours or {stem}_minutes under [source.columns].'
    if stem == "delay":
        layout.notices.append(("column_not_read", remedy))
    elif "restored_at" not in layout.picks:
        layout.doubts.append(remedy)
    return False


def _weigh_rivals(layout: Layout, column: str, chosen: Candidate, candidates: list[Candidate]) -> None:
    """Two columns with an equal claim are an ambiguity, unless they say the same or little hangs on them."""
    header = layout.header
    meaning, position = chosen
    for rival, place in candidates:
        if rival != meaning or place in layout.used() or header.samples(place, 200) == header.samples(position, 200):
            continue
        message = (
            f'Both "{header.name(position)}" (column {position}) and "{header.name(place)}" (column {place}) '
            f"could be {column}. Choose one under [source.columns]."
        )
        is_twin = header_key(header.name(place)) == header_key(header.name(position))
        if column != "description" and (is_twin or column == "asset" or COLUMNS[layout.kind].get(column) != "name"):
            layout.doubts.append(message)
        elif column != "description":
            layout.notices.append(("column_not_read", f"{message} The first is read."))


def _shape(header: Header, position: int) -> str:
    """What a column holds: "moment", "day", "clock" or "other". An empty one is judged by its header."""
    samples = header.samples(position, 12)
    name = set(tokens(header.name(position)))
    is_named_clock = bool(name & _CLOCK_WORDS) and not name & _DATE_WORDS
    if not samples:
        return "clock" if is_named_clock else "day"
    if dated := [cell for cell in samples if looks_like_time(cell) and not (is_named_clock and len(cell) < 5)]:
        has_clock = any(re.search(r"\d:\d\d", re.sub(r"[ T]00:00(:00)?\S*$", "", cell)) for cell in dated)
        return "moment" if has_clock or any(re.fullmatch(r"\d{5}[.,]0*[1-9]\d*", cell) for cell in dated) else "day"
    if any(map(as_clock, samples)):
        return "clock"
    is_loose = all(re.fullmatch(r"0([.,]\d+)?|[0-2]?\d[.,-]?[0-5]\d", cell) for cell in samples)
    return "loose" if is_named_clock and is_loose else "other"


def _pick_time(layout: Layout, column: str, candidates: list[Candidate]) -> None:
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
        layout.picks[column] = Pick(positions, certainty, zone)
        _weigh_rivals(layout, column, dated[0], [(m, p) for m, p in dated if shapes[p] == shapes[day]])
    elif clocks and not header.samples(clocks[0][1]):
        layout.picks[column] = Pick((clocks[0][1],), clocks[0][0].certainty, clocks[0][0].unit)
    elif clocks and column == end and start in layout.picks:
        meaning, clock = clocks[0]
        if _is_clock_not_duration(layout, layout.picks[start], clock):
            layout.picks[column] = Pick((layout.picks[start].positions[0], clock), meaning.certainty, meaning.unit)
    elif column == start and layout.kind != "assets" and free and free[0][0].certainty < MAYBE:
        layout.picks[column] = Pick((free[0][1],), free[0][0].certainty)  # its rows will say what is wrong


def _is_clock_not_duration(layout: Layout, start: Pick, position: int) -> bool:
    """Under "Время восстановления", 1:30 may be either. Times of day come after the failure's."""
    name = layout.header.name(position)
    if all(meaning.column != "downtime" for meaning in meanings(name, layout.kind)):
        return True
    pairs = [
        [re.search(r"(\d+):(\d\d)", row[place - 1] or "") for place in (start.positions[-1], position)]
        for row in layout.header.below
    ]
    later = [(int(b[1]), b[2]) >= (int(a[1]), a[2]) for a, b in pairs if a and b]
    share = sum(later) / len(later) if later else 0
    if 0.3 < share < 0.7:
        layout.doubts.append(
            f'"{name}" could be a time of day or a duration. Map it as restored_at or downtime_hours '
            "under [source.columns]."
        )
    return share >= 0.5


def _settle_censoring(layout: Layout) -> None:
    if (censored := layout.picks.pop("censored", None)) is None:
        return
    if "failed" not in layout.picks or layout.picks["failed"].certainty == MAYBE:
        layout.picks["failed"] = replace(censored, is_inverted=True)


def _settle_equipment(layout: Layout, constants: dict[str, str]) -> None:
    """Beside a place, "equipment" without numbers is a type: read as the asset, it would join all places in one."""
    asset = layout.picks.get("asset")
    if layout.kind != "failures" or not asset or asset.certainty != MAYBE or "site" not in layout.picks:
        return
    samples = layout.header.samples(asset.positions[0], 200)
    is_numbered = sum(any(map(str.isdigit, cell)) for cell in samples) > len(samples) / 2
    if samples and not is_numbered and "asset_type" not in layout.picks | constants:
        layout.picks["asset_type"] = layout.picks.pop("asset")


def _notice_unread_times(layout: Layout, candidates: list[Candidate]) -> None:
    for meaning, position in candidates:
        if meaning.column not in layout.picks and position not in layout.used():
            message = f'"{layout.header.name(position)}" holds no dates, so it is not read as {meaning.column}.'
            layout.notices.append(("column_not_read", message))
