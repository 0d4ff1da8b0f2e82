from datetime import datetime

import pytest

from tests.ingest.exports import read, read_all
from tests.projects import build

FAILURES = "asset,failed_at,restored_at,repair_cost,trains_delayed,is_dangerous", "A,2021-03-14,,,,"
LIVES = "age,entry_age,age_upper,failed", "5,,,1"


@pytest.mark.parametrize(
    ("table", "row", "column", "reason"),
    [
        (FAILURES, "B,2021-03-14 10:00,2021-03-14 09:00,,,", "restored_at", 'is before failed_at "2021-03-14 10:00"'),
        (FAILURES, "B,2021-03-14,,-5,,", "repair_cost", "is negative"),
        (FAILURES, "B,2021-03-14,,,1.6,", "trains_delayed", "not a whole number"),
        (FAILURES, "B,2021-03-14,,,,maybe", "is_dangerous", "neither yes nor no"),
        (FAILURES, "B,2021-03-14,soon,,,", "restored_at", "not a date"),
        (FAILURES, ",2021-03-14,,,,", "asset", "missing"),
        (FAILURES, "Point machine at the north end,,,,,", "failed_at", "missing"),
        (FAILURES, "1.23457E+11,2021-03-14,,,,", "asset", "rounded by a spreadsheet"),
        (FAILURES, "то же,2021-03-14,,,,", "asset", "the row above"),
        (("asset,quantity", "A,1"), "B,0", "quantity", "at least 1"),
        (("asset,date,amount", "A,2021-03-14,1"), "B,2021-03-14,-1", "amount", "is negative"),
        (("site,entered_at,left_at", "A,2021-03-14,2021-03-14"), "B,2021-03-14,", "left_at", "missing"),
        (LIVES, "5,6,,1", "entry_age", "above"),
        (LIVES, "5,,4,1", "age_upper", "below"),
        (LIVES, "5,,7,0", "age_upper", "survivor"),
    ],
)
def test_an_impossible_row_is_set_aside_with_its_place_and_reason(table, row, column, reason):
    result = read("\n".join([*table, "", row, ""]))
    [(number, name, text)] = result.rejected
    assert (number, name, result.counts) == (4, column, (1, 0, 0, 1))
    assert reason in text


def test_only_rows_identical_in_every_column_are_one_record():
    content = "asset,failed_at,crew\nA,2021-03-14,1\nA,2021-03-14,2\nA,2021-03-14,1\n"
    assert read(content).counts == (2, 0, 1, 0)


def test_a_duplicate_is_found_across_batches():
    rows = "".join(f"A{number},2021-03-14\n" for number in range(20_000))
    assert read(f"asset,failed_at\n{rows}{rows}").counts == (20_000, 0, 20_000, 0)


def test_lives_are_never_merged():
    assert read("age\n5\n5\n")["age", "failed", "count"] == [(5, True, 1)] * 2


def test_a_file_that_is_mostly_rejects_is_refused_whole():
    [result] = read_all("asset,failed_at\nA,2021-03-14\nB,x\nC,y\n")
    assert (result.load.status, result.counts) == ("refused", (0, 0, 0, 3))
    assert "row 3" in result.load.reason


def test_a_header_alone_is_an_empty_export():
    assert read("Устройство;Начало отказа\n").counts == (0, 0, 0, 0)


def test_names_stray_years_and_refusals_reach_the_warehouse(tmp_path):
    names = ["Озёрная", "озерная ", "OЗЁPНАЯ", "4193", "4193.0", "x'); drop table t; --"]
    log = "".join(f'"{name}",2021-03-{day}\n' for day, name in enumerate(names, 10))
    files = {"log.csv": f"asset,failed_at\n{log}4193,2012-03-14\n4193,2201-03-14\n", "scan.csv": b"%PDF"}
    built = build(tmp_path, files, until="core")
    assert built.rows("select count(*) from core.failures group by asset order by 1") == [(1,), (2,), (3,)]
    assert built.one("select min(failed_at) from core.failures") == datetime(2021, 3, 10)
    assert built.rows("select file, row_number from meta.rejected_rows order by 2") == [("log.csv", 8), ("log.csv", 9)]
    assert built.rows("select file, status, rows_read, rows_loaded from meta.files order by 1") == [
        ("log.csv", "loaded", 8, 6),
        ("scan.csv", "refused", 0, 0),
    ]
    assert built.one("select count(*) from meta.merged_names") >= 2
    built.close()


@pytest.mark.parametrize(
    ("row", "is_record"),
    [
        ("Total loss of power,B,2023-01-32 10:00", True),
        ("Total loss of power,B,", True),
        ("Total loss of power,,2023-01-05", True),
        ("Total,4193,2023-01-32", True),
        ("Signature mismatch,B,2023-01-32", True),
        ("Total failures,,12", False),
        ("Total failures,12,", False),
        ("Итого,B,12", False),
        ("Итого за день,,05.01.2023", False),
        (",,2023-01-05 Total", False),
    ],
)
def test_a_faulty_record_that_starts_like_a_total_is_rejected(row, is_record):
    counts = read(f"cause,asset,failed_at\nwear,A,2023-01-05 10:00\n{row}\n").counts
    assert counts == ((1, 0, 0, 1) if is_record else (1, 1, 0, 0))


def test_a_faulty_life_that_starts_like_a_total_is_rejected():
    assert read("component,age,failed\nrelay,5,1\nTotal counter,-5,1\nTotal hours,500,17\n").counts == (1, 1, 0, 1)
