"""Logs in which the rules of identity could lose a failure or count one twice, and what the user is told."""

import re
from datetime import date, timedelta

import pytest

from flows.cli import main
from tests.projects import build

DOUBTS = {"row_numbers_as_ids", "reused_ids", "repeated_ids", "earlier_version_wins", "unlisted_records"}


def core(folder, files, toml=None):
    return build(folder, files, toml, until="core")


def log(ids, asset, month):
    rows = (f"{number},{asset},{month}-{day:02} 10:00\n" for day, number in enumerate(ids, start=1))
    return "record_id,asset,failed_at\n" + "".join(rows)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        pytest.param(range(101, 111), range(101, 111), id="two depots"),
        pytest.param(range(11, 21), range(1, 21), id="numbers that start again"),
    ],
)
def test_running_numbers_need_not_start_at_one(tmp_path, first, second):
    files = {"a.csv": log(first, "north", "2023-01"), "b.csv": log(second, "south", "2023-02")}
    built = core(tmp_path, files | {"c.csv": log(range(500, 503), "east", "2023-02")})
    assert built.one("select count(*) from core.failures") == len(first) + len(second) + 3
    assert built.one("select list(record_id order by 1) from core.failures where asset = 'east'") == [
        "500",
        "501",
        "502",
    ]
    assert built.notices() & DOUBTS == {"row_numbers_as_ids"}


def test_one_shared_number_with_another_start_is_a_correction(tmp_path):
    built = core(tmp_path, {"a.csv": log([101, 102, 103], "a", "2023-01"), "b.csv": log([103, 104], "a", "2023-02")})
    assert built.one("select count(*), count(record_id) from core.failures") == (4, 4)
    assert built.one("select severity from meta.notices where code = 'reused_ids'") == "info"


def test_other_ids_that_name_different_failures_are_noticed_and_the_remedy_works(tmp_path):
    ids = ["F1", "F5", "F9"]
    built = core(tmp_path, {"a.csv": log(ids, "north", "2023-01"), "b.csv": log(ids, "south", "2023-02")})
    assert built.one("select count(*) from core.failures") == 3
    severity, message = built.one("select severity, message from meta.notices where code = 'reused_ids'")
    assert severity == "warning" and "3 record ids, such as F1, F5, F9" in message
    built.close()
    columns = 'columns = { record_id = ["asset", "record_id"], asset = "asset" }'
    built = core(tmp_path, {}, f'[[source]]\nkind = "failures"\npath = "inbox/*"\n{columns}')
    assert built.one("select count(*) from core.failures") == 6
    assert not built.notices() & DOUBTS


def test_rows_that_repeat_an_id_for_one_part_are_noticed(tmp_path):
    rows = """
        record_id,asset,component,failed_at,train
        501,a,relay,2023-01-01 10:00,1
        501,a,relay,2023-01-01 10:00,2
        502,a,relay,2023-01-02 10:00,1
        502,a,lamp,2023-01-02 10:00,1
    """
    built = core(tmp_path, {"log.csv": rows})
    assert built.one("select count(*) from core.failures") == 4
    assert "2 rows for 1 id, such as 501." in built.one("select message from meta.notices where code = 'repeated_ids'")


def test_a_correction_of_the_newest_time_is_noticed_and_the_remedy_works(tmp_path):
    rows = "record_id,asset,failed_at,restored_at\nF1,a,2023-01-10 10:00,\nF2,a,2023-01-20 10:00,2023-{}-20 12:00\n"
    core(tmp_path, {"log.csv": rows.format("03")}).close()
    built = core(tmp_path, {"log.csv": rows.format("01")})
    message = built.one("select message from meta.notices where code = 'earlier_version_wins'")
    built.close()
    assert main(["forget", str(tmp_path), "log.csv", "--version", re.findall(r"--version (\w+)", message)[0]]) == 0
    built = core(tmp_path, {})
    assert built.one("select downtime_hours from core.failures where record_id = 'F2'") == 2
    assert not built.notices() & DOUBTS


