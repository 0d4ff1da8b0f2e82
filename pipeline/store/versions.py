"""File versions in the store: copying new ones from the inbox, and looking them up. The inbox is never changed."""

import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import BinaryIO, NamedTuple

from pipeline.errors import ProjectError
from pipeline.folder import Folder
from pipeline.ingest.formats.limits import MAX_UNPACKED_BYTES
from pipeline.ingest.inbox import inbox_files
from pipeline.notices import Message, MessageError
from pipeline.runtime.executor import read_ahead
from pipeline.schema.names import nearest
from pipeline.store.copies import Copies, DamagedCopyError, copy_name, keep_copy, on_disk
from pipeline.store.database import Store, now, open_store

_BLOCK = 1 << 20
# A full date with any time after it, or the " (2)" that a browser adds.
_EXPORT_STAMP = re.compile(
    r"(?<!\d)((19|20)\d\d([-_./])\d\d?\3\d\d?|\d\d?([-_.])\d\d?\4(19|20)?\d\d|\d{8,14})"
    r"([-_.:T ]\d{2,6})*(?!\d)| ?\(\d+\)"
)


class CopyError(MessageError):
    """The file cannot be copied in this run."""


class InboxFile(NamedTuple):
    name: str
    path: Path
    status: os.stat_result


@dataclass(frozen=True)
class Version:
    """One version of a file's content. `extends` is the SHA-256 of the previous version, if this one appends to it."""

    file_id: int
    file: str
    sha256: str
    stored_as: str
    loaded_at: datetime
    extends: str | None = None
    forgotten_at: datetime | None = None
    has_loaded: bool = False
    stays_whole: bool = False
    is_just_copied: bool = False

    @property
    def series(self) -> str:
        """The name without its date, which the exports of one log have in common."""
        return _EXPORT_STAMP.sub("", self.file)

    def path(self, folder: Folder) -> Path:
        return folder.stored(on_disk(self.stored_as))


@dataclass(frozen=True)
class StoredFiles:
    """All versions in load order, the ids of those now in the inbox, and why any inbox file was not copied.

    `locations` gives each version's file in the store, by id. `damaged` lists the copies that were found damaged.
    """

    versions: list[Version]
    in_inbox: list[int]
    not_copied: dict[str, Message]
    locations: dict[int, str]
    damaged: list[Version]

    def is_current(self, version: Version) -> bool:
        """Whether it is in the inbox and shares no content with a later export."""
        return self.locations[version.file_id] == version.stored_as and version.file_id in self.in_inbox


def read_versions(store: Store) -> list[Version]:
    return [Version(**row) for row in store.rows("read_files")]


def collect(folder: Folder, progress: Callable[[str], None]) -> StoredFiles:
    """Copy what is new in the inbox into the store. A file whose stamp is unchanged is not opened."""
    with open_store(folder, read_only=True) as store:
        versions, stamps = read_versions(store), _read_stamps(store)
    latest, copies = {version.file: version for version in versions}, Copies(folder)
    added: list[Version] = []
    new_stamps, not_copied = {}, {}
    incoming = folder.store / "incoming"
    try:
        for file in list_inbox(folder):
            earlier = latest.get(file.name)
            if earlier and stamps.get(file.name) == stamp(file.status) and copies.has(earlier.stored_as):
                new_stamps[file.name] = stamps[file.name]
                continue
            progress(f"Copying {file.name}")
            try:
                sha256, new_stamps[file.name] = copy_in(file, incoming)
            except CopyError as error:
                not_copied[file.name] = error.message
                continue
            stored_as = copy_name(file.name, sha256)
            if earlier is None or earlier.sha256 != sha256:
                extends = earlier.sha256 if earlier and _extends(incoming, earlier, folder) else None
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
    versions += added
    damaged = _compact(folder, versions)
    in_inbox = sorted(latest[name].file_id for name in new_stamps)
    locations = {version.file_id: copies.location(version.stored_as) for version in versions}
    return StoredFiles(versions, in_inbox, not_copied, locations, damaged)


