"""What can be read only with all the files at hand: logs of states, and joined ids."""

import random
from datetime import datetime, timedelta

import pytest

from tests.projects import build

STATES = """
[[source]]
kind = "failures"
path = "*.csv"
states = { column = "state", down = ["down", "trip"], up = "up" }
columns = { asset = "unit", component = "part", failed_at = "time" }
"""
START = datetime(2023, 1, 1, 0, 30)
OUTAGES = "select asset, component, failed_at, restored_at from core.failures order by all"
TOTALS = "select failures, downtime_hours from mart.group_indicators where level = 'asset'"


def export(rows):
    return "unit,part,time,state\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def at(hour):
    return START + timedelta(hours=hour)


@pytest.mark.parametrize("shape", ["shuffled", "successive", "overlapping"])
def test_each_failure_ends_at_the_next_up_row_of_its_part(tmp_path, shape):
    rng, parts = random.Random(shape), [(unit, part) for unit in "AB" for part in ("fan", "pump")]
    rows = [(*rng.choice(parts), at(hour), rng.choice(["down", "trip", "up", "up", "test"])) for hour in range(120)]
    rows += [(*part, at(130), "up") for part in parts]
    expected = sorted(
        (*row[:3], next(later[2] for later in rows[n:] if later[:2] == row[:2] and later[3] == "up"))
        for n, row in enumerate(rows)
        if row[3] in ("down", "trip")
    )
    files = {
        "shuffled": [rng.sample(rows, len(rows))],
        "successive": [rows[80:], rows[:40][::-1], rows[40:80]],
        "overlapping": [rows[:70], rows[30:]],
    }[shape]
    built = build(tmp_path, {f"{n}.csv": export(part) for n, part in enumerate(files)}, STATES, until="core")
    assert built.rows(OUTAGES) == expected
    assert '"test"' in built.one("select min(message) from meta.notices where code = 'states_not_listed'")


def test_rows_of_one_instant_follow_their_file_or_else_alternate(tmp_path):
    changes = [(0, "down"), (2, "up"), (2, "down"), (5, "up"), (9, "down"), (9, "up"), (20, "up")]
    orders = {"A": range(7), "B": range(6, -1, -1), "C": [3, 5, 2, 6, 0, 4, 1]}
    files = {f"{u}.csv": export((u, "fan", at(changes[n][0]), changes[n][1]) for n in o) for u, o in orders.items()}
    expected = [(unit, "fan", at(start), at(end)) for unit in "ABC" for start, end in ((0, 2), (2, 5), (9, 9))]
    assert build(tmp_path, files, STATES, until="core").rows(OUTAGES) == expected


def test_a_later_export_corrects_an_end(tmp_path):
    files = {f"{end}.csv": export([("A", "fan", at(0), "down"), ("A", "fan", at(end), "up")]) for end in (2, 5)}
    assert build(tmp_path, files, STATES, until="core").rows(OUTAGES) == [("A", "fan", at(0), at(5))]


def test_without_up_or_an_asset_any_other_state_ends_the_one_machines_failure(tmp_path):
    log = "time,code\n" + "".join(f"{at(hour)},{code}\n" for hour, code in enumerate([0, 9, "", 8, 0, 9, 60, 0]))
    toml = (
        '[[source]]\nkind = "failures"\npath = "*"\nstates = { column = 2, down = [9, 60] }\ncolumns.failed_at = "time"'
    )
    built = build(tmp_path, {"log.csv": log}, toml, analyses=["indicators"])
    assert built.one(TOTALS) == (3, 4)
    assert "states_without_asset" in built.notices()


def test_a_failure_whose_end_is_unusable_is_not_still_down(tmp_path):
    log = "asset,failed_at,restored_at\nA,2023-01-01 08:00,2023-01-01 10:00\nB,2023-01-02 08:00,2023-01-02 07:00\n"
    built = build(tmp_path, {"log.csv": log}, "as_of = 2023-01-10", analyses=["indicators"])
    assert built.one(TOTALS) == (2, 2)


def test_an_end_far_outside_the_log_is_listed_as_ignored(tmp_path):
    rows = "".join(f"A,{at(24 * n)},{at(24 * n + 1)}\n" for n in range(30)) + f"B,{at(9)},2032-01-01 10:00\n"
    built = build(tmp_path, {"log.csv": "asset,failed_at,restored_at\n" + rows}, until="core")
    ignored = built.one("select row_number, column_name, raw from meta.ignored_values")
    assert ignored == (32, "restored_at", "2032-01-01 10:00:00")


def test_joined_ids_stay_apart_across_files_and_keep_their_names_where_they_can(tmp_path):
    ids = {
        "a.csv": [("1", "11"), ("A B", "C"), ("5", "NA"), ("Red", "7")],
        "b.csv": [("11", "1"), ("A", "B C"), ("", "5"), ("RED", "7"), ("1", "11")],
    }
    files = {
        name: "line,car,failed_at\n" + "".join(f"{a},{b},{at(n + 9 * len(pairs))}\n" for n, (a, b) in enumerate(pairs))
        for name, pairs in ids.items()
    }
    toml = """
        [[source]]
        kind = "failures"
        path = "?.csv"
        columns = { asset = ["line", "car"] }
        [[source]]
        kind = "failures"
        path = "plain.csv"
    """
    built = build(tmp_path, files | {"plain.csv": f"asset,failed_at\n11 1,{at(0)}\n"}, toml, until="core")
    counts = dict(built.rows("select upper(asset), count(*) from core.failures group by asset"))
    assert counts == {"1 11": 2, "11 1": 2, "A B / C": 1, "A / B C": 1, "5": 1, "- / 5": 1, "RED 7": 2}
