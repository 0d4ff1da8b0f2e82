"""Each inference of staging is a row of meta.decisions, and its setting changes the figures."""

import pytest

from tests.warehouse.builds import core, grains_checked, source

HEADER = "record_id,asset,failed_at\n"
FILES = {
    "log-1.csv": HEADER + "".join(f"{n},fan,2023-01-{n:02}\n" for n in range(1, 13)),
    "log-2.csv": HEADER + "".join(f"{n},FAN,2023-02-{n:02}\n" for n in range(1, 13)),
    "typo.csv": "asset,failed_at\npump,2033-01-05\n",
    "assets.csv": "asset,asset_type,in_service_at\nfan,fan,\nbus,bus,2022-12-31\nvan,van,\ncar,car,\n",
    "meters.csv": "asset,date,meter\n"
    + "".join(f"bus,2023-01-{day:02},{meter}\n" for day, meter in enumerate([10, 20, 30, 9000, 9010, 9020], 1)),
    "hours.csv": "asset,date,amount\n"
    + "".join(f"{asset},2023-01-01,310\n{asset},2023-02-01,140\n" for asset in ("van", "car")),
}
WINDOW = "observed_from = 2023-01-01\nas_of = 2023-02-14\n"
STATED = {
    "log-*.csv": ("failures", "ids_are_row_numbers = false", "merge_spellings = false"),
    "typo.csv": ("failures", "date_outliers = false"),
    "assets.csv": ("assets",),
    "meters.csv": ("usage", "correct_meters = false"),
    "hours.csv": ("usage", "partial_months = true"),
}


@pytest.fixture(scope="module")
def detected(tmp_path_factory):
    sources = "".join(source(kind, path) for path, (kind, *_) in STATED.items())
    with grains_checked():
        return core(tmp_path_factory.mktemp("detected"), FILES, WINDOW + sources)


@pytest.fixture(scope="module")
def stated(tmp_path_factory):
    toml = WINDOW + 'before_log = "unknown"\n[[asset_type]]\nname = "car"\nclock = "calendar"\n'
    toml += "".join(source(kind, path, *keys) for path, (kind, *keys) in STATED.items())
    with grains_checked():
        return core(tmp_path_factory.mktemp("stated"), FILES, toml)


@pytest.mark.parametrize(
    ("setting", "values", "figure", "expected"),
    [
        ("ids_are_row_numbers", ("true", "false"), "count(*) from core.failures where in_window", (24, 12)),
        ("merge_spellings", ("true", "false"), "count(*) from core.assets where asset ilike 'fan'", (1, 2)),
        ("date_outliers", ("true", "false"), "count(*) from meta.rejected_rows", (1, 0)),
        ("correct_meters", ("true", "false"), "exposure > 9000 from core.asset_totals where asset = 'bus'", (0, 1)),
        ("partial_months", ("false", "true"), "exposure from core.asset_totals where asset = 'van'", (380, 450)),
        ("clock", ("usage", "calendar"), "exposure from core.asset_totals where asset = 'car'", (380, 45 * 24)),
        ("before_log", ("original", "unknown"), "count(*) from core.lifetimes where asset = 'bus'", (1, 0)),
    ],
)
def test_a_setting_overrides_its_decision(detected, stated, setting, values, figure, expected):
    query = "select distinct value from meta.decisions where setting = ? and (origin = 'stated') = ?"
    assert (detected.one(query, setting, False), stated.one(query, setting, True)) == values
    assert (detected.one(f"select {figure}"), stated.one(f"select {figure}")) == pytest.approx(expected)
