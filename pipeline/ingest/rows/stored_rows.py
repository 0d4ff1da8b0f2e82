"""Shaping parsed rows into the schema that the store keeps."""

import polars as pl

from pipeline.ingest.formats.sheets import ROW
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.parsing import values
from pipeline.ingest.rows.column_texts import joined_ids
from pipeline.ingest.rows.validation import text_of
from pipeline.schema.record_kinds import ROW_SCHEMAS, STATE, parts_of
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import header_key

_ROW_NUMBER_HEADERS = {header_key(name) for name in ("№", "№ п/п", "п/п", "№ з/п", "N п/п", "#", "n", "index", "row")}


def stored_schema(layouts: list[Layout], source: Source) -> dict[str, pl.DataType]:
    """The kind's columns, and those that the store needs to compare this file with others."""
    extra = [parts_of(column) for layout in layouts for column in joined_ids(layout)] + [STATE] * bool(source.states)
    return ROW_SCHEMAS[source.kind] | dict.fromkeys(extra, pl.String())


def stored_rows(layout: Layout, rows: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    if layout.kind == "lifetimes":
        rows = _with_life_defaults(rows)
    elif layout.is_monthly:
        rows = rows.with_columns(pl.col("period").fill_null("month"))
    made = {"sheet": pl.lit(layout.sheet.name, pl.String), "source_row": pl.col(ROW)}
    if layout.kind == "assets":
        made["factors"] = _factors(layout)
    columns = {
        name: made[name] if name in made else pl.col(name) if name in rows.columns else pl.lit(None, dtype)
        for name, dtype in schema.items()
    }
    return rows.select(**columns)


def _with_life_defaults(lives: pl.DataFrame) -> pl.DataFrame:
    def given(column: str, default: pl.Expr) -> pl.Expr:
        return pl.coalesce(column, default) if column in lives.columns else default

    age, upper = pl.col("age"), given("age_upper", pl.lit(None, pl.Float64))
    upper = pl.when(upper > age).then(upper)
    # "Left" marks a left-censored life: the unit was found already failed at that age.
    is_left = text_of("failed").str.to_lowercase() == "left" if "failed" in lives.columns else pl.lit(False)
    is_left &= upper.is_null()
    return lives.with_columns(
        age=pl.when(is_left).then(given("entry_age", pl.lit(0.0))).otherwise(age),
        age_upper=pl.when(is_left).then(age).otherwise(upper),
        failed=given("failed", pl.lit(True)),
        count=given("count", pl.lit(1, pl.Int64)),
    )


def _factors(layout: Layout) -> pl.Expr:
    factors: dict[str, pl.Expr] = {}
    for position in layout.unused():
        name, cell = layout.header.name(position), pl.col(str(position))
        if header_key(name) not in _ROW_NUMBER_HEADERS:
            value = pl.when(~values.is_blank(cell, "name")).then(cell.str.replace(r"^([0-9]+)[.,]0+$", "${1}"))
            factors[f"{name} ({position})" if name in factors else name] = value
    if not factors:
        return pl.lit("{}")
    fields = pl.struct(value.alias(str(index)) for index, value in enumerate(factors.values()))
    return fields.struct.rename_fields(list(factors)).struct.json_encode()
