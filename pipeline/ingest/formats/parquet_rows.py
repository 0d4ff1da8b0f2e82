"""Parquet, read as text like every other format. The column names become row 0, so records count from 1."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from pipeline.ingest.formats.archives import Member
from pipeline.ingest.formats.limits import check_columns, check_unpacked
from pipeline.ingest.formats.sheets import grid, grid_of_rows

_BATCH_CELLS = 2_000_000


def parquet_batches(member: Member) -> Iterator[pl.DataFrame]:
    from pyarrow import parquet

    with member.open() as stream:
        metadata = parquet.read_metadata(stream)
        check_columns(metadata.num_columns)
        stored = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        check_unpacked(max(stored, 2 * metadata.num_rows * metadata.num_columns))
        # Text is kept as a dictionary, so that a long value used often is held once.
        file = parquet.ParquetFile(stream, read_dictionary=list(range(metadata.num_columns)))
        yield grid_of_rows([file.schema_arrow.names], 0)
        row = size = 0
        for batch in file.iter_batches(_BATCH_CELLS // max(metadata.num_columns, 1)):
            batch.validate(full=True)
            size += sum(map(_text_bytes, batch.columns))
            check_unpacked(size, member.size)
            yield grid([_as_text(pl.Series(column)) for column in batch.columns], row + 1)
            row += batch.num_rows


def _text_bytes(column: Any) -> int:
    """The size of an Arrow array's text after dictionary decoding."""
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
