"""Parsing columns of timestamps. `dates` parses the date part, and `zones` applies the time zone."""

import re
from datetime import datetime
from typing import Any

import polars as pl

from pipeline.ingest.parsing.dates import FIRST_SERIAL, LAST_SERIAL, SERIAL_EPOCH, IsDayFirst, parse_day
from pipeline.ingest.parsing.values import MAX_VALUE_LENGTH

TIME = pl.Datetime("us")
_DATE_PARTS: dict[str, Any] = {"day": str, "rest": str, "midnight": TIME, "am_pm": str, "offset": int, "precision": str}

_DATE_FORMATS = {r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}": "%Y-%m-%d", r"[0-9]{2}\.[0-9]{2}\.(19|20)[0-9]{2}": "%d.%m.%Y"}
_TIME_FORMATS = {"": "", " [0-9]{1,2}:[0-9]{2}": " %H:%M", " [0-9]{1,2}:[0-9]{2}:[0-5][0-9]": " %H:%M:%S"}
_TIME_FORMATS |= {"T[0-9]{2}:[0-9]{2}:[0-5][0-9]": "T%H:%M:%S", r" [0-9:]{6}[0-5][0-9]\.[0-9]{6}": " %H:%M:%S%.6f"}
_FAST_FORMATS = {
    f"^{day}{clock}$": start + end for day, start in _DATE_FORMATS.items() for clock, end in _TIME_FORMATS.items()
}

_DATE_AND_DOTTED_TIME = r"^([0-9]+[./-][0-9]+[./-][0-9]+) +([0-9]{1,2})[.-]([0-9]{2})"
_DATE_TIME_REST = (
    r"^(?:(?P<day>.*?)[\sT,_]+)??(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]{1,9})?))?(?P<rest>(?:[^0-9:].*)?)$"
)
_REST = re.compile(
    r"\s*(?P<am_pm>[ap](?=\.?m\b))?(?:(?<=[ap])\.?m\b\.?)?\s*(?P<zone>z\b|utc|gmt|мск|msk)?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?(?=\s|$))?(?P<day>.*)",
    re.DOTALL,
)
_EPOCH_DATE = r"^(?:1899-12-3[01]|1900-01-01|1904-01-01|1970-01-01|3[01]\.12\.1899|00\.01\.1900)[ T]"
# Seconds since 1970 from 2001 on, and milliseconds from 1979 on, as pandas writes them to JSON.
_UNIX = r"1[0-9]{9}|1[0-9]{12}|[3-9][0-9]{11}"
_TIME_OF_DAY = re.compile(
    r"([0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)?)\s*([ap]\.?m\.?|z|[-+][0-9:]{2,5})?", re.IGNORECASE
)


def parse_times(text: pl.Series, is_day_first: IsDayFirst, dotted_is_day_first: bool = True) -> pl.DataFrame:
    """`written` (NULL where unreadable), its `offset` from UTC in minutes, and a `precision` coarser than a day."""
    written = _parse_dominant_format(text, dotted_is_day_first)
    parsed = written.to_frame("written").with_columns(offset=pl.lit(None, pl.Int64), precision=pl.lit(None, pl.String))
    if written.null_count() == text.null_count():
        return parsed
    is_unparsed = written.is_null() & text.is_not_null()
    distinct = text.filter(is_unparsed).unique(maintain_order=True)
    others = _parse_any_format(distinct, is_day_first).with_columns(text=distinct)
    found = text.to_frame("text").join(others, on="text", how="left", maintain_order="left")
    return found.select(pl.coalesce(pl.lit(written), "written").alias("written"), "offset", "precision")


def guess_times(text: pl.Series) -> pl.Series:
    """A best guess, for inspecting a column before the file's date order is known."""
    is_month_first = text.str.contains(r"^[0-9]{1,2}/(1[3-9]|[23][0-9])/").any()
    return parse_times(text, lambda _: not is_month_first)["written"]


