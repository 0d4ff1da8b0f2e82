"""The quick way through delimited text that has no quotes, equal rows and tidy cells, as most large exports do.

A few passes over the bytes show that it is so, and save counting and tidying cell by cell.
"""

import numpy as np
import polars as pl

from pipeline.ingest.formats.limits import check_columns
from pipeline.ingest.formats.sheets import CELL_COUNT, IS_TIDY, UNTIDY_CHARACTERS, text_schema

# Small enough for the masks to stay in the processor's cache.
_STEP = 2**17
_SPACE, _NEWLINE = b" \n"
# The first bytes, in UTF-8, of all that is untidy and is no ASCII control character.
_SUSPECT_BYTES = b"\x7f\xc2\xcc\xcd\xe1\xe2\xe3\xef"
_UNTIDY = rf"[{UNTIDY_CHARACTERS}[\s&&[^ \t\n]]]"


def plain_rows(text: bytes, separator: str) -> pl.DataFrame | None:
    """None where the text is not plain, or not UTF-8."""
    if b'"' in text or text.startswith(b" ") or (b"_" in text and b"_x000D_" in text):
        return None
    width = _common_width(np.frombuffer(text, np.uint8), ord(separator))
    if not width:
        return None
    check_columns(width)
    try:
        is_suspect = any(byte in text for byte in _SUSPECT_BYTES)
        if is_suspect and pl.Series([text]).cast(pl.String).str.contains(_UNTIDY)[0]:
            return None
        batch = pl.read_csv(text, has_header=False, separator=separator, schema=text_schema(width))
    except (pl.exceptions.PolarsError, OSError):  # OSError: it starts as packed data does
        return None
    return batch.with_columns(pl.lit(width, pl.Int32).alias(CELL_COUNT), pl.lit(True).alias(IS_TIDY))


def _common_width(codes: np.ndarray, separator: int) -> int | None:
    """The cells in every row; None if rows differ, or a cell is long, padded or has a control character."""
    counts, seen = [], 0
    for start in range(0, len(codes), _STEP):
        part = codes[start : start + _STEP + 1]
        is_end, is_space = part == _NEWLINE, part == _SPACE
        is_break = is_end | (part == separator)
        is_padded = (is_space[1:] & is_break[:-1]) | (is_space[:-1] & is_break[1:])
        if not is_break.any() or is_padded.any() or ((part < _SPACE) & ~is_break).any():
            return None
        breaks = np.flatnonzero(is_break[:_STEP])
        counts.append(seen + 1 + np.flatnonzero(is_end[breaks]))
        seen += len(breaks)
    widths = np.diff(np.concatenate(counts), prepend=0)
    return int(widths[0]) if widths[0] > 1 and (widths == widths[0]).all() else None
