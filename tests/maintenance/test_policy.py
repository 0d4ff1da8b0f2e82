import math

import numpy as np
import pytest
from scipy import integrate, stats

from pipeline.life.laws import make_law
from pipeline.maintenance import policy
from pipeline.maintenance.policy import NoBoundary

COSINE = make_law("cosine", mean=1)
WEIBULL = make_law("weibull", shape=2.5, scale=1000)


def printed(value):
    return pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize(("age", "ratio"), [(0, 9.96664), (0.4, 1.83049)])
def test_cosine_mtbf_is_the_papers(age, ratio):
    assert policy.mtbf(COSINE, 0.2, age) == pytest.approx(ratio, abs=5e-6)


@pytest.mark.parametrize("age", [0, 0.1, 0.4, 0.78])
def test_cosine_boundary_interval_is_the_papers(age):
    assert policy.boundary_interval(COSINE, age) == printed(math.pi / 2 - 2 * age)


def test_cosine_limit_boundary_age_and_rate_are_the_papers():
    assert policy.limit_age(COSINE) == printed(math.pi / 4)
    assert policy.boundary_age(COSINE, 0.3) == printed(math.pi / 4 - 0.15)
    assert policy.mean_failure_rate(COSINE, 0.3, 0.2, 3) == printed(0.329952)


@pytest.mark.parametrize(("shape", "boundary", "limit"), [(2, 0.290988, 0.5), (4, 0.346386, 0.567383)])
def test_gamma_boundary_and_limit_ages_are_the_papers(shape, boundary, limit):
    law = make_law("gamma", shape=shape, rate=shape)
    assert policy.boundary_age(law, 0.5) == printed(boundary)
    assert policy.limit_age(law) == printed(limit)


def test_an_exponential_life_gains_nothing():
    law = make_law("exponential", rate=1)
    assert policy.mtbf(law, [[1e-4], [1], [500]], [0, 0.3, 40]) == pytest.approx(np.ones((3, 3)), rel=1e-9)
    assert policy.hazard_trend(law) == (False, False)
    assert policy.cheapest_interval(law, 0, 1, 5) is None


def test_weibull_worked_example():
    assert policy.mean_failure_rate(WEIBULL, 300, 200, 3) == printed(4.66744e-4)
    assert policy.mtbf(WEIBULL, 300, 200) == printed(1919.652)
    assert policy.boundary_interval(WEIBULL, 200) == printed(882.989)
    assert policy.boundary_age(WEIBULL, 300) == printed(443.312)
    assert policy.limit_age(WEIBULL) == printed(587.947)
    assert policy.cheapest_interval(WEIBULL, 0, 1, 5) == pytest.approx(493.05, abs=0.005)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (make_law("weibull", shape=0.4, scale=900), stats.weibull_min(0.4, scale=900)),
        (make_law("weibull", shape=30, scale=900), stats.weibull_min(30, scale=900)),
        (make_law("gamma", shape=400, rate=0.5), stats.gamma(400, scale=2)),
        (make_law("lognormal", mu=6.5, sigma=1.2), stats.lognorm(1.2, scale=math.exp(6.5))),
        (make_law("normal", mu=955.3, sigma=630.5), stats.norm(955.3, 630.5)),
        (make_law("truncated_normal", mu=300, sigma=900), stats.truncnorm(-1 / 3, np.inf, 300, 900)),
        (make_law("rayleigh", sigma=600), stats.rayleigh(scale=600)),
    ],
)
@pytest.mark.parametrize(("interval", "age"), [(780, 0), (100, 750), (3000, 200)])
def test_mtbf_agrees_with_scipys_distributions_and_quadrature(law, peer, interval, age):
    area = integrate.quad(peer.sf, age, age + interval, limit=200)[0]
    assert policy.mtbf(law, interval, age) == pytest.approx(area / (peer.sf(age) - peer.sf(age + interval)), rel=1e-7)


def test_mtbf_and_cost_agree_with_a_simulation_of_exchanges():
    lives = 1000 * np.random.default_rng(1).weibull(2.5, 1_000_000)
    served = lives[lives > 200] - 200
    failed, hours = served < 300, np.minimum(served, 300).sum()
    assert policy.mtbf(WEIBULL, 300, 200) == pytest.approx(hours / failed.sum(), rel=0.01)
    assert policy.cost_rate(WEIBULL, 300, 200, 1, 5) == pytest.approx(np.where(failed, 5, 1).sum() / hours, rel=0.01)


@pytest.mark.parametrize("repairs", [0, 3, None])
def test_mean_failure_rate_agrees_with_a_simulation_of_the_sawtooth(repairs):
    # Failures by thinning: a candidate at a virtual age counts with the chance hazard / ceiling.
    rng, ceiling, hours = np.random.default_rng(2), 1e-3, 5e8
    times = rng.uniform(0, hours, rng.poisson(ceiling * hours))
    if repairs is None:
        ages = 200 + times % 300
    else:
        since_new = times % (500 + repairs * 300)
        ages = np.where(since_new < 500, since_new, 200 + (since_new - 500) % 300)
    failures = np.sum(rng.uniform(0, ceiling, ages.size) < 2.5e-3 * (ages / 1000) ** 1.5)
    assert policy.mean_failure_rate(WEIBULL, 300, 200, repairs) == pytest.approx(failures / hours, rel=0.01)


def test_the_inverses_return_to_the_worked_example():
    assert policy.longest_interval_for_mtbf(WEIBULL, 200, 1919.652) == pytest.approx(300, rel=1e-5)
    assert policy.oldest_age_for_mtbf(WEIBULL, 300, 1919.652) == pytest.approx(200, rel=1e-5)
    assert policy.longest_interval_for_rate(WEIBULL, 200, 3, 4.66744e-4) == pytest.approx(300, rel=1e-5)
    assert policy.oldest_age_for_rate(WEIBULL, 300, 3, 4.66744e-4) == pytest.approx(200, rel=1e-5)


def test_targets_out_of_reach_and_always_met_are_told_apart():
    # The hazard at 200 is 1 / 4472, and the mean life left there is about 700.
    assert policy.longest_interval_for_mtbf(WEIBULL, 200, 4500) is NoBoundary.NEVER_MET
    assert policy.longest_interval_for_mtbf(WEIBULL, 200, 600) is NoBoundary.ALWAYS_MET
    assert policy.boundary_interval(WEIBULL, 0) is NoBoundary.ALWAYS_MET
    assert policy.boundary_interval(WEIBULL, 600) is NoBoundary.NEVER_MET


def test_a_lognormal_limit_age_is_where_its_hazard_first_reaches_the_mean_rate():
    law, peer = make_law("lognormal", mu=0, sigma=0.5), stats.lognorm(0.5)
    ages = np.linspace(0.01, 3, 30_000)
    first = ages[np.argmax(peer.pdf(ages) / peer.sf(ages) > 1 / peer.mean())]
    assert policy.limit_age(law) == pytest.approx(first, abs=1e-4)
    assert policy.hazard_trend(law) == (True, True)


@pytest.mark.parametrize("factor", [1e-6, 1e7])
def test_the_unit_of_age_changes_nothing(factor):
    law = WEIBULL.rescaled(factor)
    assert policy.boundary_interval(law, 200 * factor) / factor == printed(882.989)
    assert policy.cheapest_interval(law, 0, 1, 5) / factor == pytest.approx(493.05, abs=0.005)


def test_no_interval_is_cheapest_when_a_failure_costs_no_more_than_an_exchange():
    assert policy.cheapest_interval(WEIBULL, 0, 5, 5) is None
