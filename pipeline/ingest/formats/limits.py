"""Size limits on input files. Each is checked before the memory is allocated."""

from pipeline.ingest.loads import Refusal
from pipeline.notices import Message
from pipeline.schema.sources import MAX_COLUMNS

MAX_UNPACKED_BYTES = 2 * 2**30
MAX_CELL_BYTES = 2**20
# Workbooks and markup are held whole in memory, whereas text files are streamed.
MAX_SHEET_CELLS = 40_000_000
MAX_EMPTY_CELLS = 8_000_000
# Calamine drops the later rows of an ods sheet, with no error.
MAX_ODS_ROWS = 2**20
MAX_DOCUMENT_BYTES = 128 * 2**20
# Real tables compress up to about 50 times; a run of one byte compresses 1,000 times.
MAX_COMPRESSION_RATIO = 300
_RATIO_APPLIES_ABOVE_BYTES = 64 * 2**20


def check_unpacked(size: int, packed_size: int | None = None) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise Refusal(Message("unpacked_too_large"))
    if packed_size is not None and size > max(_RATIO_APPLIES_ABOVE_BYTES, MAX_COMPRESSION_RATIO * packed_size):
        raise Refusal(Message("compression_too_high", ratio=MAX_COMPRESSION_RATIO))


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise Refusal(Message("too_many_columns", limit=MAX_COLUMNS, n=count))


def check_cell(size: int, row: int | None = None) -> None:
    if size > MAX_CELL_BYTES:
        raise Refusal(Message("cell_too_large.row", row=row) if row else Message("cell_too_large"))


def check_sheet(rows: int, columns: int) -> None:
    check_columns(columns)
    if rows * columns > MAX_SHEET_CELLS:
        raise Refusal(Message("sheet_too_large", rows=rows, columns=columns, limit=MAX_SHEET_CELLS))


def check_ods_rows(rows: int, tab: str) -> None:
    if rows > MAX_ODS_ROWS:
        raise Refusal(Message("ods_too_long", sheet=tab, limit=MAX_ODS_ROWS))


def check_spread(spanned: int, filled: int) -> None:
    if spanned > max(MAX_EMPTY_CELLS, 20 * filled):
        raise Refusal(Message("sheets_too_sparse", spanned=spanned, filled=filled, limit=MAX_EMPTY_CELLS))


def check_document(size: int) -> None:
    if size > MAX_DOCUMENT_BYTES:
        raise Refusal(Message("document_too_large"))
