"""Row validation: the checks that reject a row or make it lose one value, each with its reason."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from pipeline.ingest.formats.sheets import CELL_COUNT, IS_TRUNCATED, ROW, Sheet
from pipeline.ingest.layout.headers import Header
from pipeline.ingest.layout.layouts import START_AND_END
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.numbers import MAX_NUMBER
from pipeline.notices.expressions import message_expr
from pipeline.schema.record_kinds import COLUMNS, REQUIRED, parts_of
from pipeline.schema.vocabulary import words

_INVALID = {
    "time": "cell_invalid.time",
    "hours": "cell_invalid.duration",
    "minutes": "cell_invalid.duration",
    "number": "cell_invalid",
    "count": "cell_invalid.count",
    "flag": "cell_invalid.flag",
}
# Without these a row would say something else. The other columns are optional, unless REQUIRED finds no alternative.
_ESSENTIAL = {
    "failures": ("asset", "failed_at"),
    "assets": ("asset",),
    "usage": ("asset", "date"),
    "maintenance": ("asset", "done_at", "subsystem", "component"),
    "trains": ("site", "entered_at", "left_at"),
    "lifetimes": tuple(COLUMNS["lifetimes"]),
}


class Check(NamedTuple):
    """A row or a cell is listed with the reason of the first check that it fails."""

    fails: pl.Expr
    column: str | None
    reason: pl.Expr


def text_of(column: str) -> pl.Expr:
    """The column as written in the file."""
    return pl.col(f"{column}:text")


def _check(fails: pl.Expr, column: str, key: str, **parameters: object) -> Check:
    value = text_of(column).str.head(60).fill_null("")
    return Check(fails, column, message_expr(key, column=column, value=value, **parameters))


def shape_checks(sheet: Sheet, header: Header, names: list[str]) -> list[Check]:
    """Checks for delimited text, where an extra separator shifts the cells after it and a file may end in mid-row."""
    start = sheet.start
    if CELL_COUNT not in start.columns:
        return []
    last_row, cells = header.last_row, pl.col(CELL_COUNT)
    counts = Counter(start.filter(pl.col(ROW) > last_row)[CELL_COUNT].head(200).to_list())
    usual = counts.most_common(1)[0][0] if counts else 0
    heading = start.filter(pl.col(ROW) <= last_row).tail(len(header.rows))[CELL_COUNT].to_list()
    width = max(heading, default=usual)
    # Rows that all end in a separator are one cell longer than their header.
    is_padded = usual > width and counts[width] == 0
    spare = [name for name in names if int(name) > width]
    is_long = cells > (usual if is_padded else width)
    if spare:
        is_long |= pl.any_horizontal(pl.col(spare).is_not_null())
    is_cut = pl.col(IS_TRUNCATED) & (cells < min(usual, width))
    too_many = message_expr("too_many_cells", cells=cells, width=width)
    return [Check(is_long, None, too_many), Check(is_cut, None, message_expr("row_truncated"))]


def cell_checks(column: str, value_type: str) -> list[Check]:
    """Checks for cells that are not blank but did not parse."""
    text = text_of(column)
    is_invalid = pl.col(column).is_null() & ~values.is_blank(text, value_type)
    if value_type == "time":
        is_range = text.str.contains(r"[0-9]:[0-9]{2} ?[-–—] ?[0-9]{1,2}:[0-9]{2}$")
        specific = _check(is_invalid & is_range, column, "cell_invalid.time_range")
    else:
        size = text.cast(pl.Float64, strict=False).abs()
        is_huge = size.is_finite() & (size >= MAX_NUMBER)
        specific = _check(is_invalid & is_huge, column, "cell_invalid.too_large", limit=MAX_NUMBER)
    return [specific, _check(is_invalid, column, _INVALID[value_type])]


def fails_any(checks: list[Check]) -> pl.Expr:
    return pl.any_horizontal(pl.col(ROW).is_null(), *(check.fails for check in checks)).fill_null(False)


def row_checks(kind: str, given: set[str], on_cells: list[Check]) -> tuple[list[Check], list[Check]]:
    """The checks that reject a row, most serious first, and those that cost it only the value."""
    checks = [*on_cells, *_value_checks(kind, given)]
    fatal = [check for check in checks if check.column in _ESSENTIAL[kind]]
    ignorable = [check for check in checks if check.column not in _ESSENTIAL[kind]]
    for choice in REQUIRED[kind]:
        column, *others = columns = [column for column in choice if column in given]
        own = [check for check in ignorable if check.column in columns]
        is_lacking = pl.all_horizontal(pl.col(name).is_null() | _is_unusable(name, own) for name in columns)
        fatal += [check._replace(fails=check.fails & is_lacking) for check in own]
        key, other = ("cell_missing.either", {"other": others[0]}) if others else ("cell_missing", {})
        fatal.append(Check(pl.coalesce(columns).is_null(), column, message_expr(key, column=column, **other)))
    if "quantity" in given:
        fatal.append(_check(pl.col("quantity") == 0, "quantity", "quantity_zero"))
    return fatal, ignorable


def without_unusable_values(rows: pl.DataFrame, ignorable: list[Check]) -> pl.DataFrame:
    """A failure that loses its end is marked, so that it is not taken for an outage that goes on."""
    columns = {str(check.column) for check in ignorable}
    ends = ["restored_at"] if "restored_at" in rows.columns else ["downtime_hours", "downtime_minutes"]
    return rows.with_columns(
        *(
            pl.when(~_is_unusable(column, ignorable)).then(name).alias(name)
            for column in columns
            for name in (column, f"{column}_utc", parts_of(column))
            if name in rows.columns
        ),
        has_unusable_end=fails_any([check for check in ignorable if check.column in ends]),
    )


def _is_unusable(column: str, checks: list[Check]) -> pl.Expr:
    return fails_any([check for check in checks if check.column == column])


def _value_checks(kind: str, given: set[str]) -> Iterator[Check]:
    """Checks on the parsed values of these canonical columns."""
    for column, value_type in COLUMNS[kind].items():
        if column in given and value_type in ("number", "hours", "minutes", "count"):
            yield _check(pl.col(column) < 0, column, "cell_negative")
    for column in ("record_id", "asset"):
        if column in given:
            yield _check(pl.col(column).str.contains(r"^[1-9]([.,][0-9]{1,5})?E\+[0-9]{2}$"), column, "id_rounded")
    for column in ("asset", "site", "subsystem", "component"):
        if column in given:
            yield _check(pl.col(column).is_in(list(words("cells", "ditto"))), column, "ditto_mark")
    start, end = START_AND_END.get(kind, ("", ""))
    if {start, end} <= given:
        is_early = pl.col(f"{end}_utc") < pl.col(f"{start}_utc")
        if kind in ("failures", "maintenance"):  # an end on the start's bare date only leaves the duration unknown
            is_early &= pl.col(end) != pl.col(start).dt.truncate("1d")
        yield _check(is_early, end, "out_of_order", other=start, other_value=text_of(start))
        if kind == "failures":
            yield _check((pl.col("date_precision") == "month") & pl.col(end).is_not_null(), end, "end_of_monthly_start")
    age, upper, against_age = pl.col("age"), pl.col("age_upper"), {"other": "age", "other_value": text_of("age")}
    if "entry_age" in given:
        yield _check(pl.col("entry_age") > age, "entry_age", "out_of_order.above", **against_age)
    if "age_upper" in given:
        yield _check(upper < age, "age_upper", "out_of_order.below", **against_age)
    if {"age_upper", "failed"} <= given:
        yield _check((upper > age) & ~pl.col("failed"), "age_upper", "upper_age_when_censored")