def _compact(folder: Folder, versions: list[Version]) -> list[Version]:
    """Turns each whole copy into a delta from the next of its series. Returns the damaged ones."""
    if folder.scratch:
        return []
    copies = Copies(folder)
    whole = {version.stored_as: version for version in versions if version.path(folder).exists()}
    pairs = []
    following: dict[str, Version] = {}
    for version in sorted(whole.values(), key=lambda version: -version.file_id):
        if version.series in following and not version.stays_whole:
            pairs.append((version, following[version.series]))
        if not version.forgotten_at:
            following[version.series] = version
    unrelated, damaged = [], {}
    for version, base in reversed(pairs):
        try:
            if not copies.replace_with_delta(version.stored_as, base.stored_as):
                unrelated.append(version.file_id)
        except DamagedCopyError as error:
            damaged[error.path] = version if error.path == version.path(folder) else base
    if unrelated:
        with open_store(folder) as store:
            store.execute("keep_whole", file_ids=unrelated)
    return list(damaged.values())


def waiting_files(folder: Folder) -> list[str]:
    """The inbox files that have come or changed since the last run."""
    with open_store(folder, read_only=True) as store:
        stamps = _read_stamps(store)
    return [file.name for file in list_inbox(folder) if stamps.get(file.name) != stamp(file.status)]


def _read_stamps(store: Store) -> dict[str, str]:
    return {row["file"]: row["stamp"] for row in store.rows("read_inbox")}


def list_inbox(folder: Folder) -> list[InboxFile]:
    """The inbox's files in load order: by modification time, then by name."""
    files = (InboxFile(name, path, path.stat()) for name, path in inbox_files(folder.inbox).items())
    return sorted(files, key=lambda file: (file.status.st_mtime_ns, file.name))


def stamp(status: os.stat_result) -> str:
    """The size and the file times, which change whenever the content may have."""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def copy_in(file: InboxFile, target: Path) -> tuple[str, str]:
    """Copies the file, retrying if it changes meanwhile. Returns the SHA-256 and the stamp of the copied content."""
    if file.status.st_size > MAX_UNPACKED_BYTES:
        raise CopyError(Message("copy_failed.too_large"))
    for _ in range(3):
        try:
            before = _settled(file.path)
            source = file.path.open("rb")
        except OSError as error:
            raise CopyError(Message("copy_failed", error=error.strerror)) from None
        digest = hashlib.sha256()
        with source, target.open("wb") as copy:
            copy.writelines(read_ahead(_blocks(source, digest.update)))
            if stamp(os.fstat(source.fileno())) == before:
                return digest.hexdigest(), before
    raise CopyError(Message("copy_failed.being_written"))


def _blocks(source: BinaryIO, note: Callable[[bytes], None]) -> Iterator[bytes]:
    while source.tell() <= MAX_UNPACKED_BYTES and (block := source.read(_BLOCK)):
        note(block)
        yield block


def _settled(path: Path) -> str:
    """The stamp, after waiting one tick of the file system's clock: a write within the tick would not change it."""
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
    tick = 2.0 if status.st_ctime_ns % 10**9 == 0 else 0.01
    age = time.time() - max(status.st_mtime, status.st_ctime)
    if 0 <= age < tick:
        time.sleep(tick - age)
    return stamp(status)


def _extends(incoming: Path, earlier: Version, folder: Folder) -> bool:
    if earlier.path(folder).exists():
        return begins_with(incoming, earlier.path(folder))
    try:
        with Copies(folder).as_file(earlier.stored_as) as path:
            return begins_with(incoming, path)
    except DamagedCopyError:
        return False


def begins_with(whole: Path, start: Path) -> bool:
    """Whether `start` is a prefix of `whole`, perhaps padded with zeros, as an unfinished copy on Windows is."""
    if start.stat().st_size > whole.stat().st_size:
        return False
    with whole.open("rb") as long, start.open("rb") as short:
        while block := short.read(_BLOCK):
            other = long.read(len(block))
            if block != other:
                rest = iter(lambda: short.read(_BLOCK), b"")
                return other.startswith(block.rstrip(b"\0")) and not any(part.strip(b"\0") for part in rest)
    return True


def find_versions(folder: Folder, versions: list[Version], file: str, sha256: str | None) -> list[Version]:
    """The versions of a file, given its name in meta.files, a path to it, or its base name if that is unique."""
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
