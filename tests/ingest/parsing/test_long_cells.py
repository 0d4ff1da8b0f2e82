"""Cells far longer than any date or duration."""

from datetime import date

import pytest

from pipeline.ingest.parsing.dates import parse_day
from pipeline.ingest.parsing.numbers import parse_duration
from pipeline.ingest.parsing.times import looks_like_time


@pytest.mark.parametrize("filler", " T,_")
def test_a_long_run_of_separators_is_no_time(filler):
    assert not looks_like_time(f"x{filler * 500_000}x")


def test_a_long_cell_is_read_whole_or_not_at_all():
    gap = " " * 100
    assert parse_duration(f"1 h{gap}30 min") == 1.5
    assert parse_duration("1 h " * 30) is None
    assert parse_day(f"March{gap}14 2021", lambda _: True).day == date(2021, 3, 14)
    assert parse_day(f"14.03.2021{gap}or later", lambda _: True) is None
