"""Tonight's account of the files: a row for each load, and what the user should hear about them."""

from dataclasses import asdict, dataclass, field
from typing import Any

from pipeline.ingest.loads import Load
from pipeline.store.parse_results import ParseResult
from pipeline.store.versions import StoredFiles, Version

ROW_COUNTS = ("rows_read", "rows_loaded", "rows_filtered", "rows_duplicate", "rows_rejected")
_NO_ROWS = dict.fromkeys(ROW_COUNTS, 0)


@dataclass
class LoadLog:
    """`refused` holds (file, reason) for the refusals that still need someone: they make the exit status 3."""

    loads: list[dict[str, Any]] = field(default_factory=list)
    notices: list[tuple[str, str, str | None, str]] = field(default_factory=list)
    refused: list[tuple[str, str]] = field(default_factory=list)

    def add(self, version: Version, **values: Any) -> None:
        place = {"load_id": len(self.loads) + 1, "stored_as": f"store/{version.stored_as}"}
        self.loads.append(asdict(version) | place | _NO_ROWS | values)

    def rows_of(self, kind: str) -> int:
        return sum(load["rows_loaded"] for load in self.loads if load.get("kind") == kind)

    def notice(self, code: str, severity: str, subject: str | None, message: str) -> None:
        self.notices.append((code, severity, subject, message))

    def refuse(self, file: str, reason: str) -> None:
        self.refused.append((file, reason))
        self.notice("file_refused", "error", file, f"{file} was refused. {reason}")


def build_load_log(stored_files: StoredFiles, results: list[ParseResult]) -> LoadLog:
    """A file that never loaded is news only while it is in the inbox; one that has stopped loading always is."""
    load_log, in_inbox, past = LoadLog(), set(stored_files.in_inbox), set()
    read = {result.version.sha256 for result in results if result.parts()}
    for result in results:
        version = result.version
        is_present = version.file_id in in_inbox
        has_stopped = version.has_loaded and not is_present
        remedy = f' It loaded before; to do without it: railrel forget DIR "{version.file}"'
        remedy = f"{remedy} --version {version.sha256[:8]}" if has_stopped else ""
        if not result.loads and (is_present or has_stopped):
            reason = "No source in railrel.toml claims it. Add a [[source]] whose path matches, or remove the file."
            load_log.add(version, status="unclaimed", reason=reason)
            if has_stopped and version.sha256 not in read:
                load_log.refuse(version.file, f"No source in railrel.toml claims it any more.{remedy}")
            else:
                load_log.notice(
                    "file_unclaimed", "warning", version.file, f"{version.file} is not read. {reason}{remedy}"
                )
        for load in result.loads:
            if load.status == "loaded":
                _add_loaded(load_log, result, load, is_present)
            elif is_present or (has_stopped and not result.parts()):
                load_log.add(version, **asdict(load), cache=result.cache)
                load_log.refuse(version.file, f"{load.reason}{remedy}")
            else:
                past.add(version.file)
    for file, reason in stored_files.not_copied.items():
        row = {"load_id": len(load_log.loads) + 1, "file": file, "status": "refused", "reason": reason}
        load_log.loads.append(row | _NO_ROWS)
        load_log.refuse(file, reason)
    _notice_the_absent(load_log, stored_files, sorted(past))
    _notice_the_returned(load_log, stored_files)
    _notice_diverged_copies(load_log, results)
    load_log.notices = list(dict.fromkeys(load_log.notices))
    return load_log


def _add_loaded(load_log: LoadLog, result: ParseResult, load: Load, is_present: bool) -> None:
    file = result.version.file
    if original := result.copy_of.get((load.source, load.kind)):
        reason = f"The same records as in {original}."
        counts = {"rows_read": load.rows_read, "rows_duplicate": load.rows_read}
        load_log.add(result.version, source=load.source, kind=load.kind, status="duplicate", reason=reason, **counts)
        if is_present:
            load_log.notice("file_duplicate", "info", file, f"{file} repeats {original}, and is not counted again.")
        return
    load_log.add(result.version, **asdict(load), cache=result.cache, picked=list(load.columns))
    for code, message in load.notices:
        load_log.notice(code, "warning", file, message)


def _notice_the_absent(load_log: LoadLog, stored_files: StoredFiles, past: list[str]) -> None:
    if past:
        names = ", ".join(past[:10]) + (", …" if len(past) > 10 else "")
        message = f"Refused earlier, and since replaced or taken out of the inbox: {names}. The store keeps the copies."
        load_log.notice("files_refused_earlier", "info", None, message)
    for version in stored_files.versions:
        if version.forgotten_at and version.file_id in stored_files.in_inbox:
            message = f"{version.file} was forgotten, and is left out until its content changes."
            load_log.notice("file_forgotten", "info", version.file, message)


def _notice_the_returned(load_log: LoadLog, stored_files: StoredFiles) -> None:
    """A new name may be meant, as when a file was forgotten because the wrong source claimed it."""
    forgotten = {version.sha256: version for version in stored_files.versions if version.forgotten_at}
    for version in stored_files.versions:
        old = forgotten.get(version.sha256)
        if old and old.forgotten_at and not version.forgotten_at and version.loaded_at > old.forgotten_at:
            message = (
                f"{version.file} has the content of {old.file}, which was forgotten, and counts again. "
                f'To leave it out: railrel forget DIR "{version.file}" --version {version.sha256[:8]}'
            )
            load_log.notice("forgotten_file_returned", "warning", version.file, message)


def _notice_diverged_copies(load_log: LoadLog, results: list[ParseResult]) -> None:
    """Lifetimes have no identity, so a file that was copied or renamed, and then edited, counts twice: say so."""
    lifetimes = [result for result in results if any(kind == "lifetimes" for _, kind in result.parts())]
    newest = {result.version.file: result for result in lifetimes}
    first_names: dict[str, str] = {}
    for result in lifetimes:
        file = result.version.file
        original = first_names.setdefault(result.version.sha256, file)
        if original != file and not newest[file].copy_of and not newest[original].copy_of:
            message = (
                f"{file} began as a copy of {original}, and the lives of both are counted. "
                f'If one replaces the other, withdraw the old one, as in: railrel forget DIR "{original}"'
            )
            load_log.notice("lifetimes_copied", "warning", file, message)
