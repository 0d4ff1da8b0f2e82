"""Records that contradict themselves or each other, worked by hand. The window is the 720 hours of April 2023."""

import pytest

from tests.projects import build
from tests.warehouse.builds import core, grains_checked, notice

APRIL = "observed_from = 2023-04-01\nas_of = 2023-04-30\n"
LOG = """
    asset,component,failed_at,restored_at,downtime_hours,stops_asset
    stale,,2023-04-02 08:00,2023-04-02 12:00,30,
    rounded,,2023-04-02 08:00,2023-04-02 10:30,3,
    dated,,2023-04-02 08:00,2023-04-09,5,
    zero,,2023-04-26 00:00,,0,
    restored,,2023-04-11 00:00,,,
    restored,,2023-04-20 08:00,2023-04-20 10:00,,
    other part,engine,2023-04-11 00:00,,,
    other part,door,2023-04-20 08:00,2023-04-20 10:00,,
    two others,engine,2023-04-11 00:00,,,
    two others,door,2023-04-20 08:00,2023-04-20 10:00,,
    two others,horn,2023-04-25 08:00,2023-04-25 10:00,,
    reported twice,,2023-04-11 00:00,,,
    reported twice,,2023-04-11 00:30,2023-04-11 01:00,,
    not stopped,,2023-04-11 00:00,,,
    not stopped,,2023-04-20 08:00,2023-04-20 10:00,,false
    used,,2023-04-11 00:00,,,
    unused,,2023-04-11 00:00,,,
    unused,,2023-04-20 08:00,2023-04-20 10:00,,
    bridged,,2023-04-03 00:00,2023-04-08 00:00,,
    bridged,,2023-04-16 00:00,2023-04-20 00:00,,
    pool,,2023-04-11 00:00,,,
    pool,,2023-04-20 00:00,2023-04-20 10:00,,
    pair,lamp,2023-04-05 01:00,2023-04-05 11:00,,
    pair,lamp,2023-04-05 03:00,2023-04-05 09:00,,
    pair,relay,2023-04-05 05:00,2023-04-05 13:00,,
"""
FILES = {
    "log.csv": LOG,
    "assets.csv": "asset,asset_type,quantity\nused,bus,\nunused,bus,\nbridged,van,\npool,signal,5\npair,point,2\n",
    "meters.csv": """
        asset,date,meter
        used,2023-04-01,0
        used,2023-04-15,140
        used,2023-05-01,300
        unused,2023-04-01,0
        unused,2023-04-11,100
        unused,2023-05-01,100
        bridged,2023-04-01,0
        bridged,2023-04-13,70
    """,
    "work.csv": "asset,done_at,finished_at,action\nbridged,2023-04-19 00:00,2023-04-22 00:00,inspection\n",
}


def downtimes(built):
    return dict(built.rows("select asset, downtime_hours from core.asset_totals"))


@pytest.fixture(scope="module")
def april(tmp_path_factory):
    with grains_checked():
        return build(tmp_path_factory.mktemp("april"), FILES, APRIL, analyses=["indicators"])


@pytest.mark.parametrize(
    ("asset", "hours"),
    [
        pytest.param("stale", 4, id="the dates stand against a stale duration"),
        pytest.param("dated", 5, id="a duration stands against an end without a time"),
        pytest.param("zero", 120, id="an open record's zero is no duration"),
        pytest.param("restored", 2, id="an asset that was restored since is not down"),
        pytest.param("two others", 4, id="nor is one that was restored twice for other parts"),
        pytest.param("used", None, id="nor is one that was used since"),
        pytest.param("other part", 480, id="work on one other part leaves it down"),
        pytest.param("reported twice", 480, id="so does a second report"),
        pytest.param("not stopped", 480, id="so does a fault that stops nothing"),
        pytest.param("unused", 480, id="so does any record while its meter stands still"),
        pytest.param("pool", 490, id="so does the restoration of another device"),
        pytest.param("pair", 2 + 2 * 8 + 2, id="overlapping outages add up to the quantity"),
    ],
)
def test_downtime(april, asset, hours):
    assert april.one("select downtime_hours from mart.asset_indicators where asset = ?", asset) == hours


