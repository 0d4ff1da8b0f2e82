"""Keeping apart the ids that are joined from several columns, across all the files.

Line 1, car 11 is named "1 11", and line 11, car 1 is "11 1". Such names would be merged as spellings of one, so they
get keys of their own. Only ids whose names are exactly the same are renamed, as in "A B / C" and "A / B C".
"""

from collections.abc import Iterable

import polars as pl

from pipeline.schema.names import name_keys
from pipeline.schema.record_kinds import PART_SEPARATOR, parts_of

_SCHEMA = dict.fromkeys(("field", "parts", "joined", "spelling", "key"), pl.String)


def colliding_ids(tables: Iterable[pl.LazyFrame]) -> pl.DataFrame:
    """The ids that would be taken for another: each with its `parts`, `joined` name, new `spelling` and `key`."""
    found = [
        table.select(field=pl.lit(column), parts=parts_of(column), joined=column).drop_nulls().unique().collect()
        for table in tables
        for column in _joined_columns(table)
    ]
    if not found:
        return pl.DataFrame(schema=_SCHEMA)
    ids = pl.concat(found).unique()
    is_exact = pl.col("field") == "record_id"  # whose spellings are never merged
    ids = ids.with_columns(
        key=pl.when(is_exact).then("parts").otherwise(name_keys(ids["parts"])),
        joined_key=pl.when(is_exact).then("joined").otherwise(name_keys(ids["joined"])),
    )
    ids = ids.filter(pl.col("key").n_unique().over("field", "joined_key") > 1)
    has_same_name = pl.col("key").n_unique().over("field", "joined") > 1
    slashed = pl.col("parts").map_elements(_slashed, pl.String)
    return ids.with_columns(spelling=pl.when(has_same_name).then(slashed).otherwise("joined")).select(*_SCHEMA)


def renamed(table: pl.LazyFrame, colliding: pl.DataFrame) -> pl.LazyFrame:
    for column in _joined_columns(table):
        own = colliding.filter(field=column)
        name = pl.col(parts_of(column)).replace_strict(own["parts"], own["spelling"], default=None)
        table = table.with_columns(pl.coalesce(name.cast(pl.String), column).alias(column))
    return table


def _joined_columns(table: pl.LazyFrame) -> list[str]:
    columns = table.collect_schema().names()
    return [column for column in columns if parts_of(column) in columns]


def _slashed(parts: str) -> str:
    return " / ".join(f'"{part}"' if "/" in part else part or "-" for part in parts.split(PART_SEPARATOR))
