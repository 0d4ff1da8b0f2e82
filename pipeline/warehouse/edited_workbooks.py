"""Keeping a published workbook that someone has edited, before a run replaces it."""

import re
import shutil
import zipfile
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from pipeline.runtime.durable import flush

EDITED = "edited"
_WORKBOOK_MAGIC = (b"PK", b"\xd0\xcf")


def is_edited(path: Path) -> bool:
    """Whether a spreadsheet has saved the workbook since railrel wrote it.

    railrel's own files are reproducible: their parts are dated 1980, and they are modified when they are created.
    Unlike a file's time, this survives a copy of the project.
    """
    try:
        with path.open("rb") as file:
            if file.read(2) not in _WORKBOOK_MAGIC:
                return False
        with zipfile.ZipFile(path) as archive:
            properties = archive.read("docProps/core.xml")
            years = {part.date_time[0] for part in archive.infolist()}
    except FileNotFoundError:
        return False
    except (OSError, KeyError, zipfile.BadZipFile):
        return True
    times = re.findall(rb"<dcterms:(?:created|modified)[^>]*>([^<]+)", properties)
    return not (years == {1980} and len(times) == 2 and times[0] == times[1])


def keep_edited(out: Path, names: Iterable[str]) -> list[str]:
    """Copies the edited workbooks among these files to out/edited, named by when they were saved. Returns warnings."""
    warnings = []
    for name in names:
        if name.endswith(".xlsx") and is_edited(path := out / name):
            saved_at = datetime.fromtimestamp(path.stat().st_mtime)
            copy = (out / EDITED / name).with_stem(f"{path.stem}-{saved_at:%Y-%m-%d-%H%M%S}")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, copy)
            for written in (copy, copy.parent, out):
                flush(written)
            warnings.append(f"{path} had been edited, so it is kept as {copy}. To approve its figures, use --from.")
    return warnings


def kept_copies(out: Path) -> list[Path]:
    """The oldest first."""
    return sorted((out / EDITED).rglob("*.xlsx"), key=lambda path: path.stat().st_mtime)
