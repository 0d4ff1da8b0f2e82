"""How precisely failures are dated: to the time, the day or the month."""

import polars as pl

# Fewer starts than these may all fall on the first of a month by chance, or in an example made by hand.
_MIN_ROWS, _MIN_MONTHS = 20, 3


def row_precision(parsed: pl.DataFrame) -> pl.Series:
    """Of the result of `parse_times`. Spreadsheets write a bare date as midnight, so midnight counts as a day."""
    written = pl.col("written")
    is_day = written.dt.truncate("1d") == written
    precision = pl.when(pl.col("precision") == "month").then(pl.lit("month")).when(is_day).then(pl.lit("day"))
    return parsed.select(precision.otherwise(pl.lit("time"))).to_series()


def are_at_month_ends(times: pl.Series) -> bool:
    """Whether all are midnights of a month's first day, or all of its last."""
    return any(
        (times.head(50) == end(times.head(50))).all() and (times == end(times)).all()
        for end in (lambda t: t.dt.truncate("1mo"), lambda t: t.dt.truncate("1d").dt.month_end())
    )


def are_months(times: pl.Series) -> bool:
    """Whether a whole file's starts stand for their months."""
    return times.count() >= _MIN_ROWS and times.drop_nulls().n_unique() >= _MIN_MONTHS and are_at_month_ends(times)
