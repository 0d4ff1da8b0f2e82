"""The connection on which a warehouse is built."""

from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa

from pipeline.project.names import name_keys
from pipeline.resources import shipped

Connection = duckdb.DuckDBPyConnection


def connect(path: Path, memory_limit: str) -> Connection:
    """A new warehouse that DuckDB 1.x can open. The catalogs `raw` and `staging` end with the connection."""
    connection = duckdb.connect(
        str(path),
        config={
            "storage_compatibility_version": "v1.0.0",
            "autoinstall_known_extensions": False,
            "memory_limit": memory_limit,
            "temp_directory": f"{path}.spill",
        },
    )
    connection.create_function("name_key", _name_key, ["VARCHAR"], "VARCHAR", type="arrow")  # type: ignore[call-overload]
    connection.execute((shipped("sql") / "setup.sql").read_text(encoding="utf-8"))
    return connection


def _name_key(names: pa.ChunkedArray) -> pa.Array:
    return name_keys(pl.Series(names)).to_arrow()


def quoted(name: str) -> str:
    """A name, possibly dotted, as an SQL identifier."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in name.split("."))
