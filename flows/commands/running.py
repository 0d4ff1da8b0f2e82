"""`railrel run`, `serve` and `demo`."""

import tempfile
from contextlib import suppress
from pathlib import Path

from flows import launch, schedule
from flows.console import echo, echo_error, progress_display
from pipeline.errors import ProjectError
from pipeline.folder import Folder
from pipeline.outcome import Outcome, counted

_DEMO_MARKER = ".railrel-demo"
_INCOMPLETE_STATUS = 4


def run(folder: str, as_of: str | None, direct: bool, dask: str | None, strict: bool, password: bool) -> int:
    with progress_display() as progress, launch.Launcher(direct, progress, password) as launcher:
        outcome = launcher.run(folder, as_of, dask)
    with suppress(BrokenPipeError):  # the status matters more than the text
        echo(outcome)
    if strict and (shortfalls := _shortfalls(outcome)):
        echo_error(f"Published, but {' and '.join(shortfalls)}.")
        return _INCOMPLETE_STATUS
    return outcome.exit_status


def _shortfalls(outcome: Outcome) -> list[str]:
    from flows.delivery import waiting_in

    shortfalls = [f"{', '.join(outcome.failed)} failed"] if outcome.failed else []
    if unsent := [entry for entry in waiting_in(Folder(outcome.folder)) if entry.last_error]:
        shortfalls.append(f"{counted(len(unsent), 'notification')} could not be delivered")
    return shortfalls


def serve(folder: str, cron: str, port: int | None, dask: str | None, password: bool) -> int:
    schedule.serve(folder, cron, port, dask, password=password)
    return 0


def demo(folder: str, direct: bool) -> int:
    outcomes, title = [], ""
    with progress_display() as progress, launch.Launcher(direct, lambda step: progress(title + step)) as launcher:
        progress("Writing the examples")
        examples = _write_examples(Path(folder).expanduser().resolve())
        for number, example in enumerate(examples, start=1):
            title = f"{example.name} ({number} of {len(examples)}): "
            outcomes.append(launcher.run(example))
    for outcome in outcomes:
        echo(f"== {outcome.folder.name} (simulated data) ==\n{outcome}\n")
    echo(f'Next: open a report.html, or try: railrel query "{examples[0]}" "from mart.group_indicators"')
    return max(outcome.exit_status for outcome in outcomes)


def _write_examples(folder: Path) -> list[Path]:
    """An existing example is kept, with the user's changes to it."""
    from pipeline.examples import write_examples

    if folder.exists() and not folder.is_dir():
        raise ProjectError(f"{folder} is a file. Give a folder for the examples.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as temporary:
        targets = {example: folder / example.name for example in write_examples(Path(temporary))}
        for target in targets.values():
            if target.exists() and not (target / _DEMO_MARKER).exists():
                raise ProjectError(f"{target} exists and is not an example, so it was left alone. Give another folder.")
        for example, target in targets.items():
            if not target.exists():
                (example / _DEMO_MARKER).write_text("Simulated data, written by `railrel demo`.\n", encoding="utf-8")
                example.rename(target)
    return list(targets.values())
