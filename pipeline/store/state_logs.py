"""Giving each "down" row of a log of states its end: the next "up" row of the same part, in any of the exports."""

import polars as pl

from pipeline.schema.names import name_keys
from pipeline.schema.record_kinds import STATE

# The share of steps in one direction above which a file counts as sorted by time.
_SORTED_SHARE = 0.9
_TIME = pl.col("failed_at_utc")
_IS_UP = pl.col(STATE) == "up"


def with_ends(rows: pl.DataFrame, exact_keys: pl.DataFrame) -> pl.DataFrame:
    """`rows` are those of all such loads, with `load_id` and `is_exact`, which marks names that are never merged.

    `exact_keys` gives the `key` of each `field` and `spelling` that must not be merged with another.
    """
    rows = rows.with_row_index("index").with_columns(part=_part_numbers(rows, exact_keys))
    changes = _in_order(rows.filter(pl.col(STATE).is_not_null()))
    next_up = pl.when(_IS_UP).then("index").backward_fill()
    # A later export that repeats a failure also replaces the earlier export's end of it.
    is_repeated = pl.col("load_id").n_unique().over("part", _TIME, STATE) > 1
    own_end = pl.when(is_repeated).then(next_up.over("part", "load_id"))
    changes = changes.select("index", end=pl.when(~_IS_UP).then(pl.coalesce(own_end, next_up.over("part"))))
    ends = rows.select(end="index", restored_at="failed_at", restored_at_utc=_TIME)
    rows = rows.drop("restored_at", "restored_at_utc").join(changes, on="index", how="left", maintain_order="left")
    rows = rows.join(ends, on="end", how="left", maintain_order="left")
    # A filtered row withdraws the earlier rows of its id or its time, but another state is no new version of a failure.
    is_failure = ~pl.col("is_filtered")
    rows = rows.with_columns(record_id=pl.when(is_failure).then("record_id"))
    return rows.filter(is_failure | ~(_IS_UP.fill_null(False) & is_failure.any().over("part", _TIME)))


def _part_numbers(rows: pl.DataFrame, exact_keys: pl.DataFrame) -> pl.Series:
    def key(field: str) -> pl.Expr:
        own = exact_keys.filter(field=field).unique("spelling")
        exact = pl.col(field).replace_strict(own["spelling"], own["key"], default=None, return_dtype=pl.String)
        return pl.coalesce(exact, pl.when("is_exact").then(field), name_keys(rows[field])).alias(field)

    # Without an asset, the site and the type name it.
    unnamed = (pl.when(pl.col("asset").is_null()).then(key(field)) for field in ("site", "asset_type"))
    return rows.select(pl.struct(*map(key, ("asset", "subsystem", "component")), *unnamed).rank("dense")).to_series()


def _in_order(changes: pl.DataFrame) -> pl.DataFrame:
    """By part and time. Rows of one instant follow their exports, and then their file, read from its oldest end.

    In a file that is not sorted, they alternate with the state before them.
    """
    table = ("load_id", "sheet")
    changes = changes.with_columns(step=_TIME.diff().over(*table, "part").dt.total_microseconds().sign())
    rises, falls = ((pl.col("step") == sign).sum().over(table) for sign in (1, -1))
    is_sorted = pl.max_horizontal(rises, falls) >= _SORTED_SHARE * (rises + falls)
    changes = changes.with_columns(
        newest=_TIME.max().over("load_id"),
        place=pl.when(is_sorted).then(pl.when(falls > rises).then(-1).otherwise(1) * pl.col("index").cast(pl.Int64)),
    ).sort("part", _TIME)
    is_tied = pl.col(STATE).n_unique().over("part", _TIME) > 1
    was_up = pl.when(~is_tied).then(_IS_UP).forward_fill().over("part").fill_null(True)
    changes = changes.with_columns(pl.col("place").fill_null((was_up == _IS_UP).cast(pl.Int64)))
    return changes.sort("part", _TIME, "newest", "load_id", "place")
