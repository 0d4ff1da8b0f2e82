"""Adding rows to `meta.notices`."""

import polars as pl

from pipeline.notices import Message
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.frames import in_english


def notify(connection: Connection, message: Message, subject: str | None = None) -> None:
    """The registry gives the code and the severity."""
    [text] = in_english(connection, pl.Series([message.encode()]))
    add_notice(connection, message.code, text, subject, str(message.entry.severity))


def add_notice(
    connection: Connection, code: str, message: str, subject: str | None = None, severity: str = "warning"
) -> None:
    """For a notice that is not in the registry, such as one from a user's own analysis."""
    connection.execute(
        "insert into meta.notices (code, severity, subject, message) values (?, ?, ?, ?)",
        [code, severity, subject, message],
    )
