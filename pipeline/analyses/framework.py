"""The interface of an analysis. Every module of this package that defines `ANALYSIS` is run."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Protocol, TypeVar

import polars as pl

from pipeline.notices import Message, MessageError
from pipeline.project.settings import Project
from pipeline.schema.names import name_key, name_keys, nearest
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.notices import add_notice, notify
from pipeline.warehouse.queries import run_query
from pipeline.warehouse.tables import Table

Batch = TypeVar("Batch")
Result = TypeVar("Result")
Results = Iterator[tuple[Table, pl.DataFrame]]

# core.failures is unsorted, so each batch read from it is a full scan.
MOST_SCANS = 20
LIVES_IN_BATCH = 400_000
_EXCLUSIVE = threading.Lock()
_NAMES = ("asset_type", "subsystem", "component")


class Spread(Protocol):
    """An ordered parallel map of a pure function: on local threads, or on a Dask cluster."""

    def __call__(self, function: Callable[[Batch], Result], batches: Iterable[Batch], /) -> Iterator[Result]: ...


class GroupNotFound(MessageError, LookupError):
    """The project file names a group that the data lacks, or names it ambiguously."""


def groups_named(
    groups: pl.DataFrame, asset_type: str | None, subsystem: str | None, component: str | None
) -> pl.DataFrame:
    """The rows of `keyed_groups` that match every name given. Raises GroupNotFound, with the nearest name."""
    for column, name in zip(_NAMES, (asset_type, subsystem, component), strict=True):
        if name is None:
            continue
        found = groups.filter(pl.col(f"{column}_key") == name_key(name))
        if found.is_empty():
            advice = nearest(name, groups[column].drop_nulls().unique())
            raise GroupNotFound(Message("name_not_in_data", level=column, name=name, advice=advice))
        groups = found
    return groups


def _call_exclusively(function: Callable[..., Result], /, *arguments: Any) -> Result:
    with _EXCLUSIVE:
        return function(*arguments)


@dataclass(frozen=True)
class Context:
    """What an analysis can use. `map` runs heavy work on the local cores or on the Dask cluster."""

    connection: Connection
    project: Project
    map: Spread
    aside: Callable[..., Any] = _call_exclusively  # one call at a time, for a library that is not thread-safe

    def table(self, name: str) -> pl.DataFrame:
        return self.connection.sql(f"from {quoted(name)}").pl()

    def query(self, name: str, /, **parameters: Any) -> pl.DataFrame:
        return run_query(self.connection, name, **parameters)

    def notify(self, message: Message, subject: str | None = None) -> None:
        notify(self.connection, message, subject)

    def notice(self, code: str, message: str, subject: str | None = None, severity: str = "warning") -> None:
        """For a user's own analysis, whose notices are not in the registry."""
        add_notice(self.connection, code, message, subject, severity)

    @cached_property
    def groups(self) -> pl.DataFrame:
        return self.table("core.groups")

    @cached_property
    def as_of(self) -> date | None:
        return self.table("core.period")["as_of"][0]

    @cached_property
    def observed_from(self) -> date | None:
        return self.table("core.period")["observed_from"][0]

    def group_batches(self, size: int = LIVES_IN_BATCH) -> list[tuple[int, int]]:
        """Inclusive ranges of group ids, with about `size` lives each."""
        batch = (pl.col("n_lives").cum_sum() // size).alias("batch")
        ranges = self.groups.sort("group_id").group_by(batch, maintain_order=True)
        return ranges.agg(first=pl.min("group_id"), last=pl.max("group_id")).select("first", "last").rows()

    def find_group(self, asset_type: str, subsystem: str | None = None, component: str | None = None) -> dict[str, Any]:
        """The row of `core.groups` that these names mean. A component needs no subsystem where only one has it."""
        groups = self.keyed_groups.filter(level="component" if component else "subsystem" if subsystem else "asset")
        groups = groups_named(groups, asset_type, subsystem, component)
        if len(groups) > 1 and (groups := groups.sort("subsystem"))["subsystem"][0] is not None:
            subsystems = groups["subsystem"].to_list()
            raise GroupNotFound(Message("component_ambiguous", component=component, subsystems=subsystems))
        return groups.select(self.groups.columns).row(0, named=True)

    @cached_property
    def keyed_groups(self) -> pl.DataFrame:
        """`groups`, with the keys that `groups_named` needs."""
        return self.groups.with_columns(name_keys(self.groups[column]).alias(f"{column}_key") for column in _NAMES)


@dataclass(frozen=True)
class Analysis:
    """`run` yields frames for its `tables`, any number of times each, and cannot read them back. `needs` names the
    tables of other analyses that it reads.

    The other group columns are joined to a frame that has `group_id`.
    """

    run: Callable[[Context], Results]
    tables: Sequence[Table]
    needs: Sequence[str] = ()
