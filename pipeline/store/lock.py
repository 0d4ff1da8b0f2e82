"""The project's write lock. The operating system releases it when its holder dies, so it is never stale."""

import errno
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import BaseFileLock, FileLock, Timeout

from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.store.database import now

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Folder, purpose: str, wait_seconds: float, progress: Callable[[str], None]) -> Iterator[None]:
    folder.store.mkdir(parents=True, exist_ok=True)
    lock = _lock(folder)
    if not _acquire(lock, folder, 0.3):
        progress(f"Waiting for the lock, which is held by {_holder(folder)}")
        if not _acquire(lock, folder, wait_seconds):
            raise RailrelError(
                f"The lock on {folder.root} is held by {_holder(folder)}. Let that finish or end it, then try again."
            )
    try:
        (folder.store / "lock.holder").write_text(
            f"railrel {purpose}, process {os.getpid()} on {socket.gethostname()}, since {now():%Y-%m-%d %H:%M:%S} UTC",
            encoding="utf-8",
        )
        yield
    finally:
        with suppress(OSError):
            (folder.store / "lock.holder").unlink()
        lock.release()


def lock_holder(folder: Folder) -> str | None:
    """A description of the process that holds the lock, or None if it is free."""
    if not (folder.store / "lock.holder").exists():
        return None
    try:
        with _lock(folder).acquire(timeout=0):
            return None
    except (Timeout, PermissionError):
        return _holder(folder)
    except OSError as error:
        if error.errno in _UNSUPPORTED:
            return None
        raise


def _lock(folder: Folder) -> BaseFileLock:
    # filelock's fallback is a marker file, which stays for good if its holder is killed on another host or container.
    return FileLock(folder.store / "lock", fallback_to_soft=False)


def _acquire(lock: BaseFileLock, folder: Folder, seconds: float) -> bool:
    try:
        lock.acquire(timeout=seconds)
    except Timeout:
        return False
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        raise RailrelError(
            f"The file system of {folder.store} has no file locks, so two runs at once could damage the store. "
            "Mount it with locks (flock), or move store/ to a local disk and link to it. Nothing was changed."
        ) from None
    return True


def _holder(folder: Folder) -> str:
    try:
        return (folder.store / "lock.holder").read_text(encoding="utf-8")
    except OSError:
        return "another railrel process"
