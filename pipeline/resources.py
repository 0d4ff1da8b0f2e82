"""Where the shipped `sql/` and `data/` folders are."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """A wheel holds the folder inside the package, a checkout beside it."""
    inside = _PACKAGE / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


@cache
def sql_text(name: str) -> str:
    """`name` is a file's path under `sql/`, without the suffix."""
    return (shipped("sql") / f"{name}.sql").read_text(encoding="utf-8")
