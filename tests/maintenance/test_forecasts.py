import numpy as np
import polars as pl
import pytest
from scipy import stats

from pipeline.analyses.maintenance import fleet, forecasts
from tests.maintenance import fleets
from tests.projects import build

DAYS = 730
FORECASTS = ["maintenance.forecasts"]
SHAPE, SCALE = 3, 900
SETTINGS = "[spares]\nlead_time_days = 45\nprobability = 0.99\nlead_times = { lamp = 90, lmap = 10 }\n"


def simulated():
    """Pumps that wear out, lamps that do not, cables that get worse, trams whose use has doubled, and retired vans."""
    rng = np.random.default_rng(11)
    enters = rng.integers(0, 400, 1500).astype(float)
    pumps, lamps, cables = (
        fleets.register("pump", 1500, enters),
        fleets.register("lamp", 200),
        fleets.register("cable", 200),
    )
    trams = fleets.register("tram", 40)
    vans = fleets.register("van", 5).with_columns(retired_at=fleets.moments([300] * 5))
    which, days = fleets.renewals(rng, enters, SHAPE, SCALE, DAYS)
    # Exactly on a rate of 3 ** (day / DAYS): chance alone moves a trend's end by as much as the tests allow.
    growth = np.log(3) / DAYS
    on_trend = np.log1p(growth * np.arange(0.5, 2 / growth)) / growth
    logs = [
        fleets.failures(pumps, which, days),
        fleets.random_failures(rng, lamps, 1, 0, DAYS),
        fleets.random_failures(rng, lamps[:1], 0.05, 0, DAYS),
        fleets.failures(cables, rng.integers(200, size=len(on_trend)), on_trend),
        fleets.random_failures(rng, trams, 1, 0, DAYS),
        fleets.random_failures(rng, trams, 1, DAYS - 100, DAYS),
        fleets.random_failures(rng, vans, 0.1, 0, 300),
    ]
    use = trams.select("asset").join(
        pl.DataFrame(
            {"date": fleets.moments([0, DAYS - 100, DAYS]), "meter": [0, 100 * (DAYS - 100), 100 * (DAYS + 100)]}
        ),
        how="cross",
    )
    renewed = enters.copy()
    np.maximum.at(renewed, which, days)
    files = {
        "assets.csv": fleets.csv(pumps, lamps, cables, trams, vans),
        "failures.csv": fleets.csv(*logs),
        "usage.csv": fleets.csv(use),
    }
    return files, DAYS - renewed


FILES, PUMP_AGES = simulated()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("forecasts"), FILES, fleets.window(DAYS) + SETTINGS, analyses=FORECASTS)


def forecast(built, asset_type, days):
    sql = "from mart.forecasts where asset_type = ? and horizon_days = ?"
    return built.frame(sql, asset_type, days).row(0, named=True)


@pytest.mark.parametrize("days", [30, 90, 365])
def test_an_ageing_fleet_is_forecast_from_its_present_ages(built, days):
    rng, ages = np.random.default_rng(12), np.tile(PUMP_AGES, 100)
    first = SCALE * ((ages / SCALE) ** SHAPE + rng.exponential(size=len(ages))) ** (1 / SHAPE) - ages
    later, _ = fleets.renewals(rng, first, SHAPE, SCALE, days)
    truth, made = (np.sum(first < days) + len(later)) / 100, forecast(built, "pump", days)
    assert made["method"] == "ages"
    assert made["expected"] == pytest.approx(truth, rel=0.15)
    assert made["lower"] < truth < made["upper"]


@pytest.mark.parametrize(
    ("asset_type", "days", "truth"),
    [("lamp", 30, 31.5), ("lamp", 365, 383), ("tram", 90, 180), ("cable", 90, 90 * 3 ** (1 + 45 / DAYS))],
)
def test_a_forecast_follows_the_rate_the_recent_use_and_the_trend(built, asset_type, days, truth):
    assert forecast(built, asset_type, days)["expected"] == pytest.approx(truth, rel=0.1)


def test_a_retired_fleet_expects_nothing_and_says_why(built):
    made = forecast(built, "van", 90)
    assert (made["expected"], made["upper"]) == (0, 0)
    assert "in service" in made["reason"]
    assert built.one("select count(*) from mart.asset_risks where asset_type = 'van'") == 0


