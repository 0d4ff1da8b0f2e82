"""CSV and other delimited text, read in batches.

Polars parses the text, after stray quotes have been escaped. The cells of each row are counted separately, so that a
stray quote or separator affects one row and is detected. Clean text, as most large exports are, takes a fast path.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, repeat

import numpy as np
import polars as pl

from pipeline.ingest.decisions import detected
from pipeline.ingest.formats.limits import check_cell, check_columns
from pipeline.ingest.formats.sheets import (
    CELL_COUNT,
    DIRTY_CHARACTERS,
    IS_CLEAN,
    IS_TRUNCATED,
    ROW,
    Origin,
    Sheet,
    text_schema,
)
from pipeline.ingest.formats.transcoding import Text
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message
from pipeline.schema.vocabulary import is_known_header

FIRST_BLOCK_BYTES = 2**17
BLOCK_BYTES = 2**23
_BATCH_CELLS = 8_000_000
_SEPARATORS = "\t;|,"
_QUOTE, _SPACE, _NEWLINE = b'" \n'
_SCAN_BYTES = 2**17  # small enough for the masks to fit the CPU cache
# DEL, and the UTF-8 lead bytes of the non-ASCII characters that cleaning would change.
_DIRTY_LEAD_BYTES = b"\x7f\xc2\xcc\xcd\xe1\xe2\xe3\xef"
_DIRTY = rf"[{DIRTY_CHARACTERS}[\s&&[^ \t\n]]]"


def delimited_sheet(file: Text, configured: str | None) -> Sheet:
    sample = next(file.utf8_blocks([2**15]), b"").decode(errors="ignore")
    separator = configured or _detect_separator(sample)
    # A spreadsheet that expects semicolons takes comma-separated lines for one cell, and may pad them on saving.
    is_padded = separator == "," and re.fullmatch(r"(.*;\r?\n){2,}.*", sample) is not None
    origin: Origin = "comma_separated" if separator == "," else "text"
    decisions = () if configured else (detected("separator", separator, Message("separator_found")),)
    return Sheet(file.member.name, origin, partial(_batches, file, separator, is_padded), decisions=decisions)


def _detect_separator(sample: str) -> str:
    if declared := re.match(r'\s*"?sep=([\t!#-~])', sample, re.IGNORECASE):
        return declared[1]
    lines = [line for line in re.split(r"[\r\n]+", sample.replace("\0", "")) if line.strip()][:40]
    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    is_one_column = all(re.fullmatch(r"[\d ]+(,\d+)?", line) for line in lines[1:]) and not re.search(
        r",\S", "".join(lines[:1])
    )
    if not present or (present == [","] and is_one_column and len(lines) > 1):
        return ";"
    return present[0] if len(present) == 1 else max(present, key=partial(_separator_score, lines))


def _separator_score(lines: list[str], separator: str) -> tuple[int, int]:
    """How many known headers the separator yields, then how many lines it splits into the same number of cells."""
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    known = max(sum(map(is_known_header, row)) for row in rows[:12])
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return known if known > 1 else 0, max(widths.values(), default=0)


def _batches(file: Text, separator: str, is_padded: bool) -> Iterator[pl.DataFrame]:
    row = 1
    for text in _row_aligned_blocks(file, separator):
        is_truncated = not text.endswith(b"\n")
        text += b"\n" * is_truncated
        text = re.sub(rb"(?<!;);++\n", b"\n", text) if is_padded else text
        clean = parse_if_clean(text, separator)
        if clean is None:
            text = _escape_stray_quotes(_valid_utf8(file, text, row), separator)
        parts = [clean] if clean is not None else _parse_general(text, separator, row)
        for batch in parts:
            numbers = pl.int_range(row, row + batch.height, dtype=pl.Int64)
            row += batch.height
            yield batch.with_columns(numbers.alias(ROW), ((numbers == row - 1) & is_truncated).alias(IS_TRUNCATED))


def _parse_general(text: bytes, separator: str, row: int) -> Iterator[pl.DataFrame]:
    ends, counts = _row_ends_and_cell_counts(text, separator)
    check_columns(int(counts.max()))
    step = _BATCH_CELLS // int(counts.max())
    for first in range(0, len(ends), step):
        part = slice(first, first + step)
        rows = text[ends[first - 1] + 1 if first else 0 : ends[part][-1] + 1]
        schema = text_schema(int(counts[part].max()))
        batch = pl.read_csv(separator.join(schema).encode() + b"\n" + rows, separator=separator, schema=schema)
        if b'"' in rows and rows.count(b"\n") > batch.height:
            _check_unclosed_quotes(batch, separator, row + first)
        yield batch.with_columns(pl.Series(CELL_COUNT, counts[part], dtype=pl.Int32))


def _row_aligned_blocks(file: Text, separator: str) -> Iterator[bytes]:
    """Blocks of the text that end at the end of a row, with LF line endings."""
    rest = b""
    sizes = chain([FIRST_BLOCK_BYTES] * 2, repeat(BLOCK_BYTES))
    blocks = file.utf8_blocks(sizes)
    block = next(blocks, None)
    while block is not None:
        text, block = rest + block, next(blocks, None)
        held = b"\r" if block is not None and text.endswith(b"\r") else b""
        if b"\r" in text:
            text = text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        cut = len(text) if block is None else _last_row_end(text)
        rest = text[cut:] + held
        if len(rest) > BLOCK_BYTES:
            check_columns(rest.count(separator.encode()))
            check_cell(len(rest))
        if cut:
            yield text[:cut]


def _last_row_end(text: bytes) -> int:
    cut = text.rfind(b"\n") + 1
    if b'"' not in text or text.count(b'"', 0, cut) % 2 == 0:
        return cut
    codes = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero((codes == _NEWLINE) & ~np.logical_xor.accumulate(codes == _QUOTE))
    before_the_open_quote = int(ends[-1]) + 1 if len(ends) else 0
    return before_the_open_quote if len(text) - before_the_open_quote < BLOCK_BYTES else cut


def _valid_utf8(file: Text, text: bytes, first_row: int) -> bytes:
    try:
        pl.Series([text]).cast(pl.String)  # which validates faster than Python decodes
    except pl.exceptions.PolarsError:
        return file.repaired(text.decode(errors="surrogateescape"), first_row).encode()
    return text


def _escape_stray_quotes(text: bytes, separator: str) -> bytes:
    """Makes each quote that does not enclose a whole cell a literal character."""
    end = rf"\x{ord(separator):02x}\n"
    well_quoted = rf'\A(?:(?:"(?:[^"]|"")*"|[^"{end}]*)[{end}])*\z'
    if b'"' not in text or pl.Series([text]).cast(pl.String).str.contains(well_quoted)[0]:
        return text
    with_quotes = rf'(?<![^{end}])(?: *+("(?:[^"]++|"")*+") *+(?=[{end}])|([^"{end}]*+"[^{end}]*+))'
    return re.sub(with_quotes.encode(), _quoted, text)


def _quoted(cell: re.Match[bytes]) -> bytes:
    if cell[1]:
        return cell[1]
    text = cell[2].strip()
    is_enclosed = len(text) > 1 and text[0] == text[-1] == _QUOTE and text[1:-1].count(b'"') % 2 == 0
    return b'"' + (text[1:-1] if is_enclosed else text).replace(b'"', b'""') + b'"'


def _check_unclosed_quotes(batch: pl.DataFrame, separator: str, first_row: int) -> None:
    """Two stray quotes can enclose whole rows. A line in a cell is then as wide as a row, and holds a date."""
    mark = rf"\x{ord(separator):02x}"
    is_wide = pl.all().str.contains(rf"\n([^\n{mark}]*{mark}){{{batch.width - 1}}}")
    is_dated = pl.all().str.contains(rf"(?s)\n(.*{mark})?[0-9]+[-./][0-9]+[-./][0-9]+[ T0-9:]*{mark}\S")
    if rows := batch.select(pl.any_horizontal(is_wide & is_dated).arg_true()).to_series().to_list():
        raise Refusal(Message("quote_unclosed", row=first_row + rows[0]))


def _row_ends_and_cell_counts(text: bytes, separator: str) -> tuple[np.ndarray, np.ndarray]:
    codes = np.frombuffer(text, np.uint8)
    breaks = np.flatnonzero((codes == ord(separator)) | (codes == _NEWLINE))
    if b'"' in text:
        breaks = breaks[~np.logical_xor.accumulate(codes == _QUOTE)[breaks]]
    last_cells = np.flatnonzero(codes[breaks] == _NEWLINE)
    return breaks[last_cells], np.diff(last_cells, prepend=-1)


def parse_if_clean(text: bytes, separator: str) -> pl.DataFrame | None:
    """The fast path. None unless the text is UTF-8 without quotes, with rows of one width and no cell to clean."""
    if b'"' in text or text.startswith(b" ") or (b"_" in text and b"_x000D_" in text):
        return None
    width = _common_width(np.frombuffer(text, np.uint8), ord(separator))
    if not width:
        return None
    check_columns(width)
    try:
        may_be_dirty = any(byte in text for byte in _DIRTY_LEAD_BYTES)
        if may_be_dirty and pl.Series([text]).cast(pl.String).str.contains(_DIRTY)[0]:
            return None
        batch = pl.read_csv(text, has_header=False, separator=separator, schema=text_schema(width))
    except (pl.exceptions.PolarsError, OSError):  # OSError: polars took the first bytes for a compression header
        return None
    return batch.with_columns(pl.lit(width, pl.Int32).alias(CELL_COUNT), pl.lit(True).alias(IS_CLEAN))


def _common_width(codes: np.ndarray, separator: int) -> int | None:
    """The number of cells in a row. None if rows differ, or a cell is long, padded or has a control character."""
    counts, seen = [], 0
    for start in range(0, len(codes), _SCAN_BYTES):
        part = codes[start : start + _SCAN_BYTES + 1]
        is_end, is_space = part == _NEWLINE, part == _SPACE
        is_break = is_end | (part == separator)
        is_padded = (is_space[1:] & is_break[:-1]) | (is_space[:-1] & is_break[1:])
        if not is_break.any() or is_padded.any() or ((part < _SPACE) & ~is_break).any():
            return None
        breaks = np.flatnonzero(is_break[:_SCAN_BYTES])
        counts.append(seen + 1 + np.flatnonzero(is_end[breaks]))
        seen += len(breaks)
    widths = np.diff(np.concatenate(counts), prepend=0)
    return int(widths[0]) if widths[0] > 1 and (widths == widths[0]).all() else None
