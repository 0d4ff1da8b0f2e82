"""Exports each mart as NAME.parquet, with exact values, and as NAME.csv, for spreadsheets."""

from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from pipeline.folder import in_utf8
from pipeline.report.formulas import FORMULA
from pipeline.runtime.executor import parallel_map
from pipeline.warehouse.connection import session_of
from pipeline.warehouse.queries import run_query

_THREADS = 3  # most marts are too small for DuckDB or polars to parallelise


def write_exports(connection: duckdb.DuckDBPyConnection, folder: Path, separator: str = ",") -> None:
    """With semicolons the CSV has decimal commas too, as Excel expects wherever it separates by semicolons."""
    folder.mkdir(exist_ok=True)
    names = run_query(connection, "report/mart_names").to_series()
    list(parallel_map(partial(_export, connection, folder, separator), names, _THREADS))


def _export(connection: duckdb.DuckDBPyConnection, folder: Path, separator: str, name: str) -> None:
    parquet = folder / f"{name}.parquet"
    with session_of(connection) as session:
        session.table(f"mart.{name}").write_parquet(in_utf8(parquet))
    with parquet.open("rb") as source, (folder / f"{name}.csv").open("wb") as target:
        pl.scan_parquet(source).with_columns(pl.col(pl.String).str.replace(FORMULA, "'${1}")).sink_csv(
            target,
            include_bom=True,
            separator=separator,
            decimal_comma=separator == ";",
            datetime_format="%Y-%m-%d %H:%M:%S",
        )
