"""Usage clocks, worked by hand. The window is the first 100 days of 2023."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.projects import build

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
    return build(tmp_path_factory.mktemp("fleet"), files, TOML + '\nbefore_log = "original"')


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
        ("unmetered", [(0, 1000)]),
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
    assert [exposure for (exposure,) in days] == pytest.approx([7] * 10 + [10.75] * 40 + [10] * 50)


def test_daily_and_weekly_amounts_are_not_taken_for_months(tmp_path):
    rows = [f"daily,{on(day)},8" for day in range(100)] + [f"weekly,{on(day)},70" for day in range(0, 100, 7)]
    built = build(tmp_path, {"use.csv": "\n".join(["asset,date,amount", *rows])}, TOML, until="core")
    assert built.rows("select asset, exposure, bridged_exposure from core.asset_totals order by asset") == [
        ("daily", 800, 0),
        ("weekly", 1000, 0),
    ]


@pytest.mark.parametrize(
    ("rows", "first", "last", "exposure"),
    [
        pytest.param({"01-15": 310, "02-15": 280}, "01-01", "02-28", 590, id="two months dated at their middles"),
        pytest.param({"01-15": 310}, "01-01", "01-31", 310, id="more hours than a day has"),
        pytest.param({"01-31": 10, "02-01": 14}, "01-31", "02-01", 24, id="two days across the end of a month"),
    ],
)
def test_one_or_two_amounts_cover_the_right_period(tmp_path, rows, first, last, exposure):
    files = {"use.csv": "asset,date,amount\n" + "".join(f"a,2023-{day},{hours}\n" for day, hours in rows.items())}
    built = build(tmp_path, files, f"observed_from = 2023-{first}\nas_of = 2023-{last}", until="core")
    assert built.one("select exposure, bridged_exposure from core.asset_totals") == pytest.approx((exposure, 0))


def test_a_failures_meter_counts_in_the_unit_of_the_assets_amounts(tmp_path):
    files = {
        "use.csv": "asset,date,amount\na,2023-01-01,3100\na,2023-02-01,2800\na,2023-03-01,3100\n",
        "log.csv": "asset,failed_at,meter\na,2023-01-11,51000\na,2023-03-02,56000\n",
    }
    sources = '[[source]]\nkind = "usage"\npath = "inbox/use.csv"\nunit = "km"\n'
    sources += '[[source]]\nkind = "failures"\npath = "inbox/log.csv"\n'
    built = build(tmp_path, files, f"observed_from = 2023-01-01\nas_of = 2023-03-31\n{sources}", until="core")
    assert built.one("select unit, exposure from core.asset_totals") == ("km", pytest.approx(9000))
    assert "amounts_beside_readings" not in built.notices()


def test_meter_readings_serve_where_an_asset_has_no_amounts(tmp_path):
    """The failures' meter of `other` is an odometer, so its months without amounts are bridged."""
    files = {
        "meters.csv": "asset,date,meter\na,2023-01-01,0\na,2023-03-01,200\na,2023-06-01,500\na,2023-06-20,900\n",
        "use.csv": "asset,date,amount\na,2023-06-01,600\nother,2023-06-01,30\n",
        "log.csv": "asset,failed_at,meter\nother,2023-01-11,51000\nother,2023-03-02,56000\n",
    }
    built = build(tmp_path, files, "observed_from = 2023-01-01\nas_of = 2023-06-30", until="core")
    assert built.rows("select exposure, bridged_exposure from core.asset_totals order by asset") == [
        pytest.approx((500 + 600, 0)),
        pytest.approx((181, 151)),
    ]
    assert built.one("select count(*) from core.usage") == 6
    assert "amounts_beside_readings" in built.notices()


def test_a_busy_season_is_no_leap_of_the_meter(tmp_path):
    meters = np.cumsum([0, 250, 250, 250, *[10] * 8, 250])
    rows = (f"a,{2022 + month // 12}-{month % 12 + 1:02}-01,{meter}\n" for month, meter in enumerate(meters))
    files = {"use.csv": "asset,date,meter\n" + "".join(rows)}
    built = build(tmp_path, files, "observed_from = 2022-01-01\nas_of = 2022-12-31", until="core")
    assert built.one("select exposure, bridged_exposure from core.asset_totals") == pytest.approx((1080, 0))


@pytest.mark.parametrize("in_march", [100, 310], ids=["up to the as-of date", "the whole month"])
def test_the_amount_of_an_unfinished_month_is_told_from_a_whole_months(tmp_path, in_march):
    """Ten hours a day in either case."""
    rows = (
        f"{asset},2023-0{month},{hours}\n" for asset in "abcde" for month, hours in enumerate([310, 280, in_march], 1)
    )
    files = {"use.csv": "asset,date,amount\n" + "".join(rows)}
    built = build(tmp_path, files, "observed_from = 2023-01-01\nas_of = 2023-03-10", until="core")
    assert built.one("select sum(exposure) from core.asset_totals") == pytest.approx(5 * 690)
