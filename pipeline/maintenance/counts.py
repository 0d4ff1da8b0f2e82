"""The law of a count of failures, from its mean and variance.

It is negative binomial where the variance exceeds the mean, binomial where it falls short, and Poisson in between.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pipeline.life.laws.base import Array

_POISSON_WITHIN = 1e-6


@np.errstate(all="ignore")
def chance_above(count: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> Array:
    """The chance of more than `count` failures, precise when tiny."""
    count, mean, variance = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in (count, mean, variance)))
    excess = variance / mean - 1
    chance = np.where(count < 0, 1.0, 0.0)
    possible = (count >= 0) & (mean > 0)
    wide, narrow = possible & (excess > _POISSON_WITHIN), possible & (excess < -_POISSON_WITHIN)
    plain = possible & ~wide & ~narrow
    chance[plain] = special.gammainc(count[plain] + 1, mean[plain])
    chance[wide] = special.betainc(count[wide] + 1, mean[wide] / excess[wide], excess[wide] / (1 + excess[wide]))
    trials_left = np.maximum(mean[narrow] / -excess[narrow] - count[narrow], 0)
    chance[narrow] = np.where(trials_left > 0, special.betainc(count[narrow] + 1, trials_left, -excess[narrow]), 0)
    return chance


def quantile(probability: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> Array:
    """The least count that is not exceeded with the given probability. NaN where a moment is not finite."""
    broadcast = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in (probability, mean, variance)))
    probability, mean, variance = (value.ravel() for value in broadcast)
    is_known = np.isfinite(mean + variance)
    # Cantelli's inequality brackets the quantile of any law with these moments.
    odds = probability / (1 - probability)
    low = np.where(is_known, np.maximum(np.floor(mean - np.sqrt(variance / odds)) - 1, -1), np.nan)
    high = np.where(is_known, np.ceil(mean + np.sqrt(variance * odds)) + 1, np.nan)
    while (unsettled := np.flatnonzero(high - low > np.maximum(1, 1e-12 * high))).size:
        middle = np.floor((low[unsettled] + high[unsettled]) / 2)
        is_enough = chance_above(middle, mean[unsettled], variance[unsettled]) <= 1 - probability[unsettled]
        high[unsettled[is_enough]] = middle[is_enough]
        low[unsettled[~is_enough]] = middle[~is_enough]
    return high.reshape(broadcast[0].shape)


def interval(mean: Array, variance: Array, probability: float = 0.9) -> tuple[Array, Array]:
    """Bounds that hold the count, both included, with at least the given probability, and that hold the mean.

    Counts are whole, so the lower tail seldom takes its full half of the risk; the upper tail gets the rest.
    """
    lower = quantile((1 - probability) / 2, mean, variance)
    below = 1 - chance_above(lower - 1, mean, variance)
    upper = quantile(probability + np.nan_to_num(below) * (lower > 0), mean, variance)
    return np.minimum(lower, mean), np.maximum(upper, mean)
