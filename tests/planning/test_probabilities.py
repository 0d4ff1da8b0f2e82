import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.benchmarks.plans import decisions as simulated
from tests.planning.builds import build_plan
from tests.planning.logs import HEADER, csv, monthly
from tests.planning.worked_example import section

YEAR = "observed_from = 2023-01-01\nas_of = 2023-12-31\n"


def test_confident_decisions_are_seldom_wrong_at_a_site_over_its_downtime(tmp_path):
    rng = np.random.default_rng(1)
    rows = simulated.decisions(tmp_path, rng, *simulated.fleets(rng, 600, 2)["all at 1.4"][:3])
    sure = rows.filter(pl.col("p") >= 0.9)
    assert rows["is_kept"].mean() > 0.2
    assert len(sure) > 30
    assert sure["is_right"].mean() >= 0.9


def test_decisions_on_both_sides_are_right_as_often_as_they_claim(tmp_path):
    rng = np.random.default_rng(2)
    rows = simulated.decisions(tmp_path, rng, *simulated.fleets(rng, 400, 5)["0.5 to 2"][:3])
    assert rows["p"].mean() == pytest.approx(rows["is_right"].mean(), abs=0.05)
    assert rows.filter(pl.col("p") >= 0.9)["is_right"].mean() >= 0.9


def test_confident_decisions_are_seldom_wrong_in_fleets_of_a_hundred_sites():
    right = simulated.small_fleets(np.random.default_rng(6), 100, 40)
    assert len(right) > 100
    assert right.mean() >= 0.9


def test_chosen_measures_are_best_and_feasible_as_often_as_they_claim(tmp_path):
    targets = simulated.choices(tmp_path, np.random.default_rng(3), 200)
    floors = targets.filter(basis="availability_floor")
    for basis in ("availability_floor", "total_cost", "budget"):
        rows = targets.filter(basis=basis)
        assert rows["probability_best"].mean() == pytest.approx(rows["is_best"].mean(), abs=0.07)
    assert floors["probability_feasible"].mean() == pytest.approx(floors["meets"].mean(), abs=0.07)
    assert targets.filter(pl.col("probability_best") < 0.9)["reason"].str.contains("too close to call").all()


def test_a_lone_sites_probabilities_are_those_of_its_gamma_posterior(tmp_path):
    """Twelve failures of a stated two hours. The floor permits 15 a year, and the measure halves them."""
    measure = 'measure = [{ name = "half", failure_rate_factor = 0.5, extra_maintenance_cost = 1000 }]'
    floors = {"keeps": 15, "halves": 7}
    for name, most in floors.items():
        floor = 1 / (1 + most * 2 / 8760)
        toml = f'{YEAR}[[section]]\nsite = "N"\nrestore_hours = 2\nmin_availability = {floor}\n{measure}'
        built = build_plan(tmp_path / name, {"failures.csv": csv(HEADER, monthly("A,relay,N,", [2023]))}, toml)
        below = stats.gamma(12).cdf
        decision, best, feasible = (
            (below(15), below(15), below(15)) if name == "keeps" else (1 - below(7), 1 - below(7), below(14))
        )
        assert built.one("select decision_probability from mart.sections") == pytest.approx(decision, abs=0.015)
        assert built.one(
            "select probability_best, probability_feasible from mart.targets where basis = 'availability_floor'"
        ) == pytest.approx((best, feasible), abs=0.015)
        reason, is_too_close = built.one("select reason, is_too_close from mart.sections")
        assert ("too close to call" in reason) == is_too_close == (name == "keeps")


def test_a_decision_by_the_damage_budget_has_the_probability_of_the_permitted_rate(tmp_path):
    toml = YEAR + section("N", "", failures_per_year=None, restore_cv=1, damage_budget=950_000)
    built = build_plan(tmp_path, {"failures.csv": csv(HEADER, monthly("A,relay,N,", [2023], hours=1.5))}, toml)
    permitted, probability = built.one("select permitted_failures_per_year, decision_probability from mart.sections")
    assert 13 < permitted < 40
    assert probability == pytest.approx(stats.gamma(12).cdf(permitted), abs=0.02)


def test_stated_figures_are_certain_beside_a_log(tmp_path):
    toml = YEAR + section("N", min_availability=0.9959) + section("Unlogged", min_availability=0.99999)
    built = build_plan(tmp_path, {"failures.csv": csv(HEADER, monthly("A,relay,N,", [2023]))}, toml)
    assert built.rows("select decision_probability, is_too_close from mart.sections") == [(1, False)] * 2
    assert built.rows(
        "select probability_best, probability_feasible, is_too_close from mart.targets "
        "where basis = 'availability_floor' order by site"
    ) == [(1, 1, False), (1, 0, False)]


def test_one_bad_site_among_many_alike_is_not_pooled_away(tmp_path):
    rates, hours = np.full(200, 2.0), np.full(200, 4.0)
    rates[0], hours[1] = 14, 60
    rates[2] = 0
    rows = simulated.decisions(tmp_path, np.random.default_rng(4), rates, hours, 24)
    assert rows["is_kept"][:3].to_list() == [False, False, True]
    assert rows["p"][:3].min() > 0.9


def test_probabilities_are_the_same_on_every_run(tmp_path):
    runs = [simulated.choices(tmp_path / name, np.random.default_rng(5), 10) for name in "ab"]
    assert runs[0].sort("site", "basis").equals(runs[1].sort("site", "basis"))


def test_an_open_outage_counts_at_no_less_than_its_elapsed_time(tmp_path):
    down = "2023-12-03 00:00:00,"  # for 29 days, or 696 hours
    log = csv(
        HEADER,
        *(monthly(f"{site}1,relay,{site},", [2023]) for site in ("Down", "Stated", "Sound")),
        [f"{site}2,relay,{site},,{down}" for site in ("Down", "Stated", "Only")],
        ["J,signal,Just,,2023-12-31 23:30:00,"],
    )
    toml = f"""{YEAR}
        [section_defaults]
        min_availability = 0.99
        design_from_devices = true
        [[section]]
        site = "Stated"
        restore_hours = 2
    """
    built = build_plan(tmp_path, {"failures.csv": log}, toml)
    sites = {row["site"]: row for row in built.frame("from mart.sections").to_dicts()}
    # The censored mean is (12 x 2 + 696) / 12. With no closed outage: the elapsed time, or other sites' mean.
    assert {site: row["restore_hours"] for site, row in sites.items()} == pytest.approx(
        {"Down": 60, "Only": 696, "Just": 2, "Sound": 2, "Stated": 2}
    )
    assert sites["Down"]["availability"] == pytest.approx(1 / (1 + 13 * 60 / 8760))
    for site in ("Down", "Only"):
        assert not sites[site]["decision"].startswith("keep")
        assert sites[site]["decision_probability"] > 0.99
        assert "696 hours" in sites[site]["reason"]
    assert "far beyond the stated restore_hours" in sites["Stated"]["reason"]
    assert sites["Sound"]["design_availability"] < 0.98
    assert built.one("select max(availability) from mart.targets where site = 'Down'") < 1 - 696 / 8760
    cv = built.one("select value from mart.section_inputs where site = 'Down' and parameter = 'restore_cv'")
    assert cv == pytest.approx(stats.variation([2] * 12 + [696 + 60], ddof=1))
