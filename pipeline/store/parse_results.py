"""Parsing the stored file versions. Results are cached by content, settings and the reader's code."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.ingest.decisions import Decision
from pipeline.ingest.formats.damage import is_panic
from pipeline.ingest.inbox import matching_sources
from pipeline.ingest.loads import Load
from pipeline.ingest.reader import cache_key, read_file
from pipeline.notices import Message
from pipeline.project.settings import Project
from pipeline.runtime.executor import parallel_map
from pipeline.schema.names import name_keys
from pipeline.store.copies import Copies, DamagedCopyError, delta_name
from pipeline.store.parse_cache import ParseCache, read_loads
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
    cache: ParseCache, project: Project, stored_files: StoredFiles, progress: Callable[[str], None]
) -> list[ParseResult]:
    """The results of the versions in use, in load order.

    A version that a later one extends is left out, since its last row may have been truncated.
    """
    parse = partial(_parse, cache, Copies(cache.folder), project, progress=progress)
    # The inbox's text files are parsed in parallel. Other formats are held in memory whole, so go singly.
    current = [each for each in stored_files.versions if stored_files.is_current(each) and not each.forgotten_at]
    texts = [version for version in current if version.file.lower().endswith((".csv", ".tsv", ".txt"))]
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
    final = results if project.source else _with_known_assets(results, parse)
    first_tries = {first.cache for first, last in zip(results, final, strict=True) if first.cache and first is not last}
    final = _compact(cache, final, stored_files)
    cache.prune({result.cache for result in final if result.cache} | first_tries)
    return _mark_copies(final[::-1], extended_by)


def _with_known_assets(results: list[ParseResult], parse: Callable[..., ParseResult]) -> list[ParseResult]:
    """Parses again each file that may be a register, or have an unnamed asset column, knowing the others' assets."""

    def is_in_doubt(result: ParseResult) -> bool:
        return any(load.is_unrecognised or load.kind == "lifetimes" for load in result.loads)

    files = [
        result.cache / load.rows_file
        for result in results
        for load in result.loads
        if result.cache and load.rows_file and "asset" in load.columns
    ]
    if not files or not any(map(is_in_doubt, results)):
        return results
    assets = pl.concat(pl.read_parquet(file.read_bytes(), columns=["asset"]).unique() for file in files)
    known = frozenset(name_keys(assets["asset"].drop_nulls()))
    return [parse(result.version, known=known) if is_in_doubt(result) else result for result in results]


def _compact(cache: ParseCache, newest_first: list[ParseResult], stored_files: StoredFiles) -> list[ParseResult]:
    """Keeps each earlier export's result as a delta from the next of its series."""
    following: dict[str, str] = {}
    results = []
    for result in newest_first:
        entry, version = result.cache, result.version
        if entry and result.parts():
            if version.series in following and not stored_files.is_current(version):
                entry = cache.replace_with_delta(entry, following[version.series])
            else:
                entry = cache.make_whole(entry)
            following[version.series] = entry.name
        results.append(replace(result, cache=entry))
    return results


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


def _parse(
    cache: ParseCache,
    copies: Copies,
    project: Project,
    version: Version,
    progress: Callable[[str], None],
    known: frozenset[str] = frozenset(),
) -> ParseResult:
    if not matching_sources(version.file, project):
        return ParseResult(version, [])
    key = json.dumps([version.sha256, version.file, cache_key(version.file, project), *sorted(known)])
    name = hashlib.sha256(key.encode()).hexdigest()[:24]
    if entry := cache.find(name):
        with suppress(ValueError, TypeError, KeyError):
            return ParseResult(version, _loads(entry), entry)
    progress(f"Reading {version.file}")
    try:
        with copies.as_file(version.stored_as, is_verified=version.is_just_copied) as path:
            entry = cache.create(name)
            loads = _parse_or_refuse(path, version.file, project, entry, known)
    except DamagedCopyError as error:
        raise _damage_error(error.path, version, cache.folder) from None
    # A failed expression is tried again: its line may have moved, and its time limit may be enough tonight.
    if not any(load.reason and load.reason.code == "expression_failed" for load in loads):
        cache.complete(entry, json.dumps(list(map(vars, loads)), default=Message.encode))
    return ParseResult(version, loads, entry)


def _parse_or_refuse(path: Path, name: str, project: Project, cache: Path, known: frozenset[str]) -> list[Load]:
    """A bug in the reader refuses one file, not the run. A disk or memory error is raised, so it is never cached."""
    try:
        return read_file(path, name, project, cache, known)
    except BaseException as error:
        is_fault = isinstance(error, Exception) or is_panic(error)
        if not is_fault or isinstance(error, OSError | MemoryError):
            raise
        return [Load(None, None, "refused", Message("reader_failed", error=repr(error)))]


def _loads(entry: Path) -> list[Load]:
    return list(map(_decoded, read_loads(entry)))


def _decoded(load: dict[str, Any]) -> Load:
    load["reason"] = load["reason"] and Message.decode(load["reason"])
    load["notices"] = list(map(Message.decode, load["notices"]))
    load["decisions"] = [Decision._make([*rest, Message.decode(evidence)]) for *rest, evidence in load["decisions"]]
    return Load(**load)


def _damage_error(path: Path, version: Version, folder: Folder) -> RailrelError:
    is_own = path in (version.path(folder), folder.stored(delta_name(version.stored_as)))
    role = f"the store's copy of {version.file}" if is_own else f"on which an earlier copy of {version.file} depends"
    return RailrelError(
        f"{path}, {role}, is {'damaged' if path.exists() else 'missing'}. Restore it from "
        f"a backup, or copy the original into the inbox again, or do without it: "
        f'railrel forget DIR "{version.file}" --version {version.sha256[:8]}'
    )
