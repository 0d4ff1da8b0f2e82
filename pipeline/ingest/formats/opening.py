"""A file's sheets. The format is told from the bytes, never from the name."""

import codecs
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import repeat
from pathlib import Path

import polars as pl

from pipeline.ingest.formats.archives import Member, members
from pipeline.ingest.formats.delimited import delimited_sheet
from pipeline.ingest.formats.encodings import detect_encoding, undecodable, utf8_blocks
from pipeline.ingest.formats.json_rows import is_json, json_sheets
from pipeline.ingest.formats.limits import check_document
from pipeline.ingest.formats.parquet_rows import parquet_sheet
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {b"%PDF": "PDF", b"Rar!": "RAR", b"7z\xbc\xaf": "7z", b"\x89PNG": "PNG", b"\xff\xd8\xff": "JPEG"}
_NOT_DATA = re.compile(r"\.(pdf|docx?|rtf|odt|pptx?|png|jpe?g|gif|md|sig|css|js)($|/)", re.IGNORECASE)
_READERS = ("fastexcel", "_fastexcel", "python_calamine", "lxml", "pyarrow")


def open_sheets(path: Path, encoding: str | None = None, separator: str | None = None) -> list[Sheet]:
    """Call it, and read the sheets, within `refusing_damage`."""
    sheets: list[Sheet] = []
    for member in members(path):
        if member.name is None or (member.size and not _NOT_DATA.search(member.name)):
            try:
                sheets += _member_sheets(member, encoding, separator)
            except Refusal as refusal:
                if not member.name:
                    raise
                raise Refusal(Message("archive_member_refused", member=member.name, reason=refusal.message)) from None
    if not sheets:
        raise Refusal(Message("archive_without_table"))
    return sheets


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turns what the readers raise over a damaged file into a refusal. Faults of the disk pass."""
    try:
        yield
    except BaseException as error:
        if not _is_damage(error):
            raise
        detail = (str(error).splitlines() or [type(error).__name__])[0][:150]
        raise Refusal(Message("file_damaged", detail=detail)) from error


def _is_damage(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (None, 22)  # 22: a damaged offset made the reader seek before the start
    of_unpacking = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)
    of_parsing = (ValueError, OverflowError, RecursionError, pl.exceptions.PolarsError)
    return (
        isinstance(error, of_unpacking + of_parsing)
        or type(error).__module__.split(".")[0] in _READERS
        or type(error).__name__ in ("PanicException", "LZMAError")
    )


def _member_sheets(member: Member, encoding: str | None, separator: str | None) -> list[Sheet]:
    start = member.read(4096)
    if not start:
        raise Refusal(Message("file_empty"))
    if start.startswith(_WORKBOOKS):
        from pipeline.ingest.formats.workbooks import workbook_sheets

        return workbook_sheets(member)
    if start.startswith(b"PAR1") and b"\x15" in start[4:8]:
        return [parquet_sheet(member)]
    for magic, name in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise Refusal(Message("format_unsupported", format=name))
    return _text_sheets(member, encoding, separator)


def _text_sheets(member: Member, stated: str | None, separator: str | None) -> list[Sheet]:
    start = member.read(4096)
    letters = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(
        rb"<(!|\?xml|html|head|meta|body|table|style|div|title|h\d|p\b|b\b|font|center|workbook)", letters.lower()
    ):
        from pipeline.ingest.formats.markup import declared_encoding, markup_sheets

        check_document(member.size)
        encoding, doubt = detect_encoding(member, stated or declared_encoding(start))
        sheets = markup_sheets(member.name, "".join(_text_blocks(member, encoding)))
    else:
        encoding, doubt = detect_encoding(member, stated)
        if is_json(letters.decode("latin-1")):
            sheets = json_sheets(member.name, partial(_text_blocks, member, encoding))
        else:
            sheets = [delimited_sheet(member, encoding, separator)]
    return [replace(sheet, encoding_doubt=doubt) for sheet in sheets]


def _text_blocks(member: Member, encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder("utf-8")()
    lines = 0
    for block in utf8_blocks(member, encoding, repeat(2**20)):
        try:
            yield decoder.decode(block)
        except UnicodeDecodeError as error:
            raise undecodable(error, "UTF-8", lines) from None
        lines += block.count(b"\n")
