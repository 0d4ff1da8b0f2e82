"""The confidence interval of a constant failure rate."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv


def poisson_bounds(failures: ArrayLike, exposure: ArrayLike, confidence: float = 0.95) -> tuple[NDArray, NDArray]:
    """Garwood's exact two-sided interval. With no failure the lower limit is zero; with no exposure both are NaN."""
    count = np.asarray(failures, dtype=float)
    exposed = np.asarray(exposure, dtype=float)
    exposed = np.where(exposed > 0, exposed, np.nan)
    tail = (1 - confidence) / 2
    counts, which = np.unique(count, return_inverse=True)
    lower = np.where(counts > 0, gammaincinv(np.maximum(counts, 1), tail), 0.0)
    return lower[which] / exposed, gammaincinv(counts + 1, 1 - tail)[which] / exposed
