"""Columns of dates and times, numbers and durations."""

import math
from datetime import datetime, timedelta

import polars as pl

from pipeline.ingest.loads import Refusal
from pipeline.ingest.parsing import dates, numbers, times, zones
from pipeline.schema.sources import Source
from tests.benchmarks.fuzzing.mutation import NUMBERS, mutated

DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%Y", "%d/%m/%y", "%Y%m%d", "%d %b %Y", "%a, %B %dth, %Y", "%Y", ""]
DAYS += ["%d марта %Y г.", "%Y-Q1", "IV кв. %Y", "%b-%y", "%m.%Y", "44%j", "44%j,%f", "16%H%M%S%d", "1899-12-30"]
CLOCKS = ["", " %H:%M", " %H:%M:%S", "T%H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %H.%M", "T%H%M%S", " 24:00", " %I%p"]
CLOCKS += ["%H%M", "0.%f", "%H ч %M мин", "PT%HH%MM%SS"]
OFFSETS = ["", "", "", "", "Z", "+03:00", "-0500", " МСК", " UTC+3", "-11:30", " - 23:59"]
UNITS = ["h", " ч", " мин", " min", " days", "d", "s", " сут.", " год", " km"]


def column(rng, cell):
    """Mostly in one of a few formats, for the fast paths. A decoded file holds no surrogates, nor can polars."""
    styles = [rng.random() for _ in range(rng.choice((1, 1, 3, 100)))]
    damaged_share, longest = rng.choice((0, 0.1, 1)), rng.choice((100,) * 9 + (200_000,))
    texts = [cell(rng, type(rng)(rng.choice(styles))) for _ in range(rng.choice((1, 3, 30, 200)))]
    texts = [mutated(rng, text, longest) if rng.random() < damaged_share else text for text in texts]
    return [None if rng.random() < 0.03 else text.encode(errors="replace").decode() for text in texts]


def time_cell(rng, style):
    first, days = style.choice(((2021, 400), (2021, 400), (1899, 800), (2198, 800), (1, 3_650_000)))
    moment = datetime(first, 1, 1) + timedelta(days * rng.random())
    return moment.strftime(style.choice(DAYS) + style.choice(CLOCKS) + style.choice(OFFSETS)).strip()


def number_cell(rng, style):
    digits = format(rng.random() * 10 ** rng.randint(-3, 17), style.choice((".0f", ".3f", ",.0f", ",.2f", "e", "g")))
    marks = str.maketrans(",.", style.choice((",.", ".,", " ,", "'.", "\xa0,")))
    number = rng.choice(NUMBERS) if rng.random() < 0.02 else digits.translate(marks)
    return style.choice(("", "", "", "-", "+", "−", "$", "'")) + number + style.choice(("", "", " km", "км."))


def duration_cell(rng, style):
    a, b, c = rng.randrange(400), rng.randrange(62), rng.randrange(62)
    with_units = " ".join(f"{rng.randrange(99)}{rng.choice(UNITS)}" for _ in range(rng.randint(1, 4)))
    spreadsheet = f"190{a % 9}-{b % 13:02}-{c % 32:02} {a % 25:02}:{b:02}:{c:02}"
    clocks = (f"{a}:{b:02}", f"-{a}:{b:02}:{c:02}.5", f"{a} days {c}:{b:02}:00", f"P{a}DT{b}H{c}M", f"{a},{b} ч")
    return style.choice((*clocks, with_units, spreadsheet, number_cell(rng, style)))


def time_column(rng):
    return column(rng, time_cell)


def number_column(rng):
    return column(rng, number_cell)


def duration_column(rng):
    return column(rng, duration_cell)


def read_times(case, _):
    text = pl.Series(case, dtype=pl.String)
    for cell in text.drop_nulls():
        times.looks_like_time(cell)
        dates.month_without_year(cell)
    zones.is_time_range(text, lambda: zones.has_utc_offsets([text]))
    assert len(times.guess_times(times.join_date_and_time(text, text.reverse()))) == len(text)
    choice = len(case[0] or "")
    source = Source(kind="failures", path="*", date_order=(None, "dmy", "mdy")[choice % 3])
    order = dates.DateOrder(lambda: [text], str, source)
    try:
        order.check_conversion(text)
        parsed = times.parse_times(text, order.is_day_first, order.dotted_is_day_first)
    except Refusal:
        return False
    local = zones.localise(parsed, ("UTC", "Europe/Kyiv")[choice % 2], None)
    assert len(local["wall"].to_list()) == len(text)
    return local["wall"].is_not_null().any()


def read_numbers(case, _):
    text = pl.Series(case, dtype=pl.String)
    for cell in text.drop_nulls():
        numbers.looks_like_number(cell)
    evidence = numbers.decimal_mark_evidence(text)
    return is_read(numbers.parse_numbers(text, lambda _: "decimal," in evidence, ("km", "км")), text)


def read_durations(case, _):
    text = pl.Series(case, dtype=pl.String)
    unit = (None, *numbers.HOURS_IN.values())[len(case[0] or "") % 5]
    return is_read(numbers.parse_durations(text, lambda cell: "." in cell, unit), text)


def is_read(values, text):
    assert len(values) == len(text)
    assert all(map(math.isfinite, values.drop_nulls()))
    return values.is_not_null().any()
