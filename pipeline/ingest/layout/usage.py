"""Layouts of usage tables: wide tables with a column a period, and telling amounts from meter readings."""

import re
from collections.abc import Iterator

import polars as pl

from pipeline.ingest.decisions import detected
from pipeline.ingest.formats.sheets import ROW
from pipeline.ingest.layout.layouts import ColumnMatch, Layout
from pipeline.ingest.parsing.dates import month_number, month_without_year, parse_day
from pipeline.ingest.parsing.numbers import parse_numbers
from pipeline.ingest.parsing.times import guess_times, parse_times
from pipeline.notices import Message
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import EXACT, SURE, keys_by_word, match_header, split_unit, tokens

_MONTH_HEADERS = ("month", "месяц", "місяць")
_YEAR = r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])"
_SUM_OF_MONTHS = r"(?i)итог|всего|total|разом|усього|всього|\b[qh] ?[1-4]\b|quarter|кв\b|кварт|полугод|півріч|\bytd\b"
_MIN_METER_RISES = 3
_HOURS_IN_A_MONTH = 744


def resolve_usage(layout: Layout, file_name: str, constants: dict[str, str], source: Source | None = None) -> None:
    if layout.kind != "usage":
        return
    year = layout.columns.pop("year", None)
    if "date" not in {*layout.columns, *layout.expressions, *constants}:
        _find_periods(layout, year, file_name, source)
    elif date := layout.columns.get("date"):
        samples = layout.header.samples(date.positions[0])
        layout.is_monthly = any(word in _MONTH_HEADERS for word in tokens(layout.header.name(date.positions[0])))
        if year and samples and all(month_number(cell) or re.fullmatch(r"[0-9]{1,2}", cell) for cell in samples):
            layout.columns["date"] = ColumnMatch((*year.positions, date.positions[0]), date.certainty)
    if use := layout.columns.pop("use", None):
        _classify_use(layout, use)


def _find_periods(layout: Layout, year: ColumnMatch | None, file_name: str, source: Source | None) -> None:
    header = layout.header
    found = {
        position: _period(aliases) for position, aliases in header.aliases.items() if position not in layout.used()
    }
    periods = {position: period for position, period in found.items() if period}
    periods = periods or _longer_periods(layout, is_usage=source is not None)
    if not periods or _is_a_dated_title(layout, list(periods)):
        return
    context = (layout.sheet.tab or "", header.title, file_name)
    if any(map(month_without_year, periods.values())):
        stated = [str(source.year)] if source and source.year else []
        text = next((text for text in (*stated, *context) if re.search(_YEAR, text)), "")
        years = set(re.findall(_YEAR, text))
        numbers = [month_without_year(period) or 0 for period in periods.values()]
        if year and not stated:
            layout.columns["year"] = year
        elif len(years) == 1 and numbers == sorted(set(numbers)):
            periods = {p: f"{name} {min(years)}" if month_without_year(name) else name for p, name in periods.items()}
            layout.decisions.append(
                detected("year", min(years), Message("year_found", text=text[:80]), layout.sheet.name)
            )
        else:
            layout.ambiguities.append(Message("months_without_year"))
    layout.ambiguities += _period_ambiguities(periods, layout)
    for column in ("use", "amount", "meter"):
        layout.columns.pop(column, None)  # a total beside the months
    layout.periods = periods
    headings = [*(cell for row in (*header.above, *header.rows) for cell in row if cell), layout.sheet.tab or ""]
    units = (split_unit(tokens(re.sub(r"\d+ ?г\w*\.?|\d+", " ", text))) for text in headings if "г" not in text[-2:-1])
    unit, multiple = next(((u, m) for rest, u, m in units if rest and u in ("hours", "km", "miles", "cycles")), ("", 1))
    is_meter = any(m.column == "meter" for text in headings for m in match_header(re.sub(r"\d+", "", text), "usage"))
    layout.columns["meter" if is_meter else "amount"] = ColumnMatch((), SURE, unit, multiple)


def _longer_periods(layout: Layout, is_usage: bool) -> dict[int, str]:
    """Columns of quarters, else of years. Other tables have headers like "Q1" or "2021", so those need a source."""
    names = {p: aliases[0] for p, aliases in layout.header.aliases.items() if aliases and p not in layout.used()}
    days = {position: parse_day(name, lambda _: True) for position, name in names.items()}
    quarters = {p: names[p] for p, day in days.items() if day and day.precision == "quarter"}
    if quarters or not is_usage:
        return quarters
    bare = {position: name for position, name in names.items() if month_without_year(name)}
    return bare or {p: str(day.day.year) for p, day in days.items() if day and day.precision == "year"}


