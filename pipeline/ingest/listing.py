"""The exports in an inbox, the same for a run and for `railrel init`."""

import os
from pathlib import Path

from pipeline.errors import RailrelError
from pipeline.ingest.claiming import is_passed_over


def inbox_files(inbox: Path) -> dict[str, Path]:
    """By their names within the inbox, in that order. Linked folders are followed, each once."""
    if inbox.is_symlink() and not inbox.exists():
        raise RailrelError(f"{inbox} links to a folder that is not there. Mount it, or mend the link.")
    found, visited = {}, set()
    for parent, folders, names in os.walk(inbox, onerror=_fail, followlinks=True) if inbox.exists() else ():
        folders.sort()
        if (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        for path in (Path(parent, name) for name in names):
            name = os.fsencode(path.relative_to(inbox).as_posix()).decode("utf-8", "backslashreplace")
            if path.is_file() and not is_passed_over(name):
                found[name] = path
    return dict(sorted(found.items()))


def _fail(error: OSError) -> None:
    raise RailrelError(f"The folder {error.filename} cannot be listed: {error.strerror}. Check its permissions.")