def test_spares_cover_the_lead_time_with_the_stated_probability(built):
    spares = {row["asset_type"]: row for row in built.frame("from mart.spares").to_dicts()}
    assert (spares["lamp"]["lead_time_days"], spares["tram"]["lead_time_days"]) == (90, 45)
    assert spares["tram"]["expected_demand"] == pytest.approx(90, rel=0.1)
    lamp = spares["lamp"]
    assert lamp["poisson_spares"] == stats.poisson(lamp["expected_demand"]).ppf(0.99) < lamp["spares"]
    assert lamp["spares"] == pytest.approx(stats.poisson(94.5).ppf(0.99), rel=0.15)
    assert 'Did you mean "lamp"?' in built.one("select message from meta.notices where code = 'unknown_spare'")


def test_a_whole_asset_is_not_a_spare_unless_the_project_names_it(built):
    assert built.rows("select asset_type from mart.spares where coalesce(spares, poisson_spares) > 0") == [("lamp",)]
    assert "[spares.lead_times]" in built.one("select reason from mart.spares where asset_type = 'tram'")


def test_assets_are_ranked_by_their_ages_and_their_own_records(built):
    risks = built.frame("from mart.asset_risks order by risk_rank")
    assert risks["failure_chance"].is_sorted(descending=True)
    assert risks.filter(asset_type="lamp")["asset"][0] == "lamp-0"
    pumps = risks.filter(asset_type="pump").sort(pl.col("asset").str.slice(5).cast(int))["failure_chance"].to_numpy()
    truth = 1 - np.exp((PUMP_AGES / SCALE) ** SHAPE - ((PUMP_AGES + 30) / SCALE) ** SHAPE)
    assert pumps == pytest.approx(truth, rel=0.25, abs=0.002)


def test_the_back_test_is_the_forecast_that_a_run_on_that_day_would_have_made(built, tmp_path):
    origin = built.one("select max(origin) from mart.forecast_backtests where horizon_days = 90")
    log = pl.read_csv(FILES["failures.csv"], try_parse_dates=True).with_columns(
        day=pl.col("failed_at").dt.date() - origin
    )
    known = fleets.csv(log.filter(pl.col("day").dt.total_days() <= 0).drop("day"))
    earlier = build(tmp_path, FILES | {"failures.csv": known}, fleets.window(DAYS), origin, until="core")
    made = fleets.analysed(forecasts, earlier)["mart.forecasts"].filter(horizon_days=90)
    tested = built.frame("from mart.forecast_backtests where origin = ? and horizon_days = 90", origin)
    both = tested.join(made, on="group_id")
    assert len(both) == 4
    assert both["expected"].to_numpy() == pytest.approx(both["expected_right"].to_numpy(), rel=1e-3)
    days = log.filter(pl.col("asset").str.starts_with("lamp"))["day"].dt.total_days()
    counts = tested.filter(asset_type="lamp").select("last_period", "actual").row(0)
    assert counts == (days.is_between(-89, 0).sum(), days.is_between(1, 90).sum())


def test_the_batches_change_no_forecast(built, monkeypatch):
    monkeypatch.setattr(fleet, "_GROUP_DATES_IN_BATCH", 1)
    again = fleets.analysed(forecasts, built)["mart.forecasts"].sort("group_id", "horizon_days")
    first = built.frame("from mart.forecasts order by group_id, horizon_days")
    assert again["expected"].to_numpy() == pytest.approx(first["expected"].to_numpy(), rel=1e-9)


def test_lifetimes_alone_give_no_forecast_and_say_why(tmp_path):
    built = build(tmp_path, {"lives.csv": "age,failed\n10,true\n20,true\n30,false\n"}, analyses=FORECASTS)
    assert built.rows("select distinct expected, reason from mart.forecasts") == [
        (None, "There is no failure log to forecast from.")
    ]


def test_a_part_fitted_lately_is_forecast_from_then_on_and_one_burst_is_not(tmp_path):
    rng, buses, days = np.random.default_rng(5), fleets.register("bus", 100), 1400
    logs = [
        fleets.random_failures(rng, buses, 1, 0, days, component="motor"),
        fleets.random_failures(rng, buses, 1, days - 120, days, component="validator"),
        fleets.random_failures(rng, buses, 15, days - 10, days - 8, component="aerial"),
    ]
    files = {"assets.csv": fleets.csv(buses), "failures.csv": fleets.csv(*logs)}
    built = build(tmp_path, files, fleets.window(days), analyses=FORECASTS)
    made = built.frame("from mart.forecasts where horizon_days = 90")
    validator, aerial = (
        made.row(by_predicate=pl.col("component") == name, named=True) for name in ("validator", "aerial")
    )
    assert validator["expected"] == pytest.approx(90, rel=0.25) and "began suddenly" in validator["reason"]
    assert aerial["expected"] < 15 and "far more failures" in aerial["reason"]
