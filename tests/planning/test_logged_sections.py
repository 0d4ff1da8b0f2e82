"""Sections' values and history targets from logs."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.planning.builds import build_plan
from tests.planning.logs import HEADER, csv, monthly

YEARS = range(2019, 2024)
WINDOW_DAYS, HISTORY_DAYS = 1826, 1095
TOML = """
observed_from = 2019-01-01
as_of = 2023-12-31

[section_defaults]
improvement_percent = 10
delay_cost_per_train_hour = 1000

[[section]]
site = "ALPHA "
restore_cv = 2

[[section]]
site = "Grown"
improvement_percent = 50

[[section]]
site = "Alpah"
"""
# Each site has types of its own, so that no rate is pooled.
REGISTER = """
    asset,asset_type,site,division,in_service_at,retired_at
    a1,point,Alpha,East,2010-01-01,
    a2,signal,Alpha,East,2010-01-01,
    g1,gate,Grown,East,2010-01-01,
    g2,gate,Grown,East,2023-01-01,
    n1,barrier,New,West,2023-01-01,
    q1,lamp,Quiet,West,2010-01-01,
    c1,lever,Closed,West,2010-01-01,2022-01-01
    v1,van,,West,2010-01-01,
"""
PASSING = np.random.default_rng(1).gamma(4, 75, 2000).round()


def trains():
    """Two samples months apart, with a train every 12 minutes."""
    starts = [datetime(2023, month, 1) + timedelta(minutes=12 * n) for month in (3, 9) for n in range(1000)]
    return [f"alpha,{at},{at + timedelta(seconds=seconds)}" for at, seconds in zip(starts, PASSING, strict=True)]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    failures = csv(
        HEADER + ",trains_delayed,delay_minutes,is_dangerous,stops_asset",
        monthly("a1,point,Alpha,East", YEARS, 3, hours=1, extra=",,,no,yes"),
        monthly("a2,signal,Alpha,East", YEARS, 1, hours=5, extra=",2,30,yes,yes"),
        monthly("g1,gate,Grown,East", range(2019, 2021), 5, extra=",0,0,no,yes"),
        monthly("g1,gate,Grown,East", range(2021, 2024), 1, extra=",0,0,no,yes"),
        monthly("g2,gate,Grown,East", [2023], 1, extra=",0,0,no,yes"),
        monthly("n1,barrier,New,West", [2023], 1, months=range(1, 10), extra=",0,0,no,no"),
        monthly("n1,barrier,New,West", [2023], 1, months=range(10, 13), extra=",0,0,no,yes"),
        monthly("c1,lever,Closed,West", [2021], 1, extra=",0,0,no,yes"),
        monthly("v1,van,,West", YEARS, 2, extra=",,,no,yes"),
    )
    files = {"failures.csv": failures, "assets.csv": REGISTER, "trains.csv": csv("site,entered_at,left_at", trains())}
    return build_plan(tmp_path_factory.mktemp("logged"), files, TOML, analyses=["planning.intervals"])


def inputs(built, site):
    rows = built.rows("select parameter, value, source from mart.section_inputs where site = ?", site)
    return {parameter: (value, source) for parameter, value, source in rows}


def history(built, site):
    return built.one("select failures_per_year from mart.targets where site = ? and basis = 'history'", site)


def test_values_come_from_the_logs_unless_stated_and_say_so(built):
    found, per_year = inputs(built, "Alpha"), 240 / WINDOW_DAYS * 365
    assert found["failures_per_year"] == (pytest.approx(per_year), "failure_log")
    assert found["restore_hours"] == (2, "failure_log")
    assert found["blocking_share"] == (0.25, "failure_log")
    assert found["dangerous_per_year"] == (pytest.approx(per_year / 4), "failure_log")
    assert found["pass_minutes"] == (pytest.approx(PASSING.mean() / 60), "train_log")
    assert found["pass_cv"] == (pytest.approx(PASSING.std(ddof=1) / PASSING.mean()), "train_log")
    assert found["restore_cv"] == (2, "section")
    assert found["delay_cost_per_train_hour"] == (1000, "section_defaults")
    assert found["annual_factor"] == (1.35, "assumed")
    logged = "select logged_value from mart.section_inputs where site = 'Alpha' and parameter = 'restore_cv'"
    assert built.one(logged) == pytest.approx(np.std([1] * 180 + [5] * 60, ddof=1) / 2)


def test_months_between_samples_of_traffic_are_not_taken_as_free_of_trains(built):
    assert inputs(built, "Alpha")["trains_per_hour"] == (pytest.approx(5), "train_log")
    assert "train_log_holes" in built.notices()


def test_recorded_delay_stands_beside_the_modelled(built):
    recorded = built.one("select recorded_delay_hours_per_year from mart.sections where site = 'Alpha'")
    assert recorded == pytest.approx(60 * 0.5 / WINDOW_DAYS * 365)


def test_a_new_site_is_rated_over_its_own_service_and_only_stops_are_downtime(built):
    row = built.one("select failures_per_year, availability from mart.sections where site = 'New'")
    assert row == pytest.approx((12, 1 / (1 + 3 * 2 / 8760)))


def test_a_site_with_no_failures_is_fully_available_and_a_misspelt_one_is_unknown(built):
    query = "select failures_per_year, availability from mart.sections where site = ?"
    assert built.one(query, "Quiet") == (0, 1)
    assert built.one(query, "Alpah") == (None, None)
    assert 'Did you mean "Alpha"?' in built.one("select message from meta.notices where code = 'section_not_in_logs'")


def test_history_is_the_last_three_years_less_the_improvement(built):
    assert history(built, "Alpha") == pytest.approx(144 / HISTORY_DAYS * 365 * 0.9)
    assert history(built, "Quiet") == 0


def test_history_follows_todays_exposure(built):
    # 48 failures in four asset-years, and two assets today.
    assert history(built, "Grown") == pytest.approx(24 * 0.5)
    assert history(built, "New") == pytest.approx(12 * 0.9)
    assert history(built, "Closed") == 0


def test_assets_with_no_site_get_a_target_by_type(built):
    row = built.one("select asset_type, basis, failures_per_year from mart.targets where site is null")
    assert row == ("van", "history", pytest.approx(24 * 0.9))


def test_a_sites_allowance_is_shared_by_its_types_rates(built):
    shares = "select asset_type, failures_per_year from mart.proposed_plan where scope = 'share' and site = 'Alpha'"
    assert dict(built.rows(shares)) == pytest.approx({"point": 36 * 0.9, "signal": 12 * 0.9})


def test_divisions_types_and_the_whole_sum_the_shares(built):
    rows = dict(
        built.rows("select label, failures_per_year from mart.proposed_plan where scope not in ('share', 'site')")
    )
    expected = {"East": 55.2, "West": 32.4, "the whole": 87.6}
    expected |= {"point": 32.4, "gate": 12, "barrier": 10.8, "signal": 10.8, "van": 21.6, "lamp": 0, "lever": 0}
    assert rows == pytest.approx(expected)


def test_each_of_the_four_intervals_has_a_row(built):
    rows = built.rows("select interval_name, n_intervals from mart.section_intervals where site = 'Alpha' order by 1")
    # The signal fails at the same moment as a point once a month.
    assert rows == [("between_failures", 179), ("between_trains", 300), ("passing", 300), ("restoration", 240)]


def test_passing_times_get_the_distribution_that_scipy_fits(built):
    from scipy.stats import gamma

    shape, _, scale = gamma.fit(PASSING[-300:] / 3600, floc=0)
    query = (
        "select law, parameters, is_exponential_rejected from mart.section_intervals where interval_name = 'passing'"
    )
    law, parameters, is_rejected = built.one(query)
    assert (law, is_rejected) == ("gamma", True)
    assert [float(part.split(" = ")[1]) for part in parameters.split(", ")] == pytest.approx(
        [shape, 1 / scale], rel=1e-4
    )


def test_history_on_a_usage_clock_follows_the_last_years_use_wherever_the_vehicle_fails(tmp_path):
    usage = "asset,date,meter\nb1,2021-01-01,0\nb1,2023-01-01,20000\nb1,2024-01-01,50000\n"
    failures = csv(HEADER, monthly("b1,bus,Depot,", range(2021, 2024)), monthly("b1,bus,Road,", [2022], 1, months=[3]))
    failures = failures.replace("Road,,2022-03-01 08:00:00,2022-03-01", "Road,,2022-03-09 08:00:00,2022-03-09")
    built = build_plan(
        tmp_path, {"failures.csv": failures, "usage.csv": usage}, "observed_from = 2021-01-01\nas_of = 2023-12-31"
    )
    assert [history(built, site) for site in ("Depot", "Road")] == pytest.approx([36 * 0.6, 0.6], rel=2e-3)
    assert built.one("select status, availability from mart.sections where site = 'Depot'") == ("depot", None)
    hours = built.one("select sum(downtime_hours) from core.failures where year(failed_at) = 2023")
    actual = built.one("select availability from mart.plan_progress where scope = 'site' and site = 'Depot'")
    assert actual == pytest.approx(1 - hours / 8760)


def test_a_log_without_restoration_times_gives_targets_but_no_availability(tmp_path):
    files = {
        "failures.csv": "asset,failed_at\nr,2019-01-01 10:00\na,2023-01-01 10:00\na,2023-12-31 10:00\n",
        "assets.csv": "asset,site,in_service_at\na,Alpha,2010-01-01\nq,Quiet,2010-01-01\nr,Reformed,2010-01-01\n",
    }
    built = build_plan(tmp_path, files)
    assert built.rows("select status, availability from mart.sections") == [("no_restore_time", None)] * 3
    alpha, quiet, reformed = built.rows("select failures_per_year, availability from mart.targets order by site")
    assert {alpha[1], quiet[1], reformed[1]} == {None}
    # Two failures in three years are pooled over the three sites, so none has a target of zero.
    assert 0 < quiet[0] == reformed[0] < alpha[0] < 2 / 3
    assert alpha[0] + 2 * quiet[0] == pytest.approx(2 / 3, rel=1e-3)
    assert built.rows("select distinct availability, availability_verdict from mart.plan_progress") == [(None, None)]


def test_a_register_alone_does_not_show_that_nothing_failed(tmp_path):
    built = build_plan(tmp_path, {"assets.csv": REGISTER}, "observed_from = 2019-01-01\nas_of = 2023-12-31")
    assert built.one("select count(*) from mart.proposed_plan") == 0
