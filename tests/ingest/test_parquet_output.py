import errno

import polars as pl
import pytest
from pyarrow import parquet

from pipeline.ingest.rows import parquet_output
from pipeline.ingest.rows.parquet_output import ParquetOutput

ROWS = pl.DataFrame({"asset": ["а", None, "b", "а", "c", "d", "e"], "source_row": range(7)})


def write(path, size):
    with ParquetOutput(path, ROWS.schema) as output:
        for rows in ROWS.head(size).iter_slices(2):
            output.add(rows)


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr(parquet_output, "_ROWS_IN_GROUP", 3)


@pytest.mark.parametrize("size", [0, 2, 4, 5, 7])
def test_every_row_is_written_in_its_order(tmp_path, size):
    write(tmp_path / "rows.parquet", size)
    assert pl.read_parquet(tmp_path / "rows.parquet").equals(ROWS.head(size))


@pytest.mark.parametrize("size", [4, 7])
def test_a_full_disk_in_the_writing_thread_is_raised(tmp_path, monkeypatch, size):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(parquet.ParquetWriter, "write_table", fail)
    with pytest.raises(OSError, match="No space left"):
        write(tmp_path / "rows.parquet", size)
