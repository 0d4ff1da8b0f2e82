"""Small seeded versions of `tests.benchmarks.plans.limits`, in one project with an approved plan."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.benchmarks.plans.limits import YEAR_END, Sites, approved_project, outcomes, shares

STEADY = [Sites(f"steady {rate}", rate, 100) for rate in (1, 5, 30)]
CHANGED = [
    Sites("doubles", 30, 20, change=2),
    Sites("grows", 50, 60, size=1.5),
    Sites("halves", 50, 20, size=0.5, change=2),
    Sites("winter", 120, 30, winter=2.5),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    approved_project(folder, np.random.default_rng(18), [*STEADY, *CHANGED])
    return folder


@pytest.fixture(scope="module")
def year_end(folder):
    return {row["fleet"]: row for row in shares(outcomes(folder, YEAR_END)).to_dicts()}


@pytest.mark.parametrize("sites", STEADY, ids=lambda sites: sites.name)
def test_steady_sites_are_seldom_blamed_and_none_has_a_limit_of_zero(year_end, sites):
    found = year_end[sites.name]
    assert found["alerted"] <= 0.12 and found["downtime_excess"] <= 0.05 and found["least_limit"] >= 1


def test_a_doubled_rate_is_caught(year_end):
    assert year_end["doubles"]["alerted"] >= 0.9


def test_the_plan_follows_the_size_of_the_fleet(year_end):
    assert year_end["grows"]["over_limit"] <= 0.1
    assert year_end["halves"]["over_limit"] >= 0.7


def test_a_winter_is_expected_and_raises_few_alerts_in_march(folder):
    winter = outcomes(folder, date(2024, 3, 31)).filter(fleet="winter")
    simulated = 120 / 365 * np.sum(1 + 3 / 7 * np.cos(2 * np.pi * (np.arange(91) - 14) / 365.25))
    assert winter["expected_so_far"].mean() == pytest.approx(simulated, rel=0.04)
    assert winter.select(pl.mean("is_alerted")).item() <= 0.12
