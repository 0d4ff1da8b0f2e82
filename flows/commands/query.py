"""`railrel query`."""

import csv
import io
import json
import math
import re
import shutil
import sys
from contextlib import redirect_stdout
from decimal import Decimal
from typing import Any

import duckdb

from flows.console import echo
from pipeline.report.formulas import FORMULA
from pipeline.warehouse.querying import ask, open_warehouse

_MOST_ROWS_SHOWN = 1000


def query(folder: str, sql: str, style: str) -> int:
    with open_warehouse(folder) as connection:
        result = ask(connection, sql)
        if style == "table":
            _show_table(result)
            return 0
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        (_write_csv if style == "csv" else _write_json)(result)
    return 0


def _show_table(result: duckdb.DuckDBPyRelation) -> None:
    """Columns are left out to fit a terminal, but never from a file or a pipe."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 100_000
    column_width = width if width > 10_000 else 30
    with redirect_stdout(io.StringIO()) as printed:
        result.limit(_MOST_ROWS_SHOWN).show(max_rows=_MOST_ROWS_SHOWN, max_width=width, max_col_width=column_width)
    table = printed.getvalue().rstrip()
    echo(table)
    if table.count("\n") > _MOST_ROWS_SHOWN:
        echo(f"A table shows at most {_MOST_ROWS_SHOWN:,} rows. --format csv gives them all.")


def _write_csv(result: duckdb.DuckDBPyRelation) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        return f"'{value}" if isinstance(value, str) and re.match(FORMULA, value) else value

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(cell, result.columns))
    writer.writerows(map(cell, row) for row in result.iter_rows())


def _write_json(result: duckdb.DuckDBPyRelation) -> None:
    names = result.select("*").columns  # repeated names get a suffix, so that none is lost
    print("[", end="")
    for number, row in enumerate(result.iter_rows()):
        record = json.dumps(_plain(dict(zip(names, row, strict=True))), ensure_ascii=False, default=str)
        print(",\n" if number else "", record, sep="", end="")
    print("]")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value
