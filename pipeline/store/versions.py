"""The versions of files that the store holds: taking new ones in, and withdrawing them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from pipeline.errors import ProjectError
from pipeline.folder import Folder
from pipeline.schema.names import nearest
from pipeline.store.database import Store, now, open_store
from pipeline.store.inbox import NotTaken, begins_with, copy_in, copy_name, keep_copy, list_inbox, on_disk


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
    not_taken: dict[str, str]


def read_versions(store: Store) -> list[Version]:
    return [Version(**row) for row in store.rows("read_files")]


def collect(folder: Folder, progress: Callable[[str], None]) -> StoredFiles:
    """Copy what is new in the inbox into the store. A file whose stamp is unchanged is not opened."""
    with open_store(folder, read_only=True) as store:
        versions, stamps = read_versions(store), _read_stamps(store)
    latest = {version.file: version for version in versions}
    added: list[Version] = []
    new_stamps, not_taken = {}, {}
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
            except NotTaken as reason:
                not_taken[file.name] = str(reason)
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
    return StoredFiles(versions + added, sorted(latest[name].file_id for name in new_stamps), not_taken)


def waiting_files(folder: Folder) -> list[str]:
    """The inbox files that have come or changed since the last run."""
    with open_store(folder, read_only=True) as store:
        stamps = _read_stamps(store)
    return [file.name for file in list_inbox(folder) if stamps.get(file.name) != file.stamp]


def _read_stamps(store: Store) -> dict[str, str]:
    return {row["file"]: row["stamp"] for row in store.rows("read_inbox")}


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
