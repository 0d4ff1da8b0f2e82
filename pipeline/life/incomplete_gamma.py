"""Logarithms of gamma functions, precise for every shape."""

from typing import Any

import numpy as np
from scipy import special

from pipeline.life.standard_normal import log_survival_and_hazard

# From here on scipy's series stop short in the tails, and two terms of Temme's expansion are exact to 1e-10.
_LARGE_SHAPE = 1e5


def log_upper_gamma(a: Any, x: Any) -> Any:
    """ln of the regularised upper incomplete gamma function, precise next to one and where it underflows."""
    a, x = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(x, dtype=float))
    if (is_large := (a > _LARGE_SHAPE) & (x > 0) & (x < 100 * a)).any():
        result = log_upper_gamma(a, np.where(is_large, 0, x))
        result[is_large] = _temme(a[is_large], x[is_large])
        return result
    lower = special.gammainc(a, x)
    result = np.array(np.log1p(-lower))
    if (is_old := lower > 0.99).any():
        result[is_old] = np.log(special.gammaincc(a[is_old], x[is_old]))
    if (is_lost := (result < -600) & np.isfinite(x)).any():
        a, x = a[is_lost], x[is_lost]
        fraction = x + 41 - a
        for n in range(20, 0, -1):
            fraction = x + 2 * n - 1 - a - n * (n - a) / fraction
        result[is_lost] = a * np.log(x) - x - special.gammaln(a) - np.log(fraction)
    return result


def _temme(a: Any, x: Any) -> Any:
    excess = (x - a) / a
    is_near = np.abs(excess) < 1e-3
    series = np.polyval([1 / 3, -2 / 5, 1 / 2, -2 / 3, 1], excess) * excess**2
    eta = np.sign(excess) * np.sqrt(np.where(is_near, series, 2 * (excess - np.log1p(excess))))
    lead = np.where(is_near, -1 / 3 + eta / 12 - 2 * eta**2 / 135, 1 / (excess + is_near) - 1 / (eta + is_near))
    log_survival, hazard = log_survival_and_hazard(eta * np.sqrt(a))
    return log_survival + np.log1p(hazard * (lead - 1 / (540 * a)) / np.sqrt(a))


def log_peak(shape: Any) -> Any:
    """k ln k - k - ln Γ(k), by Stirling's series where those would cancel."""
    series = np.log(shape / (2 * np.pi)) / 2 - np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], shape**-2.0) / shape
    return np.where(shape > 25, series, shape * (np.log(shape) - 1) - special.gammaln(shape))
