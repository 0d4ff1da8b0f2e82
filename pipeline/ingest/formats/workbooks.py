"""xlsx, xls and ods, read by calamine with every cell as text."""

import re
from collections.abc import Iterator
from functools import partial

import fastexcel
import numpy as np
import polars as pl

from pipeline.ingest.formats.archives import Member
from pipeline.ingest.formats.limits import check_columns, check_unpacked
from pipeline.ingest.formats.sheets import Sheet, grid, merged_from, tab_sheets
from pipeline.ingest.formats.workbook_scan import (
    FORMULA_ERROR,
    NOT_AVAILABLE,
    Cell,
    Merge,
    Scan,
    scan_workbook,
    vertical_merges,
)
from pipeline.ingest.formats.xls_probe import merged_ranges
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def workbook_sheets(member: Member, keep_not_available: bool = False) -> list[Sheet]:
    content = member.read()
    if not content.startswith(b"PK") and _ENCRYPTED in content:
        raise Refusal(Message("workbook_encrypted"))
    scan = scan_workbook(content)
    reader = fastexcel.read_excel(content)
    tabs = ((tab, partial(_batches, content, reader, tab, scan, keep_not_available)) for tab in reader.sheet_names)
    return tab_sheets(member.name, "workbook", tabs)


def _batches(
    content: bytes, reader: fastexcel.ExcelReader, tab: str, scan: Scan, keep_not_available: bool
) -> Iterator[pl.DataFrame]:
    try:
        sheet = reader.load_sheet(tab, header_row=None, skip_rows=0, dtypes="string")
    except fastexcel.CalamineError as error:
        if re.search("(?i)(not|expecting) a worksheet", str(error)):  # a chart; calamine has no error type for it
            return
        raise
    if not sheet.width or not sheet.height:
        return
    left = sheet.selected_columns[0].absolute_index
    check_columns(left + sheet.width)
    frame = sheet.to_polars()
    check_unpacked(int(frame.estimated_size()))
    columns = frame.get_columns()
    if scan.may_have_long_fractions:
        numbers = reader.load_sheet(tab, header_row=None, skip_rows=0, dtypes="float").to_polars()
        columns = [_with_full_precision(*pair) for pair in zip(columns, numbers, strict=True)]
    columns = [pl.repeat(None, sheet.height, dtype=pl.String, eager=True)] * left + columns
    cells = [*(_skipped_cells(sheet, left) if scan.may_skip_cells else ()), *scan.corrections.get(tab, ())]
    _overwrite_cells(columns, [cell for cell in cells if keep_not_available or cell.text != NOT_AVAILABLE])
    merges = vertical_merges(merged_ranges(content, [tab])[tab]) if scan.may_have_merges else scan.merges.get(tab, [])
    yield _filled_down(columns, merges)


def _with_full_precision(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """As text, calamine keeps nine decimals, which is too few for a failure rate."""
    is_rounded = (text.cast(pl.Float64, strict=False) != numbers) & (numbers.abs() < 1)
    return numbers.cast(pl.String).zip_with(is_rounded.fill_null(False), text)


def _skipped_cells(sheet: fastexcel.ExcelSheet, left: int) -> Iterator[Cell]:
    """The cells that calamine leaves empty: formula errors, and times of day in ods."""
    _, errors = sheet.to_arrow_with_errors()
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        if written := re.search(r'Iso\("(.*)"\)', error.detail):
            yield Cell(row, left + column, written[1])
        elif "Error(" in error.detail:
            yield Cell(row, left + column, NOT_AVAILABLE if "Error(NA)" in error.detail else FORMULA_ERROR)


def _overwrite_cells(columns: list[pl.Series], cells: list[Cell]) -> None:
    frame = pl.DataFrame(cells, schema=Cell._fields, orient="row")
    for (column,), own in frame.group_by("column"):
        if column < len(columns):
            inside = own.filter(pl.col("row") < len(columns[column])).sort("row")
            columns[column] = columns[column].clone().scatter(inside["row"], inside["text"])


def _filled_down(columns: list[pl.Series], merges: list[Merge]) -> pl.DataFrame:
    """Each row of a merged cell gets its value."""
    sources: dict[int, np.ndarray] = {}
    for column, top, bottom in merges:
        if column < len(columns):
            if column not in sources:
                sources[column] = np.arange(len(columns[column]))
            sources[column][top : bottom + 1] = top
    filled = [cells.gather(sources[column]) if column in sources else cells for column, cells in enumerate(columns)]
    return grid(filled).with_columns(pl.Series(merged_from(column + 1), tops + 1) for column, tops in sources.items())
