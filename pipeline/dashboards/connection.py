"""How Superset finds a project: the connection string, and the name that the bundle's ids derive from."""

import hashlib
import re
from pathlib import Path, PurePosixPath, PureWindowsPath

from pipeline.errors import ProjectError
from pipeline.folder import in_utf8

_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")


def connection_string(warehouse: str) -> str:
    """`warehouse` is the path as Superset sees it. Its SQLAlchemy reads that literally, up to the first `?`."""
    if not (PurePosixPath(warehouse).is_absolute() or PureWindowsPath(warehouse).is_absolute()):
        raise ProjectError(f'"{warehouse}" is a relative path. Give --warehouse the full path that Superset sees.')
    if not warehouse.endswith(".duckdb"):
        raise ProjectError(f'"{warehouse}" does not end in .duckdb. Give --warehouse the file, not its folder.')
    if found := re.search(r"[?\x00-\x1f\ud800-\udfff]", warehouse):
        raise ProjectError(
            f"A connection string cannot hold the {found[0]!r} of {warehouse!r}. "
            "Link or mount the folder under another name, and give that path with --warehouse."
        )
    return f"duckdb:///{warehouse}?access_mode=read_only"


def project_name(root: Path, stated: str | None) -> str:
    """By default the folder's name and a hash of its path, since two projects' folders may have the same name."""
    if stated is None:
        words = re.findall(r"[a-z0-9]+", root.name.lower()[:40])
        return "-".join([*words, hashlib.sha256(in_utf8(root).encode()).hexdigest()[:8]])
    if not _NAME.fullmatch(stated):
        raise ProjectError(f'--name "{stated}" goes into addresses. Use up to 64 of a-z, 0-9, - and _, like depot-1.')
    return stated
