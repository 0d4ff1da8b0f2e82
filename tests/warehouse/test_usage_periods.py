"""What a usage amount covers, worked by hand. The window is 2021 and 2022, and each file is a type of its own."""

from datetime import date, timedelta

import pytest

from tests.warehouse.builds import core, grains_checked, source

DAYS = [date(2021, 1, 1) + timedelta(days=n) for n in range(730)]
WEEKDAYS = [day for day in DAYS if day.weekday() < 5]
MONTHS = [day for day in DAYS if day.day == 1]
JUNE = [day for day in DAYS if f"{day:%Y-%m}" == "2021-06"]


def rows(asset, days, amount):
    return [f"{asset},{day},{amount}" for day in days]


USAGE = {
    "daily": rows("full", DAYS, 8)
    + rows("rare", [day + timedelta(days=9) for day in MONTHS], 8)
    + rows("weekdays", WEEKDAYS, 8)
    + rows("lost month", [day for day in DAYS if day not in JUNE], 8)
    + rows("monthly", MONTHS, 200),
    "zeros": rows("spare", DAYS, 0) + rows("patchy", WEEKDAYS, 8),
    "quarters": rows("by quarter", MONTHS[::3], 900),
    "years": rows("by year", ["2021-12-31", "2022-12-31"], 4000),
    "history": rows("switched", MONTHS[:12], 300),
    "recent": rows("switched", DAYS[365:], 10),
    "stated": rows("told", ["2021-01-01", "2022-01-01"], 310),
}


def fleet(folder, toml=""):
    files = {f"{name}.csv": "\n".join(["asset,date,amount", *lines]) for name, lines in USAGE.items()}
    toml += "\nobserved_from = 2021-01-01\nas_of = 2022-12-31\n"
    toml += "".join(source("usage", name, *['period = "month"'] * (name == "stated.csv")) for name in files)
    return core(folder, files, toml)


@pytest.fixture(scope="module")
def usage(tmp_path_factory):
    with grains_checked():
        return fleet(tmp_path_factory.mktemp("usage"))


@pytest.mark.parametrize(
    ("asset", "recorded", "bridged"),
    [
        pytest.param("rare", 24 * 8, 0, id="a row a month in a daily file is a day"),
        pytest.param("monthly", 24 * 200, 0, id="unless it is a month's worth"),
        pytest.param("weekdays", len(WEEKDAYS) * 8, 0, id="weekends without rows are idle"),
        pytest.param("lost month", 700 * 8, 30 * 8, id="one hole is missing data"),
        pytest.param("patchy", len(WEEKDAYS) * 8, (730 - len(WEEKDAYS)) * 8, id="as is any in a file with zeros"),
        pytest.param("by quarter", 8 * 900, 0, id="quarters"),
        pytest.param("by year", 8000, 0, id="years"),
        pytest.param("switched", 3600 + 3650, 0, id="each file has its own rhythm"),
        pytest.param("told", 620, 6680, id="a stated period"),
    ],
)
def test_amounts_cover_their_periods(usage, asset, recorded, bridged):
    found = usage.one("select exposure, bridged_exposure from core.asset_totals where asset = ?", asset)
    assert found == pytest.approx((recorded + bridged, bridged))


def test_each_period_is_a_decision(usage):
    found = usage.rows("select file, value, origin from meta.decisions where setting = 'period'")
    assert {("quarters.csv", "quarter", "detected"), ("stated.csv", "month", "stated")} <= set(found)
    assert [value for file, value, _ in found if file == "daily.csv"] == ["day", "month"]


@pytest.mark.parametrize(("choice", "asset", "exposure"), [("bridged", "rare", 730 * 8), ("idle", "lost month", 5600)])
def test_missing_usage_overrides_the_rule(tmp_path, choice, asset, exposure):
    built = fleet(tmp_path, f'missing_usage = "{choice}"')
    assert built.one("select exposure from core.asset_totals where asset = ?", asset) == pytest.approx(exposure)
