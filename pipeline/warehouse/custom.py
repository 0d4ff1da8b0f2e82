"""The project's own sql/ folder. NAME.sql holds one query, and becomes the table custom.NAME."""

import os
import threading
from pathlib import Path

import duckdb

from pipeline.notices import Message, MessageError
from pipeline.warehouse.connection import Connection, session_of
from pipeline.warehouse.notices import notify

_OPENINGS = ("select", "with", "from", "pivot", "unpivot", "values", "table", "(")


def query_files(folder: Path) -> list[Path]:
    paths = (path for path in folder.glob("*") if path.suffix.lower() == ".sql" and path.is_file())
    return sorted(path for path in paths if not path.name.startswith("."))


def build_custom(connection: Connection, folder: Path, seconds: float) -> None:
    """Queries may read each other in any order. One that fails gives a notice.

    File access stays disabled on the connection: a query that read a file would go stale when a run is skipped.
    """
    connection.execute("create schema if not exists custom")
    waiting = query_files(folder)
    if not waiting:
        return
    connection.execute("set enable_external_access = false")
    errors: dict[Path, Exception] = {}
    while waiting:
        for path in waiting:
            try:
                _build(connection, path, seconds)
                errors.pop(path, None)
            except (duckdb.Error, MessageError) as error:
                errors[path] = error
        lacking_a_table = [path for path in waiting if isinstance(errors.get(path), duckdb.CatalogException)]
        waiting = lacking_a_table if len(lacking_a_table) < len(waiting) else []
    for path, fault in errors.items():
        why = (
            fault.message
            if isinstance(fault, MessageError)
            else Message("verbatim", text=str(fault).split("\n\nLINE")[0])
        )
        if isinstance(fault, duckdb.InterruptException):
            why = Message("custom_sql_too_slow", seconds=seconds)
        file = f"sql/{_name(path)}.sql"
        notify(connection, Message("custom_sql_failed", file=file, why=why), file)


def _build(connection: Connection, path: Path, seconds: float) -> None:
    query = _one_query(_text(path))
    with session_of(connection) as session:
        session.execute("set search_path = 'custom'")
        timer = threading.Timer(seconds, session.interrupt)
        timer.start()
        try:
            # Only temporary tables can be written in a read-only transaction.
            session.execute("begin transaction read only")
            session.execute(f"create temporary table custom_result as\n{query}")
            session.execute("commit")
        finally:
            timer.cancel()
        quoted = _name(path).replace('"', '""')
        session.execute(f'create table custom."{quoted}" as from temp.custom_result')


def _name(path: Path) -> str:
    return os.fsencode(path.stem).decode("utf-8", "replace")


def _text(path: Path) -> str:
    try:
        content = path.read_bytes()
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise MessageError(Message("custom_sql_unreadable", error=error.strerror)) from None
    except UnicodeDecodeError:
        raise MessageError(Message("custom_sql_not_utf8")) from None


def _one_query(text: str) -> str:
    """The text up to its closing semicolon. DuckDB's tokenizer skips semicolons in strings and comments."""
    content = text.encode()
    starts = [start for start, kind in duckdb.tokenize(text) if kind != duckdb.token_type.comment]
    ends = [start for start in starts if content[start : start + 1] == b";"]
    is_single = not ends or all(start in ends for start in starts if start > ends[0])
    if not (starts and is_single and content[starts[0] :].decode().lower().startswith(_OPENINGS)):
        raise MessageError(Message("custom_sql_not_one_query"))
    return content[: ends[0] if ends else None].decode()
