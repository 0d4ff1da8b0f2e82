"""The three simulated example projects."""

import shutil
from pathlib import Path

from pipeline.resources import shipped

EXAMPLES = ("trolleybus", "signalling", "locomotive")


def write_examples(folder: Path) -> list[Path]:
    """Copies each example's project file and inbox under the folder. Files that are there already stay as they are."""
    for name in EXAMPLES:
        source = shipped("data") / "examples" / name
        for path in sorted(path for path in source.rglob("*") if path.is_file()):
            copy = folder / name / path.relative_to(source)
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
    return [folder / name for name in EXAMPLES]
