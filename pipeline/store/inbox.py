"""What is in the inbox, and copying it into the store. The inbox itself is never changed."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from pipeline.folder import Folder
from pipeline.ingest.formats.limits import MAX_UNPACKED_BYTES
from pipeline.ingest.listing import inbox_files
from pipeline.runtime.durable import flush
from pipeline.runtime.executor import read_ahead

_BLOCK = 1 << 20


class NotTaken(Exception):
    """The file cannot be copied tonight. The message says why."""


@dataclass(frozen=True)
class InboxFile:
    """`stamp` changes whenever the content may have."""

    name: str
    path: Path
    stamp: str
    size: int
    modified_ns: int


def list_inbox(folder: Folder) -> list[InboxFile]:
    """In load order: by time of change, then by name."""
    files = ((name, path, path.stat()) for name, path in inbox_files(folder.inbox).items())
    found = [InboxFile(name, path, stamp(status), status.st_size, status.st_mtime_ns) for name, path, status in files]
    return sorted(found, key=lambda file: (file.modified_ns, file.name))


def stamp(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def copy_in(file: InboxFile, target: Path) -> tuple[str, str]:
    """Copy the file while it stands still. Returns its SHA-256, and the stamp that this content goes with."""
    if file.size > MAX_UNPACKED_BYTES:
        raise NotTaken("It is over the limit of 2 GB a file. Export it in parts.")
    for _ in range(3):
        try:
            before = _settled(file.path)
            source = file.path.open("rb")
        except OSError as error:
            raise NotTaken(f"It cannot be opened: {error.strerror}. Close it, or check its permissions.") from None
        digest = hashlib.sha256()
        with source, target.open("wb") as copy:
            copy.writelines(read_ahead(_blocks(source, digest.update)))
            if stamp(os.fstat(source.fileno())) == before:
                return digest.hexdigest(), before
    raise NotTaken("It was still being written. The next run takes it.")


def _blocks(source: BinaryIO, note: Callable[[bytes], None]) -> Iterator[bytes]:
    while source.tell() <= MAX_UNPACKED_BYTES and (block := source.read(_BLOCK)):
        note(block)
        yield block


def _settled(path: Path) -> str:
    """Wait out the tick of the file system's clock, within which a second write would leave the stamp as it is."""
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
    tick = 2.0 if status.st_ctime_ns % 10**9 == 0 else 0.01
    age = time.time() - max(status.st_mtime, status.st_ctime)
    if 0 <= age < tick:
        time.sleep(tick - age)
    return stamp(status)


def copy_name(name: str, sha256: str) -> str:
    """Where in the store a version is kept. It keeps its own name, so a person can use the copies without railrel."""
    return f"files/{sha256[:20]}/{PurePosixPath(name).name[-100:]}"


def on_disk(name: str) -> str:
    """The store's names are UTF-8 on disk, whatever the locale."""
    return os.fsdecode(name.encode("utf-8"))


def keep_copy(incoming: Path, target: Path) -> None:
    flush(incoming)
    target.parent.mkdir(parents=True, exist_ok=True)
    incoming.replace(target)
    flush(target.parent)
    flush(target.parent.parent)


def begins_with(whole: Path, start: Path) -> bool:
    """Whether `start` is `whole` cut short, perhaps with zeros for the rest, as a copy under way on Windows has."""
    if not start.exists() or start.stat().st_size > whole.stat().st_size:
        return False
    with whole.open("rb") as long, start.open("rb") as short:
        while block := short.read(_BLOCK):
            other = long.read(len(block))
            if block != other:
                return other.startswith(block.rstrip(b"\0")) and not any(
                    rest.strip(b"\0") for rest in iter(lambda: short.read(_BLOCK), b"")
                )
    return True
