"""Writing batches of rows to one Parquet file."""

import io
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import polars as pl

_HELD_ROWS = 200_000


class ParquetOutput:
    """A small file is written at once by Polars; a large one as it comes, by pyarrow, which is slow to import."""

    def __init__(self, path: Path, schema: Mapping[str, pl.DataType]) -> None:
        self.path = path
        self._empty = pl.DataFrame(schema=dict(schema))
        self._held: list[pl.DataFrame] = []
        self._writer: Any = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        self._file = self._open.enter_context(self.path.open("wb"))
        return self

    def add(self, rows: pl.DataFrame) -> None:
        if rows.height:
            self._held.append(rows)
        if self._held and (self._writer or sum(map(len, self._held)) > _HELD_ROWS):
            table = self._release().to_arrow()
            if self._writer is None:
                from pyarrow import parquet

                repeated = [
                    name for name, dtype in self._empty.schema.items() if dtype == pl.String and name != "record_id"
                ]
                writer = parquet.ParquetWriter(
                    self._file, table.schema, use_dictionary=repeated, write_statistics=False, store_schema=False
                )
                self._writer = self._open.enter_context(writer)
            self._writer.write_table(table)

    def _release(self) -> pl.DataFrame:
        held, self._held = self._held, []
        return pl.concat([self._empty, *held])

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        with self._open:
            if error is None and self._writer is None:
                content = io.BytesIO()  # so that a full disk is an OSError, not one of Polars' own
                self._release().write_parquet(content, compression="snappy")
                self._file.write(content.getbuffer())
        if error is not None:
            self.path.unlink()
