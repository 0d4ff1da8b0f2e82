"""Finding the analyses and running them side by side, so that a fault in one leaves the others standing."""

import importlib
import logging
import pkgutil
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import takewhile

import duckdb
import polars as pl

import pipeline.analyses
from pipeline.analyses.cores import Cores
from pipeline.analyses.framework import Analysis, Batch, Context, Result, Results, Spread
from pipeline.concurrency import side_by_side
from pipeline.errors import RailrelError
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection, session_of
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.tables import GROUP, Table

# Enough that some have work while others wait for DuckDB or for a free core. More would only take memory.
_SIDE_BY_SIDE = 4
_ROWS_IN_INSERT = 200_000

# These say nothing about the analysis: the next one would meet them too, and a retry may get past them.
_FAULTS_OF_THE_RUN = (RailrelError, OSError, MemoryError, duckdb.OperationalError, duckdb.FatalException)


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
    cores: Cores | None = None,
) -> None:
    """Each starts when those that it needs have ended. If one of them failed, it finds their tables empty."""
    analyses = all_analyses()
    makers = {table.name: name for name, analysis in analyses.items() for table in analysis.tables}
    needs = {name: {makers[table] for table in each.needs} for name, each in analyses.items()}
    given_up, here = threading.Event(), cores or Cores()

    def until_given_up(function: Callable[[Batch], Result], batches: Iterable[Batch], /) -> Iterator[Result]:
        return (spread or here.spread)(function, takewhile(lambda _: not given_up.is_set(), batches))

    def perform(name: str) -> None:
        progress(name)
        with session_of(connection) as session:
            _run(Context(session, project, until_given_up, here.second.call), name, analyses[name])

    side_by_side(perform, needs, _SIDE_BY_SIDE, given_up.set)


def _run(context: Context, name: str, analysis: Analysis) -> None:
    _empty(context.connection, analysis)
    try:
        for table, frame in _gathered(analysis.run(context)):
            insert_frame(context.connection, table, _with_group_columns(context, table, frame))
    except _FAULTS_OF_THE_RUN:
        raise
    except Exception as error:
        logging.getLogger(__name__).debug("An analysis failed", exc_info=True)
        _empty(context.connection, analysis)
        message = (
            f"The analysis failed, so {', '.join(table.name for table in analysis.tables)} stayed empty, and what "
            f"builds on them is incomplete. Please report this fault: {type(error).__name__}: {error}"
        )
        context.notice("analysis_failed", message, name, "error")


def _gathered(results: Results) -> Results:
    """A table's frames joined into few, since each insert has a cost of its own."""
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
    declared = {column.name for column in table.columns}
    absent = [column.name for column in GROUP if column.name in declared and column.name not in frame.columns]
    if "group_id" not in frame.columns or not absent:
        return frame
    names = context.groups.select("group_id", *absent)
    return frame.cast({"group_id": pl.Int64}).join(names, on="group_id", how="left", maintain_order="left")
