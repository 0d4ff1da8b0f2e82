"""Cold standby with a perfect switch: the life of a pair is the sum of two lives, of any laws.

A law with mass below zero gives a unit that may be dead when it is switched on, never one that takes time back.
"""

from functools import cached_property

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.systems.lives import Life, State
from pipeline.systems.quadrature import SCAN
from pipeline.systems.tabulation import TabulatedLife

FINE, COARSE = 1e-8, 1e-4

_FEW_AGES = 4
_AGES_AT_ONCE = 200
_MOST_KNOTS = 400
_NEGLIGIBLE = 1e-40
# ln(s / t) at the ends of panels that every integral has. What lies below the first is taken as failing there.
_OCTAVES = np.log(0.5) - np.array([18.0, 14, 10, 7, 4, 2, 1, 0])


def _gauss(n: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(n)
    return (points + 1) / 2, weights / 2


_RULES = {FINE: (_gauss(6), _gauss(9)), COARSE: (_gauss(4), _gauss(5))}


class SumLife:
    """A few ages are integrated directly. Whole curves come from a table, built when first needed."""

    batch = 1
    work = 4

    def __init__(self, first: Life, second: Life, tolerance: float = FINE) -> None:
        self.first, self.second, self.tolerance = first, second, tolerance

    def survival(self, t: Array) -> Array:
        return self._table.survival(t)

    def state(self, t: Array) -> State:
        return self._convolved(t) if len(t) <= _FEW_AGES else self._table.state(t)

    @cached_property
    def _table(self) -> TabulatedLife:
        first, second = self._knots
        ends = np.logaddexp([first[0], first[-1]], [second[0], second[-1]])
        start = np.append(np.arange(ends[1], ends[0] - 2, -2.0), ends[0] - 20)[::-1]
        return TabulatedLife(self._convolved, start, self.tolerance, self._at_zero())

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        first = _smooth_stretches(self.first, self.tolerance)
        return first, first if self.second is self.first else _smooth_stretches(self.second, self.tolerance)

    @np.errstate(invalid="ignore")
    def _at_zero(self) -> Array:
        (pa, qa, fa), (pb, qb, fb) = (np.ravel(life.state(np.zeros(1))) for life in (self.first, self.second))
        both = 0.0 if np.isfinite(fa + fb) else np.nan
        return np.array([pa + qa * pb, qa * qb, fa * qb + qa * fb + both])

    def _convolved(self, t: Array) -> State:
        values = np.empty((3, 1, len(t)))
        if not t.all():
            values[:, 0, t == 0] = self._at_zero()[:, None]
        positive = np.flatnonzero(t)
        for start in range(0, len(positive), _AGES_AT_ONCE):
            some = positive[start : start + _AGES_AT_ONCE]
            values[:, 0, some] = self._from_halves(t[some])
        return State(*values)

    def _from_halves(self, t: Array) -> Array:
        """One of the two lives is below t / 2, or both are above it. So no integral meets the other's age zero."""
        first, second = self._knots
        one = self._half(self.first, self.second, first, second, t)
        other = one if self.second is self.first else self._half(self.second, self.first, second, first, t)
        a, b = (_state_of(life, t / 2) for life in (self.first, self.second))
        p, q, density = one + other
        return np.array([np.minimum(p + a[0] * b[0], 1), np.clip(q - a[1] * b[1], 0, 1), density])

    def _half(self, short: Life, long: Life, short_knots: Array, long_knots: Array, t: Array) -> Array:
        """The integrals of the long life's P, Q and density at t - s against the short life's dQ(s), to t / 2."""
        octaves = np.log(t)[:, None] + _OCTAVES
        mirrored = np.log(np.maximum(t[:, None] - np.exp(long_knots), np.exp(octaves[:, :1] - 1)))
        cuts = np.hstack([octaves, mirrored, np.broadcast_to(short_knots, (len(t), len(short_knots)))])
        cuts = np.sort(np.clip(cuts, octaves[:, :1], octaves[:, -1:]), axis=1)
        age, panel = np.nonzero((cuts[:, 1:] > cuts[:, :-1]) & (cuts[:, :-1] < short_knots[-1]))
        lengths = (cuts[age, panel + 1] - cuts[age, panel])[:, None]
        points, weights = _RULES[self.tolerance][1]
        s = np.exp(cuts[age, panel, None] + lengths * points)
        mass = _state_of(short, s)[2] * s * lengths * weights
        sums = (_state_of(long, t[age, None] - s) * mass).sum(axis=2)
        earliest = np.exp(octaves[:, 0])
        early = _state_of(short, earliest)[1] * _state_of(long, t)
        return early + np.array([np.bincount(age, row, len(t)) for row in sums])


def _state_of(life: Life, t: Array) -> Array:
    """P, Q and density along a new first axis. A sum always answers from its table here, to agree with its knots."""
    source = life._table if isinstance(life, SumLife) else life
    return np.reshape(source.state(t.ravel()), (3, *t.shape)) if t.size else np.empty((3, *t.shape))


def _smooth_stretches(life: Life, tolerance: float) -> Array:
    """Logarithms of ages between which the life is smooth: a short rule for its density gives its change in Q."""
    p, q, _ = _state_of(life, np.exp(SCAN))
    is_under_way = q - q[0] > 1e-24 + 1e-12 * q[0]
    last = min(int(np.sum(p > _NEGLIGIBLE)), len(SCAN) - 1)
    first = max(min(int(np.sum(~is_under_way)), last) - 1, 0)
    knots = SCAN[first : max(last, first + 1) + 1]
    starts, lengths = knots[:-1], np.diff(knots)
    points, weights = _RULES[tolerance][0]
    while len(starts) and len(knots) < _MOST_KNOTS:
        ages = np.exp(starts[:, None] + lengths[:, None] * np.append(points, [0, 1]))
        p, q, density = _state_of(life, ages)
        change = np.where(q[:, -1] < 0.5, q[:, -1] - q[:, -2], p[:, -2] - p[:, -1])
        error = np.abs((density * ages)[:, :-2] @ weights * lengths - change)
        scale = np.maximum(np.minimum(q[:, -1], p[:, -2]), _NEGLIGIBLE)
        is_rough = (error > 100 * tolerance * scale**0.8 / 4) & (lengths > 1e-9)
        lengths = lengths[is_rough] / 2
        middles = starts[is_rough] + lengths
        knots = np.append(knots, middles)
        starts, lengths = np.append(starts[is_rough], middles), np.tile(lengths, 2)
    return np.sort(knots)
