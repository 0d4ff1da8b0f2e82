"""What came before each event of a part. Window functions give the same, and take several times as long."""

import polars as pl

_PART = ("group_number", "asset_id")
_FAILURE = 0


def with_predecessors(events: pl.DataFrame) -> pl.DataFrame:
    """Takes the rows of `staging.events`, each part's together and in their order.

    `resumes` is the latest end of the part's earlier events, and `restored` that of its earlier failures.
    """
    is_first = pl.any_horizontal(pl.col(_PART).ne_missing(pl.col(_PART).shift()))
    row, first_row, ends = pl.col("row"), pl.col("first_row"), pl.col("ends")
    events = events.with_row_index("row").with_columns(first_row=pl.when(is_first).then(row).forward_fill())

    def before(value: pl.Expr) -> pl.Expr:
        return pl.when(row > first_row).then(value.shift())

    def running_max(instant: pl.Expr) -> pl.Expr:
        """Each part is lifted above those before it, so one pass serves them all. A leftover falls out of range."""
        lift = first_row.cast(pl.Int128) * 2**64
        return ((instant + lift).cum_max().forward_fill() - lift).cast(pl.Int64, strict=False)

    return events.with_columns(
        before(pl.col("kind", "reading", "ends", "ends_at")).name.suffix("_before"),
        life_number=row - first_row + 1,
        resumes=before(running_max(ends)),
        restored=before(running_max(pl.when(kind=_FAILURE).then(ends))),
    ).drop("row", "first_row")
