"""Discovers the analyses and runs them concurrently. An error in one does not stop the others."""

import importlib
import logging
import pkgutil
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache, partial
from itertools import takewhile

import duckdb
import numpy as np
import polars as pl

import pipeline.analyses
from pipeline.analyses.framework import Analysis, Batch, Context, Result, Results, Spread
from pipeline.errors import RailrelError
from pipeline.notices import Message
from pipeline.project.settings import Project
from pipeline.runtime.executor import parallel_map, run_graph
from pipeline.warehouse.connection import Connection, session_of
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.tables import GROUP, Table

# Enough that some have work while others wait for DuckDB or for a free core. More would only take memory.
_CONCURRENT_ANALYSES = 4
# Each worker holds a batch in memory.
_MOST_WORKERS = 4
_ROWS_IN_INSERT = 200_000

# Errors of the environment, not of one analysis: they stop the run, which may be retried.
_RUN_ERRORS = (RailrelError, OSError, MemoryError, duckdb.OperationalError, duckdb.FatalException)


@cache
def all_analyses() -> dict[str, Analysis]:
    prefix = f"{pipeline.analyses.__name__}."
    modules = (
        importlib.import_module(found.name) for found in pkgutil.walk_packages(pipeline.analyses.__path__, prefix)
    )
    return {module.__name__.removeprefix(prefix): module.ANALYSIS for module in modules if hasattr(module, "ANALYSIS")}


def run_analyses(
    connection: Connection,
    project: Project,
    spread: Spread | None = None,
    progress: Callable[[str], None] = lambda name: None,
    only: Collection[str] | None = None,
    creates_tables: bool = True,
) -> None:
    """Each analysis starts after those that it needs. If one of them failed, it finds their tables empty.

    With `only`, just those analyses and the ones that they need are run. The others' tables are left empty.
    """
    analyses = all_analyses()
    makers = {table.name: name for name, analysis in analyses.items() for table in analysis.tables}
    needs = {name: {makers[table] for table in each.needs} for name, each in analyses.items()}
    wanted = set(analyses if only is None else only)
    while more := set().union(*(needs[name] for name in wanted)) - wanted:
        wanted |= more
    cancelled, local = threading.Event(), _local_spread()

    def until_cancelled(function: Callable[[Batch], Result], batches: Iterable[Batch], /) -> Iterator[Result]:
        return (spread or local)(partial(_quietly, function), takewhile(lambda _: not cancelled.is_set(), batches))

    def perform(name: str) -> None:
        with session_of(connection) as session:
            if creates_tables:
                _empty(session, analyses[name])
            if name in wanted:
                progress(name)
                _run(Context(session, project, until_cancelled), name, analyses[name])

    run_graph(perform, needs, _CONCURRENT_ANALYSES, cancelled.set)


def _local_spread() -> Spread:
    """All the analyses share the cores: one batch runs on each."""
    workers = min(pl.thread_pool_size(), _MOST_WORKERS)  # unlike os.cpu_count, this respects a container's limit
    free = threading.Semaphore(workers)

    def spread(function: Callable[[Batch], Result], batches: Iterable[Batch], /) -> Iterator[Result]:
        def work(batch: Batch) -> Result:
            with free:
                return function(batch)

        return parallel_map(work, batches, workers)

    return spread


def _quietly(function: Callable[[Batch], Result], batch: Batch) -> Result:
    with np.errstate(all="ignore"):
        return function(batch)


@np.errstate(all="ignore")  # infinity and NaN are published as NULL, so numpy's warnings tell the user nothing
def _run(context: Context, name: str, analysis: Analysis) -> None:
    try:
        for table, frame in _concatenated(analysis.run(context)):
            insert_frame(context.connection, table, _with_group_columns(context, table, frame))
    except _RUN_ERRORS:
        raise
    except Exception as error:
        logging.getLogger(__name__).debug("An analysis failed", exc_info=True)
        _empty(context.connection, analysis)
        tables = [table.name for table in analysis.tables]
        context.notify(Message("analysis_failed", tables=tables, error=f"{type(error).__name__}: {error}"), name)


def _concatenated(results: Results) -> Results:
    """Concatenates each table's frames, since every insert has a fixed cost."""
    waiting: dict[Table, list[pl.DataFrame]] = {}
    for table, frame in results:
        if len(frame):
            waiting.setdefault(table, []).append(frame)
            if sum(map(len, waiting[table])) >= _ROWS_IN_INSERT:
                yield table, pl.concat(waiting.pop(table), how="diagonal_relaxed")
    for table, frames in waiting.items():
        yield table, pl.concat(frames, how="diagonal_relaxed")


def _empty(connection: Connection, analysis: Analysis) -> None:
    for table in analysis.tables:
        create_table(connection, table)


def _with_group_columns(context: Context, table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Each row with a `group_id` gets the group's names that it lacks, whatever the frame's other rows have."""
    declared = {column.name for column in table.columns}
    names = [column.name for column in GROUP if column.name in declared and column.name != "group_id"]
    lacking = [name for name in names if name not in frame.columns or frame[name].has_nulls()]
    if "group_id" not in frame.columns or not lacking:
        return frame
    ids = frame.select(pl.col("group_id").cast(pl.Int64))
    groups = ids.join(context.groups.select("group_id", *lacking), on="group_id", how="left", maintain_order="left")
    return frame.with_columns(
        pl.coalesce(name, groups[name]) if name in frame.columns else groups[name] for name in lacking
    )
