"""Telling a text file's encoding, and turning it into UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from pipeline.ingest.formats.archives import Member
from pipeline.ingest.formats.code_pages import likeliest_code_page
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = _PIECE_BYTES = 2**16


def detect_encoding(member: Member, stated: str | None) -> tuple[str, Message | None]:
    """A byte-order mark decides, then the setting, then the bytes. A close call comes with a notice."""
    start = member.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, None
    stated = codecs.lookup(stated).name.removesuffix("-sig") if stated else None
    if stated in (None, "utf-16") and (wide := _unmarked_utf16(start)):
        return wide, None
    if stated is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise Refusal(Message("format_unknown"))
    sample = _first_text_past_ascii(member)
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    broken = as_utf8.count("\ufffd") - sample.count("\ufffd".encode())
    whole = len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8))
    if stated and not stated.startswith("utf") and whole >= 8 and not broken:
        return "utf-8", None  # one file of many was saved again; no code page's text is valid UTF-8 by chance
    # A few bytes of a code page may be valid UTF-8, but then seldom of a script that these files are in.
    usual = len(re.findall(r"[À-žЀ-ӿ\u2010-\u22ff]", as_utf8))
    if stated or usual >= broken or whole > 3 * broken:
        return stated or "utf-8", None
    if found := likeliest_code_page(sample):
        page, words = found
        notice = Message("encoding_guessed", encoding=page, sample=words, remedy=Message("encoding_remedy"))
        return page, notice if words else None
    raise Refusal(Message("encoding_unknown", remedy=Message("encoding_remedy")))


def utf8_blocks(member: Member, encoding: str, sizes: Iterable[int]) -> Iterator[bytes]:
    """The text in blocks read at the given sizes. UTF-8 passes through unchecked."""
    decoder = codecs.getincrementaldecoder(encoding)()
    with member.open() as stream:
        if encoding == "utf-8" and stream.read(3) != codecs.BOM_UTF8:
            stream.seek(0)
        for size in sizes:
            block = stream.read(size)
            try:
                text = block if encoding == "utf-8" else _transcoded(decoder, block)
            except UnicodeError as error:
                raise _first_fault(member, encoding, error) from None
            if not block:
                return
            yield text


def _transcoded(decoder: codecs.IncrementalDecoder, block: bytes) -> bytes:
    """In pieces that stay in the processor's cache. An empty block is the end of the text."""
    starts = range(0, len(block) + 1, _PIECE_BYTES)
    return b"".join(decoder.decode(block[start : start + _PIECE_BYTES], final=not block).encode() for start in starts)


def _first_fault(member: Member, encoding: str, error: UnicodeError) -> Refusal:
    """Decodes again, counting lines this time."""
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 0
    with member.open() as stream, suppress(UnicodeError):
        while piece := stream.read(_PIECE_BYTES):
            lines += decoder.decode(piece).count("\n")
    return undecodable(error, encoding, lines)


def undecodable(error: UnicodeError, encoding: str, lines_before: int = 0) -> Refusal:
    before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
    line = lines_before + before.count(b"\n") + 1
    return Refusal(Message("bytes_undecodable", line=line, encoding=encoding, remedy=Message("encoding_remedy")))


def _unmarked_utf16(start: bytes) -> str | None:
    """In UTF-16, every other byte of Latin or Cyrillic text is 0 or 4."""
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) + high.count(4) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _first_text_past_ascii(member: Member) -> bytes:
    with member.open() as stream:
        while block := stream.read(_SAMPLE_BYTES):
            if not block.isascii():
                return block + stream.read(_SAMPLE_BYTES)
    return b""
