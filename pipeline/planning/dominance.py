"""Which sets of measures no other matches or beats in cost, failure rate and dangerous rate together."""

import numpy as np

from pipeline.planning.traffic import Values

MOST_SETS = 300_000
MOST_SETS_WITH_DANGER = 20_000

_COLUMNS_AT_ONCE = 32
_IS_EARLIER = np.tri(_COLUMNS_AT_ONCE, k=-1, dtype=bool)


class TooManySets(Exception):
    """More sets are left than can be compared in reasonable time."""


def undominated(cost: Values, failure: Values, danger: Values) -> tuple[Values, Values]:
    """Flat positions of each row's undominated sets, cheapest first, and which of the positions only pad the row."""
    starts = np.arange(len(cost))[:, None] * cost.shape[1]
    order = np.argsort(cost, axis=1, kind="stable") + starts
    failure, danger = failure.take(order), danger.take(order)
    keep = np.isfinite(cost.take(order))
    is_plain = ((danger == danger[:, :1]) | ~keep).all(axis=1)
    keep[:, 1:] &= ~is_plain[:, None] | (failure[:, 1:] < np.minimum.accumulate(failure, axis=1)[:, :-1])
    if not is_plain.all():
        keep[~is_plain] &= ~_is_beaten(failure[~is_plain], danger[~is_plain], keep[~is_plain].sum(axis=1))
    counts = keep.sum(axis=1, keepdims=True)
    if counts.max() > MOST_SETS:
        raise TooManySets
    is_padding = np.arange(counts.max()) >= counts
    kept = np.zeros(is_padding.shape, int)
    kept[~is_padding] = order[keep]
    return kept, is_padding


def _is_beaten(failure: Values, danger: Values, lengths: Values) -> Values:
    """Whether an earlier column of the row is no higher in both."""
    longest = lengths.max()
    if longest > 2 * MOST_SETS_WITH_DANGER:
        raise TooManySets
    beaten = np.zeros(failure.shape, bool)
    for start in range(0, longest, _COLUMNS_AT_ONCE):
        end, rows = min(start + _COLUMNS_AT_ONCE, longest), lengths > start
        failures, dangers = failure[rows, :end], danger[rows, :end]
        pairs = failures[:, None] <= failures[:, start:, None]
        pairs &= dangers[:, None] <= dangers[:, start:, None]
        pairs[:, :, start:] &= _IS_EARLIER[: end - start, : end - start]
        beaten[rows, start:end] = pairs.any(axis=2)
    return beaten
