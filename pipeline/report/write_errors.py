"""Errors in writing a document, which become notices so that the tables are still published."""

import logging

from pipeline.notices import Message
from pipeline.runtime.faults import is_disk_full, is_transient
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.notices import notify


def record_write_error(connection: Connection, error: Exception, file: str, part: str | None = None) -> None:
    """`part` is the part of the page that failed. A full disk or a transient error is raised again, to stop the run."""
    if is_disk_full(error) or is_transient(error):
        raise error
    logging.getLogger(__name__).debug("%s was not written", part or file, exc_info=error)
    cause = f"{type(error).__name__}: {error}"
    key, name = ("document_failed.part", part) if part else ("document_failed", file)
    notify(connection, Message(key, name=name, error=cause), file)
