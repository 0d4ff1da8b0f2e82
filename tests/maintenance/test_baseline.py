from datetime import date

import numpy as np
import polars as pl
import pytest

from pipeline.analyses.baseline import monthly_baseline, pooled_rates
from pipeline.analyses.framework import Context
from pipeline.maintenance.seasons import fit_seasons
from pipeline.maintenance.timeline import period_edges
from tests.benchmarks.plans import baseline
from tests.maintenance import fleets
from tests.projects import build

DAYS = baseline.days_to(date(2025, 12, 31))
DATES = pl.date_range(fleets.OPENS, fleets.day(DAYS - 1), eager=True)
MONTHS = DATES.dt.month().to_numpy()


def by_month(daily):
    return np.bincount(MONTHS - 1, daily) / np.bincount(MONTHS - 1) / daily.mean()


@pytest.fixture(scope="module")
def seasonal(tmp_path_factory):
    """Types with a winter, with a winter and unlike months, with none, and with a steady rise."""
    rng, days = np.random.default_rng(3), np.arange(DAYS)
    swings = rng.gamma(50, 1 / 50, 48)[12 * (DATES.dt.year().to_numpy() - 2022) + MONTHS - 1]
    rates = [4 * baseline.winter(days), 4 * baseline.winter(days) * swings, 0.5 + 0 * days, 2 ** (days / 700)]
    return baseline.simulated(tmp_path_factory.mktemp("seasons"), rng, rates, ["baseline"])


def factors(built, asset_type):
    query = "select factor from mart.seasonality where asset_type = ? and level = 'asset' order by month_of_year"
    return built.frame(query, asset_type)["factor"].to_numpy()


@pytest.mark.parametrize(
    ("asset_type", "family", "within"), [("t0", "Poisson", 0.04), ("t1", "NegativeBinomial", 0.07)]
)
def test_seasonal_factors_agree_with_statsmodels(seasonal, asset_type, family, within):
    import statsmodels.api as sm

    query = "select failed_at::date - date '2022-01-01' as day from core.failures where asset_type = ?"
    logged = seasonal.frame(query, asset_type)
    angles = 2 * np.pi * np.outer(np.arange(DAYS) + 0.5, [1, 2]) / 365.25
    design = np.column_stack([np.ones(DAYS), np.cos(angles), np.sin(angles)])
    fit = getattr(sm, family)(np.bincount(logged["day"], minlength=DAYS), design).fit(disp=False, maxiter=200)
    assert factors(seasonal, asset_type) == pytest.approx(by_month(fit.predict(design)), rel=within)


def test_a_sharp_winter_is_followed_to_the_end_of_each_quarter(tmp_path):
    sharp = np.where(np.isin(MONTHS, [12, 1, 2]), 2.5, 1)
    built = baseline.simulated(tmp_path, np.random.default_rng(2), [4 * sharp], ["baseline"])
    assert factors(built, "t0").cumsum()[2::3] == pytest.approx(by_month(sharp).cumsum()[2::3], rel=0.06)


@pytest.mark.parametrize("asset_type", ["t2", "t3"])
def test_a_steady_or_steadily_rising_rate_has_no_season(seasonal, asset_type):
    assert factors(seasonal, asset_type).tolist() == [1] * 12


def test_winter_is_not_taken_for_early_failures(tmp_path):
    rates = [4 * baseline.winter(np.arange(DAYS))]
    built = baseline.simulated(tmp_path, np.random.default_rng(12), rates, ["life.conclusions.analysis"])
    pattern, reason = built.one("select pattern, reason from mart.group_reliability where level = 'asset'")
    assert pattern == "unknown" and "the seasons explain" in reason


def test_a_thin_part_takes_its_types_season():
    edges, rng = period_edges(DAYS), np.random.default_rng(4)
    truth = np.add.reduceat(baseline.winter(np.arange(DAYS)), edges[:-1])
    parts = rng.poisson(truth[:, None] * np.append(1, np.full(20, 0.005)))
    failures = np.column_stack([parts.sum(axis=1), parts])
    seasons = fit_seasons(
        failures, np.diff(edges)[:, None] + 0.0 * failures, edges.astype(float), np.append(-1, [0] * 21)
    )
    [january] = seasons.factors(np.array([0.0, 31.0]))
    assert january == pytest.approx(1.42, rel=0.15)


