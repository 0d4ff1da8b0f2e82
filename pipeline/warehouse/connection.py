"""The connection on which a warehouse is built."""

from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa

from pipeline.resources import sql_text
from pipeline.schema.names import name_keys

Connection = duckdb.DuckDBPyConnection


def connect(path: Path, memory_limit: str) -> Connection:
    """A new warehouse that DuckDB 1.x can open. The catalogs `raw` and `staging` are only in memory."""
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "memory_limit": memory_limit, "temp_directory": f"{path}.spill"}
    )
    connection.create_function("name_key", _name_key, ["VARCHAR"], "VARCHAR", type="arrow")  # type: ignore[call-overload]
    connection.execute(sql_text("attach"), {"path": str(path)})
    connection.execute(sql_text("setup"))
    connection.execute(sql_text("session"))
    return connection


def session_of(connection: Connection) -> Connection:
    """A second connection to the same warehouse, for another thread."""
    session = connection.cursor()
    session.execute(sql_text("session"))
    return session


def _name_key(names: pa.ChunkedArray) -> pa.Array:
    return name_keys(pl.Series(names)).to_arrow()


def quoted(name: str) -> str:
    """A name, possibly dotted, as an SQL identifier."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in name.split("."))
