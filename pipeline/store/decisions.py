"""Withdrawing a file from the store, and taking it back."""

from collections.abc import Callable

from pipeline.errors import ProjectError
from pipeline.folder import Folder
from pipeline.runtime.faults import translate_system_errors
from pipeline.store.database import now, open_store
from pipeline.store.lock import locked
from pipeline.store.versions import Version, find_versions, read_versions

_WAIT_SECONDS = 60


def forget(
    folder: Folder,
    file: str,
    sha256: str | None = None,
    undo: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> tuple[list[Version], list[str]]:
    """Withdraw a file's versions, keeping the copies. Returns them, and other names that hold the same bytes."""
    if not folder.database.exists():
        raise ProjectError(f"Nothing has been loaded in {folder.root} yet. Just take the file out of the inbox.")
    with (
        translate_system_errors(folder),
        locked(folder, "forget", _WAIT_SECONDS, progress),
        open_store(folder) as store,
    ):
        versions = read_versions(store)
        chosen = find_versions(folder, versions, file, sha256)
        file_ids = [version.file_id for version in chosen]
        store.execute("forget_files", file_ids=file_ids, forgotten_at=None if undo else now())
    contents = {version.sha256 for version in chosen}
    duplicates = {other.file for other in versions if other.sha256 in contents and not other.forgotten_at}
    return chosen, sorted(duplicates - {chosen[0].file})
