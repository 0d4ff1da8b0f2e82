"""Logs that give only the day or the month of a failure."""

import pytest

from tests.projects import build
from tests.warehouse.builds import core, grains_checked, notice, source

LIVES = "select age, age_upper, failed from core.lifetimes where asset = ? order by life_number"


def test_a_life_runs_from_the_middle_of_one_month_to_some_time_in_another(tmp_path):
    """The spare assets make failures so rare that the start of a life is not moved from the middle."""
    files = {
        "assets.csv": "asset,in_service_at,quantity\na,2023-01-01,\nb,2023-01-11,\nspare,2023-01-01,1000\n",
        "log.csv": "asset,failed_at,cause,downtime_hours\na,2023-02-28,x,0\na,2023-02-28,y,0\na,2023-04-30,x,0\n"
        "b,2023-01-31,x,0\n",
    }
    sources = source("failures", "log.csv", 'date_precision = "month"') + source("assets", "assets.csv")
    with grains_checked():
        built = core(tmp_path, files, "as_of = 2023-05-31\n" + sources)
    in_days = [(31, 59, True), (0, 14, True), (14 + 31, 14 + 61, True), (15 + 31, None, False)]
    assert built.rows(LIVES, "a") == [(24 * age, upper and 24 * upper, failed) for age, upper, failed in in_days]
    assert built.rows(LIVES, "b")[0] == (0, 24 * 21, True), "the month is cut at entry into service"
    assert notice(built, "coarse_dates").startswith("The dates of 4 failures give only the month")


def test_failures_of_one_day_are_separate_unless_an_outage_covers_the_day(tmp_path):
    files = {
        "assets.csv": "asset,in_service_at,quantity\na,2023-01-01,\nb,2023-01-01,\nspare,2023-01-01,1000\n",
        "log.csv": """
            asset,failed_at,downtime_hours
            a,2023-01-03,2
            a,2023-01-03,3
            b,2023-01-02,72
            b,2023-01-04,1
        """,
    }
    built = build(tmp_path, files, "observed_from = 2023-01-01\nas_of = 2023-01-10", analyses=["indicators"])
    assert built.rows("select asset, n_records from core.incidents order by all") == [("a", 1), ("a", 1), ("b", 2)]
    assert built.rows(LIVES, "a")[:2] == [(48, 72, True), (0, 10, True)], "from noon, less the 2 hours down"
    assert built.one("select downtime_hours from mart.asset_indicators where asset = 'a'") == 5


def test_a_steady_log_by_the_month_shows_no_trend_no_wear_and_no_alert(tmp_path):
    """Sixty failures in every month of a year, which fall on the assets in turn with a stride that varies."""
    rows = [
        f"{1000 + 60 * m + n},v{(n * n + 7 * m * n + m) % 41},2023-{m + 1:02}-01" for m in range(12) for n in range(60)
    ]
    built = build(tmp_path, {"log.csv": "\n".join(["record_id,asset,failed_at", *rows])}, "as_of = 2023-12-31")
    trend, beta = built.one("select trend, beta from mart.trends")
    assert (trend, beta) == ("steady", pytest.approx(1, abs=0.02))
    assert built.one("select pattern from mart.group_reliability") != "wear_out"
    assert built.rows("select distinct why from core.unfitted_lives") == [("unknown_start",)]
    assert built.rows("select kind from mart.alerts where kind in ('rate_rise', 'repeat_failures')") == []
    last_period, expected = built.one("select last_period, expected from mart.forecasts where horizon_days = 30")
    assert (last_period, expected) == pytest.approx((60 * 30 / 31, 720 * 30 / 365), rel=0.05)


def test_freight_wagons_by_the_month(tmp_path, shared_data):
    """Repairs from the DataWagon competition, by github.com/animih/DataWagon_track2. The totals are from pandas."""
    toml = """
        [[source]]
        kind = "failures"
        path = "inbox/tr_rems.parquet"
        keep = { kod_vrab = ["2", "3"] }
        columns = { asset = "wagnum", failed_at = "rem_month" }

        [[source]]
        kind = "assets"
        path = "inbox/wag_params.parquet"
        columns = { asset = "wagnum", asset_type = "rod_id", retired_at = "date_iskl" }
    """
    files = {name: shared_data / "wagons" / name for name in ("tr_rems.parquet", "wag_params.parquet")}
    built = build(tmp_path, files, "as_of = 2023-01-31\n" + toml, analyses=["indicators"])
    found = built.one("select failures, incidents, exposure from mart.group_indicators where asset_type = '1'")
    assert found == (31_013, 31_013, 91_763_304)
    assert built.rows("select distinct why from core.unfitted_lives") == [("unknown_start",)]
