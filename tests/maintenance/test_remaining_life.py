"""Each part's age, chance of lasting and due date, against scipy and against what simulated parts go on to do."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from tests.maintenance import fleets
from tests.projects import build
from tests.simulation.signalling import RELAY

DAYS, N = 1461, 400
ANALYSES = ["maintenance.remaining_life", "indicators"]
POLICY = "[[policy]]\nname = 'yearly'\nlife = { asset_type = 'worn' }\ninterval = 8760\n"
POLICY += "[[policy]]\nname = 'five years'\nlife = { asset_type = 'patched' }\ninterval = 43812\n"


def repaired(rng, shape, scale, factor, multipliers):
    """Kijima I failures from new, to well past the end of the log."""
    which, days, found = np.arange(N), np.zeros(N), []
    while len(which):
        hazard = (factor * days / scale) ** shape + rng.exponential(size=len(which)) / multipliers[which]
        days = days + scale * hazard ** (1 / shape) - factor * days
        which, days = which[days < DAYS + 400], days[days < DAYS + 400]
        found.append((which, days))
    return map(np.concatenate, zip(*found, strict=True))


@pytest.fixture(scope="module")
def fleet():
    """The files, and each asset's last failure in the log and first one after it, in days."""
    rng = np.random.default_rng(3)
    kinds = {
        "worn": (0, fleets.renewals(rng, np.zeros(N), 3, 400, DAYS + 400)),
        "old": (-4000, fleets.renewals(rng, np.full(N, -4000.0), 3, 1800, DAYS + 400)),
        "patched": (0, repaired(rng, 2.5, 500, 0.5, np.ones(N))),
        "unlike": (0, repaired(rng, 1, 200, 0, rng.gamma(1.5, 1 / 1.5, N))),
        "sound": (0, (np.array([0, 1]), np.array([100.0, 200.0]))),
    }
    registers, logs = [], []
    for name, (enters, (which, days)) in kinds.items():
        registers.append(fleets.register(name, N, enters))
        logs.append(fleets.failures(registers[-1], which, days, day=days))
    log, day = pl.concat(logs), pl.col("day")
    truth = log.group_by("asset").agg(last=day.filter(day < DAYS).max(), next=day.filter(day >= DAYS).min())
    register = pl.concat(registers).with_columns(
        retired_at=pl.when(asset="sound-5").then(pl.lit("2023-01-01")), quantity=1 + 9 * (pl.col("asset") == "sound-6")
    )
    files = {
        "assets.csv": fleets.csv(register),
        "failures.csv": fleets.csv(log.filter(day.is_between(0, DAYS)).drop("day")),
    }
    return files, truth


@pytest.fixture(scope="module")
def built(tmp_path_factory, fleet):
    toml = fleets.window(DAYS) + POLICY + "[[asset_type]]\nname = 'worn'\nlaw = 'weibull'\n"
    return build(tmp_path_factory.mktemp("remaining"), fleet[0], toml, analyses=ANALYSES, until="checks")


def parts_of(built, fleet, asset_type):
    rows = built.frame("from mart.remaining_life where asset_type = ?", asset_type)
    return rows.join(fleet[1], on="asset", how="left")


def worn_life(built):
    found = dict(built.rows("select parameter, estimate from mart.reliability_parameters where asset_type = 'worn'"))
    return stats.weibull_min(found["shape"], scale=found["scale"])


def test_a_renewed_part_has_the_conditional_reliability_of_its_age(built, fleet):
    parts, life = parts_of(built, fleet, "worn"), worn_life(built)
    age = 24 * (DAYS - parts["last"].to_numpy())
    assert len(parts) == N and parts["age"].to_numpy() == approx(age, abs=0.01)
    assert parts["reliability_90_days"].to_numpy() == approx(life.sf(age + 2160) / life.sf(age), abs=1e-5)
    assert parts["median_remaining"].to_numpy() == approx(life.isf(life.sf(age) / 2) - age, abs=0.1)
    assert parts["due_on"].to_list() == [fleets.day(int(last + 365)) for last in parts["last"]]


