"""Parsing the stored file versions. Results are cached by content, settings and the reader's code."""

import hashlib
import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.ingest.decisions import Decision
from pipeline.ingest.inbox import matching_sources
from pipeline.ingest.loads import Load
from pipeline.ingest.reader import cache_key, read_file
from pipeline.notices import Message
from pipeline.project.settings import Project
from pipeline.runtime.durable import flush
from pipeline.runtime.executor import parallel_map
from pipeline.store.versions import StoredFiles, Version

# Identifies a load within a file: the source's index, and the kind of record.
Part = tuple[int | None, str | None]


@dataclass(frozen=True)
class ParseResult:
    """A version and its loads: none if no source matches. `copy_of` names, by Part, a file with the same rows."""

    version: Version
    loads: list[Load]
    cache: Path | None = None
    copy_of: dict[Part, str] = field(default_factory=dict)

    def parts(self) -> list[Part]:
        return [(load.source, load.kind) for load in self.loads if load.status == "loaded"]


def parse_stored_files(
    folder: Folder, project: Project, stored_files: StoredFiles, progress: Callable[[str], None]
) -> list[ParseResult]:
    """The results of the versions in use, in load order.

    A version that a later one extends is left out, since its last row may have been truncated.
    """
    parse = partial(_parse, folder, project, progress=progress)
    # The newest version of each text file is parsed in parallel. Other formats are held in memory whole, so go singly.
    newest = {version.file: version for version in stored_files.versions if not version.forgotten_at}
    texts = [version for name, version in newest.items() if name.lower().endswith((".csv", ".tsv", ".txt"))]
    ready = {result.version.file_id: result for result in parallel_map(parse, texts, workers=2)}
    results: list[ParseResult] = []
    seen: set[tuple[str, str]] = set()
    extended: set[tuple[str, str]] = set()
    extended_by: dict[tuple[str, int | None], str] = {}
    for version in reversed(stored_files.versions):
        if version.forgotten_at:
            continue
        identity = (version.file, version.sha256)
        is_whole = identity in extended
        if identity not in seen and is_whole:
            for source in matching_sources(version.file, project):
                extended_by[version.sha256, source] = version.file
        elif identity not in seen:
            results.append(ready.get(version.file_id) or parse(version))
            is_whole = bool(results[-1].loads) and all(load.status == "loaded" for load in results[-1].loads)
        seen.add(identity)
        if is_whole and version.extends:
            extended.add((version.file, version.extends))
    return _mark_copies(results[::-1], extended_by)


def prune_cache(folder: Folder, results: list[ParseResult]) -> None:
    for entry in set((folder.store / "cache").glob("*")) - {result.cache for result in results}:
        shutil.rmtree(entry, ignore_errors=True)


def _mark_copies(results: list[ParseResult], extended_by: dict[tuple[str, int | None], str]) -> list[ParseResult]:
    """Marks duplicate files. `extended_by` names, by content and source, a file that extends that content.

    A superseded version of a lifetimes file is no longer loaded, so a copy of it is not a duplicate.
    """
    newest = {result.version.file: result for result in results if result.parts()}
    originals: dict[tuple[str, int | None, str | None], str] = {}
    marked = []
    for result in results:
        file, sha256, copy_of = result.version.file, result.version.sha256, {}
        for source, kind in result.parts():
            if original := extended_by.get((sha256, source)) or originals.get((sha256, source, kind)):
                copy_of[source, kind] = original
            elif kind != "lifetimes" or newest[file] is result:
                originals[sha256, source, kind] = file
        marked.append(replace(result, copy_of=copy_of))
    return marked


def _parse(folder: Folder, project: Project, version: Version, progress: Callable[[str], None]) -> ParseResult:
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
    loads = _parse_or_refuse(version.path(folder), version.file, project, cache)
    sizes = {}
    for path in cache.glob("*.parquet"):
        flush(path)
        sizes[path.name] = path.stat().st_size
    # Written last: an entry without it is incomplete, and is not used.
    entry = json.dumps({"loads": list(map(vars, loads)), "sizes": sizes}, default=Message.encode)
    (cache / "loads.json").write_text(entry, "ascii")
    return ParseResult(version, loads, cache)


def _parse_or_refuse(path: Path, name: str, project: Project, cache: Path) -> list[Load]:
    """A bug in the reader refuses one file, not the run. A disk or memory error is raised, so it is never cached."""
    try:
        return read_file(path, name, project, cache)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        return [Load(None, None, "refused", Message("reader_failed", error=repr(error)))]


def _cached(cache: Path) -> list[Load] | None:
    with suppress(OSError, ValueError, TypeError, KeyError):
        entry = json.loads((cache / "loads.json").read_text("ascii"))
        if all((cache / name).stat().st_size == size for name, size in entry["sizes"].items()):
            return list(map(_decoded, entry["loads"]))
    return None


def _decoded(load: dict[str, Any]) -> Load:
    load["reason"] = load["reason"] and Message.decode(load["reason"])
    load["notices"] = list(map(Message.decode, load["notices"]))
    load["decisions"] = [Decision._make([*rest, Message.decode(evidence)]) for *rest, evidence in load["decisions"]]
    return Load(**load)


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
