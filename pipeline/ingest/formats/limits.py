"""The stated limits on a file. Each is checked before the memory that it guards is spent."""

from pipeline.ingest.loads import Refusal
from pipeline.schema.sources import MAX_COLUMNS

MAX_UNPACKED_BYTES = 2 * 2**30
MAX_CELL_BYTES = 2**20
# Workbooks and markup are held whole in memory, where text files stream.
MAX_SHEET_CELLS = 40_000_000
MAX_EMPTY_CELLS = 8_000_000
MAX_DOCUMENT_BYTES = 128 * 2**20
# Real tables pack up to about 50 times; a run of one byte packs 1,000 times.
MAX_PACKING_RATIO = 300
HARMLESS_UNPACKED_BYTES = 64 * 2**20


def check_unpacked(size: int, packed_size: int | None = None) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise Refusal("The file is larger than the limit of 2 GB once unpacked. Export it in parts.")
    if packed_size is not None and size > max(HARMLESS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_size):
        raise Refusal(
            f"The file unpacks to over {MAX_PACKING_RATIO} times its size, as a zip bomb does, and is not unpacked "
            "up to the limit of 2 GB. If it is a real export, put it in the inbox as plain CSV."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise Refusal(f"The table has more than the limit of 1,000 columns ({count:,}). Export only those needed.")


def check_cell(size: int, row: int | None = None) -> None:
    if size > MAX_CELL_BYTES:
        place = f" in row {row}" if row else ""
        raise Refusal(f"A cell{place} is larger than the limit of 1 MB. Shorten it, or look for an unclosed quote.")


def check_sheet(rows: int, columns: int) -> None:
    check_columns(columns)
    if rows * columns > MAX_SHEET_CELLS:
        raise Refusal(
            f"A sheet spans {rows:,} rows by {columns:,} columns, past the limit of {MAX_SHEET_CELLS:,} cells. "
            "Delete stray cells far from the table, or save it as CSV."
        )


def check_spread(spanned: int, filled: int) -> None:
    if spanned > max(MAX_EMPTY_CELLS, 20 * filled):
        raise Refusal(
            f"The sheets span {spanned:,} cells and fill {filled:,}, past the limit of {MAX_EMPTY_CELLS:,} empty "
            "cells. Delete stray cells far from the table, or save it as CSV."
        )


def check_document(size: int) -> None:
    if size > MAX_DOCUMENT_BYTES:
        raise Refusal("The file is past the limit of 128 MB for HTML, XML or one JSON object. Export it as CSV.")