@pytest.mark.parametrize(("asset_type", "model"), [("worn", "renewal"), ("patched", "kijima_1"), ("unlike", "frailty")])
def test_the_chances_match_what_the_parts_go_on_to_do(built, fleet, asset_type, model):
    assert built.one("select model from mart.group_reliability where asset_type = ?", asset_type) == model
    parts = parts_of(built, fleet, asset_type).sort("reliability_90_days")
    left = 24 * (parts["next"].fill_null(np.inf).to_numpy() - DAYS)
    halves = np.split(parts["reliability_90_days"].to_numpy(), 2)
    assert halves[1].mean() - halves[0].mean() > 0.03
    for chance, lasted in zip(halves, np.split(left > 2160, 2), strict=True):
        assert abs(lasted.sum() - chance.sum()) < 3 * np.sqrt(np.sum(chance * (1 - chance)))
    is_seen = parts["median_remaining"].to_numpy() < 24 * 400
    assert np.mean((left > parts["median_remaining"].to_numpy())[is_seen]) == approx(0.5, abs=0.08)


def test_an_imperfect_repair_does_not_put_off_the_exchange(built, fleet):
    assert set(parts_of(built, fleet, "patched")["due_on"]) == {fleets.day(1825)}


def test_a_part_fitted_before_the_log_has_no_age_and_no_figures(built, fleet):
    parts = parts_of(built, fleet, "old")
    unknown = parts.filter(pl.col("last") < 0)
    assert len(unknown) == parts["age"].null_count() == parts["reliability_90_days"].null_count() > 20
    assert set(unknown["age_at_least"]) == {24 * DAYS} and unknown["reason"].str.contains("age is unknown").all()
    left_out = built.one("select distinct n_without_figures from mart.renewals_by_month where asset_type = 'old'")
    assert left_out == len(unknown)


def test_two_failures_give_ages_but_no_chances_and_a_retired_asset_has_no_row(built, fleet):
    parts = parts_of(built, fleet, "sound")
    assert len(parts) == N - 1 == parts["reliability_90_days"].null_count() == parts["due_on"].null_count()
    ages = dict(parts["asset", "age"].rows())
    assert (ages["sound-0"], ages["sound-2"], ages["sound-6"]) == (24 * (DAYS - 100), 24 * DAYS, None)
    sums = built.one(
        "select distinct n_parts, expected_renewals from mart.renewals_by_month where asset_type = 'sound'"
    )
    assert sums == (N + 8, None)


def test_the_months_sum_each_parts_next_failure_or_exchange(built, fleet):
    parts, life = parts_of(built, fleet, "worn"), worn_life(built)
    months = built.frame("from mart.renewals_by_month where asset_type = 'worn' order by month")
    age = parts["age"].to_numpy()
    assert months["month"][0] == fleets.day(DAYS) and months["expected_renewals"].sum() == approx(N)
    assert months["n_due"][:2].to_list() == [np.sum(age > 24 * 334), np.sum((age > 24 * 306) & (age <= 24 * 334))]
    january = 1 - life.sf(np.clip(8760, age, age + 24 * 31)) / life.sf(age)
    assert months["expected_failures"][0] == approx(january.sum())


def test_a_limit_on_rows_keeps_the_most_urgent_parts_and_the_whole_sums(tmp_path, built, fleet):
    toml = "most_listed_parts = 50\n" + fleets.window(DAYS) + POLICY + "[[asset_type]]\nname = 'worn'\nlaw = 'weibull'"
    cut = build(tmp_path, fleet[0], toml, analyses=ANALYSES)
    assert cut.one("select count(*) from mart.remaining_life") == 50 and "remaining_life_cut" in cut.notices()
    oldest = "select asset from mart.remaining_life where asset_type = 'worn' order by age desc limit 10"
    for query in (oldest, "from mart.renewals_by_month order by all"):
        assert cut.rows(query) == built.rows(query)


def test_an_overhauled_relay_goes_on_from_its_restored_age(example):
    """The example's relays are simulated as Weibull, and overhauled back to an age of 6,000 hours."""
    parts = example("signalling").frame("from mart.remaining_life where policy = 'relay overhaul'")
    is_overhauled = (parts["virtual_age"] > parts["age"]).to_numpy()
    age = parts["age"].to_numpy() + RELAY["restored_age"] * is_overhauled
    life = stats.weibull_min(RELAY["shape"], scale=RELAY["scale"])
    assert 0.5 < is_overhauled.mean() < 1
    assert parts["reliability_90_days"].to_numpy() == approx(life.sf(age + 2160) / life.sf(age), abs=0.05)