def test_a_rise_in_the_first_year_is_raised_and_may_be_the_season(tmp_path):
    rates = [np.where(np.arange(300) < 270, 1, 3)]
    built = baseline.simulated(tmp_path, np.random.default_rng(5), rates, ["maintenance.alerts", "baseline"])
    assert "may be the season" in built.one("select message from mart.alerts where kind = 'rate_rise'")
    assert built.rows("select distinct factor, reason like '%under a year%' from mart.seasonality") == [(1, True)]


def test_spares_ordered_in_october_last_the_winter(tmp_path):
    assert baseline.service_of_october_spares(tmp_path, np.random.default_rng(6), 120, 10) >= 0.92


def test_a_tripled_july_is_caught_though_summer_is_quiet(tmp_path):
    assert baseline.tripled_july(tmp_path, np.random.default_rng(7), 2) == (1, 0)


def test_winter_raises_no_rate_alert(tmp_path):
    assert baseline.steady_winter(tmp_path, np.random.default_rng(8), 600, 5)[0] == 0


def test_shorter_outages_raise_no_rate_alert(tmp_path):
    assert baseline.long_outages(tmp_path, np.random.default_rng(9), 5) == 0


def test_a_log_that_stops_keeps_its_forecast(tmp_path):
    forecast, _, unwarned = baseline.stopped_logs(tmp_path, np.random.default_rng(10), 120, 10)
    assert (forecast, unwarned) == (pytest.approx(1, abs=0.1), 0)


def test_a_silence_too_short_to_prove_still_warns_beside_an_improvement(tmp_path):
    _, improving, unwarned = baseline.stopped_logs(tmp_path, np.random.default_rng(10), 15, 20)
    assert improving > 0 == unwarned


def test_alarms_that_go_on_during_an_outage_keep_it_at_risk(tmp_path):
    """Two alarms a day for 200 days. One of them is closed only after 100 days."""
    assets, days = fleets.register("turbine", 1), 0.25 + np.arange(400) / 2
    log = fleets.failures(
        assets, [0] * 400, days, restored_at=fleets.moments(days + np.where(days == 99.75, 100, 0.01))
    )
    files = {"assets.csv": fleets.csv(assets), "failures.csv": fleets.csv(log)}
    built = build(tmp_path, files, fleets.window(200), analyses=["maintenance.forecasts", "planning.planner"])
    assert built.one("select expected from mart.forecasts where horizon_days = 30") == pytest.approx(60, rel=0.05)
    plan = built.one("select planned_failures_per_year, expected_so_far from mart.plan_progress where scope = 'whole'")
    assert plan == pytest.approx((730, 400), rel=0.02)


def silent_south():
    """A failure every second day at each of two sites for 2022 and 2023. South's log stops after September 2023."""
    assets = pl.DataFrame({"asset": ["A", "B"], "site": ["North", "South"], "asset_type": "relay"})
    logs = [fleets.failures(assets, [site] * n, 0.5 + 2 * np.arange(n)) for site, n in enumerate([365, 319])]
    return {"assets.csv": fleets.csv(assets), "failures.csv": fleets.csv(*logs)}


@pytest.mark.parametrize(("setting", "logged_days"), [("", 637), ("log_is_complete = true", 730)])
def test_a_silent_sites_time_is_left_out_unless_the_log_is_stated_complete(tmp_path, setting, logged_days):
    built = build(tmp_path, silent_south(), fleets.window(730) + setting, analyses=["baseline"])
    south = pooled_rates(monthly_baseline(Context(built.connection, built.project, map))).filter(site="South")
    assert south["seasonal_exposure"].item() == pytest.approx(24 * logged_days)
    assert built.one("select sum(logged_exposure) from core.daily_exposure") == pytest.approx(24 * (730 + logged_days))
    assert ("silent_log" in built.notices()) == (logged_days < 730)


@pytest.mark.parametrize("burst", [1, 3])
def test_pooled_rates_find_the_dispersion_and_ignore_a_step(burst):
    rng = np.random.default_rng(11)
    cells = pl.DataFrame({"site": range(60)}).join(pl.DataFrame({"month": range(36)}), how="cross")
    months = cells.with_columns(
        division=None,
        asset_type=pl.lit("relay"),
        failures=burst * rng.poisson(np.where(cells["month"] < 18, 2, 4)),
        seasonal_exposure=1.0,
    )
    rates = pooled_rates(months)
    assert rates["dispersion"].mean() == pytest.approx(burst, rel=0.12)
    assert rates["rate"].to_numpy() == pytest.approx(3 * burst, rel=0.12)
