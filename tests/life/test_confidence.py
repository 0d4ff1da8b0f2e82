import numpy as np
import pytest
from scipy import optimize

from pipeline.life.confidence import (
    estimate,
    likelihood_ratio_regions,
    mean_estimate,
    parameter_estimates,
    quantile_estimate,
)
from pipeline.life.fitting import fit_law
from pipeline.life.lives import lives_of
from tests.life.oracles import log_likelihood

DROP = 3.841458820694124 / 2


def with_regions(name, **rows):
    lives = lives_of(**rows)
    fits = fit_law(name, lives)
    return fits, likelihood_ratio_regions(fits, lives)


def censored(n_failures, n_survivors):
    rng = np.random.default_rng(n_failures)
    age = np.append(800 * rng.weibull(2, n_failures), rng.uniform(100, 1500, n_survivors))
    return {"age": age, "failed": np.arange(len(age)) < n_failures}


def drop_at(name, rows, fits, parameters_of):
    """How far the likelihood is below its maximum at best, along a curve of parameters."""
    nuisance = np.linspace(-9, 9, 1001)
    for _ in range(2):
        heights = log_likelihood(name, parameters_of(np.exp(nuisance)[:, None]), **rows)
        best, step = nuisance[heights.argmax()], nuisance[1] - nuisance[0]
        nuisance = np.linspace(best - step, best + step, 41)
    return fits.log_likelihood[0] - heights.max()


@pytest.mark.parametrize("sizes", [(2, 30), (6, 0), (12, 150)])
def test_weibull_confidence_limits_on_few_failures_are_where_the_profile_likelihood_has_dropped(sizes):
    rows = censored(*sizes)
    fits, regions = with_regions("weibull", **rows)
    found = parameter_estimates(fits, regions)
    curves = [
        (found["scale"], lambda scale, k: (k, scale)),
        (quantile_estimate(fits, 0.1, regions), lambda b10, k: (k, b10 / (-np.log(0.9)) ** (1 / k))),
        (estimate(fits, lambda law, _: law.cumulative_hazard(300), regions), lambda h, k: (k, 300 / h ** (1 / k))),
        (found["shape"], lambda shape, x: (shape, 1e4 * x**3)),
    ]
    for bounded, curve in curves:
        for bound in (bounded.lower[0], bounded.upper[0]):
            with np.errstate(all="ignore"):
                drop = drop_at("weibull", rows, fits, lambda x, at=bound, curve=curve: curve(at, x))
            assert drop == pytest.approx(DROP, abs=0.005)


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("gamma", lambda mean, k: (k, k / mean)),
        ("lognormal", lambda mean, sigma: (np.log(mean) - sigma**2 / 2, sigma)),
        ("normal", lambda mean, x: (mean, 100 * x)),
    ],
)
def test_confidence_limits_on_the_mean_are_profile_confidence_limits(name, curve):
    rows = censored(8, 100)
    fits, regions = with_regions(name, **rows)
    mean = mean_estimate(fits, regions)
    for bound in (mean.lower[0], mean.upper[0]):
        assert drop_at(name, rows, fits, lambda x, at=bound: curve(at, x)) == pytest.approx(DROP, abs=0.005)


def test_the_exponential_rate_changes_method_at_thirty_failures():
    [few, many] = (parameter_estimates(*with_regions("exponential", age=[10], count=n))["rate"] for n in (29, 30))
    ratios = [optimize.brentq(lambda r: 29 * (r - 1 - np.log(r)) - DROP, *ends) for ends in ((0.1, 1), (1, 3))]
    assert [few.lower[0], few.upper[0]] == pytest.approx(0.1 * np.array(ratios), rel=1e-6)
    assert [many.lower[0], many.upper[0]] == pytest.approx(0.1 * np.exp(np.array([-1, 1]) * 1.959964 / np.sqrt(30)))


def test_an_unbounded_confidence_limit_is_missing():
    fits, regions = with_regions("truncated_normal", age=[10, 30, 70, 90, 170])
    assert fits.log_likelihood[0] - (5 * np.log(5 / 370) - 5) < DROP
    found = parameter_estimates(fits, regions)
    assert np.isnan([found["mu"].lower[0], found["sigma"].upper[0]]).all()
    assert np.isfinite([found["mu"].upper[0], found["sigma"].lower[0], mean_estimate(fits, regions).upper[0]]).all()


def test_a_cosine_distribution_that_ends_at_the_oldest_failure_has_confidence_limits_and_no_standard_error():
    age = np.linspace(3, 10, 40)
    fits, regions = with_regions("cosine", age=age)
    mean = parameter_estimates(fits, regions)["mean"]
    assert np.isnan(mean.std_error[0])
    assert mean.lower[0] == pytest.approx(20 / np.pi)
    assert fits.log_likelihood[0] - log_likelihood("cosine", mean.upper, age) == pytest.approx(-np.log(0.05))
    assert fits.draws(np.random.default_rng(0), 200).mean().min() >= 20 / np.pi


@pytest.mark.parametrize("name", ["exponential", "weibull", "gamma", "lognormal", "normal", "truncated_normal"])
def test_draws_spread_as_the_standard_errors_say(name):
    fits, _ = with_regions(name, **censored(800, 300))
    drawn = fits.draws(np.random.default_rng(0), 4000).parameters
    for parameter, found in parameter_estimates(fits).items():
        assert drawn[parameter].std() == pytest.approx(found.std_error[0], rel=0.06)
        assert drawn[parameter].mean() == pytest.approx(found.value[0], abs=0.15 * found.std_error[0])
