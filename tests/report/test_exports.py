"""The CSV and Parquet copies of the marts."""

import csv
from datetime import date, datetime

import pyarrow.parquet as pq
import pytest

from pipeline.report.exports import write_exports
from pipeline.warehouse.connection import connect

FORMULAS = ["=1+1", "+7 495", "-x", "@SUM(A1)", "\t=1", "\r=1", "  =1"]
PLAIN = ["Тяговый привод", "0505", 'a, "b";\nc', "a=b"]


@pytest.fixture
def connection(tmp_path):
    with connect(tmp_path / "warehouse.duckdb", "200MB") as connection:
        connection.execute("create table mart.empty (a bigint, b varchar)")
        connection.execute("create table mart.names as select unnest($names) as name", {"names": FORMULAS + PLAIN})
        connection.execute(
            "create table mart.kinds as select -1.5::double as x, 0.1::double + 0.2 as y, null::double as z, "
            "date '2023-01-02' as day, timestamp '2023-01-02 03:04:05' as moment"
        )
        yield connection


def read(path, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=separator))


def test_the_csv_is_marked_as_utf8_and_starts_no_formula(connection, tmp_path):
    write_exports(connection, tmp_path)
    assert (tmp_path / "names.csv").read_bytes().startswith(b"\xef\xbb\xbfname")
    assert read(tmp_path / "names.csv")[1:] == [[f"'{name}"] for name in FORMULAS] + [[name] for name in PLAIN]


@pytest.mark.parametrize(
    ("separator", "numbers"), [(",", ["-1.5", "0.30000000000000004"]), (";", ["-1,5", "0,30000000000000004"])]
)
def test_numbers_and_dates_are_written_as_excel_reads_them(connection, tmp_path, separator, numbers):
    write_exports(connection, tmp_path, separator)
    assert read(tmp_path / "kinds.csv", separator)[1] == [*numbers, "", "2023-01-02", "2023-01-02 03:04:05"]


def test_an_empty_mart_keeps_its_header(connection, tmp_path):
    write_exports(connection, tmp_path)
    assert read(tmp_path / "empty.csv") == [["a", "b"]]
    assert pq.read_table(tmp_path / "empty.parquet").column_names == ["a", "b"]


def test_parquet_is_exact(connection, tmp_path):
    write_exports(connection, tmp_path)
    assert pq.read_table(tmp_path / "names.parquet")["name"].to_pylist() == FORMULAS + PLAIN
    (row,) = pq.read_table(tmp_path / "kinds.parquet").to_pylist()
    assert list(row.values()) == [-1.5, 0.1 + 0.2, None, date(2023, 1, 2), datetime(2023, 1, 2, 3, 4, 5)]
