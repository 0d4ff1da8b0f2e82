"""Columns of dates and times, as they are written."""

import re
from datetime import datetime

import polars as pl

from pipeline.ingest.parsing.days import (
    FIRST_SERIAL,
    LAST_SERIAL,
    SERIAL_EPOCH,
    IsDayFirst,
    parse_day,
)

TIME = pl.Datetime("us")
_WORDING = pl.Schema(
    {
        "day": pl.String(),
        "rest": pl.String(),
        "midnight": TIME,
        "half": pl.String(),
        "offset": pl.Int64(),
        "precision": pl.String(),
    }
)

_DAYS = {r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}": "%Y-%m-%d", r"[0-9]{2}\.[0-9]{2}\.(19|20)[0-9]{2}": "%d.%m.%Y"}
_CLOCKS = {"": "", " [0-9]{1,2}:[0-9]{2}": " %H:%M", " [0-9]{1,2}:[0-9]{2}:[0-5][0-9]": " %H:%M:%S"}
_CLOCKS |= {"T[0-9]{2}:[0-9]{2}:[0-5][0-9]": "T%H:%M:%S", r" [0-9:]{6}[0-5][0-9]\.[0-9]{6}": " %H:%M:%S%.6f"}
_COMMON = {f"^{day}{clock}$": start + end for day, start in _DAYS.items() for clock, end in _CLOCKS.items()}

_DAY_CLOCK_REST = (
    r"^(?:(?P<day>.*?)[\sT,_]+)??(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]{1,9})?))?(?P<rest>(?:[^0-9:].*)?)$"
)
_REST = re.compile(
    r"\s*(?P<half>[ap](?=\.?m\b))?(?:(?<=[ap])\.?m\b\.?)?\s*(?P<zone>z\b|utc|gmt|мск|msk)?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?(?=\s|$))?(?P<day>.*)",
    re.DOTALL,
)
_SPREADSHEET_DAY_ZERO = r"^(?:1899-12-3[01]|1900-01-01|1904-01-01|1970-01-01|3[01]\.12\.1899|00\.01\.1900)[ T]"
# Seconds since 1970 from 2001 on, and milliseconds from 1979 on, as pandas writes them to JSON.
_UNIX = r"1[0-9]{9}|1[0-9]{12}|[3-9][0-9]{11}"
_CLOCK = re.compile(r"([0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)?)\s*([ap]\.?m\.?|z|[-+][0-9:]{2,5})?", re.IGNORECASE)


def parse_times(text: pl.Series, is_day_first: IsDayFirst, dotted_is_day_first: bool = True) -> pl.DataFrame:
    """`written` (NULL where unreadable), its `offset` from UTC in minutes, and a `precision` coarser than a day."""
    written = _in_the_common_format(text, dotted_is_day_first)
    parsed = written.to_frame("written").with_columns(offset=pl.lit(None, pl.Int64), precision=pl.lit(None, pl.String))
    if written.null_count() == text.null_count():
        return parsed
    is_left = written.is_null() & text.is_not_null()
    distinct = text.filter(is_left).unique(maintain_order=True)
    others = _in_any_format(distinct, is_day_first).with_columns(text=distinct)
    found = text.to_frame("text").join(others, on="text", how="left", maintain_order="left")
    return found.select(pl.coalesce(pl.lit(written), "written").alias("written"), "offset", "precision")


def rough_times(text: pl.Series) -> pl.Series:
    """For a look at a column before the file's order of day and month is settled."""
    is_month_first = text.str.contains(r"^[0-9]{1,2}/(1[3-9]|[23][0-9])/").any()
    return parse_times(text, lambda _: not is_month_first)["written"]


