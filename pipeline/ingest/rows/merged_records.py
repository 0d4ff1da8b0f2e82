"""Failures whose cells are merged down several rows. The format readers give every row the merged cell's text."""

from datetime import time

import polars as pl

from pipeline.ingest.formats.sheets import ROW, merged_from
from pipeline.ingest.layout.layouts import Layout

_SUMMED = ("repair_cost", "trains_delayed", "delay_hours", "delay_minutes")
# Different failures may share an asset, a site or a date, but these belong to one.
_OF_ONE_FAILURE = ("record_id", "restored_at", "downtime_hours", "downtime_minutes", *_SUMMED)


def collapse_merged_rows(
    layout: Layout, rows: pl.DataFrame, is_valid: pl.Series, is_loaded: pl.Series, merges_rows: bool
) -> tuple[pl.DataFrame, pl.Series]:
    """The rows and `is_loaded`, with the continuation rows of a merged failure collapsed into its first row.

    A continuation row, such as one for each delayed train, may add to the cost, the delay and the description.
    """
    if "failed_at" not in layout.columns or not _merged(layout, rows, ("failed_at", *_OF_ONE_FAILURE)):
        return rows, is_loaded
    added = [column for column in (*_SUMMED, "description") if column in layout.columns]
    is_covered_start = _is_covered(rows, layout.columns["failed_at"].positions[-1])
    continues = (
        pl.any_horizontal(
            is_covered_start & (pl.col("failed_at").dt.time() != time()),
            *(_is_covered(rows, p) & ~_is_empty(p) for p in _merged(layout, rows, _OF_ONE_FAILURE)),
        ).fill_null(False)
        & merges_rows
    )
    fixed = {position for position in layout.used() if position > 0}
    fixed -= {position for column in added for position in layout.columns[column].positions}
    continues &= pl.all_horizontal(_is_covered(rows, position) | _is_empty(position) for position in fixed)
    record = rows.select((~continues).cum_sum()).to_series()
    is_loaded = is_loaded & ~_follows_one_of(record, is_loaded)
    is_counted = is_valid & record.is_in(record.filter(is_loaded).implode())
    own = rows.select(
        *(pl.when(_is_first_with_its_cell(layout, rows, column, is_counted)).then(column) for column in added),
        record=record,
    )
    return rows.with_columns(own.select(map(_aggregated, added))), is_loaded


def _aggregated(column: str) -> pl.Expr:
    whole = pl.sum(column) if column in _SUMMED else pl.col(column).str.join(" ")
    return pl.when(pl.count(column) > 0).then(whole).over("record")


def _is_first_with_its_cell(layout: Layout, rows: pl.DataFrame, column: str, is_counted: pl.Series) -> pl.Series:
    """A cost or a delay merged over several records stays with the first, so that it adds up as in the sheet."""
    top = merged_from(layout.columns[column].positions[-1])
    if top not in rows.columns:
        return is_counted
    return is_counted & ~_follows_one_of(rows[top], is_counted)


def _is_covered(rows: pl.DataFrame, position: int) -> pl.Expr:
    name = merged_from(position)
    return pl.col(name) < pl.col(ROW) if name in rows.columns else pl.lit(False)


def _is_empty(position: int) -> pl.Expr:
    return pl.col(str(position)).is_null()


def _merged(layout: Layout, rows: pl.DataFrame, columns: tuple[str, ...]) -> list[int]:
    positions = (layout.columns[column].positions[-1] for column in columns if column in layout.columns)
    return [position for position in positions if merged_from(position) in rows.columns]


def _follows_one_of(blocks: pl.Series, is_chosen: pl.Series) -> pl.Series:
    chosen = pl.col("chosen").cast(pl.Int64)
    frame = pl.DataFrame({"block": blocks, "chosen": is_chosen})
    return frame.select(chosen.cum_sum().over("block") > chosen).to_series()
