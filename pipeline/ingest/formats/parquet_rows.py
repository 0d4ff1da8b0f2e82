"""Parquet, as text like every other format. The names become row 0, so that a row's number is its record's."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from pipeline.ingest.formats.archives import Member
from pipeline.ingest.formats.limits import check_columns, check_unpacked
from pipeline.ingest.formats.sheets import Sheet, grid, grid_of_rows

_BATCH_CELLS = 2_000_000


def parquet_sheet(member: Member) -> Sheet:
    return Sheet(member.name, "typed", partial(_batches, member))


def _batches(member: Member) -> Iterator[pl.DataFrame]:
    from pyarrow import parquet

    with member.open() as stream:
        about = parquet.read_metadata(stream)
        check_columns(about.num_columns)
        stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_unpacked(max(stored, 2 * about.num_rows * about.num_columns))
        # Text is kept as a dictionary, so that a long value used often is held once.
        file = parquet.ParquetFile(stream, read_dictionary=list(range(about.num_columns)))
        yield grid_of_rows([file.schema_arrow.names], 0)
        row = size = 0
        for batch in file.iter_batches(_BATCH_CELLS // max(about.num_columns, 1)):
            batch.validate(full=True)
            size += sum(map(_text_bytes, batch.columns))
            check_unpacked(size, member.size)
            yield grid([_as_text(pl.Series(column)) for column in batch.columns], row + 1)
            row += batch.num_rows


def _text_bytes(column: Any) -> int:
    """The size of an Arrow array's text once each use of a value is written out."""
    from pyarrow import compute, types

    if types.is_dictionary(column.type):
        return compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0
    if types.is_struct(column.type):
        return sum(map(_text_bytes, column.flatten()))
    return _text_bytes(column.values) if types.is_nested(column.type) else 0


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        return (column.dt.total_milliseconds() / 1000).cast(pl.String) + " s"
    if column.dtype.is_nested():
        return column.to_frame("value").to_struct().struct.json_encode()
    return column.cast(pl.String, strict=False)
