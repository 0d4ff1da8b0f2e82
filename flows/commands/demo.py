"""`railrel demo`."""

import tempfile
from pathlib import Path

from flows.console import say, showing_progress
from flows.launch import Launcher
from pipeline.errors import ProjectError

_MARK = ".railrel-demo"


def demo(folder: str, direct: bool) -> int:
    outcomes, title = [], ""
    with showing_progress() as progress, Launcher(direct, lambda step: progress(title + step)) as launcher:
        progress("Writing the examples")
        examples = _lay_out(Path(folder).expanduser().resolve())
        for number, example in enumerate(examples, start=1):
            title = f"{example.name} ({number} of {len(examples)}): "
            outcomes.append(launcher.run(example))
    for outcome in outcomes:
        say(f"== {outcome.folder.name} (simulated data) ==\n{outcome}\n")
    say(f'Next: open a report.html, or try: railrel query "{examples[0]}" "from mart.group_indicators"')
    return max(outcome.exit_status for outcome in outcomes)


def _lay_out(folder: Path) -> list[Path]:
    """An example that is there already is left as it is, with whatever the user has changed in it."""
    from pipeline.examples import write_examples

    if folder.exists() and not folder.is_dir():
        raise ProjectError(f"{folder} is a file. Give a folder for the examples.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as aside:
        targets = {example: folder / example.name for example in write_examples(Path(aside))}
        for target in targets.values():
            if target.exists() and not (target / _MARK).exists():
                raise ProjectError(f"{target} exists and is not an example, so it was left alone. Give another folder.")
        for example, target in targets.items():
            if not target.exists():
                (example / _MARK).write_text("Simulated data, written by `railrel demo`.\n", encoding="utf-8")
                example.rename(target)
    return list(targets.values())
