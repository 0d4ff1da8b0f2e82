"""Finding the analyses and running them in order, so that a fault in one leaves the others standing."""

import importlib
import logging
import os
import pkgutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from graphlib import TopologicalSorter

import duckdb
import polars as pl

import pipeline.analyses
from pipeline.analyses.framework import Analysis, Batch, Context, Result, Spread
from pipeline.errors import RailrelError
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.tables import GROUP, Table

_MOST_THREADS = 8

# These say nothing about the analysis: the next one would meet them too, and a retry may get past them.
_FAULTS_OF_THE_RUN = (RailrelError, OSError, MemoryError, duckdb.OperationalError, duckdb.FatalException)


@cache
def all_analyses() -> dict[str, Analysis]:
    """By name, each after those that it needs."""
    found = {}
    prefix = f"{pipeline.analyses.__name__}."
    for module in pkgutil.walk_packages(pipeline.analyses.__path__, prefix):
        if analysis := getattr(importlib.import_module(module.name), "ANALYSIS", None):
            found[module.name.removeprefix(prefix)] = analysis
    makers = {table.name: name for name, analysis in found.items() for table in analysis.tables}
    needs = {name: [makers[table] for table in analysis.needs if table in makers] for name, analysis in found.items()}
    return {name: found[name] for name in TopologicalSorter(needs).static_order()}


def on_threads(function: Callable[[Batch], Result], batches: Iterable[Batch], /) -> Iterator[Result]:
    """Reads only as many batches ahead as there are threads, which bounds the memory."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for batch in batches:
            pending.append(pool.submit(function, batch))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def run_analyses(
    connection: Connection,
    project: Project,
    spread: Spread | None = None,
    progress: Callable[[str], None] = lambda name: None,
) -> None:
    context = Context(connection, project, spread or on_threads)
    spoilt: set[str] = set()
    for name, analysis in all_analyses().items():
        progress(name)
        lacking = sorted(spoilt.intersection(analysis.needs))
        fault = f"it needs {', '.join(lacking)}" if lacking else _run(context, analysis)
        if fault:
            names = [table.name for table in analysis.tables]
            spoilt.update(names)
            _empty(connection, analysis)
            message = f"The analysis failed, so {', '.join(names)} stayed empty: {fault}. Please report this fault."
            context.notice("analysis_failed", message, name, "error")


def _run(context: Context, analysis: Analysis) -> str | None:
    _empty(context.connection, analysis)
    try:
        for table, frame in analysis.run(context):
            insert_frame(context.connection, table, _with_group_columns(context, table, frame))
    except _FAULTS_OF_THE_RUN:
        raise
    except Exception as error:
        logging.getLogger(__name__).debug("An analysis failed", exc_info=True)
        return f"{type(error).__name__}: {error}"
    return None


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
