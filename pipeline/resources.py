"""The shipped files: where `sql/` and `data/` are, and the hash that identifies the code."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """A wheel holds the folder inside the package, a checkout beside it."""
    inside = _PACKAGE / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


@cache
def code_hash() -> str:
    """Hash of the Python code and of the tables that it reads. A wheel and a checkout of one commit agree.

    It is cached, so a process that outlives an upgrade keeps the hash of the code that it has imported.
    """
    files = {path.relative_to(_PACKAGE).as_posix(): path for path in _PACKAGE.rglob("*.py")}
    files |= {path.relative_to(shipped("data")).as_posix(): path for path in shipped("data").glob("*/*.toml")}
    digest = hashlib.sha256()
    for name, path in sorted(files.items()):
        if not path.name.startswith("."):  # an editor's lock file
            digest.update(f"{name}\0".encode() + path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


@cache
def sql_text(name: str) -> str:
    """`name` is a file's path under `sql/`, without the suffix."""
    return (shipped("sql") / f"{name}.sql").read_text(encoding="utf-8")
