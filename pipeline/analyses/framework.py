"""What an analysis is, and what it may use. A module of this package that defines `ANALYSIS` is run every night."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from operator import call
from typing import Any, Protocol, TypeVar

import polars as pl

from pipeline.project.names import name_key, name_keys, nearest
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.notices import add_notice
from pipeline.warehouse.queries import run_query
from pipeline.warehouse.tables import Table

Batch = TypeVar("Batch")
Result = TypeVar("Result")
Results = Iterator[tuple[Table, pl.DataFrame]]

# core.failures is in no order, so each batch that is read from it scans it whole.
MOST_SCANS = 20
LIVES_IN_BATCH = 400_000
_NAMES = ("asset_type", "subsystem", "component")


class Spread(Protocol):
    """Applies a pure function to each batch, somewhere, and gives the results in order."""

    def __call__(self, function: Callable[[Batch], Result], batches: Iterable[Batch], /) -> Iterator[Result]: ...


@dataclass(frozen=True)
class Context:
    """`aside(function, *arguments)` calls a pure function where lifelines is imported, one call at a time."""

    connection: Connection
    project: Project
    map: Spread
    aside: Callable[..., Any] = call

    def table(self, name: str) -> pl.DataFrame:
        return self.connection.sql(f"from {quoted(name)}").pl()

    def query(self, name: str, /, **parameters: Any) -> pl.DataFrame:
        return run_query(self.connection, name, **parameters)

    def notice(self, code: str, message: str, subject: str | None = None, severity: str = "warning") -> None:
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
        """Ranges of group ids, both ends included, with about so many lives each."""
        batch = (pl.col("n_lives").cum_sum() // size).alias("batch")
        ranges = self.groups.sort("group_id").group_by(batch, maintain_order=True)
        return ranges.agg(first=pl.min("group_id"), last=pl.max("group_id")).select("first", "last").rows()

    def find_group(self, asset_type: str, subsystem: str | None = None, component: str | None = None) -> dict[str, Any]:
        """The row of `core.groups` that these names mean. A component needs no subsystem where only one has it."""
        groups = self._keyed_groups.filter(level="component" if component else "subsystem" if subsystem else "asset")
        for column, name in zip(_NAMES, (asset_type, subsystem, component), strict=True):
            if name is None:
                continue
            found = groups.filter(pl.col(f"{column}_key") == name_key(name))
            if found.is_empty():
                advice = nearest(name, groups[column].drop_nulls().unique())
                raise LookupError(f'The data has no {column.replace("_", " ")} "{name}" for this group. {advice}')
            groups = found
        if len(groups) > 1 and (groups := groups.sort("subsystem"))["subsystem"][0] is not None:
            raise LookupError(f'"{component}" is in {", ".join(groups["subsystem"])}. Say which with `subsystem`.')
        return groups.select(self.groups.columns).row(0, named=True)

    @cached_property
    def _keyed_groups(self) -> pl.DataFrame:
        return self.groups.with_columns(name_keys(self.groups[column]).alias(f"{column}_key") for column in _NAMES)


@dataclass(frozen=True)
class Analysis:
    """`run` yields frames for its `tables`, any number of times each, and cannot read them back. `needs` names the
    tables of other analyses that it reads.

    A frame with `group_id` gets the group's other columns by itself.
    """

    run: Callable[[Context], Results]
    tables: Sequence[Table]
    needs: Sequence[str] = ()
