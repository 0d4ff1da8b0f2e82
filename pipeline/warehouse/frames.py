"""Creates declared tables, and inserts polars frames into them."""

import threading
from collections.abc import Collection

import polars as pl

from pipeline.notices.expressions import rendered
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.tables import Column, Table, text

MESSAGES = Table(
    "meta.messages",
    "A notice's message or a table's reason, with what is needed to translate it.",
    grain=("message",),
    columns=(
        text("message", "The English text, as it appears in the other tables."),
        text("encoded", "Its keys in the notice registry with their parameters: a line of JSON for each."),
    ),
)
_ADD_MESSAGES = "insert into meta.messages from new_rows anti join meta.messages using (message)"
_ADDING_MESSAGES = threading.Lock()


def create_table(connection: Connection, table: Table, uncompressed: Collection[str] = ()) -> None:
    columns = ", ".join(_definition(column, column.name in uncompressed) for column in table.columns)
    connection.execute(f"create or replace table {quoted(table.name)} ({columns})")


def _definition(column: Column, is_uncompressed: bool) -> str:
    """Naming a column's compression saves DuckDB from trying each kind."""
    definition = f"{quoted(column.name)} {column.type}"
    if is_uncompressed:
        return f"{definition} using compression uncompressed"
    return f"{definition} using compression dictionary" if column.type == "VARCHAR" else definition


def insert_frame(connection: Connection, table: Table, frame: pl.DataFrame) -> None:
    """Appends the rows. Absent columns, NaN and infinity become NULL, and messages become English text."""
    declared = {column.name: column for column in table.columns}
    if undeclared := [name for name in frame.columns if name not in declared]:
        raise ValueError(f"{table.name} declares no column {', '.join(undeclared)}")
    if frame.is_empty():
        return
    frame = frame.with_columns(in_english(connection, column) for column in frame if declared[column.name].is_message)
    floats = pl.col(pl.Float32, pl.Float64)
    rows = frame.with_columns(pl.when(floats.is_finite()).then(floats))
    _insert(connection, f"insert into {quoted(table.name)} by name from new_rows", rows)


def in_english(connection: Connection, encoded: pl.Series) -> pl.Series:
    """The text of encoded messages. Each is recorded in `meta.messages`, from which the report translates it."""
    english = rendered(encoded)
    pairs = pl.DataFrame({"message": english, "encoded": encoded}).drop_nulls().unique("message", keep="first")
    if len(pairs):
        with _ADDING_MESSAGES:
            _insert(connection, _ADD_MESSAGES, pairs)
    return english


def _insert(connection: Connection, statement: str, rows: pl.DataFrame) -> None:
    connection.register("new_rows", rows.to_arrow())
    try:
        connection.execute(statement)
    finally:
        connection.unregister("new_rows")
