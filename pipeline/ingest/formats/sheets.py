"""`Sheet`, the grid of text cells that every file format is read into, and the cleaning of its cells."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal

import polars as pl

from pipeline.ingest.decisions import Decision
from pipeline.ingest.formats.limits import MAX_CELL_BYTES, check_cell, check_sheet
from pipeline.ingest.formats.transcoding import Text
from pipeline.notices import Message
from pipeline.runtime.executor import read_ahead

Origin = Literal["comma_separated", "text", "workbook", "typed"]  # "typed" is JSON or Parquet
Row = tuple[str | None, ...]
Reader = Callable[[], Iterator[pl.DataFrame]]

ROW = "row"
CELL_COUNT = "cells"
IS_TRUNCATED = "is_truncated"
IS_CLEAN = "is_clean"
HEAD_ROWS = 200

_NON_PRINTING = r"\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\ufeff"
_UNICODE_SPACES = r"\u00a0\u2000-\u200a\u202f\u3000"
DIRTY_CHARACTERS = rf"\r\u0300-\u036f{_NON_PRINTING}{_UNICODE_SPACES}"
_INVISIBLE = rf"\x1b\[[0-9;]*m|_x000D_|[{_NON_PRINTING}]"
_DIRTY = rf"^$|^\s|\s$|_x000D_|[{DIRTY_CHARACTERS}]"


@dataclass
class Sheet:
    """`read` gives batches with the column ROW and the cells as "1", "2", ...

    Delimited text adds CELL_COUNT, IS_TRUNCATED and, where it needs no cleaning, IS_CLEAN. A column with vertically
    merged cells adds its `merged_from`, and such a sheet is one batch. `name` identifies the sheet in messages; `tab`
    and `number` are its name and position in its workbook. `text` is the text file that it is read from, if any.
    """

    name: str | None
    origin: Origin
    read: Reader
    tab: str | None = None
    number: int = 1
    encoding_notice: Message | None = None
    decisions: tuple[Decision, ...] = ()
    text: Text | None = None

    @cached_property
    def _first_batches(self) -> list[pl.DataFrame]:
        return [_clean(batch) for batch in islice(self.read(), 2)]

    @cached_property
    def start(self) -> pl.DataFrame:
        """The first batch or two: all of a small file."""
        return (
            pl.concat(self._first_batches, how="diagonal")
            if self._first_batches
            else pl.DataFrame(schema={ROW: pl.Int64})
        )

    @cached_property
    def head(self) -> list[tuple[int, Row]]:
        """The first rows that are not blank, each with its number."""
        rows = self.start.head(HEAD_ROWS).select(ROW, *cell_columns(self.start)).rows()
        return [(row[0], row[1:]) for row in rows]

    def batches(self) -> Iterator[pl.DataFrame]:
        """Trimmed cells, NULL where empty, without blank rows."""
        yield self.start
        if len(self._first_batches) > 1:
            yield from read_ahead(map(_clean, islice(self.read(), 2, None)))


def tab_sheets(member: str | None, origin: Origin, tabs: Iterable[tuple[str, Reader]]) -> list[Sheet]:
    """The sheets of a file that holds several tables. `member` is the file's path within its archive."""
    return [
        Sheet(f"{member}/{tab}" if member else tab or None, origin, read, tab, number)
        for number, (tab, read) in enumerate(tabs, 1)
    ]


def cell_columns(batch: pl.DataFrame) -> list[str]:
    return [name for name in batch.columns if name.isdigit()]


def merged_from(position: int) -> str:
    """The name of the column that holds, for each row, the first row of its merged cell."""
    return f"merged_from_{position}"


def text_schema(width: int) -> dict[str, pl.DataType]:
    return {str(position): pl.String() for position in range(1, width + 1)}


def grid(columns: Sequence[pl.Series], first_row: int = 1) -> pl.DataFrame:
    """A batch made of these columns of text."""
    height = len(columns[0]) if columns else 0
    rows = pl.int_range(first_row, first_row + height, dtype=pl.Int64, eager=True).alias(ROW)
    return pl.DataFrame([rows, *(column.alias(str(position)) for position, column in enumerate(columns, 1))])


def grid_of_rows(rows: Sequence[Sequence[str | None]], first_row: int = 1) -> pl.DataFrame:
    width = max(map(len, rows), default=0)
    check_sheet(len(rows), width)
    columns = zip(*([*row, *[None] * (width - len(row))] for row in rows), strict=True)
    return grid([pl.Series(column, dtype=pl.String) for column in columns], first_row)


def _clean(batch: pl.DataFrame) -> pl.DataFrame:
    names = cell_columns(batch)
    if not names or batch.is_empty():
        return batch.clear()
    batch = batch.drop(IS_CLEAN) if IS_CLEAN in batch.columns else _clean_cells(batch, pl.col(names))
    if any(not batch[name].has_nulls() for name in names):
        return batch
    return batch.filter(pl.any_horizontal(pl.col(names).is_not_null()))


def _clean_cells(batch: pl.DataFrame, cells: pl.Expr) -> pl.DataFrame:
    size = max(size or 0 for size in batch.select(cells.str.len_bytes().max()).row(0))
    if size > MAX_CELL_BYTES:
        check_cell(size, batch.filter(pl.any_horizontal(cells.str.len_bytes() == size))[ROW][0])
    found = batch.select(cells.unique().str.contains(_DIRTY).any()).row(0, named=True)
    dirty = [name for name, is_dirty in found.items() if is_dirty]
    if not dirty:
        return batch
    text = pl.col(dirty).str.replace_all(_INVISIBLE, "").str.replace_all(f"[{_UNICODE_SPACES}]", " ")
    return batch.with_columns(
        text.str.replace_all(r"\r\n?", "\n").str.strip_chars().str.normalize("NFC").replace("", None)
    )
