"""The logarithm of the regularised upper incomplete gamma function Q(a, x)."""

from typing import Any

import numpy as np
from scipy import special


def log_upper_gamma(a: Any, x: Any) -> Any:
    """ln Q(a, x), precise where Q is next to one and where it underflows."""
    a, x = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(x, dtype=float))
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
