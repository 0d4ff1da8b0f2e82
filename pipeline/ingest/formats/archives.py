"""A file, or the members of a zip, gzip, xz or bzip2 archive, as streams that can be reopened without unpacking."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from pipeline.ingest.formats.limits import check_unpacked
from pipeline.ingest.inbox import is_ignored
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

MAX_DEPTH = 3
MAX_MEMBERS = 2000
_UTF8_NAME_FLAG = 0x800

Decompressor = Callable[[IO[bytes]], Any]
_DECOMPRESSORS: dict[bytes, Decompressor] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
}


@dataclass(frozen=True)
class Member:
    """`name` is its path within an archive, and None for the file itself."""

    name: str | None
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    def read(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def members(path: Path) -> list[Member]:
    whole = Member(None, path.stat().st_size, lambda: path.open("rb"))
    check_unpacked(whole.size)
    found: list[Member] = []
    total = 0
    for member, unpacked_size in _unpack(whole, 0):
        found.append(member)
        total += unpacked_size
        check_unpacked(total, whole.size)
        if len(found) > MAX_MEMBERS:
            raise Refusal(Message("archive_too_many_files", limit=MAX_MEMBERS))
    return found


def _unpack(member: Member, depth: int) -> Iterator[tuple[Member, int]]:
    """Each member with its unpacked size. An xlsx or ods workbook is a zip too, but stays one member."""
    if depth > MAX_DEPTH:
        raise Refusal(Message("archive_too_deep", limit=MAX_DEPTH))
    start = member.read(10)
    if decompressor := next((each for magic, each in _DECOMPRESSORS.items() if re.match(magic, start)), None):
        size = _decompressed_size(member, decompressor)
        yield from _unpack(Member(member.name, size, partial(_decompress, member, decompressor)), depth + 1)
    elif start[:4] in (b"PK\x03\x04", b"PK\x05\x06"):
        with member.open() as stream, zipfile.ZipFile(stream) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        size = sum(entry.file_size for entry in entries)
        check_unpacked(size, member.size)
        if any(entry.flag_bits & 1 for entry in entries):
            raise Refusal(Message("archive_encrypted"))
        if any(re.fullmatch(r"xl/workbook\.(xml|bin)|content\.xml", entry.filename) for entry in entries):
            yield member, size
            return
        for entry in sorted(entries, key=_entry_name):
            if not is_ignored(name := _entry_name(entry)):
                path = f"{member.name}/{name}" if member.name else name
                yield from _unpack(Member(path, entry.file_size, partial(_unzip, member, entry)), depth + 1)
    else:
        yield member, member.size


def _entry_name(entry: zipfile.ZipInfo) -> str:
    """A name without the UTF-8 flag is tried as UTF-8, then as cp866, which Russian Windows writes."""
    if entry.flag_bits & _UTF8_NAME_FLAG:
        return entry.filename
    raw = entry.filename.encode("cp437", errors="replace")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp866")


def _decompressed_size(member: Member, decompressor: Decompressor) -> int:
    """Counted by unpacking: bzip2 states no size, and the one in a gzip trailer wraps at 4 GB."""
    size = 0
    with member.open() as packed, decompressor(packed) as stream:
        while block := stream.read(2**22):
            size += len(block)
            check_unpacked(size, packed.tell())
    return size


@contextmanager
def _decompress(member: Member, decompressor: Decompressor) -> Iterator[IO[bytes]]:
    with member.open() as packed, decompressor(packed) as stream:
        yield stream


@contextmanager
def _unzip(member: Member, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with member.open() as packed, zipfile.ZipFile(packed) as archive, archive.open(entry) as stream:
        yield stream
