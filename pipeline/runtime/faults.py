"""Faults of the machine, told as what they are rather than as a traceback from whichever library met them."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from pipeline.errors import RailrelError
from pipeline.folder import Folder

_NO_ROOM = ("no space left", "not enough space", "quota exceeded", "file too large")


def is_out_of_room(error: BaseException) -> bool:
    return any(words in str(error).lower() for words in _NO_ROOM)


def is_transient(error: object) -> bool:
    """A share that dropped or a file held by a scanner may be back in a moment."""
    return isinstance(error, OSError | duckdb.IOException) and not is_out_of_room(error)


@contextmanager
def explained(folder: Folder) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_out_of_room(error) and not str(error).startswith("The disk is full"):
            raise RailrelError(
                f"The disk is full. Free some space for {folder.root} and run again. ({error})"
            ) from error
        if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
            reason = str(error).partition("\n")[0]
            raise RailrelError(
                f"Out of memory. Raise memory_limit in railrel.toml, if the machine has more. {reason}"
            ) from error
        if is_transient(error):
            raise RailrelError(f"{error}. Check that the disk is there and that this user may write to it.") from error
        raise
