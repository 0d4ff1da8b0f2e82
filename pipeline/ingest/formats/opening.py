"""Opening a file as sheets. The format is detected from the content, never from the name."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from pipeline.ingest.decisions import detected
from pipeline.ingest.formats.archives import Member, members
from pipeline.ingest.formats.delimited import delimited_sheet
from pipeline.ingest.formats.encodings import detect_encoding
from pipeline.ingest.formats.json_rows import is_json, json_sheets
from pipeline.ingest.formats.limits import check_document
from pipeline.ingest.formats.parquet_rows import parquet_batches
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.formats.transcoding import Text
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNSUPPORTED_MAGIC = {b"%PDF": "PDF", b"Rar!": "RAR", b"7z\xbc\xaf": "7z", b"\x89PNG": "PNG", b"\xff\xd8\xff": "JPEG"}
_MARKUP_START = rb"<(!|\?xml|html|head|meta|body|table|style|div|title|h\d|p\b|b\b|font|center|workbook)"
_NOT_DATA = re.compile(r"\.(pdf|docx?|rtf|odt|pptx?|png|jpe?g|gif|md|sig|css|js)($|/)", re.IGNORECASE)


def open_sheets(
    path: Path, encoding: str | None = None, separator: str | None = None, keep_not_available: bool = False
) -> list[Sheet]:
    """Call it, and read the sheets, within `refuse_if_damaged`. A workbook's #N/A is an empty cell unless kept."""
    sheets: list[Sheet] = []
    for member in members(path):
        if member.name is None or (member.size and not _NOT_DATA.search(member.name)):
            try:
                sheets += _member_sheets(member, encoding, separator, keep_not_available)
            except Refusal as refusal:
                if not member.name:
                    raise
                raise Refusal(Message("archive_member_refused", member=member.name, reason=refusal.message)) from None
    if not sheets:
        raise Refusal(Message("archive_without_table"))
    return sheets


def _member_sheets(
    member: Member, encoding: str | None, separator: str | None, keep_not_available: bool
) -> list[Sheet]:
    start = member.read(4096)
    if not start:
        raise Refusal(Message("file_empty"))
    if start.startswith(_WORKBOOK_MAGIC):
        from pipeline.ingest.formats.workbooks import workbook_sheets

        return workbook_sheets(member, keep_not_available)
    if start.startswith(b"PAR1") and b"\x15" in start[4:8]:
        return [Sheet(member.name, "typed", partial(parquet_batches, member))]
    for magic, name in _UNSUPPORTED_MAGIC.items():
        if start.startswith(magic):
            raise Refusal(Message("format_unsupported", format=name))
    return _text_sheets(member, start, encoding, separator)


def _text_sheets(member: Member, start: bytes, configured: str | None, separator: str | None) -> list[Sheet]:
    letters = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(_MARKUP_START, letters.lower()):
        return _markup_sheets(member, start, configured)
    encoding, notice = detect_encoding(member, configured)
    text = Text(member, encoding.value)
    is_typed = is_json(letters.decode("latin-1"))
    sheets = json_sheets(member.name, text.blocks) if is_typed else [delimited_sheet(text, separator)]
    return [replace(one, encoding_notice=notice, decisions=(encoding, *one.decisions), text=text) for one in sheets]


def _markup_sheets(member: Member, start: bytes, configured: str | None) -> list[Sheet]:
    from pipeline.ingest.formats.markup import declared_encoding, markup_sheets

    check_document(member.size)
    encoding, notice = detect_encoding(member, configured or declared_encoding(start))
    if encoding.origin == "stated" and not configured:
        encoding = detected("encoding", encoding.value, Message("encoding_found.declared"))
    text = Text(member, encoding.value)
    sheets = markup_sheets(member.name, "".join(text.blocks()))
    return [replace(sheet, encoding_notice=notice, decisions=(encoding,), text=text) for sheet in sheets]
