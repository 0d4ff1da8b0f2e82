"""The distribution of a failure count with a given mean and variance.

It is negative binomial if the variance exceeds the mean, binomial if it is less, and otherwise Poisson.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pipeline.life.laws.base import Array

_POISSON_WITHIN = 1e-6


@np.errstate(all="ignore")
def probability_above(count: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> Array:
    """P(N > count), accurate in the far tail."""
    count, mean, variance = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in (count, mean, variance)))
    excess = variance / mean - 1
    probability = np.where(count < 0, 1.0, 0.0)
    possible = (count >= 0) & (mean > 0)
    over, under = possible & (excess > _POISSON_WITHIN), possible & (excess < -_POISSON_WITHIN)
    poisson = possible & ~over & ~under
    probability[poisson] = special.gammainc(count[poisson] + 1, mean[poisson])
    probability[over] = special.betainc(count[over] + 1, mean[over] / excess[over], excess[over] / (1 + excess[over]))
    trials_left = np.maximum(mean[under] / -excess[under] - count[under], 0)
    probability[under] = np.where(trials_left > 0, special.betainc(count[under] + 1, trials_left, -excess[under]), 0)
    return probability


def quantile(probability: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> Array:
    """The least count that is not exceeded with the given probability. NaN where a moment is not finite."""
    broadcast = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in (probability, mean, variance)))
    probability, mean, variance = (value.ravel() for value in broadcast)
    is_known = np.isfinite(mean + variance)
    # Cantelli's inequality brackets the quantile of any distribution with these moments.
    odds = probability / (1 - probability)
    low = np.where(is_known, np.maximum(np.floor(mean - np.sqrt(variance / odds)) - 1, -1), np.nan)
    high = np.where(is_known, np.ceil(mean + np.sqrt(variance * odds)) + 1, np.nan)
    while (unsettled := np.flatnonzero(high - low > np.maximum(1, 1e-12 * high))).size:
        middle = np.floor((low[unsettled] + high[unsettled]) / 2)
        is_enough = probability_above(middle, mean[unsettled], variance[unsettled]) <= 1 - probability[unsettled]
        high[unsettled[is_enough]] = middle[is_enough]
        low[unsettled[~is_enough]] = middle[~is_enough]
    return high.reshape(broadcast[0].shape)


def prediction_interval(mean: Array, variance: Array, probability: float = 0.9) -> tuple[Array, Array]:
    """Inclusive limits that cover the count with at least the given probability, and that contain the mean.

    Counts are discrete, so the lower tail seldom uses its half of the error rate. The upper tail gets the rest.
    """
    lower = quantile((1 - probability) / 2, mean, variance)
    below = 1 - probability_above(lower - 1, mean, variance)
    upper = quantile(probability + np.nan_to_num(below) * (lower > 0), mean, variance)
    return np.minimum(lower, mean), np.maximum(upper, mean)
