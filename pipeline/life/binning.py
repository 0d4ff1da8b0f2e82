"""Binning: replaces thousands of ages by a few dozen weighted ones, for sums of smooth functions.

Each bin becomes a two-point Gaussian quadrature rule, which preserves its weight and first three moments.
"""

from dataclasses import replace

import numpy as np

from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags, Indices, Ragged

_BINS = 14


def is_long(ages: Ragged) -> Flags:
    return ages.sizes > 6 * _BINS


def bin_ages(ages: Ragged, position: np.ufunc, band: Indices | None = None) -> Ragged:
    """Bins the groups that `is_long`, and keeps the others. No bin crosses from one `band` into the next.

    Bins are narrow both in age and in `position`, an increasing transform of age.
    """
    if not is_long(ages).any():
        return ages
    is_member = ages.spread(is_long(ages))
    long = ages if is_member.all() else ages.where(is_member)
    cell = _cell(long) + _cell(long.holding(position(long.values))) + (0 if band is None else band[is_member])
    stride = cell.max() + 1
    cell += long.group * stride
    weight = np.bincount(cell, long.weights)
    used = np.flatnonzero(weight)
    cell, weight = (np.cumsum(weight > 0) - 1)[cell], weight[used]
    mean = np.bincount(cell, long.weights * long.values) / weight
    offset = long.values - mean[cell]
    second = long.weights * offset * offset
    variance = np.bincount(cell, second) / weight + 1e-300
    skew = np.bincount(cell, second * offset) / weight / variance / 2
    half_width = np.sqrt(variance + skew**2)
    nodes = np.column_stack([mean + skew - half_width, mean + skew + half_width])
    shares = np.column_stack([1 + skew / half_width, 1 - skew / half_width]) / 2
    sizes = 2 * np.bincount(used // stride, minlength=len(ages.sizes))
    return Ragged(nodes.ravel(), (shares * weight[:, None]).ravel(), sizes).joined(ages.where(~is_member))


def bin_lives(lives: Lives) -> Lives:
    """Bins the exact ages."""
    failures, survivors, entries = (bin_ages(ages, np.log) for ages in (lives.failures, lives.survivors, lives.entries))
    return replace(lives, failures=failures, survivors=survivors, entries=entries)


def _cell(ages: Ragged) -> Indices:
    least = ages.least()
    scale = (_BINS - 1e-9) / np.maximum(ages.greatest() - least, 1e-300)
    return np.fmin((ages.values - ages.spread(least)) * ages.spread(scale), _BINS).astype(np.intp)
