"""The paths within a user's project folder."""

import os
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import ProjectError


@dataclass(frozen=True)
class Folder:
    """A dry run sets `scratch`: everything is then written there, and the real store is only read."""

    root: Path
    scratch: Path | None = None

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def sql(self) -> Path:
        return self.root / "sql"

    @property
    def store(self) -> Path:
        return (self.scratch or self.root) / "store"

    @property
    def database(self) -> Path:
        return self.store / "store.duckdb"

    @property
    def out(self) -> Path:
        return (self.scratch or self.root) / "out"

    @property
    def warehouse(self) -> Path:
        return self.out / "warehouse.duckdb"

    def stored(self, name: str | Path) -> Path:
        """The path of a stored file: in the scratch store if it is there, or else in the real one."""
        path = self.store / name
        return path if self.scratch is None or path.exists() else self.root / "store" / name


def in_utf8(path: str | Path) -> str:
    """The path's bytes decoded as UTF-8, as DuckDB expects. This differs from `str(path)` in other locales."""
    try:
        return os.fsencode(path).decode()
    except UnicodeDecodeError:
        raise ProjectError(f"The name of {path} is not in UTF-8. Rename the folder.") from None


def check_database_path(path: Path) -> None:
    """DuckDB takes a `?` in a database's real path for the start of a URL's query, and then cannot write to it."""
    for part in (real := path.resolve(), *real.parents):
        if "?" in part.name:
            raise ProjectError(f'DuckDB cannot write under {part}, because its name has a "?". Rename that folder.')


def project_folder(path: str | Path) -> Folder:
    """Refuses a folder that is not a project, so that a mistyped path does not give an empty report."""
    root = Path(path).expanduser().resolve()
    if not root.is_dir():
        raise ProjectError(f"{root} is not a folder. Give the folder that holds inbox/ or railrel.toml.")
    if not any((root / part).exists() for part in ("inbox", "railrel.toml", "store/store.duckdb", "store/files")):
        if root.name == "inbox":
            raise ProjectError(f"{root} is the inbox. Give the folder above it: {root.parent}")
        raise ProjectError(f"{root} has no inbox/ and no railrel.toml. Put the exports in {root / 'inbox'}.")
    in_utf8(root)
    return Folder(root)
