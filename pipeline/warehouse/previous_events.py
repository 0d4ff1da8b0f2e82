"""The columns of `staging.events` that describe earlier events. SQL window functions are several times slower."""

import polars as pl

_PART = ("group_number", "asset_id")
_FAILURE = 0


def with_previous_events(events: pl.DataFrame) -> pl.DataFrame:
    """`events` must be sorted by group, asset and time.

    For each group and asset, `resumes` is the latest end of the earlier events, and `restored` of the earlier failures.
    """
    is_first = pl.any_horizontal(pl.col(_PART).ne_missing(pl.col(_PART).shift()))
    row, first_row, ends = pl.col("row"), pl.col("first_row"), pl.col("ends")
    events = events.with_row_index("row").with_columns(first_row=pl.when(is_first).then(row).forward_fill())

    def before(value: pl.Expr) -> pl.Expr:
        return pl.when(row > first_row).then(value.shift())

    def running_max(instant: pl.Expr) -> pl.Expr:
        """An offset for each part lets one cumulative maximum serve all. An earlier part's value overflows to NULL."""
        offset = first_row.cast(pl.Int128) * 2**64
        return ((instant + offset).cum_max().forward_fill() - offset).cast(pl.Int64, strict=False)

    return events.with_columns(
        before(pl.col("kind", "ticks", "ends", "ends_at", "shift", "spread")).name.suffix("_before"),
        life_number=row - first_row + 1,
        resumes=before(running_max(ends)),
        restored=before(running_max(pl.when(kind=_FAILURE).then(ends))),
    ).drop("row", "first_row")
