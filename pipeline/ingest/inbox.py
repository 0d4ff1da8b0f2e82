"""The files in an inbox, and which sources of the project file match each."""

import os
import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Protocol

from pipeline.errors import RailrelError
from pipeline.schema.sources import Source

_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload", ".download", ".swp", ".lock", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")


class ReadSettings(Protocol):
    """The part of the project file that reading depends on."""

    @property
    def source(self) -> Sequence[Source]: ...

    @property
    def timezone(self) -> str: ...

    @property
    def custom_sql_seconds(self) -> float: ...

    @property
    def memory_limit(self) -> str: ...


def inbox_files(inbox: Path) -> dict[str, Path]:
    """The files by their relative names, sorted. Linked folders are followed, each once."""
    if inbox.is_symlink() and not inbox.exists():
        raise RailrelError(f"{inbox} links to a folder that is not there. Mount it, or fix the link.")
    found, visited = {}, set()
    for parent, folders, names in os.walk(inbox, onerror=_fail, followlinks=True) if inbox.exists() else ():
        folders.sort()
        if (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        for path in (Path(parent, name) for name in names):
            name = os.fsencode(path.relative_to(inbox).as_posix()).decode("utf-8", "backslashreplace")
            if path.is_file() and not is_ignored(name):
                found[name] = path
    return dict(sorted(found.items()))


def _fail(error: OSError) -> None:
    raise RailrelError(f"The folder {error.filename} cannot be listed: {error.strerror}. Check its permissions.")


def is_ignored(name: str) -> bool:
    """Whether this is a lock file, a hidden file or an unfinished copy."""
    parts = _parts(name)
    return parts[-1].endswith(_UNFINISHED) or any(p.startswith((".", "~$")) or p in _SYSTEM_FILES for p in parts)


def matching_sources(name: str, project: ReadSettings) -> list[int | None]:
    """Indices of the sources whose paths match a name in the inbox; [None] if the project lists no source."""
    if not project.source:
        return [None]
    return [
        index
        for index, source in enumerate(project.source)
        if any(not pattern or _matches(_parts(name), _parts(pattern)) for pattern in source.patterns)
    ]


def _parts(path: str) -> list[str]:
    return unicodedata.normalize("NFC", path).casefold().split("/")


def _matches(name: list[str], pattern: list[str]) -> bool:
    """Glob matching, except that a name also matches itself literally, and a folder matches its contents."""
    if name[: len(pattern)] == pattern:
        return bool(pattern) or not name
    if not name or not pattern:
        return False
    if pattern[0] == "**":
        return len(pattern) == 1 or any(_matches(name[skip:], pattern[1:]) for skip in range(len(name)))
    is_match = fnmatchcase(name[0], pattern[0]) or fnmatchcase(name[0], pattern[0].replace("[", "[[]"))
    return is_match and _matches(name[1:], pattern[1:])