def _in_the_common_format(text: pl.Series, dotted_is_day_first: bool) -> pl.Series:
    sample = text.head(200).drop_nulls().head(9).to_list() or text.drop_nulls().head(9).to_list()
    for value in sample[len(sample) // 2 :]:
        for pattern, layout in _COMMON.items():
            if re.match(pattern, value) and (dotted_is_day_first or not layout.startswith("%d")):
                cells = pl.first()
                parsed = cells.str.to_datetime(layout, time_unit="us", strict=False, cache=False)
                return text.to_frame().select(pl.when(cells.str.contains(pattern)).then(parsed)).to_series()
    return pl.repeat(None, len(text), dtype=TIME, eager=True)


def _in_any_format(text: pl.Series, is_day_first: IsDayFirst) -> pl.DataFrame:
    """The clock is read in bulk, and what stands before and after it once for each distinct wording."""
    plain = (
        pl.col("text")
        .str.normalize("NFKC")
        .str.replace(r"^([0-9]{8})T?([0-9]{2})([0-9]{2})([0-9]{2})(Z?)$", "${1} ${2}:${3}:${4}${5}")
        .str.replace(r"^([0-9]+[./-][0-9]+[./-][0-9]+) +([0-9]{1,2})[.-]([0-9]{2})$", "${1} ${2}:${3}")
        .str.replace(
            r"^([0-9]+[./-][0-9]+[./-][0-9]+) +([0-9]{1,2})[.-]([0-9]{2})[.-]([0-9]{2})$", "${1} ${2}:${3}:${4}"
        )
        .str.replace(r"(?i)( [0-9]{1,2}) ?([ap]m)$", "${1}:00 ${2}")
    )
    parts = text.to_frame("text").select(text=plain)
    parts = parts.with_columns(pl.col("text").str.extract_groups(_DAY_CLOCK_REST).struct.unnest())
    number = pl.col("text").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    is_serial, is_unix = (
        number.is_between(FIRST_SERIAL, LAST_SERIAL),
        pl.col("text").str.contains(f"^({_UNIX})$"),
    )
    parts = parts.with_columns(
        day=pl.when(is_serial | is_unix)
        .then(pl.lit(""))
        .when(pl.col("hour").is_null())
        .then("text")
        .otherwise(pl.col("day").fill_null("")),
        rest=pl.col("rest").fill_null(""),
    )
    wordings = pl.DataFrame(
        [(day, rest, *_around_the_clock(day, rest, is_day_first)) for day, rest in _distinct(parts, "day", "rest")],
        schema=_WORDING,
        orient="row",
    )
    hour, minute = pl.col("hour").cast(pl.Int64).fill_null(0), pl.col("minute").cast(pl.Int64).fill_null(0)
    second = pl.col("second").str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0)
    half = pl.col("half")
    hour_of_day = pl.when(half.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    seconds = 3600 * hour_of_day + 60 * minute + second
    is_clock = (minute < 60) & (second < 60) & (seconds <= 86400) & ~(half.eq_missing("a") & (hour > 12))
    is_clock &= pl.col("hour").is_null() | pl.col("precision").is_null()
    serial_epoch = datetime.combine(SERIAL_EPOCH, datetime.min.time())
    return parts.join(wordings, on=["day", "rest"], how="left", maintain_order="left").select(
        written=pl.when(is_serial)
        .then(pl.lit(serial_epoch, TIME) + _span((number * 86400).round()))
        .when(is_unix)
        .then(pl.lit(datetime(1970, 1, 1), TIME) + _span(pl.when(number < 1e10).then(number).otherwise(number / 1e3)))
        .when(is_clock)
        .then(pl.col("midnight") + _span(seconds)),
        offset=pl.when(is_unix).then(0).otherwise("offset"),
        precision="precision",
    )


def _distinct(frame: pl.DataFrame, *columns: str) -> list[tuple[str, ...]]:
    return frame.select(columns).unique(maintain_order=True).rows()


def _span(seconds: pl.Expr) -> pl.Expr:
    return (seconds.clip(0, 1e10) * 1e6).round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def _around_the_clock(
    before: str, after: str, is_day_first: IsDayFirst
) -> tuple[datetime | None, str | None, int | None, str | None]:
    """The day's midnight, "a" or "p", the offset in minutes, and the precision if coarser than a day."""
    rest = _REST.fullmatch(after.lower())
    day = parse_day(f"{before} {rest['day']}", is_day_first) if rest else None
    if not rest or not day:
        return None, None, None, None
    offset = None
    if rest["sign"]:
        offset = (60 * int(rest["hours"]) + int(rest["minutes"] or 0)) * (-1 if rest["sign"] == "-" else 1)
    if rest["zone"] in ("мск", "msk"):
        offset = (offset or 0) + (240 if "2011-03-27" <= day.day.isoformat() < "2014-10-26" else 180)
    elif rest["zone"]:
        offset = offset or 0
    midnight = datetime.combine(day.day, datetime.min.time())
    return midnight, rest["half"], offset, None if day.precision == "day" else day.precision


def as_clock(text: str) -> str | None:
    """A time of day without a date, as hours and minutes; None if the text is something else."""
    if text.startswith("1900-01-01 00:00"):
        return "24:00"
    text = re.sub(_SPREADSHEET_DAY_ZERO, "", text)
    if _CLOCK.fullmatch(text) or re.fullmatch(r"(?i)[0-9]{1,2} ?[ap]m", text):
        return text
    if found := re.fullmatch(r"PT([0-9]+)H([0-9]{2})M([0-9]{2})[.0-9]*S", text):
        return ":".join(found.groups())
    return None


def join_day_and_clock(day: pl.Series, clock: pl.Series) -> pl.Series:
    """One text from a column of dates and one of times. A time that has its own date stands alone."""
    distinct = clock.drop_nulls().unique().to_list()
    has_fractions = any(re.fullmatch(r"0[.,][0-9]{3,}", text) for text in distinct) or all(
        re.fullmatch(r"0([.,][0-9]*[1-9])?", text) for text in distinct
    )
    clocks = {text: as_clock(text) or _loose_clock(text, has_fractions) for text in distinct}
    frame = pl.DataFrame({"day": day, "cell": clock})
    frame = frame.with_columns(clock=pl.col("cell").replace_strict(clocks, default=None, return_dtype=pl.String))
    is_whole_date = pl.col("day").str.contains(r"[0-9]\D+[0-9]|[0-9]{5}")
    return frame.select(
        pl.when(pl.col("cell").is_null())
        .then("day")
        .when(pl.col("clock").is_not_null() & is_whole_date)
        .then(pl.col("day").str.replace(r"[ T][0-9]{1,2}:[0-9:.]+( ?[AP]M)?$", "") + " " + pl.col("clock"))
        .when(pl.col("cell").str.contains(r"^[0-9]+[./-][0-9]+[./-][0-9]+[ T][0-9]") & pl.col("clock").is_null())
        .then("cell")
        .otherwise(pl.concat_str("day", "cell", separator=" ", ignore_nulls=True))
    ).to_series()


def _loose_clock(text: str, has_fractions: bool) -> str | None:
    """Forms that are a time of day only in a column of such times: 0.25, 6.30, 6-30, 0630, 6 ч 30 мин."""
    if has_fractions and re.fullmatch(r"0([.,][0-9]+)?", text):
        seconds = round(float(text.replace(",", ".")) * 86400)
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    found = re.fullmatch(r"([0-9]{1,2})(?:[.,-]| ?(?:ч|h|год)\.? ?)?([0-9]{2})(?: ?(?:мин|м|хв)\.?)?", text)
    return f"{found[1]}:{found[2]}" if found else None


def looks_like_time(text: str) -> bool:
    """A quick test of one cell, for telling headers from data and dates from durations."""
    if as_clock(text):
        return False
    day = re.sub(
        r"[\sT,_]*(?<![0-9])[0-9]{1,2}:[0-9]{2}.*|(?<=^[0-9]{5})[.,][0-9]+$| [0-9]{1,2}[.-][0-9]{2}$", "", text
    )
    found = parse_day(day, lambda written: int(re.split(r"\D", written)[0]) > 12)
    return found is not None or re.fullmatch(_UNIX + r"|[0-9]{8}T?[0-9]{6}Z?|[0-9:]{4,8} .*[0-9]{4}", text) is not None
