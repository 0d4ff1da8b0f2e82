"""Reading a text file in its encoding, and keeping the stray bytes that the encoding does not have."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat

from pipeline.ingest.formats.archives import Member
from pipeline.ingest.formats.encodings import is_cyrillic_text
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_PIECE_BYTES = 2**16
# Python's "surrogateescape" decodes an invalid byte B as U+DC00 + B.
_ESCAPED = re.compile("[\udc80-\udcff]+")
# Each stray byte keeps a character of its own, so that two names never become one.
_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_MIN_WORD_BYTES = 3
_MAX_WORD_LIKE_RUNS = 20


@dataclass
class Text:
    """`stray_lines` fills as the text is read. It holds the lines that have bytes outside the encoding."""

    member: Member
    encoding: str
    stray_lines: set[int] = field(default_factory=set)

    def utf8_blocks(self, sizes: Iterable[int]) -> Iterator[bytes]:
        """The text as UTF-8, read in blocks of the given sizes. Stray bytes pass through, for `repaired` to find."""
        decoder = self._decoder()
        with self.member.open() as stream:
            if self.encoding == "utf-8" and stream.read(3) != codecs.BOM_UTF8:
                stream.seek(0)
            for size in sizes:
                block = stream.read(size)
                try:
                    text = block if self.encoding == "utf-8" else _transcoded(decoder, block)
                except UnicodeError:
                    raise self._undecodable(self._first_undecodable_line()) from None
                if not block:
                    return
                yield text

    def blocks(self) -> Iterator[str]:
        decoder, line = codecs.getincrementaldecoder("utf-8")("surrogateescape"), 1
        for block in self.utf8_blocks(repeat(2**20)):
            yield self.repaired(decoder.decode(block), line)
            line += block.count(b"\n")

    def repaired(self, escaped: str, first_line: int) -> str:
        """The text with its stray bytes read as cp1252. Whole words in another encoding refuse the file."""
        line, position, words = first_line, 0, 0
        for run in () if escaped.isascii() else _ESCAPED.finditer(escaped):
            line, position = line + escaped.count("\n", position, run.start()), run.end()
            if len(run[0]) >= _MIN_WORD_BYTES:
                words += 1
                if words > _MAX_WORD_LIKE_RUNS or is_cyrillic_text(run[0][:100].encode(errors="surrogateescape")):
                    raise self._undecodable(line)
            self.stray_lines.add(line)
        return escaped.translate(_AS_WESTERN) if position else escaped

    def _decoder(self) -> codecs.IncrementalDecoder:
        """In UTF-16 and UTF-32, a stray byte shifts all the text after it."""
        is_wide = self.encoding.startswith(("utf-16", "utf-32"))
        return codecs.getincrementaldecoder(self.encoding)("strict" if is_wide else "surrogateescape")

    def _first_undecodable_line(self) -> int:
        decoder, line = self._decoder(), 1
        with self.member.open() as stream, suppress(UnicodeError):
            while piece := stream.read(256):
                line += decoder.decode(piece).count("\n")
        return line

    def _undecodable(self, line: int) -> Refusal:
        encoding = "UTF-8" if self.encoding == "utf-8" else self.encoding
        return Refusal(Message("bytes_undecodable", line=line, encoding=encoding, remedy=Message("encoding_remedy")))


def _transcoded(decoder: codecs.IncrementalDecoder, block: bytes) -> bytes:
    """Works in pieces that fit the CPU cache. An empty block is the end of the text."""
    pieces = (block[start : start + _PIECE_BYTES] for start in range(0, len(block) + 1, _PIECE_BYTES))
    return b"".join(decoder.decode(piece, final=not block).encode(errors="surrogateescape") for piece in pieces)
