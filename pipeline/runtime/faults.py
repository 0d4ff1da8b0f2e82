"""Classifying disk and memory errors, and turning them into messages with a remedy."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from pipeline.errors import RailrelError
from pipeline.folder import Folder

_DISK_FULL_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# DuckDB and polars drop the error number and keep only the operating system's text for it. The last is Windows's.
_DISK_FULL_TEXTS = (*map(os.strerror, _DISK_FULL_CODES), "not enough space")


class DiskFullError(RailrelError):
    """The disk, a quota or the limit on file size is exhausted."""


def is_disk_full(error: BaseException | None) -> bool:
    if isinstance(error, RailrelError):
        return is_disk_full(error.__context__)
    if isinstance(error, OSError) and error.errno:
        return error.errno in _DISK_FULL_CODES
    return any(text in str(error) for text in _DISK_FULL_TEXTS)


def is_transient(error: object) -> bool:
    """Whether a retry may succeed, as after a dropped network share or a virus scanner's lock."""
    return isinstance(error, OSError | duckdb.IOException) and not is_disk_full(error)


@contextmanager
def translate_system_errors(folder: Folder) -> Iterator[None]:
    """Raises disk and memory errors as RailrelError. Blocks may be nested."""
    try:
        yield
    except Exception as error:
        if is_disk_full(error) and not isinstance(error, DiskFullError):
            remedy = f"Free some space for {folder.root} and run again."
            raise DiskFullError(f"The disk is full. {remedy} ({error})") from error
        if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
            remedy = "Raise memory_limit in railrel.toml, if the machine has more."
            raise RailrelError(f"Out of memory. {remedy} " + str(error).partition("\n")[0]) from error
        if is_transient(error):
            raise RailrelError(f"{error}. Check that the disk is there and that this user may write to it.") from error
        raise
