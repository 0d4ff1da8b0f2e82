"""Read-only queries of the published warehouse."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from pipeline.errors import ProjectError, RailrelError
from pipeline.folder import in_utf8, project_folder

if TYPE_CHECKING:
    import polars as pl


@contextmanager
def open_warehouse(folder: str | Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that can change nothing and reach no other file. An error in a query becomes a ProjectError."""
    path = project_folder(folder).warehouse
    if not path.exists():
        raise RailrelError(f'Nothing is published in {path.parent} yet. First: railrel run "{path.parent.parent}"')
    if path.with_suffix(".duckdb.wal").exists():
        raise RailrelError(
            f"Someone has changed {path}, so its figures are not the published ones. "
            f'To restore them: railrel run "{path.parent.parent}"'
        )
    with tempfile.TemporaryDirectory(prefix="railrel-") as spill:
        connection = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": in_utf8(spill)})
        try:
            _attach(connection, path)
            yield connection
        except duckdb.Error as error:
            raise ProjectError(f"The query failed. {error}") from None
        finally:
            connection.close()


def _attach(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    # Attached, because connecting by path would share a notebook's older connection and its older data.
    try:
        connection.execute("attach $path as warehouse (read_only)", {"path": in_utf8(path)})
    except duckdb.Error as error:
        raise RailrelError(
            f"{path} cannot be opened. If another program has it open for writing, have that one connect read-only; "
            f"otherwise run the project again.\n{error}"
        ) from None
    connection.execute(
        "use warehouse; set timezone = 'UTC'; set enable_external_access = false; set lock_configuration = true"
    )


def ask(connection: duckdb.DuckDBPyConnection, sql: str) -> duckdb.DuckDBPyRelation:
    if (result := connection.sql(sql) if sql.strip() else None) is None:
        raise ProjectError('That is not a query. Try: "select * from meta.dictionary"')
    return result


def query(folder: str | Path, sql: str) -> "pl.DataFrame":
    """The result of a read-only query of a project's warehouse."""
    with open_warehouse(folder) as connection:
        return ask(connection, sql).pl()
