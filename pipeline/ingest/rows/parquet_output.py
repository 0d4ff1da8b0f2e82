"""Writing batches of rows to one Parquet file."""

import io
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import polars as pl

from pipeline.runtime.executor import submit

_ROWS_IN_GROUP = 100_000


class ParquetOutput:
    """Polars writes a small file at once. A large one is streamed in a worker by pyarrow, which is slow to import."""

    def __init__(self, path: Path, schema: Mapping[str, pl.DataType]) -> None:
        self.path = path
        self._empty = pl.DataFrame(schema=dict(schema))
        self._held: list[pl.DataFrame] = []
        self._writer: Any = None
        self._writing: Future[None] | None = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        self._file = self._open.enter_context(self.path.open("wb"))
        return self

    def add(self, rows: pl.DataFrame) -> None:
        if rows.height:
            self._held.append(rows)
        if sum(map(len, self._held)) >= _ROWS_IN_GROUP:
            if self._writing:
                self._writing.result()
            self._writing = submit(self._write, self._release())

    def _write(self, rows: pl.DataFrame) -> None:
        table = rows.to_arrow(compat_level=pl.CompatLevel.newest())  # which copies no text
        if self._writer is None:
            from pyarrow import parquet

            repeated = [name for name, dtype in rows.schema.items() if dtype == pl.String and name != "record_id"]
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
            wait(filter(None, [self._writing]))
            if error is None:
                self._finish()
        if error is not None:
            self.path.unlink()

    def _finish(self) -> None:
        if self._writing is None:
            content = io.BytesIO()  # so that a full disk is an OSError, not one of Polars' own
            self._release().write_parquet(content, compression="snappy")
            self._file.write(content.getbuffer())
        else:
            self._writing.result()
            if self._held:
                self._write(self._release())
