"""The user's changes to the store: approving a plan, and withdrawing a file."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from pipeline.errors import ProjectError, RailrelError
from pipeline.folder import Folder
from pipeline.outcome import Outcome
from pipeline.runtime.faults import translate_system_errors
from pipeline.store.database import now, open_store
from pipeline.store.lock import locked
from pipeline.store.runs import is_published, last_outcome
from pipeline.store.versions import Version, find_versions, read_versions

_WAIT_SECONDS = 60
_PROPOSAL = "tables/proposed_plan.parquet"  # not the warehouse, which an analyst's connection may have locked


class Approval(NamedTuple):
    """`outcome` is that of the run whose proposal was frozen."""

    version: int
    targets: int
    outcome: Outcome


def approve(folder: Folder, year: int, progress: Callable[[str], None] = lambda _: None) -> Approval:
    """Save the published proposal, which is the one that users have reviewed, as the year's plan."""
    run_first = f'First: railrel run "{folder.root}"'
    if not folder.database.exists():
        raise RailrelError(f"There are no proposed targets yet. {run_first}")
    with (
        translate_system_errors(folder),
        locked(folder, "approve", _WAIT_SECONDS, progress),
        open_store(folder) as store,
    ):
        outcome = last_outcome(store, folder)
        if outcome is None or not is_published(store, folder, _PROPOSAL):
            raise RailrelError(f"{folder.out} does not hold a publication as the last run left it. {run_first}")
        proposal = pl.read_parquet((folder.out / _PROPOSAL).read_bytes())
        if proposal.is_empty():
            raise RailrelError("The last run proposed no targets. They need a failure log or a [[section]].")
        plan = store.rows("add_plan", proposal=proposal, year=year, approved_at=now(), as_of=outcome.as_of)
    # The plan's other rows are sums and shares of these.
    targets = proposal.filter(scope=pl.when(pl.col("site").is_null()).then(pl.lit("share")).otherwise(pl.lit("site")))
    return Approval(plan[0]["version"], len(targets), outcome)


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
