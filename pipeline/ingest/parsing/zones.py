"""Written times as instants, and as times on the project's clocks."""

from datetime import timedelta

import polars as pl

from pipeline.ingest.parsing.days import FIRST_YEAR, LAST_YEAR
from pipeline.ingest.parsing.times import TIME


def locate(parsed: pl.DataFrame, timezone: str, written_in: str | None, fold: str = "earliest") -> pl.DataFrame:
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
