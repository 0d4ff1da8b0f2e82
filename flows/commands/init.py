"""`railrel init`."""

import sys
from itertools import count
from pathlib import Path

from flows.console import echo
from flows.prompts import TerminalPrompts
from pipeline.errors import ProjectError
from pipeline.outcome import counted
from pipeline.project.draft import propose_project


def init(folder: str, force: bool) -> int:
    root = Path(folder).expanduser().resolve()
    path = root / "railrel.toml"
    if root.is_file():
        raise ProjectError(f"{root} is a file. Give the project folder, with the exports in its inbox/.")
    if root.name == "inbox" and not (root / "inbox").exists():
        raise ProjectError(f"{root} is the inbox. Give the folder above it: {root.parent}")
    if path.exists() and not force:
        raise ProjectError(f"{path} exists and was left alone. To write a new one and keep it beside, add --force.")
    text = propose_project(root, TerminalPrompts() if sys.stdin.isatty() and sys.stdout.isatty() else None)
    (root / "inbox").mkdir(parents=True, exist_ok=True)
    if path.exists():
        kept = next(name for number in count(1) if not (name := root / f"railrel.old-{number}.toml").exists())
        echo(f"Kept the old file as {path.rename(kept)}")
    path.write_text(text, encoding="utf-8")
    echo(f"Wrote {path}")
    if any((root / "inbox").iterdir()):
        if marked := text.count("# DECIDE:"):
            echo(f"It assumes the answers to {counted(marked, 'question')}, marked DECIDE.")
        echo(f'Read it through, then: railrel check "{root}"')
    else:
        echo(f'The inbox is empty. Put the exports in {root / "inbox"}, then: railrel init --force "{root}"')
    return 0
