"""Time zones: converting parsed times to UTC and to local time, and telling UTC offsets from time ranges."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import timedelta

import polars as pl

from pipeline.ingest.parsing.dates import FIRST_YEAR, LAST_YEAR
from pipeline.ingest.parsing.times import TIME

# With a "T" before the time or a zone's name after it, the cell is not ambiguous.
_TIME_MINUS_TIME = (
    r"(?i)(?:^|[\s,_])(?P<start>[0-9]{1,2}):[0-9]{2}(?P<seconds>:[0-9.,]+)?\s*(?:[ap]\.?m\.?)?\s*"
    r"-(?P<hours>[0-9]{1,2})(?:(?P<colon>:)?(?P<minutes>[0-9]{2}))?(?:\s|$)"
)
# The usual machine format of an offset. Filtering these out first keeps a large export fast.
_CLEAR_OFFSET = r":[0-9]{2}:[0-9.]+ ?-0[0-9]:?00$"
# In minutes behind UTC.
_OFFSETS_IN_USE = [*range(0, 721, 60), 150, 210, 270, 570]


def localise(parsed: pl.DataFrame, timezone: str, written_in: str | None, fold: str = "earliest") -> pl.DataFrame:
    """`wall`, the local time in the project's `timezone`, and `utc`. `written_in` is the zone that a header names.

    A time that a clock change repeats is resolved by `fold`. One that it skips takes the offset before the change.
    """
    written, zone = pl.col("written"), written_in or timezone
    is_local = zone == timezone and parsed["offset"].null_count() == parsed.height
    if is_local and (offset := _constant_offset(parsed["written"], zone)) is not None:
        return parsed.select(wall=written, utc=written - offset)
    utc = parsed.select(_in_utc(written, zone, fold)).to_series()
    if is_local and utc.null_count() == parsed["written"].null_count():
        return parsed.select(wall=written, utc=utc)
    day = pl.duration(days=1)
    instant = pl.coalesce(
        written - pl.duration(minutes="offset"), pl.lit(utc), _in_utc(written - day, zone, fold) + day
    ).cast(TIME)
    wall = instant.dt.replace_time_zone("UTC").dt.convert_time_zone(timezone).dt.replace_time_zone(None)
    is_in_range = wall.dt.year().is_between(FIRST_YEAR, LAST_YEAR)
    return parsed.select(wall=pl.when(is_in_range).then(wall), utc=pl.when(is_in_range).then(instant))


def _in_utc(wall: pl.Expr, zone: str, fold: str) -> pl.Expr:
    zoned = wall.dt.replace_time_zone(zone, ambiguous=pl.lit(fold), non_existent="null")
    return zoned.dt.convert_time_zone("UTC").dt.replace_time_zone(None)


def _constant_offset(written: pl.Series, zone: str) -> timedelta | None:
    """The zone's offset from UTC, if no clock changes between the first and the last of these times."""
    if zone == "UTC" or written.null_count() == len(written):
        return timedelta(0)
    first, last = pl.first().min() - pl.duration(days=1), pl.first().max() + pl.duration(days=2)
    days = written.to_frame().select(day=pl.datetime_range(first, last, "1d"))
    offsets = days.select((pl.col("day") - _in_utc(pl.col("day"), zone, "earliest")).unique()).to_series()
    return offsets[0] if len(offsets) == 1 else None


def is_time_range(text: pl.Series, has_offsets: Callable[[], bool]) -> pl.Series:
    """Whether each cell is a range, 10:00-11:30, rather than a time with a UTC offset, 10:00-05:00.

    `has_offsets` answers for the whole file, and is called only if a cell could be either.
    """
    distinct = text.filter(text.str.contains(_TIME_MINUS_TIME) & ~text.str.contains(_CLEAR_OFFSET)).unique()
    evidence = _range_evidence(distinct)
    is_range = evidence["must_be_range"]
    if (evidence["is_ambiguous"] & ~is_range).any() and not has_offsets():
        is_range |= evidence["is_ambiguous"]
    return text.is_in(distinct.filter(is_range).implode()).fill_null(False)


def has_utc_offsets(columns: Iterable[pl.Series]) -> bool:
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
