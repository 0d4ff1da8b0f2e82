"""What the life analyses share: batches of groups for the workers, result frames and common columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.framework import LIVES_IN_BATCH, Context
from pipeline.schema.names import name_key, name_keys
from pipeline.warehouse.tables import Column, fields, flag, number, text

# A small group's likelihood-ratio regions take more memory than its lives.
_MOST_GROUPS = 1000
# Columns of equal length, including `group`. A scalar is broadcast.
Columns = dict[str, Any]

IS_BEST = flag("is_best", "Whether this is the group's `law` setting, else exponential if is_sparse, else least AICc.")
STATUS = text("status", "ok, no_failures, no_maximum or failed. Only ok carries figures.")
NAMED = fields("group_id", "group_label", "unit")


@dataclass(frozen=True)
class GroupRows:
    """The rows of a batch of groups. `group` in `rows` is an index into `ids`."""

    ids: pl.Series
    rows: pl.DataFrame

    def keyed(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(group_id=pl.lit(self.ids).gather("group")).drop("group")


def group_batches(context: Context, query: str, size: int = LIVES_IN_BATCH, **parameters: Any) -> Iterator[GroupRows]:
    """Lazily runs a query with `$first` and `$last` for each range of group ids."""
    all_ids = context.groups["group_id"].sort()
    for first, last in context.group_batches(size):
        in_range = all_ids.filter(all_ids.is_between(first, last))
        for start in range(0, len(in_range), _MOST_GROUPS):
            ids = in_range.slice(start, _MOST_GROUPS)
            rows = context.query(query, first=ids[0], last=ids[-1], **parameters)
            places = np.searchsorted(ids.to_numpy(), rows["group_id"].to_numpy())
            yield GroupRows(ids, rows.drop("group_id").with_columns(group=places))


def named_laws(context: Context) -> dict[int, str]:
    """The `law` setting by group id, for the groups that have one."""
    by_type = {name_key(stated.name): stated.law for stated in context.project.asset_type}
    keys = name_keys(context.groups["asset_type"])
    laws = (by_type.get(key) or context.project.life.law for key in keys)
    return {group_id: law for group_id, law in zip(context.groups["group_id"], laws, strict=True) if law}


def stacked(parts: list[Columns]) -> pl.DataFrame:
    """One frame sorted by group, with NULL for non-finite numbers and empty text."""
    order = np.argsort(np.concatenate([part["group"] for part in parts]), kind="stable")
    columns = []
    for name in parts[0]:
        values = np.concatenate([np.broadcast_to(part[name], len(part["group"])) for part in parts])[order]
        if values.dtype.kind == "U":
            columns.append(pl.Series(name, [text or None for text in values.tolist()], pl.String))
        elif values.dtype.kind == "f":
            columns.append(pl.Series(name, np.where(np.isinf(values), np.nan, values), nan_to_null=True))
        else:
            columns.append(pl.Series(name, values))
    return pl.DataFrame(columns)


def bounded(name: str, description: str) -> tuple[Column, ...]:
    return (
        number(name, description),
        number(f"{name}_lower", f"The lower 95% confidence limit of {name}; NULL if unbounded."),
        number(f"{name}_upper", f"The upper 95% confidence limit of {name}; NULL if unbounded."),
    )
