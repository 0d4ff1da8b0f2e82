"""Telling a range of times, 10:00-11:30, from a time with an offset from UTC, 10:00-05:00."""

from collections import Counter
from collections.abc import Callable, Iterable

import polars as pl

# With a "T" before the time or a zone's name after it, there is no doubt.
_TIME_MINUS_TIME = (
    r"(?i)(?:^|[\s,_])(?P<start>[0-9]{1,2}):[0-9]{2}(?P<seconds>:[0-9.,]+)?\s*(?:[ap]\.?m\.?)?\s*"
    r"-(?P<hours>[0-9]{1,2})(?:(?P<colon>:)?(?P<minutes>[0-9]{2}))?(?:\s|$)"
)
# As programs write an offset. Leaving these out first keeps a large export quick.
_SECONDS_AND_HOURS = r":[0-9]{2}:[0-9.]+ ?-0[0-9]:?00$"
# In minutes behind UTC.
_OFFSETS_IN_USE = [*range(0, 721, 60), 150, 210, 270, 570]


def are_ranges(text: pl.Series, has_offsets: Callable[[], bool]) -> pl.Series:
    """`has_offsets` answers for the whole file, and is asked only about a cell that could be either."""
    distinct = text.filter(text.str.contains(_TIME_MINUS_TIME) & ~text.str.contains(_SECONDS_AND_HOURS)).unique()
    signs = _signs(distinct)
    is_range = signs["is_no_offset"]
    if (signs["is_open"] & ~is_range).any() and not has_offsets():
        is_range |= signs["is_open"]
    return text.is_in(distinct.filter(is_range).implode()).fill_null(False)


def shows_offsets(columns: Iterable[pl.Series]) -> bool:
    """Whether more of the times seem to have an offset than can only be a range, and most have about the same one.

    A range that runs past midnight, 23:00-01:00, seems an offset too, but a file's ranges end at all hours.
    """
    votes, hours = 0, Counter[int]()
    for signs in map(_signs, columns):
        votes += int(signs["is_no_range"].sum()) - int(signs["is_no_offset"].sum())
        hours.update(dict(signs["hours"].drop_nulls().value_counts().iter_rows()))
    return votes > 0 and any(3 * (hours[hour] + hours[hour + 1]) > 2 * hours.total() for hour in hours)


def _signs(text: pl.Series) -> pl.DataFrame:
    """A range is written without seconds, and mostly ends after it starts; an offset is one that some zone has."""
    start, hours = pl.col("start").cast(pl.Int64), pl.col("hours").cast(pl.Int64)
    is_offset = (60 * hours + pl.col("minutes").cast(pl.Int64).fill_null(0)).is_in(_OFFSETS_IN_USE)
    is_by_a_program = pl.col("seconds").is_not_null() | (pl.col("minutes").is_not_null() & pl.col("colon").is_null())
    signs = text.str.extract_groups(_TIME_MINUS_TIME).struct.unnest()
    return signs.select(
        is_no_offset=~is_offset,
        is_no_range=is_offset & (is_by_a_program | (hours <= start) | (start == 0)),
        is_open=start.is_not_null() & ~is_by_a_program,
        hours=hours,
    ).with_columns(pl.col(pl.Boolean).fill_null(False))
