import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from pipeline.planning.progress import compare_downtime, compare_failures, dispersion_index, probability_at_least


def judged(planned, failures, elapsed, earlier=np.nan, dispersion=1.0):
    planned, failures, earlier, dispersion = np.broadcast_arrays(planned, np.atleast_1d(failures), earlier, dispersion)
    return compare_failures(planned.astype(float), failures.astype(float), elapsed, 1 - elapsed, earlier, dispersion)


def test_tail_probabilities_are_scipys():
    counts = np.arange(0, 40)
    assert probability_at_least(counts, 12.0, np.float64(1)) == pytest.approx(poisson.sf(counts - 1, 12))
    assert probability_at_least(counts, 12.0, np.float64(3)) == pytest.approx(nbinom.sf(counts - 1, 6, 1 / 3))


def test_dispersion_is_the_variance_about_the_trend_over_the_mean_and_never_below_one():
    months = np.array([[0, 9, 1, 14, 2, 4], [3, 3, 3, 3, 3, 3], [0, 0, 0, 0, 0, 0]], float)
    _, [squares], *_ = np.polyfit(np.arange(6), months[0], 1, full=True)
    assert dispersion_index(months) == pytest.approx([squares / 4 / 5, 1, 1])


def test_a_steady_rise_in_earlier_years_is_not_taken_for_chance():
    months = np.random.default_rng(12).poisson(np.linspace(1000, 4500, 36))
    dispersion = dispersion_index(months[None, :24].astype(float))
    assert judged(months[24:].sum() / 1.1, months[24:].sum(), 1.0, dispersion=dispersion).verdict == ["real_excess"]


def test_the_verdict_tells_bad_luck_from_a_real_excess():
    assert poisson.sf(19, 12) < 0.025 < poisson.sf(18, 12)
    progress = judged(24, [12, 13, 19, 20], 0.5)
    assert list(progress.verdict) == ["on_plan", "within_chance", "within_chance", "real_excess"]
    assert judged(24, 20, 0.5, dispersion=3.0).verdict == ["within_chance"]


def test_a_finished_year_is_breached_or_not():
    progress = judged(24.5, [24, 25], 1.0)
    assert list(progress.breach_probability) == [0, 1]
    assert list(progress.projected_failures) == [24, 25]


def test_one_failure_against_a_plan_of_none_may_be_bad_luck_and_five_are_not():
    assert list(judged(0, [0, 1, 5], 0.5).verdict) == ["on_plan", "within_chance", "real_excess"]


@pytest.mark.parametrize("dispersion", [1, 3])
def test_sites_that_are_as_planned_seldom_show_a_real_excess(dispersion):
    rng = np.random.default_rng(8)
    rates = rng.uniform(5, 300, 20_000)
    monthly = np.broadcast_to(rates / 12, (42, len(rates)))
    months = rng.poisson(monthly if dispersion == 1 else rng.gamma(monthly / 2, 2))
    estimated = dispersion_index(months[:36].T)
    assert np.mean(judged(rates, months[36:].sum(axis=0), 0.5, rates, estimated).verdict == "real_excess") < 0.03


def test_the_breach_probability_is_calibrated():
    rng = np.random.default_rng(9)
    planned = rng.uniform(10, 100, 40_000)
    first, second = rng.poisson(planned * rng.lognormal(0, 0.3, len(planned)) / 2, (2, len(planned)))
    chance = judged(planned, first, 0.5, planned).breach_probability
    for low in (0, 0.2, 0.4, 0.6, 0.8):
        among = (chance >= low) & (chance <= low + 0.2)
        assert np.mean((first + second > planned)[among]) == pytest.approx(chance[among].mean(), abs=0.05)


@pytest.mark.parametrize("slowdown", [1, 1.5, 2.5])
def test_downtime_is_significant_as_often_as_under_its_simulated_distribution(slowdown):
    rng = np.random.default_rng(10)
    outages = rng.lognormal(np.log(1.5) - np.log(2) / 2, np.sqrt(np.log(2)), (20_000, 50))
    as_planned = (outages * (np.arange(50) < rng.poisson(20, (20_000, 1)))).sum(axis=1)
    _, verdict = compare_downtime(np.full(20_000, 30.0), slowdown * as_planned, 1.5, 1.0, 1.0)
    expected = np.mean(slowdown * as_planned > np.quantile(as_planned, 0.975))
    assert np.mean(verdict == "real_excess") == pytest.approx(expected, rel=0.15)
