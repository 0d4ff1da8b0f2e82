"""The load log of a run: a row for each load of a file version, and the notices about the files."""

from dataclasses import dataclass, field
from typing import Any

from pipeline.ingest.loads import Load
from pipeline.notices import Message, sentences
from pipeline.store.parse_results import ParseResult
from pipeline.store.versions import StoredFiles, Version

ROW_COUNTS = ("rows_read", "rows_loaded", "rows_filtered", "rows_duplicate", "rows_rejected")


@dataclass
class LoadLog:
    """`notices` holds (subject, message). `refused` holds (file, English reason), and makes the exit status 3."""

    loads: list[dict[str, Any]] = field(default_factory=list)
    notices: list[tuple[str | None, Message]] = field(default_factory=list)
    refused: list[tuple[str, str]] = field(default_factory=list)
    locations: dict[int, str] = field(default_factory=dict)

    def add(self, version: Version | None, **values: Any) -> None:
        stored = vars(version) | {"stored_as": f"store/{self.locations[version.file_id]}"} if version else {}
        self.loads.append({"load_id": len(self.loads) + 1, **stored, **dict.fromkeys(ROW_COUNTS, 0), **values})

    def add_notice(self, key: str, file: str, **parameters: object) -> None:
        self.notices.append((file, Message(key, file=file, **parameters)))

    def refuse(self, file: str, reason: Message | None) -> None:
        self.refused.append((file, str(reason)))
        self.add_notice("file_refused", file, reason=reason)


def build_load_log(stored_files: StoredFiles, results: list[ParseResult]) -> LoadLog:
    """A file that never loaded is reported only while it is in the inbox; one that has stopped loading, always."""
    log, in_inbox, refused_earlier = LoadLog(locations=stored_files.locations), set(stored_files.in_inbox), set()
    loaded = {result.version.sha256 for result in results if result.parts()}
    for result in results:
        version = result.version
        is_present = version.file_id in in_inbox
        was_loaded = version.has_loaded and not is_present
        remedy = Message("loaded_before", file=version.file, version=version.sha256[:8]) if was_loaded else None
        if not result.loads and (is_present or was_loaded):
            reason = Message("no_matching_source")
            log.add(version, status="unclaimed", reason=reason)
            if was_loaded and version.sha256 not in loaded:
                log.refuse(version.file, sentences(Message("source_removed"), remedy))
            else:
                log.add_notice("file_unclaimed", version.file, reason=sentences(reason, remedy))
        for load in result.loads:
            if load.status == "loaded":
                _add_loaded(log, result, load, is_present)
            elif is_present or (was_loaded and not result.parts()):
                log.add(version, **vars(load), cache=result.cache)
                log.refuse(version.file, sentences(load.reason, remedy))
            else:
                refused_earlier.add(version.file)
    for file, reason in stored_files.not_copied.items():
        log.add(None, file=file, status="refused", reason=reason)
        log.refuse(file, reason)
    if refused_earlier:
        log.notices.append((None, Message("files_refused_earlier", files=sorted(refused_earlier))))
    for version in stored_files.damaged:
        log.add_notice("stored_copy_damaged", version.file, path=f"store/{version.stored_as}")
    _notice_forgotten_files(log, stored_files)
    _notice_diverged_copies(log, results)
    _notice_unmatched_filters(log)
    return log


def _add_loaded(log: LoadLog, result: ParseResult, load: Load, is_present: bool) -> None:
    file = result.version.file
    if original := result.copy_of.get((load.source, load.kind)):
        reason = Message("same_records", original=original)
        counts = {"rows_read": load.rows_read, "rows_duplicate": load.rows_read}
        log.add(result.version, source=load.source, kind=load.kind, status="duplicate", reason=reason, **counts)
        if is_present:
            log.add_notice("file_duplicate", file, original=original)
    else:
        log.add(result.version, **vars(load), cache=result.cache, picked=list(load.columns))
        log.notices += [(file, notice) for notice in load.notices]


def _notice_unmatched_filters(log: LoadLog) -> None:
    """One export may well lack a value, so it is reported only if all the files of its source do."""
    by_source: dict[int, list[dict[str, Any]]] = {}
    for load in log.loads:
        if load["status"] == "loaded" and load["rows_read"] and load["source"] is not None:
            by_source.setdefault(load["source"], []).append(load)
    for source, loads in by_source.items():
        for setting, column, value in loads[0]["unmatched"]:
            if all([setting, column, value] in load["unmatched"] for load in loads):
                is_pattern = setting in ("keep", "drop") and ("*" in value or "?" in value)
                key = "filter_matches_nothing.wildcard" if is_pattern else "filter_matches_nothing"
                message = Message(key, source=source + 1, setting=setting, column=column, value=value)
                log.notices.append((loads[-1]["file"], message))


def _notice_forgotten_files(log: LoadLog, stored_files: StoredFiles) -> None:
    """Forgotten content counts again under a new name: it may have been renamed to match another source."""
    forgotten = {version.sha256: version for version in stored_files.versions if version.forgotten_at}
    for version in stored_files.versions:
        old = forgotten.get(version.sha256)
        if version.forgotten_at and version.file_id in stored_files.in_inbox:
            log.add_notice("file_forgotten", version.file)
        elif old and old.forgotten_at and not version.forgotten_at and version.loaded_at > old.forgotten_at:
            log.add_notice("forgotten_file_returned", version.file, forgotten=old.file, version=version.sha256[:8])


def _notice_diverged_copies(log: LoadLog, results: list[ParseResult]) -> None:
    """Lifetimes have no key, so a file that was copied or renamed, and then edited, counts twice."""
    lifetimes = [result for result in results if any(kind == "lifetimes" for _, kind in result.parts())]
    newest = {result.version.file: result for result in lifetimes}
    first_names: dict[str, str] = {}
    for result in lifetimes:
        file = result.version.file
        original = first_names.setdefault(result.version.sha256, file)
        if original != file and not newest[file].copy_of and not newest[original].copy_of:
            log.add_notice("lifetimes_copied", file, original=original)
