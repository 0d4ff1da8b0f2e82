"""The examples and the real logs, cell by cell against other readers."""

import csv
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from pipeline.resources import shipped
from tests.ingest.exports import read, read_all

EXAMPLES = shipped("data") / "examples"


def sheet_rows(path, sheet=0):
    book = openpyxl.load_workbook(path, read_only=True)
    rows = list(book.worksheets[sheet].values)
    book.close()
    return rows


def test_the_lift_outages_are_read_as_the_csv_module_reads_them(shared_data):
    path, zone = shared_data / "elevators" / "elevators_outage.csv", "America/New_York"

    def wall(text):
        return datetime.fromisoformat(text).astimezone(ZoneInfo(zone)).replace(tzinfo=None) if text else None

    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[1:]
    result = read(
        path.read_bytes(), 'kind = "failures"\ncolumns = { asset = 1, failed_at = 3, restored_at = 4 }', timezone=zone
    )
    assert result["asset", "failed_at", "restored_at"] == [(row[0], wall(row[2]), wall(row[3])) for row in rows]


def test_the_exhauster_journal_is_read_as_openpyxl_reads_it(shared_data):
    path = shared_data / "exhausters" / "messages_updated.xlsx"
    expected = [(row[2], row[7], row[8]) for row in sheet_rows(path)[1:]]
    assert read(path.read_bytes())["asset", "failed_at", "restored_at"] == expected


def test_the_subway_delays_are_read_as_openpyxl_reads_them(shared_data):
    path = shared_data / "subway" / "ttc-subway-delay-may-2017.xlsx"
    rows = list(dict.fromkeys(sheet_rows(path)[1:]))
    result = read(path.read_bytes())
    assert result["failed_at"] == [datetime.fromisoformat(f"{row[0]:%Y-%m-%d} {row[1]}") for row in rows]
    assert result["delay_hours"] == pytest.approx([row[5] / 60 for row in rows])


def test_the_locomotive_workbook_gives_four_kinds_as_openpyxl_reads_them():
    [path] = (EXAMPLES / "locomotive" / "inbox").iterdir()
    results = read_all(path.read_bytes())
    assert {result.load.kind for result in results} == {"failures", "assets", "usage", "maintenance"}
    for number, result in enumerate(results):
        rows = sheet_rows(path, number)
        header = next(index for index, row in enumerate(rows) if "Номер локомотива" in row)
        for column, name in result.load.columns.items():
            cells = [row[rows[header].index(name)] for row in rows[header + 1 :]]
            assert result[column] == [{"технічне обслуговування": "inspection"}.get(cell, cell) for cell in cells]


def test_a_signalling_export_is_read_as_the_csv_module_reads_it():
    content = (EXAMPLES / "signalling" / "inbox" / "simulated-failures-2022-02.csv").read_bytes()
    lines = [line for line in content.decode("cp1251").splitlines() if line.count(";") > 5]
    expected = [
        (row["Номер отказа"], row["Устройство"], datetime.strptime(row["Начало отказа"], "%d.%m.%Y %H:%M"))
        for row in csv.DictReader(lines, delimiter=";")
        if row["Устройство"]
    ]
    assert expected
    assert read(content)["record_id", "asset", "failed_at"] == expected


def test_the_trolleybus_hours_are_read_as_the_csv_module_reads_them():
    content = (EXAMPLES / "trolleybus" / "inbox" / "simulated-hours.csv").read_bytes()
    rows = csv.DictReader(content.decode().splitlines())
    expected = [(row["asset"], datetime.strptime(row["date"], "%Y-%m"), float(row["amount"])) for row in rows]
    assert read(content)["asset", "date", "amount"] == expected
