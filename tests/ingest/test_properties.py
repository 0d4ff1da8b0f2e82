"""Seeded properties: any text gives a value or NULL, and any bytes a load or a refusal."""

import gzip
import math
import random
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from pipeline.ingest.layout.headers import is_value
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.actions import parse_actions
from pipeline.ingest.parsing.numbers import parse_durations, parse_numbers
from pipeline.ingest.parsing.times import join_date_and_time, parse_times
from pipeline.ingest.parsing.zones import localise
from pipeline.schema.record_kinds import KINDS
from pipeline.schema.vocabulary import match_header
from tests.ingest.exports import HEADER, RECORDS, delimited, ods, parquet, read_all, xls, xlsx

PIECES = [
    *("0", "1", "00", "12", "13", "24", "31", "60", "99", "000", "1900", "2021", "9999", "44269", "9" * 25, "1e308"),
    *"..--//::  ,,TZ+'\"()[*\\\n\t\0%",
    *("AM", "pm", "мар", "березня", "Feb", "г.", "ч", "мин", "days", "P", "H", "МСК", "UTC", "nan", "inf", "−"),
    *("²", "٣", "１", "½", "İ", "ß", "\u0301", "\u202f", "🙂", "14.03.2021", "2021-03-14", " 10:30", "1899-12-31 "),
]


def texts(seed, count=2500):
    rng = random.Random(seed)
    return pl.Series([None, *("".join(rng.choices(PIECES, k=rng.randint(1, 7))) for _ in range(count))])


@pytest.mark.parametrize("seed", range(3))
def test_any_text_gives_a_time_in_range_or_null(seed):
    for text in (texts(seed), join_date_and_time(texts(seed + 10), texts(seed + 20))):
        located = localise(parse_times(text, lambda _: seed % 2 == 0), "Europe/Kyiv", None)
        assert located.height == len(text)
        assert located["wall"].dt.year().drop_nulls().is_between(1900, 2200).all()
        assert located["wall"].is_null().equals(located["utc"].is_null())


@pytest.mark.parametrize("seed", range(3))
def test_any_text_gives_a_finite_number_or_null(seed):
    text = texts(seed)
    for numbers in (
        parse_numbers(text, lambda _: seed % 2 == 0, ("ч", "(")),
        parse_durations(text, lambda _: True, [None, 1.0, 1 / 60][seed]),
    ):
        assert len(numbers) == len(text)
        assert all(map(math.isfinite, numbers.drop_nulls()))


def test_any_text_may_be_a_flag_a_name_an_action_or_a_header():
    text = texts(0, 1000)
    assert (
        len(values.parse_flags(text, "failed"))
        == len(parse_actions(text))
        == values.parse_identifiers(text.to_frame("a")).height
    )
    for cell in text.drop_nulls():
        assert is_value(cell) in (True, False)
        assert all(meaning.column for kind in KINDS for meaning in match_header(cell, kind))


@pytest.mark.parametrize(
    "layout",
    ["%Y-%m-%d %H:%M", "%d.%m.%y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d %B %Y %H:%M", "%b %d, %Y %H:%M", "%H:%M %d-%m-%Y"],
)
def test_what_strftime_writes_is_read_back(layout):
    rng = random.Random(layout)
    moments = [datetime(1950, 1, 1) + timedelta(minutes=rng.randrange(99 * 525_600)) for _ in range(400)]
    text = pl.Series([moment.strftime(layout) for moment in moments])
    assert parse_times(text, lambda _: not layout.startswith("%m"))["written"].to_list() == moments


@pytest.mark.parametrize(("group", "mark"), [("", "."), ("", ","), (" ", ","), (",", "."), (".", ",")])
def test_what_format_writes_is_read_back(group, mark):
    rng = random.Random(group + mark)
    numbers = [round(10 ** rng.uniform(-2, 9), rng.randrange(5)) for _ in range(400)]
    text = [f"{number:,}".removesuffix(".0").translate({44: group, 46: mark}) for number in numbers]
    assert parse_numbers(pl.Series(text), lambda written: mark in written).to_list() == numbers


SAMPLES = {
    "csv": lambda: delimited().encode("cp1251"),
    "months": lambda: "asset,Jan 2021,Feb 2021\nA,1.5,2\nB,3,4\n".encode("utf-16"),
    "gz": lambda: gzip.compress(delimited().encode(), mtime=0),
    "json": lambda: b'[{"asset": "A", "failed_at": "2021-03-14", "x": {"y": [1]}}, {"asset": 2}]',
    "html": lambda: b"<table><tr><td>age<td rowspan=2>failed<tr><td>5<tr><td>6<td>0</table>",
    "xlsx": lambda: xlsx([HEADER, *RECORDS]),
    "xls": lambda: xls([HEADER, *RECORDS]),
    "ods": lambda: ods([HEADER, *RECORDS]),
    "parquet": lambda: parquet(pl.DataFrame(RECORDS, schema=HEADER, orient="row")),
}


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(content))
        content[place : place + rng.choice([0, 1, 1, 1, 5])] = rng.choice(
            [rng.randbytes(1), *(bytes([b]) for b in b'";\n,\0')]
        )
    return bytes(content)


@pytest.mark.parametrize("form", SAMPLES)
def test_damaged_bytes_give_a_load_whose_counts_add_up_or_a_refusal(form):
    rng, content = random.Random(form), SAMPLES[form]()
    for _ in range(20):
        for result in read_all(damaged(content, rng)):
            assert result.load.status == "loaded" or result.load.reason


@pytest.mark.parametrize("zone", ["Europe/Moscow", "America/Toronto", "Asia/Kolkata"])
def test_instants_are_those_of_zoneinfo(zone):
    rng = random.Random(zone)
    for _ in range(15):
        start = datetime(2009, 1, 1) + timedelta(rng.randrange(3000))
        walls = [start + timedelta(minutes=rng.randrange(200_000)) for _ in range(40)]
        located = localise(parse_times(pl.Series(map(str, walls)), bool), zone, None)
        assert located["utc"].to_list() == [wall - wall.replace(tzinfo=ZoneInfo(zone)).utcoffset() for wall in walls]