def _is_a_dated_title(layout: Layout, positions: list[int]) -> bool:
    """Whether the dates are part of a title, above columns that have names of their own."""
    own = [layout.header.aliases[position][-1] for position in positions]
    is_of_a_register = [bool(match_header(name, "assets")) and not match_header(name, "usage") for name in own]
    return len(own) < 3 and len(set(own)) == len(own) and all(is_of_a_register)


def _period_ambiguities(periods: dict[int, str], layout: Layout) -> Iterator[Message]:
    header, first_of = layout.header, dict[str, int]()
    for position in range(min(periods), max(periods) + 1):
        name = header.name(position)
        if position not in periods:
            if header.samples(position) and not re.search(rf"{_SUM_OF_MONTHS}|^{_YEAR}\D*$", name):
                yield Message("header_not_a_month", header=name)
        elif (first := first_of.setdefault(periods[position], position)) != position:
            yield Message("month_repeated", header=header.name(first), other=name)


def _period(aliases: tuple[str, ...]) -> str | None:
    """The date that heads a column, without any words or unit around it."""
    for alias in aliases:
        text = re.sub(r"[ T]00:00(:00)?$", "", alias)
        if re.search(_SUM_OF_MONTHS, text):
            return None
        text = re.sub(r"[^\W\d_]+", lambda word: word[0] if month_number(word[0]) else " ", text).strip(" ,.()_")
        text = re.sub(r"^([0-9]{2})\.([0-9]{2})$", r"\1.20\2", " ".join(text.split()))
        day = parse_day(text, lambda written: int(re.split(r"\D", written)[0]) > 12)
        if month_number(text) or (day and day.precision != "year"):
            return text
    return None


def _classify_use(layout: Layout, use: ColumnMatch) -> None:
    """A column such as "Пробег" holds meter readings if it keeps rising, and amounts if it goes up and down."""
    if layout.periods or any(layout.columns.get(c, use).certainty == EXACT for c in ("amount", "meter")):
        return
    if taken := {"amount", "meter"} & layout.columns.keys() or not {"asset", "date"} <= layout.columns.keys():
        if taken != {"amount"}:
            layout.columns.setdefault("amount", use)
        return
    name = layout.header.name(use.positions[0])
    steps = _steps(layout, use)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    is_rising = rises >= _MIN_METER_RISES and falls <= rises / 8
    is_fluctuating = falls > rises / 4 or (len(steps) > 0 and not rises)
    is_only_a_unit = name.lower() in keys_by_word("units")
    numbers = parse_numbers(pl.Series(layout.header.samples(use.positions[0], 200), dtype=pl.String), lambda _: False)
    fits_a_month = use.unit == "hours" and (numbers <= _HOURS_IN_A_MONTH).all()
    if is_rising and not (layout.is_monthly or is_only_a_unit or fits_a_month):
        layout.columns["meter"] = use
        layout.add_notice("column_guessed", header=name)
    else:
        layout.columns["amount"] = use
        is_clear = layout.is_monthly and fits_a_month if is_rising else layout.is_monthly or is_only_a_unit
        if layout.header.below and not (is_fluctuating or is_clear):
            layout.ambiguities.append(Message("amount_or_meter", header=name))


def _steps(layout: Layout, use: ColumnMatch) -> pl.Series:
    """The changes from one date to the next within each asset, for the file's first 50 assets."""
    asset, value = str(layout.position("asset")), str(use.positions[0])
    dates = [str(position) for position in layout.columns["date"].positions]
    start = layout.sheet.start.filter(pl.col(ROW) > layout.header.last_row)
    some = pl.col(asset).is_in(start[asset].unique(maintain_order=True).head(50).implode())
    rows = pl.concat(
        batch.filter(pl.col(ROW) > layout.header.last_row, some).select(asset, value, *dates)
        for batch in layout.sheet.batches()
        if {asset, value, *dates} <= set(batch.columns)
    )
    text = rows.select(pl.concat_str(dates, separator=" ")).to_series()
    when = guess_times(text)
    layout.is_monthly |= bool(parse_times(text.head(9), lambda _: True)["precision"].eq("month").any())
    number = parse_numbers(rows[value], lambda _: True, tuple(keys_by_word("units")))
    frame = pl.DataFrame({"asset": rows[asset], "when": when, "number": number}).drop_nulls().unique()
    return frame.sort("asset", "when", "number").select(pl.col("number").diff().over("asset")).to_series().drop_nulls()
