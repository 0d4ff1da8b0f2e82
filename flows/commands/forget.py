"""`railrel forget`."""

from flows.console import say, showing_progress
from pipeline.folder import project_folder
from pipeline.outcome import counted
from pipeline.store import decisions


def forget(folder: str, file: str, version: str | None, undo: bool) -> int:
    with showing_progress() as progress:
        versions, twins = decisions.forget(project_folder(folder), file, version, undo, progress)
    which = f"{versions[0].file} ({counted(len(versions), 'version')})"
    if undo:
        say(f"Took back {which}. The next run loads it again.")
        return 0
    say(f"Withdrew {which}. The next run leaves it out, until its content changes. To take it back, add --undo.")
    if twins:
        say(f"The same records are in {', '.join(twins)}, and still count unless you forget that too.")
    return 0
