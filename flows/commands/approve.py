"""`railrel approve`."""

from flows.console import say, showing_progress
from pipeline.folder import project_folder
from pipeline.outcome import counted
from pipeline.store import decisions


def approve(folder: str, year: int) -> int:
    with showing_progress() as progress:
        version, targets, outcome = decisions.approve(project_folder(folder), year, progress)
    earlier = " The earlier versions are kept." if version > 1 else ""
    say(f"Approved {counted(targets, 'target')} as the plan for {year}, version {version}.{earlier}")
    if outcome.as_of:
        say(f"It rests on the logs up to {outcome.as_of}.")
        if outcome.newest_failure and outcome.newest_failure > outcome.as_of:
            say(
                f"They go on to {outcome.newest_failure}. To plan on all of them, run up to that day and approve again."
            )
    say(f"From the next run on, the failures of {year} are held against it.")
    return 0
