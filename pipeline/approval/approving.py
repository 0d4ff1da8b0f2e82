"""Approving the published proposal as a year's plan, as it is or with a manager's own figures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.analyses.planning.scopes import PLACE_GRAIN
from pipeline.approval import review
from pipeline.approval.adjustment import adjusted_plan
from pipeline.approval.figures import Figures, read_figures
from pipeline.approval.matching import OwnFigures, match_figures
from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.outcome import Outcome
from pipeline.planning.failure_limits import SPREAD_COLUMNS, with_limits
from pipeline.runtime.faults import translate_system_errors
from pipeline.store.database import Store, now, open_store, store_sql
from pipeline.store.lock import locked
from pipeline.store.runs import is_published, last_outcome
from pipeline.warehouse.edited_workbooks import is_edited, kept_copies

_WAIT_SECONDS = 60
# Not the warehouse, which an analyst's connection may have locked.
_TABLES = ("tables/proposed_plan.parquet", "tables/sections.parquet")
_KEPT_AS_PROPOSED = ("failures_per_year", "failure_limit", "availability")


@dataclass(frozen=True)
class Approval:
    """`outcome` is that of the run whose proposal was used. `differences` are from that proposal."""

    version: int
    targets: int
    outcome: Outcome
    differences: list[str]
    warnings: list[str]


def approve(
    folder: Folder,
    year: int,
    progress: Callable[[str], None] = lambda _: None,
    source: Path | None = None,
    dry_run: bool = False,
) -> Approval:
    """Saves the published proposal, which is the one that users have reviewed, with any figures from `source`."""
    if not folder.database.exists():
        raise RailrelError(f"There are no proposed targets yet. {_run_first(folder)}")
    figures = read_figures(source) if source else None
    with (
        translate_system_errors(folder),
        locked(folder, "approve", _WAIT_SECONDS, progress),
        open_store(folder) as store,
    ):
        outcome, proposal, sections = _publication(store, folder)
        plan, own = proposal, OwnFigures()
        if figures:
            own = match_figures(figures, proposal)
            plan = adjusted_plan(proposal, own, sections.filter(status="closed")["site"], figures.problems.append)
            _refuse_if_replaced(folder, figures)
            figures.refuse_if_wrong()
        earlier = store.connection.sql(store_sql("read_latest_plan"), params={"year": year}).pl()
        if not dry_run:
            rows = plan.with_columns(adjusted_from=pl.lit(source and _printable(source.name), pl.String))
            store.execute("add_plan", proposal=rows, year=year, approved_at=now(), as_of=outcome.as_of)
    warnings = [
        *review.unlikely_targets(plan.with_columns(proposal.select(SPREAD_COLUMNS)), own, sections),
        *review.changed_rule(earlier, plan),
        *review.outdated_proposal(own),
        *review.dropped_figures(earlier, own),
        *_unread(folder, figures),
    ]
    # The plan's other rows are sums and shares of these.
    targets = plan.filter(scope=pl.when(pl.col("site").is_null()).then(pl.lit("share")).otherwise(pl.lit("site")))
    version = earlier["version"][0] + 1 if len(earlier) else 1
    return Approval(version, len(targets), outcome, review.differences(plan, own), warnings)


def _run_first(folder: Folder) -> str:
    return f'First: railrel run "{folder.root}"'


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _publication(store: Store, folder: Folder) -> tuple[Outcome, pl.DataFrame, pl.DataFrame]:
    """The last run's outcome, its proposal with a copy of the figures that may be changed, and its sections."""
    outcome = last_outcome(store, folder)
    if outcome is None or not is_published(store, folder, *_TABLES):
        raise RailrelError(f"{folder.out} does not hold a publication as the last run left it. {_run_first(folder)}")
    proposal, sections = (pl.read_parquet((folder.out / name).read_bytes()) for name in _TABLES)
    if proposal.is_empty():
        raise RailrelError("The last run proposed no targets. They need a failure log or a [[section]].")
    # An earlier release's proposal has no regions, rule or limits.
    absent = [
        pl.lit(None, pl.String).alias(name) for name in (*PLACE_GRAIN, "counting_rule") if name not in proposal.columns
    ]
    proposal = with_limits(proposal.with_columns(absent))
    return outcome, proposal.with_columns(pl.col(_KEPT_AS_PROPOSED).name.prefix("proposed_")), sections


def _refuse_if_replaced(folder: Folder, figures: Figures) -> None:
    """A manager who edited the published workbook may not know that a run has replaced it since."""
    is_as_published = figures.path.resolve().is_relative_to(folder.out.resolve()) and not is_edited(figures.path)
    if is_as_published and not figures.has_any and (copies := kept_copies(folder.out)):
        figures.problems.append(
            f"It holds no figures of your own: a run has replaced it. The last edited one is kept as {copies[-1]}. "
            "Give that file, or leave out --from to approve the proposal as it is."
        )


def _unread(folder: Folder, figures: Figures | None) -> list[str]:
    if figures is None:
        workbook = folder.out / "targets.xlsx"
        return [f"{workbook} has been edited, and was not read. To read it, use --from."] if is_edited(workbook) else []
    if figures.has_any:
        return figures.notes
    return [
        *figures.notes,
        f"{figures.path.name} holds no figures of your own. In the workbook, use the marked columns.",
    ]
