"""Standard normal and incomplete gamma functions that keep their precision in the tails."""

from typing import Any

import numpy as np
from scipy import special

# Above this shape scipy is inaccurate in the tails, and two terms of Temme's expansion are exact to 1e-10.
_LARGE_SHAPE = 1e5


def log_normal_density(z: Any) -> Any:
    return -0.5 * z * z - 0.5 * np.log(2 * np.pi)


def normal_hazard(z: Any) -> Any:
    """φ(z) / Φ(-z), precise in both tails."""
    return np.sqrt(2 / np.pi) / special.erfcx(z * np.sqrt(0.5))


def log_survival_and_hazard(z: Any) -> tuple[Any, Any]:
    """ln Φ(-z) and φ(z) / Φ(-z) from one special function, precise in both tails."""
    scaled, bell = special.erfcx(np.abs(z) * np.sqrt(0.5)) / 2, np.exp(-0.5 * z * z)
    is_old, tail = z > 0, scaled * bell
    log_survival = np.where(is_old, np.log(scaled) - 0.5 * z * z, np.log1p(-tail))
    return log_survival, np.where(is_old, 1 / scaled, bell / (1 - tail)) / np.sqrt(2 * np.pi)


def log_upper_gamma(a: Any, x: Any) -> Any:
    """ln of the regularised upper incomplete gamma function, precise near 1 and where the function underflows."""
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
