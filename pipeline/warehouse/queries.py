"""Named queries, which live in `sql/queries/`."""

from typing import Any

import polars as pl

from pipeline.resources import sql_text
from pipeline.warehouse.connection import Connection


def run_query(connection: Connection, name: str, /, **parameters: Any) -> pl.DataFrame:
    """A frame among the parameters is visible as a table of that name; any other value is bound to `$name`."""
    frames = {key: value for key, value in parameters.items() if isinstance(value, pl.DataFrame)}
    values = {key: value for key, value in parameters.items() if key not in frames}
    for key, frame in frames.items():
        connection.register(key, frame.to_arrow())
    try:
        return connection.sql(sql_text(f"queries/{name}"), params=values or None).pl()
    finally:
        for key in frames:
            connection.unregister(key)
