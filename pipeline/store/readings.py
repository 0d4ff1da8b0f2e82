"""Reading the stored copies. The result is cached by content and by all that could change it."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.ingest.loads import Load
from pipeline.ingest.reading import claims, read_file, reading_key
from pipeline.project.settings import Project
from pipeline.runtime.durable import flush
from pipeline.runtime.executor import parallel_map
from pipeline.store.versions import StoredFiles, Version

# What tells the loads of one file apart: the source, and the kind of record.
Part = tuple[int | None, str | None]


@dataclass(frozen=True)
class Reading:
    """A version and its loads: none if no source claims it. `copy_of` names, by Part, a file with the same rows."""

    version: Version
    loads: list[Load]
    cache: Path | None = None
    copy_of: dict[Part, str] = field(default_factory=dict)

    def parts(self) -> list[Part]:
        return [(load.source, load.kind) for load in self.loads if load.status == "loaded"]


def read_stored_files(
    folder: Folder, project: Project, stored_files: StoredFiles, progress: Callable[[str], None]
) -> list[Reading]:
    """The versions that count, in load order.

    A version that a later one continues is left out, since its last row may have been cut short.
    """
    read = partial(_read, folder, project, progress=progress)
    ready = _read_in_pairs(read, stored_files.versions)
    readings: list[Reading] = []
    met: set[tuple[str, str]] = set()
    continued: set[tuple[str, str]] = set()
    within: dict[tuple[str, int | None], str] = {}
    for version in reversed(stored_files.versions):
        if version.forgotten_at:
            continue
        identity = (version.file, version.sha256)
        is_whole = identity in continued
        if identity not in met and is_whole:
            within |= {(version.sha256, source): version.file for source in claims(version.file, project)}
        elif identity not in met:
            readings.append(ready.get(version.file_id) or read(version))
            is_whole = bool(readings[-1].loads) and all(load.status == "loaded" for load in readings[-1].loads)
        met.add(identity)
        if is_whole and version.extends:
            continued.add((version.file, version.extends))
    return _mark_copies(readings[::-1], within)


def _read_in_pairs(read: Callable[[Version], Reading], versions: list[Version]) -> dict[int, Reading]:
    """The newest version of each text file, which is sure to count. Other formats are held whole, so they go singly."""
    newest = {version.file: version for version in versions if not version.forgotten_at}
    texts = [version for name, version in newest.items() if name.lower().endswith((".csv", ".tsv", ".txt"))]
    return {reading.version.file_id: reading for reading in parallel_map(read, texts, workers=2)}


def prune_cache(folder: Folder, readings: list[Reading]) -> None:
    for entry in set((folder.store / "cache").glob("*")) - {reading.cache for reading in readings}:
        shutil.rmtree(entry, ignore_errors=True)


def _mark_copies(readings: list[Reading], within: dict[tuple[str, int | None], str]) -> list[Reading]:
    """`within` names, by content and source, a file that has grown from that content.

    Lifetimes that a later version of their file replaced stand for no copy: the copy is all that is left of them.
    """
    newest = {reading.version.file: reading for reading in readings if reading.parts()}
    originals: dict[tuple[str, int | None, str | None], str] = {}
    marked = []
    for reading in readings:
        file, sha256, copy_of = reading.version.file, reading.version.sha256, {}
        for source, kind in reading.parts():
            if original := within.get((sha256, source)) or originals.get((sha256, source, kind)):
                copy_of[source, kind] = original
            elif kind != "lifetimes" or newest[file] is reading:
                originals[sha256, source, kind] = file
        marked.append(replace(reading, copy_of=copy_of))
    return marked


def _read(folder: Folder, project: Project, version: Version, progress: Callable[[str], None]) -> Reading:
    if not claims(version.file, project):
        return Reading(version, [])
    key = json.dumps([version.sha256, version.file, reading_key(version.file, project)])
    name = Path("cache", hashlib.sha256(key.encode()).hexdigest()[:24])
    if (loads := _cached(folder.stored(name))) is not None:
        return Reading(version, loads, folder.stored(name))
    progress(f"Reading {version.file}")
    if not version.is_just_copied:
        _verify(version.path(folder), version)
    cache = folder.store / name
    shutil.rmtree(cache, ignore_errors=True)
    cache.mkdir(parents=True)
    loads = _read_or_refuse(version.path(folder), version.file, project, cache)
    sizes = {}
    for path in cache.glob("*.parquet"):
        flush(path)
        sizes[path.name] = path.stat().st_size
    # Written last: without it the entry does not count.
    (cache / "loads.json").write_text(json.dumps({"loads": [asdict(load) for load in loads], "sizes": sizes}), "ascii")
    return Reading(version, loads, cache)


def _read_or_refuse(path: Path, name: str, project: Project, cache: Path) -> list[Load]:
    """A fault of the reader costs one file, not every night; a fault of the machine is never kept as the file's."""
    try:
        return read_file(path, name, project, cache)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        reason = f"The reader failed on it. Save it in another format, and please report this fault: {error!r}"
        return [Load(None, None, "refused", reason)]


def _cached(cache: Path) -> list[Load] | None:
    try:
        entry = json.loads((cache / "loads.json").read_text("ascii"))
        if all((cache / name).stat().st_size == size for name, size in entry["sizes"].items()):
            return [Load(**load) for load in entry["loads"]]
    except (OSError, ValueError, TypeError, KeyError):
        pass
    return None


def _verify(path: Path, version: Version) -> None:
    if path.exists():
        with path.open("rb") as copy:
            if hashlib.file_digest(copy, "sha256").hexdigest() == version.sha256:
                return
    raise RailrelError(
        f"{path}, the store's copy of {version.file}, is {'damaged' if path.exists() else 'missing'}. Restore it from "
        f"a backup, or copy the original into the inbox again, or do without it: "
        f'railrel forget DIR "{version.file}" --version {version.sha256[:8]}'
    )
