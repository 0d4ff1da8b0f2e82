"""Rows of a range of groups, ready to send to a worker."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context


@dataclass(frozen=True)
class GroupRows:
    """In `rows`, `group` is a place in `ids`."""

    ids: pl.Series
    rows: pl.DataFrame

    def keyed(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(group_id=pl.lit(self.ids).gather("group")).drop("group")


def group_batches(context: Context, query: str) -> Iterator[GroupRows]:
    """Runs a query with `$first` and `$last` for each range of groups, when that batch is asked for."""
    for first, last in context.group_batches():
        yield group_rows(context, first, last, context.query(query, first=first, last=last))


def group_rows(context: Context, first: int, last: int, rows: pl.DataFrame) -> GroupRows:
    ids = context.groups["group_id"].filter(context.groups["group_id"].is_between(first, last)).sort()
    places = np.searchsorted(ids.to_numpy(), rows["group_id"].to_numpy())
    return GroupRows(ids, rows.drop("group_id").with_columns(group=places))
