"""The store's copies of files: whole in store/files, or in store/deltas as the difference from a later version.

A delta is a line of JSON, which names its base, and then a binary delta. It is made only against a whole copy, so
chains have no cycles. It is verified and flushed before the copy that it replaces is removed.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from pipeline.folder import Folder
from pipeline.runtime.durable import flush
from pipeline.store import deltas, expansion

_DIGITS = 20


class DamagedCopyError(Exception):
    """`path` is the file at fault, which may be a base of the copy that was asked for."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is {'damaged' if path.exists() else 'missing'}")
        self.path = path


class _Header(NamedTuple):
    stored_as: str
    base: str
    expanded_sha256: str
    levels: list[int | None]


def copy_name(file: str, sha256: str) -> str:
    """The name of a whole copy within the store. It keeps the file's name, so that it can be used without railrel."""
    return f"files/{sha256[:_DIGITS]}/{PurePosixPath(file).name[-100:]}"


def delta_name(stored_as: str) -> str:
    return f"deltas/{checksum_of(stored_as)}.delta"


def checksum_of(stored_as: str) -> str:
    """The start of the content's SHA-256."""
    return stored_as.split("/")[1]


def is_exact(stored_as: str, data: bytes) -> bool:
    return hashlib.sha256(data).hexdigest()[:_DIGITS] == checksum_of(stored_as)


def on_disk(name: str) -> str:
    """The store's names are UTF-8 on disk, whatever the locale."""
    return os.fsdecode(name.encode("utf-8"))


def keep_copy(incoming: Path, target: Path) -> None:
    flush(incoming)
    target.parent.mkdir(parents=True, exist_ok=True)
    incoming.replace(target)
    flush(target.parent)
    flush(target.parent.parent)


class Copies:
    """Reads and compacts copies, by their names as whole copies. Reading a chain from its newest end is fastest."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._last: tuple[str, bytes] = ("", b"")

    def path(self, name: str) -> Path:
        return self.folder.stored(on_disk(name))

    def location(self, stored_as: str) -> str:
        """The name of the file that holds the copy now."""
        is_delta = not self.path(stored_as).exists() and self.path(delta_name(stored_as)).exists()
        return delta_name(stored_as) if is_delta else stored_as

    def has(self, stored_as: str) -> bool:
        return self.path(self.location(stored_as)).exists()

    @contextmanager
    def as_file(self, stored_as: str, is_verified: bool = False) -> Iterator[Path]:
        """A verified file with the copy's content, for the length of the block."""
        if self.location(stored_as) == stored_as:
            if not is_verified:
                self._verify(stored_as)
            yield self.path(stored_as)
        else:
            with tempfile.TemporaryDirectory(prefix="railrel-") as scratch:
                (path := Path(scratch, self.path(stored_as).name)).write_bytes(self._rebuild(stored_as))
                yield path

    def replace_with_delta(self, stored_as: str, base: str) -> bool:
        """Both copies must be whole. Returns False, and changes nothing, if they have too little in common."""
        if max(self._size(stored_as), self._size(base)) > deltas.MAX_BYTES:
            return False
        data = self._read_whole(stored_as)
        expanded, expanded_base = expansion.expand(data), expansion.expand(self._read_whole(base))
        if not deltas.may_overlap(expanded, expanded_base) or (levels := expansion.find_levels(data)) is None:
            return False
        delta = deltas.encode(expanded, expanded_base)
        # Few logs compress fifty times, so a smaller delta needs no comparison.
        if len(delta) > len(data) / 50 and len(delta) > min(len(data), len(deltas.encode(expanded))) / 2:
            return False
        if deltas.decode(delta, expanded_base) != expanded or expansion.rebuild(expanded, levels) != data:
            return False
        header = json.dumps(_Header(stored_as, base, hashlib.sha256(expanded).hexdigest(), levels)._asdict())
        (incoming := self.folder.store / "incoming").write_bytes(header.encode() + b"\n" + delta)
        keep_copy(incoming, self.folder.store / delta_name(stored_as))
        with suppress(OSError):  # the copy may be open on Windows, and its folder may hold another name
            self.path(stored_as).unlink()
            self.path(stored_as).parent.rmdir()
        return True

    def _size(self, stored_as: str) -> int:
        return self.path(stored_as).stat().st_size

    def _verify(self, stored_as: str) -> None:
        if (path := self.path(stored_as)).exists():
            with path.open("rb") as copy:
                if hashlib.file_digest(copy, "sha256").hexdigest()[:_DIGITS] == checksum_of(stored_as):
                    return
        raise DamagedCopyError(path)

    def _read_whole(self, stored_as: str) -> bytes:
        if (path := self.path(stored_as)).exists() and is_exact(stored_as, data := path.read_bytes()):
            return data
        raise DamagedCopyError(path)

    def _rebuild(self, stored_as: str) -> bytes:
        """Under a zlib that compresses differently, an archive comes back with its members exact but other bytes."""
        expanded = self._expanded(stored_as)
        header, _ = _read_delta(path := self.path(delta_name(stored_as)))
        try:
            data = expansion.rebuild(expanded, header.levels)
        except (ValueError, TypeError):
            raise DamagedCopyError(path) from None
        return data if is_exact(stored_as, data) else expansion.rebuild_equivalent(expanded)

    def _expanded(self, stored_as: str) -> bytes:
        chain: dict[Path, tuple[_Header, bytes]] = {}
        name = stored_as
        while name != self._last[0] and self.location(name) != name:
            if (path := self.path(delta_name(name))) in chain:
                raise DamagedCopyError(path)
            header, _ = chain[path] = _read_delta(path)
            name = header.base
        expanded = self._last[1] if name == self._last[0] else expansion.expand(self._read_whole(name))
        for path, (header, delta) in reversed(chain.items()):
            try:
                expanded = deltas.decode(delta, expanded)
            except ValueError:
                raise DamagedCopyError(path) from None
            if hashlib.sha256(expanded).hexdigest() != header.expanded_sha256:
                raise DamagedCopyError(path)
        self._last = (stored_as, expanded)
        return expanded


def name_in_delta(path: Path) -> str:
    """The name of the whole copy that the delta replaced."""
    return _read_delta(path)[0].stored_as


def _read_delta(path: Path) -> tuple[_Header, bytes]:
    line, _, delta = path.read_bytes().partition(b"\n")
    with suppress(ValueError, TypeError, AttributeError):
        header = _Header(**json.loads(line))
        if header.stored_as.count("/") == header.base.count("/") == 2 and checksum_of(header.stored_as) == path.stem:
            return header, delta
    raise DamagedCopyError(path)
