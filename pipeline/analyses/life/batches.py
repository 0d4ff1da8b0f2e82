"""Rows of a range of groups, ready to send to a worker."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pipeline.analyses.framework import LIVES_IN_BATCH, Context

# A thin group's likelihood-ratio regions take more memory than its lives.
_MOST_GROUPS = 1000


@dataclass(frozen=True)
class GroupRows:
    """In `rows`, `group` is a place in `ids`."""

    ids: pl.Series
    rows: pl.DataFrame

    def keyed(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(group_id=pl.lit(self.ids).gather("group")).drop("group")


def group_batches(context: Context, query: str, size: int = LIVES_IN_BATCH) -> Iterator[GroupRows]:
    """Runs a query with `$first` and `$last` for each range of groups, when that batch is asked for."""
    all_ids = context.groups["group_id"].sort()
    for first, last in context.group_batches(size):
        in_range = all_ids.filter(all_ids.is_between(first, last))
        for start in range(0, len(in_range), _MOST_GROUPS):
            ids = in_range.slice(start, _MOST_GROUPS)
            rows = context.query(query, first=ids[0], last=ids[-1])
            places = np.searchsorted(ids.to_numpy(), rows["group_id"].to_numpy())
            yield GroupRows(ids, rows.drop("group_id").with_columns(group=places))
