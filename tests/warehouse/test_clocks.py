"""Usage clocks, worked by hand. The window is the first 100 days of 2023."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.projects import build
from tests.warehouse.builds import core, grains_checked, notice, source

TOML = "observed_from = 2023-01-01\nas_of = 2023-04-10"


def on(day):
    return date(2023, 1, 1) + timedelta(days=day)


METERS = {  # a reading every twenty days
    "steady": [0, 200, 400, 600, 800, 1000],
    "uneven": [0, 100, 400, 400, 900, 1000],
    "swapped": [5000, 5200, 5400, 30, 230, 430],
    "swapped_early": [0, 200, 10, 210, 410, 610],
    "swapped_up": [0, 200, 400, 90000, 90200, 90400],
    "too_high": [0, 200, 4000, 600, 800, 1000],
    "too_low": [1000, 1200, 140, 1600, 1800, 2000],
    "short": [0, 200, 400],
}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    readings = [f"{asset},{on(20 * i)},{meter}" for asset, meters in METERS.items() for i, meter in enumerate(meters)]
    files = {
        "assets.csv": "asset,asset_type,in_service_at\n"
        + "".join(f"{asset},bus,2023-01-01\n" for asset in [*METERS, "unmetered"])
        + "monthly,tram,2023-01-01\ngap,tram,2023-01-01\nnewcomer,tram,2023-01-17\nold,van,2022-01-01\n"
        + "logged,truck,2023-01-01\nrare,fan,2023-01-01\nfan 2,fan,2023-01-01\nfan 3,fan,2023-01-01\n",
        "meters.csv": "\n".join(
            ["asset,date,meter", *readings, f"old,{on(0)},3000", f"old,{on(100)},4000", f"rare,{on(9)},5"]
        ),
        "hours.csv": """
            asset,date,amount
            monthly,2023-01-01,310
            monthly,2023-02-01,140
            monthly,2023-03-01,0
            monthly,2023-04-01,300
            gap,2023-01-31,310
            gap,2023-03-31,310
            gap,2023-04-30,300
            newcomer,2023-01-01,150
        """,
        "failures.csv": f"""
            asset,failed_at,downtime_hours,meter
            uneven,{on(30)},48,
            uneven,{on(70)},1,
            monthly,2023-02-15,1,
            old,{on(50)},1,
            logged,{on(10)},1,70
            logged,{on(50)},1,500
        """,
    }
    with grains_checked():
        return build(
            tmp_path_factory.mktemp("fleet"), files, TOML + '\nbefore_log = "original"', analyses=["indicators"]
        )


@pytest.mark.parametrize(
    ("asset", "expected"),
    [
        ("steady", [(0, 1000)]),
        ("uneven", [(0, 250), (0, 400), (0, 350)]),
        ("swapped", [(0, 1000)]),
        ("swapped_early", [(0, 1000)]),
        ("swapped_up", [(0, 1000)]),
        ("too_high", [(0, 1000)]),
        ("too_low", [(0, 1000)]),
        ("short", [(0, 1000)]),
        ("unmetered", [(0, 1000 * (7 + 2400 / 2351) / 8)]),
        ("monthly", [(0, 310 + 70), (0, 70 + 0 + 100)]),
        ("gap", [(0, 1000)]),
        ("newcomer", [(0, 840)]),
        ("old", [(3000, 3500), (0, 500)]),
        ("logged", [(0, 70), (0, 430), (0, 500)]),
        ("rare", [(0, 2400)]),
    ],
)
def test_ages_run_on_usage(fleet, asset, expected):
    found = fleet.rows("select entry_age, age from core.lifetimes where asset = ? order by life_number", asset)
    assert found == [pytest.approx(life) for life in expected]


def test_no_use_is_lost_in_an_outage(fleet):
    assert fleet.one("select exposure from mart.asset_indicators where asset = 'uneven'") == pytest.approx(1000)


def test_every_estimate_is_noticed(fleet):
    assert {"meter_swaps", "meter_misreadings", "usage_bridged", "usage_too_sparse"} <= fleet.notices()
    assert dict(fleet.rows("select asset, bridged_exposure from core.asset_totals where asset_type = 'tram'")) == (
        pytest.approx({"monthly": 0, "gap": 280, "newcomer": 690})
    )


def test_daily_exposure_follows_the_clocks(fleet):
    days = fleet.rows(
        "select d.exposure from core.daily_exposure d join core.groups using (type_group_id) "
        "where asset_type = 'truck' order by day"
    )
    bridged = np.array([23] + [24] * 49) * 500 / 1199  # an hour is lost to each of the two outages
    assert [exposure for (exposure,) in days] == pytest.approx([7] * 10 + [10.75] * 40 + [*bridged])


def test_exposure_intervals_join_the_meter_readings(fleet):
    assert fleet.rows(
        "select starts_at_utc::date, ends_at_utc::date, start_clock, round(i.use_per_day, 9), is_bridged "
        "from core.exposure_intervals as i join core.assets using (asset_id) where asset = 'short' order by 1"
    ) == [(on(0), on(20), 0, 10, False), (on(20), on(40), 200, 10, False), (on(40), on(100), 400, 10, True)]


def amounts(**assets):
    return "".join(f"{asset},2023-{day},{amount},\n" for asset, rows in assets.items() for day, amount in rows.items())


def months(*totals):
    return {f"0{month}-01": total for month, total in enumerate(totals, 1)}


# Each unit's rows are interpreted apart from the others', so each case has a unit of its own.
USAGE_BY_UNIT = {
    "hours": amounts(lone={"01-15": 310}),
    "a": amounts(
        daily={f"{on(day):%m-%d}": 8 for day in range(100)}, weekly={f"{on(day):%m-%d}": 70 for day in range(0, 100, 7)}
    ),
    "b": amounts(two_months={"01-15": 310, "02-15": 280}),
    "c": amounts(two_days={"01-31": 10, "02-01": 14}),
    "d": amounts(**{f"partial{n}": months(310, 280, 310, 100) for n in range(5)}),
    "e": amounts(**{f"whole{n}": months(310, 280, 310, 300) for n in range(5)}),
    "f": amounts(both={"03-01": 600, "04-01": 300}, odometer={"03-01": 31}),
    "g": "".join(
        f"seasonal,{on(day)},,{meter}\n"
        for day, meter in zip([*range(0, 96, 8), 100], np.cumsum([0, 250, 250, 250, *[10] * 8, 250]), strict=True)
    ),
    "km": amounts(in_km=months(3100, 2800, 3100, 3000)),
}


@pytest.fixture(scope="module")
def usage(tmp_path_factory):
    files = {f"{unit}.csv": "asset,date,amount,meter\n" + rows for unit, rows in USAGE_BY_UNIT.items()}
    types = {row.split(",")[0]: unit for unit, rows in USAGE_BY_UNIT.items() for row in rows.splitlines()}
    files["f2.csv"] = (
        "asset,date,meter\nboth,2023-01-01,0\nboth,2023-02-01,200\nboth,2023-03-01,500\nboth,2023-03-20,900\n"
    )
    toml = TOML + "".join(source("usage", name, f'unit = "{name[:-4].rstrip("2")}"') for name in files)
    files["fleet.csv"] = "asset,asset_type\n" + "".join(f"{asset},type {unit}\n" for asset, unit in types.items())
    files["log.csv"] = "asset,failed_at,meter\n" + "".join(
        f"{asset},2023-01-11,51000\n{asset},2023-03-02,56000\n" for asset in ("in_km", "odometer")
    )
    toml += source("assets", "fleet.csv") + source("failures", "log.csv")
    with grains_checked():
        return core(tmp_path_factory.mktemp("usage"), files, toml)


@pytest.mark.parametrize(
    ("asset", "recorded", "bridged"),
    [
        pytest.param("daily", 800, 0, id="daily amounts are not months"),
        pytest.param("weekly", 1000, 0, id="weekly amounts are not months"),
        pytest.param("two_months", 590, 41 * 10, id="two months dated at their middles"),
        pytest.param("lone", 310, 69 * 10, id="more hours than a day has are a month"),
        pytest.param("two_days", 24, 98 * 12, id="two days across the end of a month"),
        pytest.param("partial0", 1000, 0, id="the last month counted up to the as-of date"),
        pytest.param("whole0", 1000, 0, id="the last month counted in full"),
        pytest.param("both", 500 + 600 + 100, 0, id="meter readings serve where there are no amounts"),
        pytest.param("odometer", 31, 69, id="a meter that only failures give fills no gap"),
        pytest.param("seasonal", 1080, 0, id="a seasonal peak is no meter replacement"),
        pytest.param("in_km", 10000, 0, id="a failure's meter is in the unit of the amounts"),
    ],
)
def test_usage_rows_cover_the_right_periods(usage, asset, recorded, bridged):
    found = usage.one("select exposure, bridged_exposure from core.asset_totals where asset = ?", asset)
    assert found == pytest.approx((recorded + bridged, bridged))


def test_amounts_and_readings_of_one_date_are_both_kept_and_noticed(usage):
    assert usage.one("select count(*) from core.usage where asset = 'both'") == 6
    assert "for 1 asset, such as both." in notice(usage, "amounts_beside_readings")
    assert usage.one("select unit from core.asset_totals where asset = 'in_km'") == "km"
