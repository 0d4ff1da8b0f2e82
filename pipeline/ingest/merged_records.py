"""Failures whose cells are merged down several rows. Every row has been given the merged cell's text."""

import polars as pl

from pipeline.ingest.layouts import Layout
from pipeline.ingest.sheets import ROW, merged_from

_SUMMED = ("repair_cost", "trains_delayed", "delay_hours", "delay_minutes")
# Different failures may share an asset, a site or a date, but these belong to one.
_OF_ONE_FAILURE = ("record_id", "restored_at", "downtime_hours", "downtime_minutes", *_SUMMED)


def once_a_record(layout: Layout, rows: pl.DataFrame, is_loaded: pl.Series) -> pl.Series:
    """`is_loaded` without the rows that only carry on a merged record in columns that are not read."""
    own = _merged(layout, rows, _OF_ONE_FAILURE)
    if not own:
        return is_loaded

    def is_covered(position: int) -> pl.Expr:
        name = merged_from(position)
        return pl.col(name) < pl.col(ROW) if name in rows.columns else pl.lit(False)

    def is_empty(position: int) -> pl.Expr:
        return pl.col(str(position)).is_null()

    carries_on = pl.any_horizontal(is_covered(position) & ~is_empty(position) for position in own.values())
    carries_on &= pl.all_horizontal(is_covered(position) | is_empty(position) for position in layout.used())
    return is_loaded & ~_follows_a_loaded_row(rows.select((~carries_on).cum_sum()).to_series(), is_loaded)


def with_sums_once(layout: Layout, rows: pl.DataFrame, is_loaded: pl.Series) -> pl.DataFrame:
    """A cost or a delay merged over several records stays with the first, so that it adds up as in the sheet."""
    return rows.with_columns(
        pl.when(~_follows_a_loaded_row(rows[merged_from(position)], is_loaded)).then(column).alias(column)
        for column, position in _merged(layout, rows, _SUMMED).items()
    )


def _merged(layout: Layout, rows: pl.DataFrame, columns: tuple[str, ...]) -> dict[str, int]:
    picks = {column: layout.picks[column].positions[-1] for column in columns if column in layout.picks}
    return {column: position for column, position in picks.items() if merged_from(position) in rows.columns}


def _follows_a_loaded_row(blocks: pl.Series, is_loaded: pl.Series) -> pl.Series:
    loaded = pl.col("loaded").cast(pl.Int64)
    frame = pl.DataFrame({"block": blocks, "loaded": is_loaded})
    return frame.select(loaded.cum_sum().over("block") > loaded).to_series()
