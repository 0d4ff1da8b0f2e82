"""95% confidence intervals of observed figures: a failure rate, a total downtime and a mean duration."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv, ndtri, stdtrit

_TAIL = 0.025


def poisson_bounds(failures: ArrayLike, exposure: ArrayLike, confidence: float = 0.95) -> tuple[NDArray, NDArray]:
    """Garwood's exact two-sided interval. With no failure the lower limit is zero; with no exposure both are NaN."""
    count = np.asarray(failures, dtype=float)
    exposed = np.asarray(exposure, dtype=float)
    exposed = np.where(exposed > 0, exposed, np.nan)
    tail = (1 - confidence) / 2
    counts, which = np.unique(count, return_inverse=True)
    lower = np.where(counts > 0, gammaincinv(np.maximum(counts, np.finfo(float).tiny), tail), 0.0)
    return lower[which] / exposed, gammaincinv(counts + 1, 1 - tail)[which] / exposed


@np.errstate(all="ignore")
def overdispersed_bounds(
    failures: NDArray, exposure: NDArray, dispersion: NDArray, n_assets: NDArray
) -> tuple[NDArray, NDArray]:
    """The interval of the mean rate of unlike assets: Garwood's, for the effective count failures / dispersion.

    `dispersion` is the variance of the total count over its Poisson variance, as estimated from `n_assets` assets.
    Its excess over 1 is widened by Student's t. Without an excess the interval is the Poisson one. The effective
    count is at least 1, or two unlike assets would give limits many powers of ten apart.
    """
    widening = (stdtrit(n_assets - 1, _TAIL) / ndtri(_TAIL)) ** 2
    factor = 1 + np.fmax(np.minimum((dispersion - 1) * widening, failures - 1), 0)
    return poisson_bounds(failures / factor, exposure / factor)


@np.errstate(all="ignore")
def total_bounds(total: NDArray, sum_of_squares: NDArray, largest: NDArray) -> tuple[NDArray, NDArray]:
    """The interval of the expected sum of a Poisson number of amounts: Fay and Feuer's gamma interval.

    The upper limit allows for one more amount as large as the largest, which protects it against a heavy tail.
    """

    def quantile(mean: NDArray, variance: NDArray, share: float) -> NDArray:
        return gammaincinv(mean**2 / variance, share) * variance / mean

    return quantile(total, sum_of_squares, _TAIL), quantile(total + largest, sum_of_squares + largest**2, 1 - _TAIL)


@np.errstate(all="ignore")
def mean_bounds(mean: NDArray, n: NDArray, squared_deviations: NDArray, largest: NDArray) -> tuple[NDArray, NDArray]:
    """The interval of the mean of n positive amounts, taking sample mean / true mean as gamma distributed.

    One deviation the size of the mean is added to `squared_deviations`, so that a few equal amounts do not give an
    interval of no width; for n = 1 it gives the exponential's exact interval. A sample from a heavy tail usually
    understates its mean and variance, so the upper limit counts the largest amount twice.
    """

    def limit(centre: NDArray, deviations: NDArray, share: float) -> NDArray:
        shape = np.maximum((n * centre) ** 2 / (deviations + centre**2), 1)
        return centre * shape / gammaincinv(shape, share)

    excess = np.maximum(largest - mean, 0)
    return limit(mean, squared_deviations, 1 - _TAIL), limit(
        mean + excess / (n + 1), squared_deviations + excess**2, _TAIL
    )