def test_each_contradiction_names_its_rows(april):
    stated, dates = april.rows("select message from meta.notices where code = 'downtime_conflict' order by 1 desc")
    assert "such as 2 (stale). The dates stand" in dates[0] and "such as 4 (dated). The stated" in stated[0]
    assert "such as 5 (zero)." in notice(april, "open_with_zero_downtime")
    assert "such as 6 (restored), 10 (two others), 17 (used)." in notice(april, "unclosed_but_running")


def test_a_gap_is_bridged_at_the_rate_when_up_and_not_through_stops(april):
    """70 in the 7 days up of the first 12. Of the other 18, an outage and an inspection take 6."""
    assert april.one("select exposure from mart.group_indicators where asset_type = 'van'") == pytest.approx(70 + 120)


def test_the_devices_of_one_asset_are_down_together_in_every_table(april):
    groups = "select component, downtime_hours, exposure from mart.group_indicators where asset_type = 'point'"
    assert set(april.rows(groups)) == {(None, 20, 1420), ("lamp", 16, 1424), ("relay", 8, 1432)}
    monthly = april.one("select availability from mart.monthly_indicators where asset_type = 'point'")
    assert monthly == pytest.approx(1 - 20 / 1440)


@pytest.mark.parametrize(
    ("unclosed", "downtime_from", "expected"),
    [
        ("ongoing", "stated", {"restored": 480, "used": 480, "stale": 30, "zero": 0}),
        ("unknown", "dates", {"other part": 2, "zero": None, "dated": 160}),
    ],
)
def test_settings_override_the_rules(tmp_path, unclosed, downtime_from, expected):
    built = core(tmp_path, FILES, f'{APRIL}unclosed = "{unclosed}"\ndowntime_from = "{downtime_from}"')
    assert expected.items() <= downtimes(built).items()
    assert built.rows(
        "select value, origin from meta.decisions where setting in ('unclosed', 'downtime_from') order by setting"
    ) == [(downtime_from, "stated"), (unclosed, "stated")]


STATUSES = """
    asset,failed_at,restored_at,Status
    done,2023-04-02 08:00,2023-04-02 12:00,Closed
    forgotten,2023-04-21 00:00,,Closed
    down,2023-04-21 00:00,,In progress
    paperwork,2023-04-22 08:00,2023-04-22 11:00,Open
"""


def hours_down(built):
    return dict(built.rows("select asset, downtime_hours from mart.asset_indicators"))


def test_a_closed_record_is_no_ongoing_outage_and_an_open_one_keeps_its_end(tmp_path):
    built = build(tmp_path, {"log.csv": STATUSES}, APRIL, analyses=["indicators"])
    assert hours_down(built) == {"done": 4, "forgotten": None, "down": 240, "paperwork": 3}
    assert "1 row, such as 3." in notice(built, "closed_without_end")
    assert "1 row, such as 5." in notice(built, "open_with_end")


@pytest.mark.parametrize(("mapping", "hours"), [("", 240), (', is_closed = "Status"', None)])
def test_a_source_with_columns_reads_the_status_only_if_it_is_listed(tmp_path, mapping, hours):
    columns = f'columns = {{ asset = "asset", failed_at = "failed_at", restored_at = "restored_at"{mapping} }}'
    toml = f'{APRIL}[[source]]\nkind = "failures"\npath = "inbox/log.csv"\n{columns}'
    assert hours_down(build(tmp_path, {"log.csv": STATUSES}, toml, analyses=["indicators"]))["forgotten"] == hours


def test_an_open_status_shows_a_false_zero_in_a_log_without_ends(tmp_path):
    log = """
        asset,failed_at,downtime_hours,Статус
        done,2023-04-02 08:00,4,Закрыта
        brief,2023-04-21 00:00,0,Закрыта
        down,2023-04-21 00:00,0,В работе
    """
    built = build(tmp_path, {"log.csv": log}, APRIL, analyses=["indicators"])
    assert hours_down(built) == {"done": 4, "brief": 0, "down": 240}
    assert "1 row, such as 4." in notice(built, "open_with_zero_length")
