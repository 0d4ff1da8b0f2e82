"""Named queries, which live in `sql/queries/`."""

from functools import cache
from typing import Any

import polars as pl

from pipeline.resources import shipped
from pipeline.warehouse.connection import Connection


def run_query(connection: Connection, name: str, /, **parameters: Any) -> pl.DataFrame:
    """A frame among the parameters is visible as a table of that name; any other value is bound to `$name`."""
    frames = {key: value for key, value in parameters.items() if isinstance(value, pl.DataFrame)}
    values = {key: value for key, value in parameters.items() if key not in frames}
    for key, frame in frames.items():
        connection.register(key, frame.to_arrow())
    try:
        return connection.sql(_text(name), params=values or None).pl()
    finally:
        for key in frames:
            connection.unregister(key)


@cache
def _text(name: str) -> str:
    return (shipped("sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")
