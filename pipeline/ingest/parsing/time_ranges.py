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
_CLEAR_OFFSET = r":[0-9]{2}:[0-9.]+ ?-0[0-9]:?00$"
# In minutes behind UTC.
_OFFSETS_IN_USE = [*range(0, 721, 60), 150, 210, 270, 570]


def are_ranges(text: pl.Series, has_offsets: Callable[[], bool]) -> pl.Series:
    """Whether each cell is a range, 10:00-11:30, rather than a time with a UTC offset, 10:00-05:00.

    `has_offsets` answers for the whole file, and is called only if a cell could be either.
    """
    distinct = text.filter(text.str.contains(_TIME_MINUS_TIME) & ~text.str.contains(_CLEAR_OFFSET)).unique()
    evidence = _range_evidence(distinct)
    is_range = evidence["must_be_range"]
    if (evidence["is_ambiguous"] & ~is_range).any() and not has_offsets():
        is_range |= evidence["is_ambiguous"]
    return text.is_in(distinct.filter(is_range).implode()).fill_null(False)


def shows_offsets(columns: Iterable[pl.Series]) -> bool:
    """Whether apparent offsets outnumber certain ranges, and most of them are within an hour of each other.

    A range that runs past midnight, 23:00-01:00, looks like an offset too, but a file's ranges end at all hours.
    """
    votes, hours = 0, Counter[int]()
    for evidence in map(_range_evidence, columns):
        votes += int(evidence["looks_like_offset"].sum()) - int(evidence["must_be_range"].sum())
        hours.update(dict(evidence["hours"].drop_nulls().value_counts().iter_rows()))
    return votes > 0 and any(3 * (hours[hour] + hours[hour + 1]) > 2 * hours.total() for hour in hours)


def _range_evidence(text: pl.Series) -> pl.DataFrame:
    """A range is written without seconds, and mostly ends after it starts; an offset is one that some zone has."""
    start, hours = pl.col("start").cast(pl.Int64), pl.col("hours").cast(pl.Int64)
    is_offset = (60 * hours + pl.col("minutes").cast(pl.Int64).fill_null(0)).is_in(_OFFSETS_IN_USE)
    is_machine_format = pl.col("seconds").is_not_null() | (pl.col("minutes").is_not_null() & pl.col("colon").is_null())
    evidence = text.str.extract_groups(_TIME_MINUS_TIME).struct.unnest()
    return evidence.select(
        must_be_range=~is_offset,
        looks_like_offset=is_offset & (is_machine_format | (hours <= start) | (start == 0)),
        is_ambiguous=start.is_not_null() & ~is_machine_format,
        hours=hours,
    ).with_columns(pl.col(pl.Boolean).fill_null(False))
