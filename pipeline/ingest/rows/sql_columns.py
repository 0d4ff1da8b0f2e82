"""A source's `where` and SQL columns, evaluated in a sandbox and added to each batch of cells.

A computed column takes a negative position, so that it is parsed like the file's own but is no part of the raw row.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import duckdb
import polars as pl

from pipeline.ingest.formats.sheets import ROW, Sheet
from pipeline.ingest.inbox import ReadSettings
from pipeline.ingest.layout.layouts import ColumnMatch, Layout
from pipeline.ingest.loads import Refusal
from pipeline.ingest.rows.column_texts import below_the_header
from pipeline.notices import Message
from pipeline.runtime.executor import in_background
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.sources import Source

MEETS_WHERE = "meets_where"
_SANDBOX = ("enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions")
_NUMERIC = ("number", "hours", "minutes")


class Sandbox:
    """A DuckDB connection that reaches no file or network. All the queries on one file share the time limit."""

    def __init__(self, project: ReadSettings) -> None:
        self._limit = self._seconds_left = project.custom_sql_seconds
        self._memory_limit = project.memory_limit

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        connection = duckdb.connect(config={"memory_limit": self._memory_limit, "temp_directory": ""})
        for setting in (*_SANDBOX, "python_enable_replacements"):
            connection.execute(f"set {setting} = false")
        return connection.execute("set timezone = 'UTC'; set lock_configuration = true")

    def evaluate(self, expression: str, cells: pl.DataFrame, result_type: str) -> tuple[pl.Series, bool]:
        """A value for each row, and whether the expression's own type is a fraction. Raises Refusal."""
        try:
            with self._time_limit():
                result = self._connection.from_arrow(cells.to_arrow()).select(
                    duckdb.SQLExpression(expression).alias("value")
                )
                own_type = result.types[0].id
                values = result.select(f"#1::{result_type}").pl().to_series() if len(result.types) == 1 else None
        except duckdb.InterruptException:
            raise Refusal(Message("custom_sql_too_slow", seconds=self._limit)) from None
        except duckdb.Error as error:
            detail = " ".join(str(error).split("\n\nLINE")[0].split())[:300]
            raise Refusal(Message("expression_invalid", error=detail, headers=cells.columns)) from None
        if values is None or len(values) != cells.height:
            raise Refusal(Message("expression_not_one_value"))
        return values, own_type in ("double", "float", "decimal")

    @contextmanager
    def _time_limit(self) -> Iterator[None]:
        connection, is_done, start = self._connection, threading.Event(), time.monotonic()

        def interrupt_when_late() -> None:
            is_done.wait(min(self._seconds_left, threading.TIMEOUT_MAX))
            while not is_done.is_set():  # an interrupt is lost if the query has not started yet
                connection.interrupt()
                is_done.wait(0.05)

        with in_background(interrupt_when_late):
            try:
                yield
            finally:
                is_done.set()
                self._seconds_left -= time.monotonic() - start


def with_sql_columns(layout: Layout, source: Source, sandbox: Sandbox) -> Layout:
    if not source.expressions and source.where is None:
        return layout
    computed = {column: ColumnMatch((-number,)) for number, column in enumerate(source.expressions, 1)}
    return replace(layout, sheet=_ComputedSheet(layout, source, sandbox), columns=layout.columns | computed)


class _ComputedSheet(Sheet):
    def __init__(self, layout: Layout, source: Source, sandbox: Sandbox) -> None:
        vars(self).update({name: value for name, value in vars(layout.sheet).items() if name != "start"})
        self._layout, self._source, self._sandbox = layout, source, sandbox

    @cached_property
    def start(self) -> pl.DataFrame:
        start = self._layout.sheet.start
        return pl.concat([start.filter(pl.col(ROW) <= self._layout.header.last_row), self._add(start)], how="diagonal")

    def batches(self) -> Iterator[pl.DataFrame]:
        for number, batch in enumerate(self._layout.sheet.batches()):
            yield self._add(batch) if number else self.start

    def _add(self, batch: pl.DataFrame) -> pl.DataFrame:
        batch = below_the_header(self._layout, batch)
        cells = pl.DataFrame({name: batch[str(position)] for position, name in self._names.items()})
        added = {}
        for number, (column, expression) in enumerate(self._source.expressions.items(), 1):
            text, is_fraction = self._evaluate(f"columns.{column}", expression, cells, "varchar")
            if is_fraction and COLUMNS[self._layout.kind][column] in _NUMERIC:
                text = text.str.replace(r"\.[0-9]{3}$", "${0}0")  # 1.234 could be read as thousands
            added[str(-number)] = text.str.strip_chars().replace("", None)
        if self._source.where is not None:
            added[MEETS_WHERE] = self._evaluate("where", self._source.where, cells, "boolean")[0].fill_null(False)
        return batch.with_columns(**added)

    def _evaluate(self, setting: str, expression: str, cells: pl.DataFrame, as_type: str) -> tuple[pl.Series, bool]:
        try:
            return self._sandbox.evaluate(expression, cells, as_type)
        except Refusal as refusal:
            line = self._source.lines.get(setting)
            raise Refusal(Message("expression_failed", line=line, setting=setting, why=refusal.message)) from None

    @cached_property
    def _names(self) -> dict[int, str]:
        """SQL ignores case, so a header that repeats an earlier one gets its position added."""
        names: dict[int, str] = {}
        for position in range(1, self._layout.header.width + 1):
            name = self._layout.header.name(position)
            names[position] = f"{name} ({position})" if name.lower() in map(str.lower, names.values()) else name
        return names
