"""Creating, opening and migrating store.duckdb, and running its named statements."""

import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from pipeline.errors import RailrelError
from pipeline.folder import Folder, check_database_path, in_utf8
from pipeline.resources import shipped
from pipeline.runtime.durable import flush

BUSY_TIMEOUT_SECONDS = 30.0
# DuckDB has no exception class or error code for a locked file.
_BUSY_ERRORS = ("Could not set lock", "being used by another process", "already open", "different configuration")


class Store:
    """An open store. Statements are called by name. A frame among the parameters is visible as a table."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def execute(self, statement: str, **values: Any) -> duckdb.DuckDBPyConnection:
        for name in [name for name, value in values.items() if hasattr(value, "__arrow_c_stream__")]:
            self.connection.register(name, values.pop(name))
        return self.connection.execute(store_sql(statement), values)

    def rows(self, statement: str, **values: Any) -> list[dict[str, Any]]:
        result = self.execute(statement, **values)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def store_sql(statement: str) -> str:
    """The SQL under the line `-- name: STATEMENT` in a file of `sql/store/`."""
    return _statements()[statement]


@cache
def _statements() -> dict[str, str]:
    files = (path.read_text(encoding="utf-8") for path in (shipped("sql") / "store").glob("*.sql"))
    return dict(block.split("\n", 1) for text in files for block in re.split(r"^-- name: ", text, flags=re.M)[1:])


def now() -> datetime:
    """The store's times are UTC, so that moving a project or changing its time zone does not reorder them."""
    return datetime.now(UTC).replace(tzinfo=None)


def migrations() -> list[Path]:
    """File N takes a store from format N - 1 to N. Once released, a file is never edited."""
    return sorted((shipped("sql") / "store" / "format").glob("*.sql"))


@contextmanager
def open_store(folder: Folder, read_only: bool = False) -> Iterator[Store]:
    """One transaction. Keep it short: DuckDB lets one writer in at a time, and `railrel status` may be waiting."""
    if not read_only:
        check_database_path(folder.store)
    if not folder.database.exists():
        _create(folder)
    connection = _connect(folder.database, read_only)
    try:
        if (found := _format(connection, folder.database)) < len(migrations()):
            connection.close()
            _migrate(folder, found)
            connection = _connect(folder.database, read_only)
        connection.begin()
        yield Store(connection)
        connection.commit()
    finally:
        connection.close()


def copy_store(source: Folder, target: Folder) -> None:
    """Copy store.duckdb, so that a dry run can write to the copy."""
    if source.database.exists():
        target.store.mkdir(parents=True, exist_ok=True)
        with _connect(source.database, read_only=True) as connection:
            _format(connection, source.database)
            # The database goes last, because copying it drops this process's lock on it.
            for path in (source.store / "store.duckdb.wal", source.database):
                if path.exists():
                    shutil.copyfile(path, target.store / path.name)


def _connect(path: Path, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    deadline = time.monotonic() + BUSY_TIMEOUT_SECONDS
    while True:
        try:
            return duckdb.connect(in_utf8(path), read_only=read_only, config={"autoinstall_known_extensions": False})
        except duckdb.Error as error:
            if not any(words in str(error) for words in _BUSY_ERRORS):
                raise RailrelError(
                    f"{path} cannot be opened: {error}\nIf it is damaged, restore store/ from a backup."
                ) from None
            if time.monotonic() > deadline:
                raise RailrelError(
                    f"Another program has {path} open. Close it; queries belong on out/warehouse.duckdb.\n{error}"
                ) from None
            time.sleep(0.05)


def _format(connection: duckdb.DuckDBPyConnection, path: Path) -> int:
    try:
        found = int(connection.execute(store_sql("read_format")).fetchall()[0][0])
    except duckdb.CatalogException:
        raise RailrelError(f"{path} is not a railrel store. Restore store/ from a backup.") from None
    if found > len(migrations()):
        raise RailrelError(
            f"{path} has format {found}, from a newer railrel; this one knows formats up to {len(migrations())}. "
            "Upgrade railrel. Nothing was changed."
        )
    return found


def _create(folder: Folder) -> None:
    """Built under a temporary name and renamed, so that store.duckdb is never incomplete."""
    if any((folder.root / "store" / "files").glob("*/*")):
        raise RailrelError(
            f"{folder.root / 'store'} holds copies of files but no store.duckdb. Restore it from a backup. To start "
            "afresh, write the copies out with `railrel restore`, move store/ away and put them in the inbox."
        )
    folder.store.mkdir(parents=True, exist_ok=True)
    temporary = folder.store / "new.duckdb"
    for leftover in (temporary, folder.store / "new.duckdb.wal", folder.store / "store.duckdb.wal"):
        leftover.unlink(missing_ok=True)
    with duckdb.connect() as connection:
        connection.execute(store_sql("attach_new"), {"path": in_utf8(temporary)})
        connection.execute("use store")
        _apply_migrations(connection, 0)
        connection.execute("checkpoint")
    temporary.replace(folder.database)
    flush(folder.store)


def _migrate(folder: Folder, found: int) -> None:
    check_database_path(folder.store)
    with _connect(folder.database) as connection:
        connection.execute("checkpoint")
    shutil.copyfile(folder.database, folder.store / f"store.format-{found}.duckdb")
    with _connect(folder.database) as connection:
        _apply_migrations(connection, _format(connection, folder.database))


def _apply_migrations(connection: duckdb.DuckDBPyConnection, found: int) -> None:
    connection.begin()
    for migration in migrations()[found:]:
        connection.execute(migration.read_text(encoding="utf-8"))
    connection.execute(store_sql("write_format"), {"version": len(migrations())})
    connection.commit()
