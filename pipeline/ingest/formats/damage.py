"""Telling a damaged file from a fault in railrel, by who raised the error."""

import errno
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

# The libraries that are handed a file's bytes as they are.
_DECODERS = {"zipfile", "gzip", "zlib", "bz2", "lzma", "_lzma", "_compression", "compression", "json", "lxml"}
_DECODERS |= {"fastexcel", "_fastexcel", "python_calamine", "pyarrow"}


@contextmanager
def refuse_if_damaged() -> Iterator[None]:
    """Turns a decoder's error into a refusal. Disk errors and faults in railrel's own code propagate."""
    try:
        yield
    except BaseException as error:
        if not _is_damage(error):
            raise
        detail = (str(error).splitlines() or [type(error).__name__])[0][:150]
        raise Refusal(Message("file_damaged", detail=detail)) from error


def is_panic(error: BaseException) -> bool:
    """A Rust library's panic is no `Exception`, and its class cannot be imported."""
    return type(error).__name__ == "PanicException"


def _is_damage(error: BaseException) -> bool:
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    if not any(module.startswith(f"{__package__}.") and module != __name__ for module in modules):
        return False
    raiser = modules[-1].partition(".")[0]
    if is_panic(error):
        return raiser != "polars"
    # EINVAL: a damaged offset made the reader seek before the start.
    is_disk_error = isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)
    if is_disk_error or isinstance(error, MemoryError) or not isinstance(error, Exception):
        return False
    is_of_a_decoder = raiser in _DECODERS or type(error).__module__.partition(".")[0] in _DECODERS
    return is_of_a_decoder or isinstance(error, UnicodeDecodeError | RecursionError)