def test_a_corrected_start_that_would_count_twice_is_noticed_and_the_remedy_works(tmp_path):
    rows = "asset,failed_at\na,2023-01-01\na,2023-01-{}\na,2023-01-30\n"
    core(tmp_path, {"log.csv": rows.format("12")}).close()
    built = core(tmp_path, {"log.csv": rows.format("21")})
    assert built.one("select count(*) from core.failures") == 4
    assert "a at 2023-01-12" in built.one("select message from meta.notices where code = 'unlisted_records'")
    built.close()
    built = core(tmp_path, {}, '[[source]]\nkind = "failures"\npath = "inbox/*"\nreplaces_period = true')
    assert built.one("select count(*) from core.failures") == 3
    assert not built.notices() & DOUBTS


def test_a_rolling_export_and_an_older_one_under_the_same_name_raise_no_doubt(tmp_path):
    for days in ([10, 12, 14], [12, 14, 16], [1, 2]):
        built = core(tmp_path, {"log.csv": "asset,failed_at\n" + "".join(f"a,2023-01-{day:02}\n" for day in days)})
        failures, notices = built.one("select count(*) from core.failures"), built.notices()
        built.close()
    assert failures == 6 and not notices & DOUBTS


def test_a_register_that_empties_what_another_gives_is_noticed(tmp_path):
    files = {
        "a.csv": "asset,asset_type,quantity\ncircuits,circuit,40\nlamp,lamp,\n",
        "b.csv": "asset,asset_type,maker\ncircuits,circuit,X\nlamp,lamp,Y\n",
    }
    subject, message = core(tmp_path, files).one(
        "select subject, message from meta.notices where code = 'register_blanks'"
    )
    assert subject == "b.csv" and "1 asset, such as circuits." in message


def numbered(ids, first_day, fleet="S"):
    """A failure a day, counted from that day of 2020, of seven assets in turn."""
    days = (date(2020, 1, 1) + timedelta(first_day + step) for step in range(len(ids)))
    rows = (f"{number},{fleet}{number % 7},{day} 08:00\n" for number, day in zip(ids, days, strict=True))
    return "record_id,asset,failed_at\n" + "".join(rows)


MONTHS = [numbered(range(1, 11), 0, "A"), numbered(range(1, 11), 31, "B")]
GROWING = [numbered(range(5001, 5021), 0), numbered(range(5001, 5031), 0)]


@pytest.mark.parametrize(
    ("exports", "failures", "with_ids"),
    [
        pytest.param([*MONTHS, *GROWING], 50, 30, id="row numbers beside a log that grows"),
        pytest.param([*MONTHS, GROWING[0], numbered(range(5018, 5021), 27)], 40, 20, id="and one that is corrected"),
        pytest.param(
            [numbered(range(1, 21), 0), numbered(range(1, 41), 60, "B"), numbered(range(1, 56), 60, "B")],
            75,
            0,
            id="a new year, exported twice",
        ),
        pytest.param(
            [numbered(range(1, 3), 0, "A"), numbered(range(1, 3), 30, "B"), numbered(range(2, 6), 60, "C")],
            8,
            0,
            id="small files",
        ),
    ],
)
def test_each_pair_of_exports_shows_whether_its_ids_are_row_numbers(tmp_path, exports, failures, with_ids):
    built = core(tmp_path, {f"{number}.csv": text for number, text in enumerate(exports)})
    assert built.one("select count(*), count(record_id) from core.failures") == (failures, with_ids)


def test_an_asset_that_the_register_no_longer_lists_is_noticed_and_the_remedy_works(tmp_path):
    built = core(tmp_path, {"fleet.csv": "asset,asset_type\nB00,tram\nB1,tram\n"})
    assert "unlisted_assets" not in built.notices()
    built.close()
    built = core(tmp_path, {"fleet.csv": "asset,asset_type\nB0,tram\nB1,tram\n"})
    message = built.one("select message from meta.notices where code = 'unlisted_assets'")
    assert "1 asset, such as B00." in message
    built.close()
    assert main(["forget", str(tmp_path), "fleet.csv", "--version", message.split()[-1]]) == 0
    built = core(tmp_path, {})
    assert built.rows("select asset from core.assets order by 1") == [("B0",), ("B1",)]
    assert "unlisted_assets" not in built.notices()
