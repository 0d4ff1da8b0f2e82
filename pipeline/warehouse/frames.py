"""Putting frames into declared tables."""

from collections.abc import Collection

import polars as pl

from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.tables import Column, Table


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
    """Appends the rows. Absent columns, NaN and infinity become NULL."""
    declared = {column.name: column for column in table.columns}
    if undeclared := [name for name in frame.columns if name not in declared]:
        raise ValueError(f"{table.name} declares no column {', '.join(undeclared)}")
    if frame.is_empty():
        return
    rows = frame.select(_stored(declared[name], dtype) for name, dtype in frame.schema.items())
    connection.register("new_rows", rows.to_arrow())
    try:
        connection.execute(f"insert into {quoted(table.name)} by name from new_rows")
    finally:
        connection.unregister("new_rows")


def _stored(column: Column, dtype: pl.DataType) -> pl.Expr:
    value = pl.col(column.name)
    return pl.when(value.is_finite()).then(value) if dtype.is_float() else value
