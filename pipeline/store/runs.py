"""The run log, what each publication leaves for the next run, and the detection of runs with unchanged inputs."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

import pipeline
from pipeline.errors import RailrelError
from pipeline.folder import Folder, project_folder
from pipeline.notices import Message
from pipeline.outcome import Outcome
from pipeline.project.loader import open_question_lines
from pipeline.project.settings import Project
from pipeline.resources import shipped
from pipeline.store.database import Store, now, open_store
from pipeline.store.lock import locked
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.custom import query_files
from pipeline.warehouse.publication import Manifest, is_intact
from pipeline.warehouse.queries import run_query


@dataclass(frozen=True)
class RunHistory:
    """What the store keeps of a publication. After `good_through`, the date alone would change its alerts."""

    indicators: pl.DataFrame
    alerts: pl.DataFrame
    good_through: date | None


def run_history(connection: Connection) -> RunHistory:
    return RunHistory(
        run_query(connection, "runs/kept_indicators"),
        run_query(connection, "runs/kept_alerts"),
        run_query(connection, "runs/good_through").item(),
    )


def start_run(store: Store) -> int:
    return int(store.rows("start_run", started_at=now(), version=pipeline.__version__)[0]["run_id"])


def finish_run(store: Store, run_id: int, status: str, as_of: date | None = None, message: str | None = None) -> None:
    store.execute("finish_run", run_id=run_id, finished_at=now(), as_of=as_of, status=status, message=message)


def record_lost_run(root: Path, reason: str, since: datetime | None = None) -> None:
    """Logs a run that could not log its own end: it failed before its first stage, or it was killed.

    `since` is when it was due, if it may have logged its start. Does nothing if the store cannot be had.
    """
    with suppress(OSError, duckdb.Error, RailrelError):
        folder = project_folder(root)
        with locked(folder, "run", 0, lambda _: None), open_store(folder) as store:
            logged = [
                run for run in store.rows("read_runs") if since and run["started_at"].replace(tzinfo=UTC) >= since
            ]
            if not logged:
                finish_run(store, start_run(store), "failed", message=reason)
            elif logged[-1]["status"] == "running":
                finish_run(store, logged[-1]["run_id"], "interrupted", message=reason)


def last_good_run(store: Store) -> dict[str, Any] | None:
    """The last run that published, or found nothing to do."""
    return next(iter(store.rows("read_last_good_run")), None)


def record_success(store: Store, run_id: int, outcome: Outcome) -> None:
    remarks = [*(f"{file} was refused." for file in outcome.refused), *outcome.warnings]
    status = "unchanged" if outcome.is_unchanged else "published"
    finish_run(store, run_id, status, outcome.as_of, " ".join(remarks) or None)


def record_publication(
    store: Store, run_id: int, fingerprint: str, manifest: Manifest, outcome: Outcome, kept: RunHistory
) -> None:
    store.execute("write_history", indicators=kept.indicators)
    store.execute("write_alerts", tonight=kept.alerts)
    values = {"fingerprint": fingerprint, "manifest": json.dumps(manifest), "summary": outcome.to_json()}
    store.execute("write_publication", run_id=run_id, good_through=kept.good_through, **values)
    record_success(store, run_id, outcome)


def last_outcome(store: Store, folder: Folder) -> Outcome | None:
    rows = store.rows("read_publication")
    return Outcome.from_json(folder.root, rows[0]["summary"]) if rows else None


def is_published(store: Store, folder: Folder, *names: str) -> bool:
    """Whether the named files of out/ (by default all) are as the last publication left them."""
    manifests = [json.loads(row["manifest"]) for row in store.rows("read_publication")]
    return any(is_intact(folder.out, {name: files.get(name) for name in names or files}) for files in manifests)


def is_current(store: Store, folder: Folder, fingerprint: str, today: date) -> bool:
    """Whether a run would publish the same results again."""
    return is_published(store, folder) and all(
        row["fingerprint"] == fingerprint and today <= (row["good_through"] or today)
        for row in store.rows("read_publication")
    )


def fingerprint(folder: Folder, project: Project, store: Store, not_copied: dict[str, Message]) -> str:
    """Hash of the inputs, used to skip unchanged runs. `project.as_of` must not be "today", which never changes."""
    parts = [
        store.rows("read_inputs"),
        not_copied,
        project.model_dump_json(),
        open_question_lines(folder.root),
        [(path.name, os.access(path, os.R_OK) and path.read_bytes()) for path in query_files(folder.sql)],
        pipeline.__version__,
        list(_source_files()),
    ]
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


def _source_files() -> Iterator[tuple[str, int, int]]:
    """Name, size and modification time of railrel's own files, since a checkout changes without a new version."""
    for top, pattern in ((Path(pipeline.__file__).parent, "*.py"), (shipped("sql"), "*.*"), (shipped("data"), "*.*")):
        for path in sorted(top.rglob(pattern)):
            if path.suffix != ".pyc":
                status = path.stat()
                yield path.name, status.st_size, status.st_mtime_ns
