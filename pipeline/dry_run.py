"""`railrel check`: the first stages of a run, in a scratch folder, to show what would be loaded and rejected."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.folder import Folder
from pipeline.notices.grouping import NoticeGroup, group_notices
from pipeline.report.summary import listed_notices
from pipeline.runtime.faults import translate_system_errors
from pipeline.stages import advance, new_run
from pipeline.store.database import copy_store
from pipeline.warehouse.queries import run_query


@dataclass(frozen=True)
class DryRun:
    """`columns` gives, by file and kind, the header that each canonical column was read from.

    `left_out` has the first rows of each `list`: rejected, ignored or filtered.
    """

    files: list[dict[str, Any]]
    columns: dict[tuple[str, str], dict[str, str]]
    decisions: list[dict[str, Any]]
    left_out: list[dict[str, Any]]
    notices: list[NoticeGroup]
    exit_status: int


def dry_run(path: str | Path, progress: Callable[[str], None] = lambda _: None) -> DryRun:
    run = new_run(path)
    real = run.folder
    with tempfile.TemporaryDirectory(prefix="railrel-") as scratch, translate_system_errors(Folder(Path(scratch))):
        run.folder, run.progress = Folder(real.root, Path(scratch)), progress
        copy_store(real, run.folder)
        try:
            advance(run, until="core")
            loads = [load for load in run.load_log.loads if "columns" in load]
            return DryRun(
                files=run_query(run.connection, "dry_run/files").to_dicts(),
                columns={(load["file"], load["kind"]): load["columns"] for load in loads},
                decisions=run_query(run.connection, "dry_run/decisions").to_dicts(),
                left_out=run_query(run.connection, "dry_run/left_out").to_dicts(),
                notices=group_notices(listed_notices(run.connection).to_dicts()),
                exit_status=3 if run.load_log.refused else 0,
            )
        finally:
            run.close()
