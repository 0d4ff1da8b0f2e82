"""Parsing columns of numbers and durations, with any usual decimal mark, thousands separator or unit."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime

import polars as pl

from pipeline.ingest.parsing.values import short_value
from pipeline.schema.vocabulary import keys_by_word

IsDecimal = Callable[[str], bool]
"""Given an ambiguous number such as 1,234, says whether the file uses its mark as the decimal mark."""

HOURS_IN = {"days": 24.0, "hours": 1.0, "minutes": 1 / 60, "seconds": 1 / 3600}
_AMBIGUOUS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"

MAX_NUMBER = 1e15
_AMOUNT = r"([0-9]{1,12}(?:[.,][0-9]{1,12})?)"


def parse_numbers(text: pl.Series, is_decimal: IsDecimal, units: Sequence[str] = ()) -> pl.Series:
    """Finite numbers, NULL where unreadable. One of `units` may stand beside a number."""
    if (whole := text.cast(pl.Int32, strict=False)).null_count() == text.null_count():
        return whole.cast(pl.Float64)
    cells = pl.col("text")
    frame = text.to_frame("text")
    number = _as_float(cells.str.replace(",", ".", literal=True))
    frame = frame.with_columns(number=number, is_ambiguous=cells.str.contains(_AMBIGUOUS))
    if frame["number"].null_count() > text.null_count():
        frame = frame.with_columns(
            text=pl.when(pl.col("number").is_null()).then(_without_unit(cells, units)).otherwise(cells)
        )
        frame = frame.with_columns(
            is_ambiguous=cells.str.contains(_AMBIGUOUS), text=_without_thousands_separators(cells)
        )
        frame = frame.with_columns(number=number)
    if frame["is_ambiguous"].any():
        for mark in ".,":
            has_mark = pl.col("is_ambiguous") & cells.str.contains(mark, literal=True)
            if (examples := frame.filter(has_mark)["text"]).len() and not is_decimal(examples[0]):
                grouped = _as_float(cells.str.replace(mark, "", literal=True))
                frame = frame.with_columns(number=pl.when(has_mark).then(grouped).otherwise("number"))
    return frame["number"]


def _as_float(cells: pl.Expr) -> pl.Expr:
    number = cells.cast(pl.Float64, strict=False)
    return pl.when(number.abs() < MAX_NUMBER).then(number)


def _without_unit(cells: pl.Expr, units: Sequence[str]) -> pl.Expr:
    plain = cells.str.normalize("NFKC").str.replace("−", "-", literal=True).str.strip_prefix("'")
    if not units:
        return plain
    unit = "|".join(pl.escape_regex(unit) for unit in sorted(units, key=len, reverse=True))
    return plain.str.replace(rf"(?i)^[$€£₽₴] ?| ?({unit})\.?$", "")


def _without_thousands_separators(cells: pl.Expr) -> pl.Expr:
    """Removes the marks that cannot be decimal marks."""
    start = r"^[-+]?[1-9][0-9]{0,2}"
    return (
        pl.when(cells.str.contains(start + r"([ '’][0-9]{3})+([.,][0-9]+)?$"))
        .then(cells.str.replace_all(r"[ '’]", ""))
        .when(cells.str.contains(start + r"(,[0-9]{3})+(,[0-9]{3}|\.[0-9]+)$"))
        .then(cells.str.replace_all(",", "", literal=True))
        .when(cells.str.contains(start + r"(\.[0-9]{3})+(\.[0-9]{3}|,[0-9]+)$"))
        .then(cells.str.replace_all(".", "", literal=True))
        .otherwise(cells)
    )


def decimal_mark_evidence(text: pl.Series) -> set[str]:
    """How the unambiguous numbers use each mark, such as "decimal." or "grouping,". "padded." is as in 1.200."""
    cells = pl.first()
    uses = {}
    for mark, other in ((".", ","), (",", ".")):
        is_decimal = cells.str.contains(rf"^[-+]?([0-9]*|[0-9][0-9 ]*|[0-9{other}]+)[{mark}][0-9]+([eE][-+]?[0-9]+)?$")
        uses[f"decimal{mark}"] = (is_decimal & ~cells.str.contains(_AMBIGUOUS)).any()
        uses[f"grouping{mark}"] = cells.str.contains(rf"^[-+]?[0-9]{{1,3}}[{mark}][0-9]{{3}}([.,][0-9]+)+$").any()
    uses["padded."] = cells.str.contains(r"^[1-9][0-9]{0,2}\.[0-9]{2}0$").any()
    return {use for use, is_seen in text.to_frame().select(**uses).row(0, named=True).items() if is_seen}


def parse_durations(text: pl.Series, is_decimal: IsDecimal, hours_in_unit: float | None) -> pl.Series:
    """Durations in hours. A bare number is in the column's unit, and is unreadable where the column has none."""
    if hours_in_unit is None:
        hours = parse_numbers(text, lambda _: True).replace_strict({0.0: 0.0}, default=None, return_dtype=pl.Float64)
    elif hours_in_unit < 1:
        hours = parse_numbers(text, is_decimal) / round(1 / hours_in_unit)
    else:
        hours = parse_numbers(text, is_decimal) * hours_in_unit
    if hours.null_count() == text.null_count():
        return hours
    with_units = {cell: parse_duration(cell) for cell in text.filter(hours.is_null()).drop_nulls().unique()}
    return hours.fill_null(text.replace_strict(with_units, default=None, return_dtype=pl.Float64))


def parse_duration(cell: str) -> float | None:
    """A duration that carries its own units: 1:30, 1 ч 30 мин, 2 days 03:00:00, PT1H30M, or a spreadsheet's time."""
    text = short_value(cell)
    if re.fullmatch(r"(1899-12-3[01]|190[0-7]-[0-9]{2}-[0-9]{2})[ t][0-9:.]+", text):
        return _spreadsheet_hours(text)
    sign = -1 if text.startswith("-") else 1
    text = text.removeprefix("-")
    if re.fullmatch(r"p([0-9]+d)?(t[0-9.hms]+)?", text):
        text = text[1:].replace("t", "")
    hours, is_parsed = 0.0, False
    if clock := re.search(r"(?<![0-9:.,])([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?$", text):
        hours = (3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)) / 3600
        text, is_parsed = text[: clock.start()], True
    if not re.fullmatch(rf"(?:{_AMOUNT} ?[^\W\d]+[., ]*)*", text):
        return None
    for amount, word in re.findall(rf"{_AMOUNT} ?([^\W\d]+)", text):
        unit = keys_by_word("units").get(word, "")
        if unit not in HOURS_IN or (re.match(_AMBIGUOUS, amount) and "," in amount):
            return None
        hours, is_parsed = hours + float(amount.replace(",", ".")) * 3600 * HOURS_IN[unit] / 3600, True
    return sign * hours if is_parsed else None


def _spreadsheet_hours(text: str) -> float | None:
    """A duration cell is a date counted from the spreadsheet's epoch. Excel takes 1900 for a leap year."""
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        return None
    if moment.year >= 1904:
        zero = datetime(1904, 1, 1)
    else:
        is_counted_from_30th = moment >= datetime(1900, 3, 1) or moment < datetime(1899, 12, 31)
        zero = datetime(1899, 12, 30 if is_counted_from_30th else 31)
    return (moment - zero).total_seconds() / 3600


def looks_like_number(text: str) -> bool:
    return re.fullmatch(r"[-+]?[0-9][0-9 .,]*([eE][-+]?[0-9]+)?", text) is not None
