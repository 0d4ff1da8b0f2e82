"""Logs in which the rules of identity could lose a failure or count one twice, and what the user is told."""

import re
from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from flows.cli import main
from tests.warehouse.builds import core, earlier_night, grains_checked, notice, source

CODES = {"row_numbers_as_ids", "reused_ids", "repeated_ids", "earlier_version_wins", "unlisted_records"}


def log(ids, asset, month):
    rows = (f"{number},{asset},{month}-{day:02} 10:00\n" for day, number in enumerate(ids, start=1))
    return "record_id,asset,failed_at\n" + "".join(rows)


def count(built, *assets):
    return built.one("select count(*) from core.failures where asset in ?", list(assets))


@pytest.fixture(scope="module")
def row_numbers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("row_numbers")
    for days in ([10, 12, 14], [12, 14, 16], [1, 2]):
        earlier_night(folder, {"log.csv": "asset,failed_at\n" + "".join(f"rolling,2023-01-{d:02}\n" for d in days)})
    files = {
        "a.csv": log(range(101, 111), "north", "2023-01"),
        "b.csv": log(range(101, 111), "south", "2023-02"),
        "c.csv": log(range(11, 21), "old", "2023-01"),
        "d.csv": log(range(1, 21), "new", "2023-02"),
        "e.csv": log(range(500, 503), "east", "2023-02"),
    }
    return core(folder, files)


def test_running_numbers_need_not_start_at_one(row_numbers):
    assert (count(row_numbers, "north", "south"), count(row_numbers, "old", "new")) == (20, 30)
    ids = row_numbers.one("select list(record_id order by record_id) from core.failures where asset = 'east'")
    assert ids == ["500", "501", "502"]


def test_a_rolling_export_and_an_older_one_under_the_same_name_give_no_notice(row_numbers):
    assert count(row_numbers, "rolling") == 6
    assert row_numbers.notices() & CODES == {"row_numbers_as_ids"}


@pytest.fixture(scope="module")
def repeats(tmp_path_factory):
    files = {
        "first.csv": log([101, 102, 103], "a", "2023-01"),
        "second.csv": log([103, 104], "a", "2023-02"),
        "trains.csv": """
            record_id,asset,component,failed_at,train
            501,b,relay,2023-01-01 10:00,1
            501,b,relay,2023-01-01 10:00,2
            502,b,relay,2023-01-02 10:00,1
            502,b,lamp,2023-01-02 10:00,1
        """,
        "a.csv": "asset,asset_type,quantity\ncircuits,circuit,40\nlamp,lamp,\n",
        "b.csv": "asset,asset_type,maker\ncircuits,circuit,X\nlamp,lamp,Y\n",
    }
    with grains_checked():
        return core(tmp_path_factory.mktemp("repeats"), files)


def test_one_shared_number_with_another_start_is_a_correction(repeats):
    assert repeats.one("select count(*), count(record_id) from core.failures where asset = 'a'") == (4, 4)
    assert repeats.one("select severity from meta.notices where code = 'reused_ids'") == "info"


def test_rows_that_repeat_an_id_for_one_part_are_noticed(repeats):
    assert count(repeats, "b") == 4
    assert "2 rows for 1 id, such as 501." in notice(repeats, "repeated_ids")


def test_a_register_that_empties_what_another_gives_is_noticed(repeats):
    subject, message = repeats.one("select subject, message from meta.notices where code = 'register_blanks'")
    assert subject == "b.csv" and "1 asset, such as circuits." in message
    assert "unlisted_assets" not in repeats.notices()


@pytest.fixture(scope="module")
def remedied(tmp_path_factory):
    """Four mistakes. Gives their notices and the failures by asset, and then the project after each notice's remedy."""
    folder = tmp_path_factory.mktemp("remedied")
    ends = "record_id,asset,failed_at,restored_at\nE1,a,2023-01-10 10:00,\nE2,a,2023-01-20 10:00,2023-{}-20 12:00\n"
    starts = "asset,failed_at\nb,2023-01-01\nb,2023-01-{}\nb,2023-01-30\n"
    fleet = "asset,asset_type\n{},tram\nB1,tram\n"

    def toml(ids="", period=""):
        sources = source("failures", "depot*", ids) + source("failures", "starts.csv", period)
        return sources + source("failures", "ends.csv") + source("assets", "fleet.csv")

    first = {"ends.csv": ends.format("03"), "starts.csv": starts.format("12"), "fleet.csv": fleet.format("B00")}
    earlier_night(folder, first, toml())
    files = {"ends.csv": ends.format("01"), "starts.csv": starts.format("21"), "fleet.csv": fleet.format("B0")}
    ids = ["F1", "F5", "F9"]
    built = core(
        folder, files | {"depot1.csv": log(ids, "north", "2023-01"), "depot2.csv": log(ids, "south", "2023-02")}
    )
    warnings = dict(built.rows("select code, message from meta.notices where severity = 'warning'"))
    counts = dict(built.rows("select asset, count(*) from core.failures group by all"))
    built.close()
    for code in ("earlier_version_wins", "unlisted_assets"):
        [(file, version)] = re.findall(r'railrel forget DIR "(.+)" --version (\w+)', warnings[code])
        assert main(["forget", str(folder), file, "--version", version]) == 0
    remedies = toml('columns = { record_id = ["asset", "record_id"], asset = "asset" }', "replaces_period = true")
    return SimpleNamespace(warnings=warnings, counts=counts, after=core(folder, {}, remedies))


def test_ids_that_name_different_failures_are_noticed_and_the_remedy_works(remedied):
    assert "3 record ids, such as F1, F5, F9" in remedied.warnings["reused_ids"]
    assert (remedied.counts.get("north"), remedied.counts["south"]) == (None, 3)
    assert count(remedied.after, "north", "south") == 6


def test_a_correction_of_the_newest_time_is_noticed_and_the_remedy_works(remedied):
    assert "ends.csv holds a newer time (2023-03-20 12:00:00)" in remedied.warnings["earlier_version_wins"]
    assert remedied.after.one("select downtime_hours from core.failures where record_id = 'E2'") == 2


def test_a_corrected_start_that_would_count_twice_is_noticed_and_the_remedy_works(remedied):
    assert "b (2023-01-12 00:00:00)" in remedied.warnings["unlisted_records"]
    assert (remedied.counts["b"], count(remedied.after, "b")) == (4, 3)


def test_an_asset_that_the_register_no_longer_lists_is_noticed_and_the_remedy_works(remedied):
    assert "1 asset, such as B00." in remedied.warnings["unlisted_assets"]
    assert remedied.after.rows("select asset from core.assets where is_registered order by 1") == [("B0",), ("B1",)]


def test_the_remedies_clear_the_notices(remedied):
    assert not remedied.after.notices() & {*CODES, "unlisted_assets"}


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
