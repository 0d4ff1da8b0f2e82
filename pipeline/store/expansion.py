"""A reversible form of zip and gzip files, workbooks included, in which two versions have their rows in common.

Compressed files share no bytes, so their members are inflated. A new row at the top of a worksheet renumbers all the
other rows and shared strings, so those numbers are taken out too. Stored deltas refer to this form: a change to
`expand` is a change of the store's format.
"""

import io
import json
import re
import struct
import zipfile
import zlib
from dataclasses import dataclass
from itertools import accumulate, pairwise

from pipeline.store.deltas import MAX_BYTES

_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b\x08"
_STRINGS = "xl/sharedStrings.xml"
_ROW = b'<row r="'
_STRING_INDEX = re.compile(rb'(?<= t="s"><v>)([^<]*)')
# XML cannot hold these bytes. The first stands for the row's number, and the second marks a shared string.
_NUMBER, _STRING = b"\x01", b"\x02"
_LEVELS = (6, 1, 9, 5, 4, 3, 2, 7, 8)
_BLOCK = 1 << 16


@dataclass(frozen=True)
class _Member:
    name: str
    start: int
    end: int
    is_deflated: bool
    content: bytes


def expand(data: bytes) -> bytes:
    """An index line, then the members and the bytes between them in turn. Any other file has an empty index."""
    members = _members(data)
    if not members:
        return b"\n" + data
    strings = _shared_strings({member.name: member.content for member in members})
    parts, index, position = [], [], 0
    for member in members:
        relative = _without_numbers(member.content, strings) if member.name.startswith("xl/worksheets/") else None
        parts += [data[position : member.start], relative or member.content]
        index.append((member.name, relative is not None))
        position = member.end
    parts.append(data[position:])
    return b"".join([json.dumps([index, list(map(len, parts))]).encode(), b"\n", *parts])


def find_levels(data: bytes) -> list[int | None] | None:
    """The zlib level that reproduces each member (None if stored). None if another compressor wrote the file."""
    levels: list[int | None] = []
    for member in _members(data):
        stream = data[member.start : member.end]
        matching = (level for level in _LEVELS if _deflates_to(member.content, level, stream))
        levels.append(next(matching, None) if member.is_deflated else None)
        if member.is_deflated and levels[-1] is None:
            return None
    return levels


def rebuild(expanded: bytes, levels: list[int | None]) -> bytes:
    """The original file, provided that this machine's zlib compresses as the one that found the levels."""
    gaps, contents = _split(expanded)
    parts = [gaps[0]]
    for (_, content), level, gap in zip(contents, levels, gaps[1:], strict=True):
        parts += [content if level is None else zlib.compress(content, level, wbits=-15), gap]
    return b"".join(parts)


def rebuild_equivalent(expanded: bytes) -> bytes:
    """A file with the original's members, under any zlib."""
    gaps, contents = _split(expanded)
    if not gaps[0].startswith(_ZIP):
        return rebuild(expanded, [6] * len(contents))  # gzip records no compressed size
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents:
            archive.writestr(name, content)
    return file.getvalue()


def _split(expanded: bytes) -> tuple[list[bytes], list[tuple[str, bytes]]]:
    line, _, rest = expanded.partition(b"\n")
    index, sizes = json.loads(line) if line else ([], [len(rest)])
    parts = [rest[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]
    members = list(zip(index, parts[1::2], strict=True))
    strings = _shared_strings({name: part for (name, _), part in members})
    return parts[::2], [
        (name, _with_numbers(part, strings) if relative else part) for (name, relative), part in members
    ]


def _members(data: bytes) -> list[_Member]:
    """In the file's order. Empty for a file that is no archive, or is damaged, encrypted or too large."""
    try:
        if data.startswith(_GZIP) and data[3] in (0, 8):  # the only optional field is the name
            return [_inflate(data, "", data.index(0, 10) + 1 if data[3] else 10, MAX_BYTES)]
        return _zip_members(data) if data.startswith(_ZIP) else []
    except (ValueError, IndexError, OverflowError, NotImplementedError, struct.error, zlib.error, zipfile.BadZipFile):
        return []


def _zip_members(data: bytes) -> list[_Member]:
    entries = sorted(zipfile.ZipFile(io.BytesIO(data)).infolist(), key=lambda entry: entry.header_offset)
    if sum(entry.file_size for entry in entries) > MAX_BYTES:
        return []
    members: list[_Member] = []
    for entry in entries:
        start = entry.header_offset + 30 + sum(struct.unpack_from("<HH", data, entry.header_offset + 26))
        end = start + entry.compress_size
        if entry.flag_bits & 1 or start < (members[-1].end if members else 0):
            return []
        if entry.compress_type == zipfile.ZIP_DEFLATED:
            members.append(_inflate(data, entry.filename, start, entry.file_size, end))
        elif entry.compress_type == zipfile.ZIP_STORED:
            members.append(_Member(entry.filename, start, end, False, data[start:end]))
        else:
            return []
    return members


def _inflate(data: bytes, name: str, start: int, most: int, end: int | None = None) -> _Member:
    inflater, stream = zlib.decompressobj(-15), data[start:end]
    content = inflater.decompress(stream, most + 1)
    if not inflater.eof:
        raise ValueError("The member is cut short, or larger than stated.")
    return _Member(name, start, start + len(stream) - len(inflater.unused_data), True, content)


def _deflates_to(content: bytes, level: int, stream: bytes) -> bool:
    """Stops at the first difference, so that a wrong level costs little."""
    deflater, position = zlib.compressobj(level, wbits=-15), 0
    for start in range(0, len(content), _BLOCK):
        block = deflater.compress(content[start : start + _BLOCK])
        if not stream.startswith(block, position):
            return False
        position += len(block)
    return stream[position:] == deflater.flush()


def _shared_strings(contents: dict[str, bytes]) -> dict[bytes, bytes]:
    """From a string's index to its text, without angle brackets. Of equal texts only the last is listed."""
    texts = contents.get(_STRINGS, b"").replace(b"</sst>", b"").split(b"<si>")[1:]
    indices = {_STRING + text.translate(None, b"<>" + _NUMBER): b"%d" % at for at, text in enumerate(texts)}
    return {index: text for text, index in indices.items()}


def _without_numbers(sheet: bytes, strings: dict[bytes, bytes]) -> bytes | None:
    """Each row's number becomes its distance from the last row, and each string's index its text."""
    if _NUMBER in sheet or _STRING in sheet:
        return None
    head, *rows = sheet.split(_ROW)
    parts, previous = [head], 0
    for row in rows:
        number, _, cells = row.partition(b'"')
        if not re.fullmatch(rb"[1-9]\d{0,8}", number):
            return None
        parts.append(b'%d"%b' % (int(number) - previous, cells.replace(number + b'"', _NUMBER)))
        previous = int(number)
    return _replace_strings(_ROW.join(parts), strings)


def _with_numbers(sheet: bytes, strings: dict[bytes, bytes]) -> bytes:
    head, *rows = _replace_strings(sheet, {text: index for index, text in strings.items()}).split(_ROW)
    parts, number = [head], 0
    for row in rows:
        step, _, cells = row.partition(b'"')
        number += int(step)
        parts.append(b'%d"%b' % (number, cells.replace(_NUMBER, b'%d"' % number)))
    return _ROW.join(parts)


def _replace_strings(sheet: bytes, replacements: dict[bytes, bytes]) -> bytes:
    parts = _STRING_INDEX.split(sheet)
    parts[1::2] = map(replacements.get, parts[1::2], parts[1::2])
    return b"".join(parts)
