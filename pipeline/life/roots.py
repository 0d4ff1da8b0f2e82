"""Many one-dimensional roots at once, from a starting point and without a bracket."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices

_MOST_STEPS = 120


@np.errstate(all="ignore")
def falling_roots(
    function: Callable[[Indices, Array], tuple[Array, Array]],
    start: Array,
    low: ArrayLike = -np.inf,
    high: ArrayLike = np.inf,
    tolerance: float = 1e-7,
) -> Array:
    """Where falling functions cross zero, by Newton's method kept inside the bracket found so far.

    `function(which, x)` gives values and slopes; a NaN value counts as below zero. A root beyond `low` or `high` is
    returned as that limit, and one that is not found as NaN.
    """
    roots = np.full(len(start), np.nan)
    which = np.flatnonzero(np.isfinite(start))
    floor, ceiling = np.broadcast_to(low, start.shape), np.broadcast_to(high, start.shape)
    x = np.clip(start, floor, ceiling)[which]
    left, right = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    reach, last = np.ones(len(x)), np.full(len(x), np.inf)
    for _ in range(_MOST_STEPS):
        if not len(which):
            break
        value, slope = function(which, x)
        is_left = value > 0
        left, right = np.where(is_left, x, left), np.where(is_left, right, x)
        step = np.where((slope < 0) & np.isfinite(value + slope), np.abs(value / slope), np.inf)
        is_slow, is_bracketed = step > 0.7 * last, np.isfinite(right - left)
        # Newton's method creeps down an exponential wall, and its steps grow when it starts beside a pole.
        is_settled = (step < tolerance) & (~is_slow | (step < 1e-13)) & (np.isfinite(last) | (np.abs(value) < 1))
        step = np.minimum(np.where(is_slow & ~is_bracketed & ~is_settled, np.maximum(step, 2 * last), step), reach)
        trial = x + np.where(is_left, step, -step)
        is_halved = is_bracketed & ~is_settled & (is_slow | (trial <= left) | (trial >= right))
        trial = np.clip(np.where(is_halved, (left + right) / 2, trial), floor[which], ceiling[which])
        is_done = is_settled | (trial == x) | (right - left < tolerance * 1e-6)
        roots[which[is_done]] = trial[is_done]
        reach, last = np.where(step == reach, 2 * reach, reach), np.abs(trial - x)
        which, x, left, right, reach, last = (part[~is_done] for part in (which, trial, left, right, reach, last))
    return roots
