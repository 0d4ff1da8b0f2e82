"""A grid of text cells, whatever file it came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal

import polars as pl

from pipeline.ingest.formats.limits import MAX_CELL_BYTES, check_cell, check_sheet
from pipeline.notices import Message
from pipeline.runtime.executor import read_ahead

Origin = Literal["comma_separated", "text", "workbook", "typed"]
Row = tuple[str | None, ...]

ROW = "row"
CELL_COUNT = "cells"
IS_CUT = "is_cut"
IS_TIDY = "is_tidy"
HEAD_ROWS = 200

_UNSEEN = r"\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\ufeff"
_ODD_SPACES = r"\u00a0\u2000-\u200a\u202f\u3000"
UNTIDY_CHARACTERS = rf"\r\u0300-\u036f{_UNSEEN}{_ODD_SPACES}"
_INVISIBLE = rf"\x1b\[[0-9;]*m|_x000D_|[{_UNSEEN}]"
_UNTIDY = rf"^$|^\s|\s$|_x000D_|[{UNTIDY_CHARACTERS}]"


@dataclass
class Sheet:
    """`read` gives batches with the column ROW and the cells as "1", "2", ...

    Delimited text adds CELL_COUNT, IS_CUT and, where it needs no tidying, IS_TIDY. A column with cells merged down
    adds its `merged_from`, and such a sheet is one batch.
    `name` is for messages; `tab` and `number` are a worksheet's own.
    """

    name: str | None
    origin: Origin
    read: Callable[[], Iterator[pl.DataFrame]]
    tab: str | None = None
    number: int = 1
    encoding_doubt: Message | None = None

    @cached_property
    def _opening(self) -> list[pl.DataFrame]:
        return [_tidy(batch) for batch in islice(self.read(), 2)]

    @cached_property
    def start(self) -> pl.DataFrame:
        """The first batch or two: all of a small file."""
        return pl.concat(self._opening, how="diagonal") if self._opening else pl.DataFrame(schema={ROW: pl.Int64})

    @cached_property
    def head(self) -> list[tuple[int, Row]]:
        """The first rows that are not blank, each with its number."""
        rows = self.start.head(HEAD_ROWS).select(ROW, *cell_columns(self.start)).rows()
        return [(row[0], row[1:]) for row in rows]

    def batches(self) -> Iterator[pl.DataFrame]:
        """Trimmed cells, NULL where empty, without blank rows."""
        yield self.start
        if len(self._opening) > 1:
            yield from read_ahead(map(_tidy, islice(self.read(), 2, None)))


def cell_columns(batch: pl.DataFrame) -> list[str]:
    return [name for name in batch.columns if name.isdigit()]


def merged_from(position: int) -> str:
    """The name of the column that holds, for each row, the row in which its cell starts."""
    return f"merged_from_{position}"


def text_schema(width: int) -> dict[str, pl.DataType]:
    return {str(place): pl.String() for place in range(1, width + 1)}


def grid(columns: Sequence[pl.Series], first_row: int = 1) -> pl.DataFrame:
    """A batch made of these columns of text."""
    height = len(columns[0]) if columns else 0
    rows = pl.int_range(first_row, first_row + height, dtype=pl.Int64, eager=True).alias(ROW)
    return pl.DataFrame([rows, *(column.alias(str(place)) for place, column in enumerate(columns, 1))])


def grid_of_rows(rows: Sequence[Sequence[str | None]], first_row: int = 1) -> pl.DataFrame:
    width = max(map(len, rows), default=0)
    check_sheet(len(rows), width)
    columns = zip(*([*row, *[None] * (width - len(row))] for row in rows), strict=True)
    return grid([pl.Series(column, dtype=pl.String) for column in columns], first_row)


def _tidy(batch: pl.DataFrame) -> pl.DataFrame:
    names = cell_columns(batch)
    if not names or batch.is_empty():
        return batch.clear()
    batch = batch.drop(IS_TIDY) if IS_TIDY in batch.columns else _tidy_cells(batch, pl.col(names))
    if any(not batch[name].has_nulls() for name in names):
        return batch
    return batch.filter(pl.any_horizontal(pl.col(names).is_not_null()))


def _tidy_cells(batch: pl.DataFrame, cells: pl.Expr) -> pl.DataFrame:
    size = max(size or 0 for size in batch.select(cells.str.len_bytes().max()).row(0))
    if size > MAX_CELL_BYTES:
        check_cell(size, batch.filter(pl.any_horizontal(cells.str.len_bytes() == size))[ROW][0])
    found = batch.select(cells.unique().str.contains(_UNTIDY).any()).row(0, named=True)
    untidy = [name for name, is_untidy in found.items() if is_untidy]
    if not untidy:
        return batch
    text = pl.col(untidy).str.replace_all(_INVISIBLE, "").str.replace_all(f"[{_ODD_SPACES}]", " ")
    return batch.with_columns(
        text.str.replace_all(r"\r\n?", "\n").str.strip_chars().str.normalize("NFC").replace("", None)
    )
