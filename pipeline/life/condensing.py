"""A few dozen weighted ages that stand for thousands in a sum of any smooth function.

Each cell of ages becomes Gauss's two-point rule, which keeps the cell's weight and its first three moments.
"""

import numpy as np

from pipeline.life.ragged import Flags, Indices, Ragged

_CELLS = 14


def is_long(ages: Ragged) -> Flags:
    return ages.sizes > 6 * _CELLS


def condensed(ages: Ragged, position: np.ufunc, band: Indices | None = None) -> Ragged:
    """Short groups stay as they are. No cell crosses from one `band` into the next.

    Cells are narrow both in the ages and in `position`, a rising function of them.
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
    lean = np.bincount(cell, second * offset) / weight / variance / 2
    reach = np.sqrt(variance + lean**2)
    nodes = np.column_stack([mean + lean - reach, mean + lean + reach])
    shares = np.column_stack([1 + lean / reach, 1 - lean / reach]) / 2
    sizes = 2 * np.bincount(used // stride, minlength=len(ages.sizes))
    return Ragged(nodes.ravel(), (shares * weight[:, None]).ravel(), sizes).joined(ages.where(~is_member))


def _cell(ages: Ragged) -> Indices:
    least = ages.least()
    scale = (_CELLS - 1e-9) / np.maximum(ages.greatest() - least, 1e-300)
    return np.fmin((ages.values - ages.spread(least)) * ages.spread(scale), _CELLS).astype(np.intp)
