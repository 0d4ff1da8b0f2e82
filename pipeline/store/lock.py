"""The project's write lock. The operating system releases it when its holder dies, so it is never stale."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.store.database import now


@contextmanager
def locked(folder: Folder, purpose: str, wait_seconds: float, progress: Callable[[str], None]) -> Iterator[None]:
    folder.store.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.store / "lock")
    try:
        lock.acquire(timeout=0.3)
    except Timeout:
        progress(f"Waiting for the lock, which is held by {_holder(folder)}")
        try:
            lock.acquire(timeout=wait_seconds)
        except Timeout:
            raise RailrelError(
                f"The lock on {folder.root} is held by {_holder(folder)}. Let that finish or end it, then try again."
            ) from None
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
        with FileLock(folder.store / "lock", timeout=0):
            return None
    except (Timeout, PermissionError):
        return _holder(folder)


def _holder(folder: Folder) -> str:
    try:
        return (folder.store / "lock.holder").read_text(encoding="utf-8")
    except OSError:
        return "another railrel process"
