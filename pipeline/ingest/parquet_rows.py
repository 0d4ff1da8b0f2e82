"""Parquet, as text like every other format. The names become row 0, so that a row's number is its record's."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from pipeline.ingest.archives import Member
from pipeline.ingest.limits import check_columns, check_unpacked
from pipeline.ingest.sheets import Sheet, grid, grid_of_rows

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
            columns = [_as_text(pl.Series(column)) for column in batch.columns]
            size += sum(int(column.str.len_bytes().cast(pl.Int64).sum()) for column in columns)
            check_unpacked(size)
            yield grid(columns, row + 1)
            row += batch.num_rows


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        return (column.dt.total_milliseconds() / 1000).cast(pl.String) + " s"
    if column.dtype.is_nested():
        return column.to_frame("value").to_struct().struct.json_encode()
    return column.cast(pl.String, strict=False)
