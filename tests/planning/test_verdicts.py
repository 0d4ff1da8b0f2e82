"""The limits and verdicts as mathematics, against scipy and simulation."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import nbinom, poisson

from pipeline.planning.failure_limits import Spread, with_limits
from pipeline.planning.progress import Allowance, Outages, compare_downtime, compare_failures

KNOWN = Spread(1.0, 0.0, 1.0)


def judged(planned, failures, elapsed, spread=KNOWN):
    planned, failures = (each.astype(float) for each in np.broadcast_arrays(planned, np.atleast_1d(failures)))
    allowance = Allowance(planned * elapsed, planned * (1 - elapsed), elapsed, 1 - elapsed, 0.0)
    return compare_failures(failures, allowance, spread, planned)


def test_a_limit_is_the_90_per_cent_point_of_the_predictive_distribution():
    targets = np.array([1, 3, 10, 30, 600.0])
    assert list(KNOWN.limit(targets)) == list(poisson.ppf(0.9, targets))
    assert list(Spread(3.0, 0.0, 1.0).limit(targets)) == list(nbinom.ppf(0.9, targets / 2, 1 / 3))
    assert list(Spread(1.0, 0.2, 1.5).limit(targets)) == list(nbinom.ppf(0.9, 25, 25 / (25 + 1.5 * targets)))


def test_any_figure_gets_a_limit_and_none_is_zero():
    plan = with_limits(pl.DataFrame({"failures_per_year": [0.0, 0.01, 30.0, None]}))
    assert plan["failure_limit"].to_list() == [1, 1, nbinom.ppf(0.9, 91, 91 / 121), None]


def test_the_verdict_refers_to_the_limit_so_far():
    progress = judged(24, [12, 13, 17, 18], 0.5)
    assert set(progress.limit_so_far) == {poisson.ppf(0.9, 12)} == {17}
    assert list(progress.verdict) == ["on_plan", "within_chance", "within_chance", "real_excess"]
    assert judged(24, 18, 0.5, Spread(3.0, 0.0, 1.0)).verdict == ["within_chance"]


def test_a_finished_year_is_over_its_limit_or_not():
    limit = poisson.ppf(0.9, 24.5)
    progress = judged(24.5, [limit, limit + 1], 1.0)
    assert list(progress.breach_probability) == [0, 1]
    assert list(progress.projected_failures) == [limit, limit + 1]


def test_one_failure_against_a_plan_of_none_may_be_bad_luck_and_five_are_not():
    assert list(judged(0, [0, 1, 5], 0.5).verdict) == ["on_plan", "within_chance", "real_excess"]


def test_the_breach_probability_is_calibrated():
    rng = np.random.default_rng(9)
    planned = rng.uniform(10, 100, 40_000)
    first, second = rng.poisson(planned * rng.lognormal(0, 0.3, len(planned)) / 2, (2, len(planned)))
    chance = judged(planned, first, 0.5).breach_probability
    for low in (0, 0.2, 0.4, 0.6, 0.8):
        among = (chance >= low) & (chance <= low + 0.2)
        is_over = first + second > poisson.ppf(0.9, planned)
        assert np.mean(is_over[among]) == pytest.approx(chance[among].mean(), abs=0.05)


@pytest.mark.parametrize("slowdown", [1, 1.5, 2.5])
def test_downtime_is_significant_as_often_as_under_its_simulated_distribution(slowdown):
    rng = np.random.default_rng(10)
    outages = rng.lognormal(np.log(1.5) - np.log(2) / 2, np.sqrt(np.log(2)), (20_000, 50))
    as_planned = (outages * (np.arange(50) < rng.poisson(20, (20_000, 1)))).sum(axis=1)
    _, verdict = compare_downtime(np.full(20_000, 30.0), slowdown * as_planned, Outages(1.5, 1.0, np.inf), KNOWN)
    expected = np.mean(slowdown * as_planned > np.quantile(as_planned, 0.975))
    assert np.mean(verdict == "real_excess") == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("per_year", [1, 3, 10, 30])
@pytest.mark.parametrize("sigma", [0.5, 1.0])
def test_downtime_planned_from_three_years_shows_a_false_excess_at_under_one_site_in_twenty(per_year, sigma):
    rng = np.random.default_rng(11)
    counts = rng.poisson([[3 * per_year], [per_year]], (2, 10_000))
    counts = counts[:, counts[0] > 1]
    past, now = (
        np.where(np.arange(n.max()) < n[:, None], rng.lognormal(0, sigma, (len(n), n.max())), np.nan) for n in counts
    )
    mean = np.nanmean(past, axis=1)
    outages = Outages(mean, np.nanstd(past, axis=1, ddof=1) / mean, counts[0])
    spread = Spread(1.0, (counts[0] + 1) ** -0.5, 1.0)
    _, verdict = compare_downtime(np.nansum(past, axis=1) / 3, np.nansum(now, axis=1), outages, spread)
    assert np.mean(verdict == "real_excess") < 0.05
