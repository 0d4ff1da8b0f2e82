"""What makes a record impossible by itself, and the defaults that complete a sound one."""

import polars as pl

from pipeline.ingest.layout.layouts import START_AND_END
from pipeline.ingest.rows.columns import Fault, about_value, text_of
from pipeline.schema.record_kinds import COLUMNS, REQUIRED
from pipeline.schema.vocabulary import words


def record_faults(kind: str, given: set[str]) -> list[Fault]:
    """The faults to look for where these canonical columns are given, gravest first."""
    faults = []
    for choice in REQUIRED[kind]:
        columns = [column for column in choice if column in given]
        is_empty = pl.all_horizontal(pl.col(columns).is_null())
        faults.append(Fault(is_empty, columns[0], pl.lit(f"{' or '.join(columns)} is missing")))
    for column, value_type in COLUMNS[kind].items():
        if column in given and value_type in ("number", "hours", "minutes", "count"):
            faults.append(Fault(pl.col(column) < 0, column, about_value(column, "is negative")))
    for column in ("record_id", "asset"):
        if column in given:
            is_rounded = pl.col(column).str.contains(r"^[1-9]([.,][0-9]{1,5})?E\+[0-9]{2}$")
            remedy = "was rounded by a spreadsheet; format the column as text and export it again"
            faults.append(Fault(is_rounded, column, about_value(column, remedy)))
    for column in ("asset", "site", "subsystem", "component"):
        if column in given:
            is_ditto = pl.col(column).is_in(list(words("cells", "ditto")))
            faults.append(Fault(is_ditto, column, about_value(column, "refers to the row above; write the name out")))
    start, end = START_AND_END.get(kind, ("", ""))
    if {start, end} <= given:
        is_early = pl.col(f"{end}_utc") < pl.col(f"{start}_utc")
        if kind in ("failures", "maintenance"):  # the start's bare date only leaves the length unknown
            is_early &= pl.col(end) != pl.col(start).dt.truncate("1d")
        faults.append(Fault(is_early, end, _compared(end, "before", start)))
    if "quantity" in given:
        faults.append(Fault(pl.col("quantity") == 0, "quantity", about_value("quantity", "must be at least 1")))
    if "entry_age" in given:
        faults.append(Fault(pl.col("entry_age") > pl.col("age"), "entry_age", _compared("entry_age", "above", "age")))
    if "age_upper" in given:
        faults.append(Fault(pl.col("age_upper") < pl.col("age"), "age_upper", _compared("age_upper", "below", "age")))
    if {"age_upper", "failed"} <= given:
        is_contradiction = (pl.col("age_upper") > pl.col("age")) & ~pl.col("failed")
        faults.append(Fault(is_contradiction, "age_upper", about_value("age_upper", "is given for a survivor")))
    return faults


def _compared(column: str, relation: str, other: str) -> pl.Expr:
    return pl.concat_str(about_value(column, f'is {relation} {other} "'), text_of(other), pl.lit('"'))


def completed(kind: str, records: pl.DataFrame, is_monthly: bool) -> pl.DataFrame:
    """With defaults filled in."""
    if kind == "usage" and is_monthly:
        return records.with_columns(period=pl.lit("month"))
    return _completed_lives(records) if kind == "lifetimes" else records


def _completed_lives(lives: pl.DataFrame) -> pl.DataFrame:
    def given(column: str, default: pl.Expr) -> pl.Expr:
        return pl.coalesce(column, default) if column in lives.columns else default

    age, upper = pl.col("age"), given("age_upper", pl.lit(None, pl.Float64))
    upper = pl.when(upper > age).then(upper)
    # "Left" marks a unit found already failed at that age.
    is_left = text_of("failed").str.to_lowercase() == "left" if "failed" in lives.columns else pl.lit(False)
    is_left &= upper.is_null()
    return lives.with_columns(
        age=pl.when(is_left).then(given("entry_age", pl.lit(0.0))).otherwise(age),
        age_upper=pl.when(is_left).then(age).otherwise(upper),
        failed=given("failed", pl.lit(True)),
        count=given("count", pl.lit(1, pl.Int64)),
    )
