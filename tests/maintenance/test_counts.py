import numpy as np
import pytest
from scipy import stats

from pipeline.maintenance import counts


def test_two_hundred_units_need_fourteen_spares():
    demand = 200 * 2e-5 * 2160
    assert counts.quantile(0.95, demand, demand) == 14


@pytest.mark.parametrize(
    "peer",
    [stats.poisson(0.02), stats.poisson(4e5), stats.nbinom(0.5, 0.1), stats.nbinom(40, 0.02), stats.binom(30, 0.8)],
)
def test_quantiles_and_tails_are_scipys(peer):
    probabilities = np.array([0.001, 0.05, 0.5, 0.95, 0.9999])
    assert counts.quantile(probabilities, peer.mean(), peer.var()).tolist() == peer.ppf(probabilities).tolist()
    far = peer.ppf(1 - 1e-12) - 1
    assert counts.probability_above(far, peer.mean(), peer.var()) == pytest.approx(peer.sf(far), rel=1e-6)


def test_a_prediction_interval_covers_90_percent_with_the_least_upper_limit():
    means = np.geomspace(0.01, 3000, 200)
    lower, upper = counts.prediction_interval(means, 2 * means)
    peer = stats.nbinom(means, 0.5)
    assert np.all(peer.cdf(upper) - peer.cdf(lower - 1) >= 0.9)
    assert np.all(peer.cdf(upper - 1) - peer.cdf(lower - 1) < 0.9)
    assert np.all((lower <= means) & (means <= upper))


def test_nothing_expected_is_zero_and_an_unknown_mean_stays_unknown():
    lower, upper = counts.prediction_interval(np.array([0.0, np.nan]), np.array([0.0, np.nan]))
    np.testing.assert_array_equal([lower, upper], [[0, np.nan], [0, np.nan]])