def _parse_dominant_format(text: pl.Series, dotted_is_day_first: bool) -> pl.Series:
    """The fast path: one format, chosen from a sample. NULL for cells in any other."""
    sample = text.head(200).drop_nulls().head(9).to_list() or text.drop_nulls().head(9).to_list()
    for value in sample[len(sample) // 2 :]:
        for pattern, time_format in _FAST_FORMATS.items():
            if re.match(pattern, value) and (dotted_is_day_first or not time_format.startswith("%d")):
                cells = pl.first()
                parsed = cells.str.to_datetime(time_format, time_unit="us", strict=False, cache=False)
                return text.to_frame().select(pl.when(cells.str.contains(pattern)).then(parsed)).to_series()
    return pl.repeat(None, len(text), dtype=TIME, eager=True)


def _parse_any_format(text: pl.Series, is_day_first: IsDayFirst) -> pl.DataFrame:
    """The time of day is parsed in polars. The text around it is parsed in Python, once for each distinct value."""
    plain = (
        pl.col("text")
        .str.normalize("NFKC")
        .str.replace(r"^([0-9]{8})T?([0-9]{2})([0-9]{2})([0-9]{2})(Z?)$", "${1} ${2}:${3}:${4}${5}")
        .str.replace(_DATE_AND_DOTTED_TIME + "$", "${1} ${2}:${3}")
        .str.replace(_DATE_AND_DOTTED_TIME + "[.-]([0-9]{2})$", "${1} ${2}:${3}:${4}")
        .str.replace(r"(?i)( [0-9]{1,2}) ?([ap]m)$", "${1}:00 ${2}")
    )
    parts = text.to_frame("text").select(text=plain)
    parts = parts.with_columns(pl.col("text").str.extract_groups(_DATE_TIME_REST).struct.unnest())
    number = pl.col("text").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    is_serial = number.is_between(FIRST_SERIAL, LAST_SERIAL)
    is_unix = pl.col("text").str.contains(f"^({_UNIX})$")
    parts = parts.with_columns(
        day=pl.when(is_serial | is_unix)
        .then(pl.lit(""))
        .when(pl.col("hour").is_null())
        .then("text")
        .otherwise(pl.col("day").fill_null("")),
        rest=pl.col("rest").fill_null(""),
    )
    distinct = parts.select("day", "rest").unique(maintain_order=True).rows()
    rows = [(day, rest, *_parse_date_part(day, rest, is_day_first)) for day, rest in distinct]
    date_parts = pl.DataFrame(rows, schema=_DATE_PARTS, orient="row")
    hour, minute = pl.col("hour").cast(pl.Int64).fill_null(0), pl.col("minute").cast(pl.Int64).fill_null(0)
    second = pl.col("second").str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0)
    am_pm = pl.col("am_pm")
    hour_of_day = pl.when(am_pm.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * (am_pm == "p"))
    seconds = 3600 * hour_of_day + 60 * minute + second
    is_valid_time = (minute < 60) & (second < 60) & (seconds <= 86400) & ~(am_pm.eq_missing("a") & (hour > 12))
    is_valid_time &= pl.col("hour").is_null() | pl.col("precision").is_null()
    serial_epoch = datetime.combine(SERIAL_EPOCH, datetime.min.time())
    return parts.join(date_parts, on=["day", "rest"], how="left", maintain_order="left").select(
        written=pl.when(is_serial)
        .then(pl.lit(serial_epoch, TIME) + _duration((number * 86400).round()))
        .when(is_unix)
        .then(
            pl.lit(datetime(1970, 1, 1), TIME) + _duration(pl.when(number < 1e10).then(number).otherwise(number / 1e3))
        )
        .when(is_valid_time)
        .then(pl.col("midnight") + _duration(seconds)),
        offset=pl.when(is_unix).then(0).otherwise("offset"),
        precision="precision",
    )


def _duration(seconds: pl.Expr) -> pl.Expr:
    return (seconds.clip(0, 1e10) * 1e6).round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def _parse_date_part(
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
    return midnight, rest["am_pm"], offset, None if day.precision == "day" else day.precision


def time_of_day(text: str) -> str | None:
    """A time of day without a date, as hours and minutes; None if the text is something else."""
    if text.startswith("1900-01-01 00:00"):
        return "24:00"
    text = re.sub(_EPOCH_DATE, "", text)
    if _TIME_OF_DAY.fullmatch(text) or re.fullmatch(r"(?i)[0-9]{1,2} ?[ap]m", text):
        return text
    if found := re.fullmatch(r"PT([0-9]+)H([0-9]{2})M([0-9]{2})[.0-9]*S", text):
        return ":".join(found.groups())
    return None


def join_date_and_time(day: pl.Series, clock: pl.Series) -> pl.Series:
    """Joins a column of dates and a column of times. A time that includes a date is used as it is."""
    distinct = clock.drop_nulls().unique().to_list()
    has_fractions = any(re.fullmatch(r"0[.,][0-9]{3,}", text) for text in distinct) or all(
        re.fullmatch(r"0([.,][0-9]*[1-9])?", text) for text in distinct
    )
    clocks = {text: time_of_day(text) or _informal_time(text, has_fractions) for text in distinct}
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


def _informal_time(text: str, has_fractions: bool) -> str | None:
    """Forms that are a time of day only in a column of such times: 0.25, 6.30, 6-30, 0630, 063000, 6 ч 30 мин."""
    if has_fractions and re.fullmatch(r"0([.,][0-9]+)?", text):
        seconds = round(float(text.replace(",", ".")) * 86400)
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if re.fullmatch(r"[0-9]{6}", text):
        return f"{text[:2]}:{text[2:4]}:{text[4:]}"
    found = re.fullmatch(r"([0-9]{1,2})(?:[.,-]| ?(?:ч|h|год)\.? ?)?([0-9]{2})(?: ?(?:мин|м|хв)\.?)?", text)
    return f"{found[1]}:{found[2]}" if found else None


def looks_like_time(text: str) -> bool:
    """A quick test of one cell, for telling headers from data and dates from durations."""
    if time_of_day(text):
        return False
    text = text[: 2 * MAX_VALUE_LENGTH]  # the search below is quadratic, and the start decides
    day = re.sub(
        r"[\sT,_]*(?<![0-9])[0-9]{1,2}:[0-9]{2}.*|(?<=^[0-9]{5})[.,][0-9]+$| [0-9]{1,2}[.-][0-9]{2}$", "", text
    )
    found = parse_day(day, lambda written: int(re.split(r"\D", written)[0]) > 12)
    return found is not None or re.fullmatch(_UNIX + r"|[0-9]{8}T?[0-9]{6}Z?|[0-9:]{4,8} .*[0-9]{4}", text) is not None
