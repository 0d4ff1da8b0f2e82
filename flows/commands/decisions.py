"""`railrel approve` and `forget`."""

from pathlib import Path

from flows.console import echo, progress_display
from pipeline.folder import project_folder
from pipeline.outcome import counted
from pipeline.store import decisions


def approve(folder: str, year: int, source: str | None, dry_run: bool) -> int:
    from pipeline.approval import approving

    with progress_display() as progress:
        path = None if source is None else Path(source).expanduser()
        approval = approving.approve(project_folder(folder), year, progress, path, dry_run)
    if approval.differences:
        echo("\n  ".join(["Differs from the proposal:", *approval.differences]))
    elif path:
        echo("Nothing differs from the proposal.")
    for warning in approval.warnings:
        echo(f"Warning: {warning}")
    plan = f"{counted(approval.targets, 'target')} as the plan for {year}, version {approval.version}."
    if dry_run:
        echo(f"Nothing was stored. Without --dry-run, this approves {plan}")
        return 0
    echo(f"Approved {plan}{' The earlier versions are kept.' if approval.version > 1 else ''}")
    outcome = approval.outcome
    if outcome.as_of:
        echo(f"It rests on the logs up to {outcome.as_of}.")
        if outcome.newest_failure and outcome.newest_failure > outcome.as_of:
            remedy = "To plan on all of them, run up to that day and approve again."
            echo(f"They go on to {outcome.newest_failure}. {remedy}")
    echo(f"From the next run on, the failures of {year} are held against it.")
    return 0


def forget(folder: str, file: str, version: str | None, undo: bool) -> int:
    with progress_display() as progress:
        versions, duplicates = decisions.forget(project_folder(folder), file, version, undo, progress)
    which = f"{versions[0].file} ({counted(len(versions), 'version')})"
    if undo:
        echo(f"Took back {which}. The next run loads it again.")
        return 0
    echo(f"Withdrew {which}. The next run leaves it out, until its content changes. To take it back, add --undo.")
    if duplicates:
        echo(f"The same records are in {', '.join(duplicates)}, and still count unless you forget that too.")
    return 0
