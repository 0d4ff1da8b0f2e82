"""`railrel run`."""

from contextlib import suppress

from flows.console import say, showing_progress
from flows.launch import Launcher


def run(folder: str, as_of: str | None, direct: bool, dask: str | None) -> int:
    with showing_progress() as progress, Launcher(direct, progress) as launcher:
        outcome = launcher.run(folder, as_of, dask)
    with suppress(BrokenPipeError):  # the status matters more than the text
        say(outcome)
    return outcome.exit_status
