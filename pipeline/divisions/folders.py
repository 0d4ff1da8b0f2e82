"""A folder name for any division's name, safe on Windows, macOS and Linux."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping, Sequence

from pipeline.schema.names import name_key

_NO_DIVISION = "no-division"
_MOST_BYTES = 80
_PUNCTUATION = " .,-_()+&'№"
_RESERVED = re.compile(r"^(?=(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\.|$))", re.IGNORECASE)


def folder_names(names: Sequence[str], previous: Mapping[str, str]) -> dict[str, str]:
    """A folder for each name. The empty name stands for the rows with no division.

    A division keeps its folder in `previous`, even if its usual spelling has changed, since users set permissions on
    it. A new one never takes such a folder.
    """
    earlier = {name_key(name): folder for name, folder in previous.items()}
    folders = {name: folder for name in names if (folder := earlier.pop(name_key(name), None))}
    taken = {_caseless(folder) for folder in previous.values()}
    for name in sorted(set(names) - set(folders)):
        folder = _readable(name) if name else _NO_DIVISION
        if name and folder != name:
            folder = _with_hash(folder, name)
        while _caseless(folder) in taken:
            folder = _with_hash(folder, name)
        folders[name] = folder
        taken.add(_caseless(folder))
    return folders


def _readable(name: str) -> str:
    kept = "".join(char if char.isalnum() or char in _PUNCTUATION else "_" for char in name)
    short = kept.encode()[:_MOST_BYTES].decode(errors="ignore").strip(" .").lstrip("-")
    return _RESERVED.sub("_", short)


def _with_hash(folder: str, name: str) -> str:
    return f"{folder or '_'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _caseless(folder: str) -> str:
    """Equal for names that a case-insensitive file system may take for one."""
    return unicodedata.normalize("NFKD", folder).upper().casefold()
