"""ParseResult the stored copies. The result is cached by content and by all that could change it."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.ingest.inbox import matching_sources
from pipeline.ingest.loads import Load
from pipeline.ingest.reader import cache_key, read_file
from pipeline.project.settings import Project
from pipeline.runtime.durable import flush
from pipeline.runtime.executor import parallel_map
from pipeline.store.versions import StoredFiles, Version

# What tells the loads of one file apart: the source, and the kind of record.
Part = tuple[int | None, str | None]


@dataclass(frozen=True)
class ParseResult:
    """A version and its loads: none if no source claims it. `copy_of` names, by Part, a file with the same rows."""

    version: Version
    loads: list[Load]
    cache: Path | None = None
    copy_of: dict[Part, str] = field(default_factory=dict)

    def parts(self) -> list[Part]:
        return [(load.source, load.kind) for load in self.loads if load.status == "loaded"]


def parse_stored_files(
    folder: Folder, project: Project, stored_files: StoredFiles, progress: Callable[[str], None]
) -> list[ParseResult]:
    """The versions that count, in load order.

    A version that a later one continues is left out, since its last row may have been cut short.
    """
    read = partial(_read, folder, project, progress=progress)
    ready = _read_in_pairs(read, stored_files.versions)
    results: list[ParseResult] = []
    met: set[tuple[str, str]] = set()
    continued: set[tuple[str, str]] = set()
    within: dict[tuple[str, int | None], str] = {}
    for version in reversed(stored_files.versions):
        if version.forgotten_at:
            continue
        identity = (version.file, version.sha256)
        is_whole = identity in continued
        if identity not in met and is_whole:
            within |= {(version.sha256, source): version.file for source in matching_sources(version.file, project)}
        elif identity not in met:
            results.append(ready.get(version.file_id) or read(version))
            is_whole = bool(results[-1].loads) and all(load.status == "loaded" for load in results[-1].loads)
        met.add(identity)
        if is_whole and version.extends:
            continued.add((version.file, version.extends))
    return _mark_copies(results[::-1], within)


def _read_in_pairs(read: Callable[[Version], ParseResult], versions: list[Version]) -> dict[int, ParseResult]:
    """The newest version of each text file, which is sure to count. Other formats are held whole, so they go singly."""
    newest = {version.file: version for version in versions if not version.forgotten_at}
    texts = [version for name, version in newest.items() if name.lower().endswith((".csv", ".tsv", ".txt"))]
    return {result.version.file_id: result for result in parallel_map(read, texts, workers=2)}


def prune_cache(folder: Folder, results: list[ParseResult]) -> None:
    for entry in set((folder.store / "cache").glob("*")) - {result.cache for result in results}:
        shutil.rmtree(entry, ignore_errors=True)


def _mark_copies(results: list[ParseResult], within: dict[tuple[str, int | None], str]) -> list[ParseResult]:
    """`within` names, by content and source, a file that has grown from that content.

    Lifetimes that a later version of their file replaced stand for no copy: the copy is all that is left of them.
    """
    newest = {result.version.file: result for result in results if result.parts()}
    originals: dict[tuple[str, int | None, str | None], str] = {}
    marked = []
    for result in results:
        file, sha256, copy_of = result.version.file, result.version.sha256, {}
        for source, kind in result.parts():
            if original := within.get((sha256, source)) or originals.get((sha256, source, kind)):
                copy_of[source, kind] = original
            elif kind != "lifetimes" or newest[file] is result:
                originals[sha256, source, kind] = file
        marked.append(replace(result, copy_of=copy_of))
    return marked


def _read(folder: Folder, project: Project, version: Version, progress: Callable[[str], None]) -> ParseResult:
    if not matching_sources(version.file, project):
        return ParseResult(version, [])
    key = json.dumps([version.sha256, version.file, cache_key(version.file, project)])
    name = Path("cache", hashlib.sha256(key.encode()).hexdigest()[:24])
    if (loads := _cached(folder.stored(name))) is not None:
        return ParseResult(version, loads, folder.stored(name))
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
    return ParseResult(version, loads, cache)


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
