"""File versions in the store: copying new ones from the inbox, and looking them up. The inbox is never changed."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from pipeline.errors import ProjectError
from pipeline.folder import Folder
from pipeline.ingest.formats.limits import MAX_UNPACKED_BYTES
from pipeline.ingest.inbox import inbox_files
from pipeline.runtime.durable import flush
from pipeline.runtime.executor import read_ahead
from pipeline.schema.names import nearest
from pipeline.store.database import Store, now, open_store

_BLOCK = 1 << 20


class CopyError(Exception):
    """The file cannot be copied tonight. The message says why."""


@dataclass(frozen=True)
class InboxFile:
    """`stamp` changes whenever the content may have."""

    name: str
    path: Path
    stamp: str
    size: int
    modified_ns: int


@dataclass(frozen=True)
class Version:
    """One content that a name has had. `extends` is the SHA-256 of the version before, if this one continues it."""

    file_id: int
    file: str
    sha256: str
    stored_as: str
    loaded_at: datetime
    extends: str | None = None
    forgotten_at: datetime | None = None
    has_loaded: bool = False
    is_just_copied: bool = False

    def path(self, folder: Folder) -> Path:
        return folder.stored(on_disk(self.stored_as))


@dataclass(frozen=True)
class StoredFiles:
    """All versions in load order; the ids of those now in the inbox; and why any inbox file could not be taken."""

    versions: list[Version]
    in_inbox: list[int]
    not_copied: dict[str, str]


def read_versions(store: Store) -> list[Version]:
    return [Version(**row) for row in store.rows("read_files")]


def collect(folder: Folder, progress: Callable[[str], None]) -> StoredFiles:
    """Copy what is new in the inbox into the store. A file whose stamp is unchanged is not opened."""
    with open_store(folder, read_only=True) as store:
        versions, stamps = read_versions(store), _read_stamps(store)
    latest = {version.file: version for version in versions}
    added: list[Version] = []
    new_stamps, not_copied = {}, {}
    incoming = folder.store / "incoming"
    try:
        for file in list_inbox(folder):
            earlier = latest.get(file.name)
            if earlier and stamps.get(file.name) == file.stamp and earlier.path(folder).exists():
                new_stamps[file.name] = file.stamp
                continue
            progress(f"Copying {file.name}")
            try:
                sha256, new_stamps[file.name] = copy_in(file, incoming)
            except CopyError as reason:
                not_copied[file.name] = str(reason)
                continue
            stored_as = copy_name(file.name, sha256)
            if earlier is None or earlier.sha256 != sha256:
                extends = earlier.sha256 if earlier and begins_with(incoming, earlier.path(folder)) else None
                latest[file.name] = Version(
                    len(versions) + len(added) + 1, file.name, sha256, stored_as, now(), extends, is_just_copied=True
                )
                added.append(latest[file.name])
            keep_copy(incoming, folder.store / on_disk(stored_as))
    finally:
        incoming.unlink(missing_ok=True)
    if added or new_stamps != stamps:
        with open_store(folder) as store:
            columns = ("file_id", "file", "sha256", "stored_as", "loaded_at", "extends")
            store.execute("add_files", **{name: [getattr(version, name) for version in added] for name in columns})
            store.execute("write_inbox", file=list(new_stamps), stamp=list(new_stamps.values()))
    return StoredFiles(versions + added, sorted(latest[name].file_id for name in new_stamps), not_copied)


def waiting_files(folder: Folder) -> list[str]:
    """The inbox files that have come or changed since the last run."""
    with open_store(folder, read_only=True) as store:
        stamps = _read_stamps(store)
    return [file.name for file in list_inbox(folder) if stamps.get(file.name) != file.stamp]


def _read_stamps(store: Store) -> dict[str, str]:
    return {row["file"]: row["stamp"] for row in store.rows("read_inbox")}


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
        raise CopyError("It is over the limit of 2 GB a file. Export it in parts.")
    for _ in range(3):
        try:
            before = _settled(file.path)
            source = file.path.open("rb")
        except OSError as error:
            raise CopyError(f"It cannot be opened: {error.strerror}. Close it, or check its permissions.") from None
        digest = hashlib.sha256()
        with source, target.open("wb") as copy:
            copy.writelines(read_ahead(_blocks(source, digest.update)))
            if stamp(os.fstat(source.fileno())) == before:
                return digest.hexdigest(), before
    raise CopyError("It was still being written. The next run takes it.")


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


def find_versions(folder: Folder, versions: list[Version], file: str, sha256: str | None) -> list[Version]:
    """The versions of a file named as in meta.files, by a path to it, or by its last part if that is enough."""
    names = {version.file for version in versions}
    spellings = [Path(file).as_posix()]
    for path in (Path(file).resolve(), (folder.root / file).resolve()):
        if path.is_relative_to(folder.inbox.resolve()):
            spellings.append(path.relative_to(folder.inbox.resolve()).as_posix())
    matches = [name for name in spellings if name in names][:1]
    matches = matches or sorted(name for name in names if PurePosixPath(name).name == file)
    if not matches:
        raise ProjectError(f'The store holds no file "{file}". {nearest(file, names)}')
    if len(matches) > 1:
        raise ProjectError(f'"{file}" could be any of {", ".join(matches)}. Give the name in full.')
    found = [version for version in versions if version.file == matches[0]]
    chosen = [version for version in found if version.sha256.startswith(sha256 or "")]
    if sha256 is not None and len({version.sha256 for version in chosen}) != 1:
        listed = ", ".join(f"{version.sha256[:8]} ({version.loaded_at:%Y-%m-%d})" for version in found)
        raise ProjectError(f'"{sha256}" does not name one version of {matches[0]}. It has: {listed}.')
    return chosen
