"""Cold and warm standby with a perfect switch: the numerical convolution of two life distributions.

Probability mass below age zero counts as failure at age zero, never as a negative life.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.systems.figures import SCAN
from pipeline.systems.lives import Life, State

FINE, COARSE = 1e-8, 1e-4

_FEW_AGES = 4
_AGES_AT_ONCE = 200
_MOST_KNOTS = 400
_SPARE_PANELS = 4
_NEGLIGIBLE = 1e-40
# ln(s / t) at the panel ends that every integral has. Mass below the first is lumped there.
_OCTAVES = np.log(0.5) - np.array([18.0, 14, 10, 7, 4, 2, 1, 0])

_MOST_HALVINGS = 30
_MOST_AGES = 4_000
# The table is not refined outside this range of ln H: Q below 1e-30, or P below 1e-39.
_LOWEST, _HIGHEST = -70.0, 4.5


def _gauss(n: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(n)
    return (points + 1) / 2, weights / 2


_RULES = {FINE: (_gauss(6), _gauss(9)), COARSE: (_gauss(4), _gauss(5))}


class ConvolvedLife:
    """The sum of two lives. A few ages are integrated directly; curves are interpolated from a lazily built table."""

    batch = 1
    work = 4

    def __init__(self, first: Life, second: Life, tolerance: float = FINE) -> None:
        self.first, self.second, self.tolerance = first, second, tolerance

    def survival(self, t: Array) -> Array:
        return self._table.survival(t)

    def state(self, t: Array) -> State:
        return self._convolved(t) if len(t) <= _FEW_AGES else self._table.state(t)

    @cached_property
    def _table(self) -> "TabulatedLife":
        first, second = self._knots
        ends = np.logaddexp([first[0], first[-1]], [second[0], second[-1]])
        start = np.append(np.arange(ends[1], ends[0] - 2, -2.0), ends[0] - 20)[::-1]
        return TabulatedLife(self._convolved, start, self.tolerance, self._at_zero())

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        first = _smooth_intervals(self.first, self.tolerance)
        return first, first if self.second is self.first else _smooth_intervals(self.second, self.tolerance)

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
        """Splits the convolution at t / 2, so that each integral has at most one singularity at age zero."""
        first, second = self._knots
        one = self._half(self.first, self.second, first, second, t)
        other = one if self.second is self.first else self._half(self.second, self.first, second, first, t)
        a, b = (_state_of(life, t / 2) for life in (self.first, self.second))
        p, q, density = one + other
        return np.array([np.minimum(p + a[0] * b[0], 1), np.clip(q - a[1] * b[1], 0, 1), density])

    def _half(self, short: Life, long: Life, short_knots: Array, long_knots: Array, t: Array, c: float = 1.0) -> Array:
        """The integrals of the long life's P, Q and density at t - c s against the short life's dQ(s), to t / 2."""
        octaves = np.log(t)[:, None] + _OCTAVES
        mirrored = np.log(np.maximum((t[:, None] - np.exp(long_knots)) / c, np.exp(octaves[:, :1] - 1)))
        age, s, ds = self._quadrature(octaves, mirrored, short_knots, last=short_knots[-1])
        sums = (_state_of(long, t[age, None] - c * s) * (_state_of(short, s)[2] * ds)).sum(axis=2)
        earliest = np.exp(octaves[:, 0])
        early = _state_of(short, earliest)[1] * _state_of(long, t)
        return early + np.array([np.bincount(age, row, len(t)) for row in sums])

    def _quadrature(self, span: Array, more: Array, knots: Array, last: float = np.inf) -> tuple[Indices, Array, Array]:
        """Gauss panels in ln s over each row of `span`, also cut at `more` and `knots`: their rows, points, weights."""
        cuts = np.hstack([span, more, np.broadcast_to(knots, (len(span), len(knots)))])
        cuts = np.sort(np.clip(cuts, span[:, :1], span[:, -1:]), axis=1)
        row, panel = np.nonzero((cuts[:, 1:] > cuts[:, :-1]) & (cuts[:, :-1] < last))
        lengths = (cuts[row, panel + 1] - cuts[row, panel])[:, None]
        points, weights = _RULES[self.tolerance][1]
        s = np.exp(cuts[row, panel, None] + lengths * points)
        return row, s, s * lengths * weights


class WarmLife(ConvolvedLife):
    """A life T, and a spare of life X that ages at `pace` while it waits: max(T, X + c T), where c = 1 - pace.

    This is the cumulative exposure model. The pace lies strictly between 0 and 1.
    """

    def __init__(self, first: Life, second: Life, pace: float, tolerance: float = FINE) -> None:
        super().__init__(first, second, tolerance)
        self.pace = pace

    def _from_halves(self, t: Array) -> Array:
        """For T beyond t / 2 the variable is the spare's age at t, u = t - c T, near whose zero X may be singular."""
        first, second = self._knots
        c = 1 - self.pace
        early = self._half(self.first, self.second, first, second, t, c)
        span = np.log(t)[:, None] + np.linspace(np.log(self.pace), np.log1p(-c / 2), _SPARE_PANELS + 1)
        mirrored = np.log(np.maximum(t[:, None] - c * np.exp(first), self.pace * t[:, None]))
        age, u, du = self._quadrature(span, mirrored, second)
        sums = (_state_of(self.second, u) * (_state_of(self.first, (t[age, None] - u) / c)[2] * du / c)).sum(axis=2)
        p, q, density = early + np.array([np.bincount(age, row, len(t)) for row in sums])
        working, spare = _state_of(self.first, t), _state_of(self.second, self.pace * t)
        return np.array([np.minimum(p + working[0], 1), np.minimum(q, 1), density + working[2] * spare[1]])


def _state_of(life: Life, t: Array) -> Array:
    """P, Q and density along a new first axis. A convolved life uses its table, to be consistent with its knots."""
    source = life._table if isinstance(life, ConvolvedLife) else life
    return np.reshape(source.state(t.ravel()), (3, *t.shape)) if t.size else np.empty((3, *t.shape))


def _smooth_intervals(life: Life, tolerance: float) -> Array:
    """Knots in ln t between which a low-order Gauss rule integrates the density accurately."""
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


class TabulatedLife:
    """Adaptive cubic Hermite interpolation of ln H against ln t, where both tails are nearly linear."""

    def __init__(self, exact: Callable[[Array], State], log_ages: Array, tolerance: float, at_zero: Array) -> None:
        self._at_zero = at_zero
        table = _sampled(exact, log_ages)
        left, right = table[:, :-1], table[:, 1:]
        for _ in range(_MOST_HALVINGS):
            is_wanted = (right[1] > _LOWEST) & (left[1] < _HIGHEST)
            left, right = left[:, is_wanted], right[:, is_wanted]
            if not left.size or table.shape[1] > _MOST_AGES:
                break
            middle = _sampled(exact, (left[0] + right[0]) / 2)
            table = np.hstack([table, middle])
            is_rough = _is_rough(left, middle, right, tolerance)
            left = np.hstack([left[:, is_rough], middle[:, is_rough]])
            right = np.hstack([middle[:, is_rough], right[:, is_rough]])
        # A life with bounded support ends there, and is not extrapolated.
        self._end = table[0, table[1] == np.inf].min(initial=np.inf)
        table = table[:, np.isfinite(table).all(axis=0) & (table[1] > 2 * _LOWEST)]
        if not table.size:
            table = np.array([[0.0], [_HIGHEST + 3], [0.0]])
        self._x, y, slope = table[:, np.argsort(table[0])]
        width = np.diff(self._x)
        chord = np.diff(y) / width
        square, cube = (3 * chord - 2 * slope[:-1] - slope[1:]) / width, (slope[:-1] + slope[1:] - 2 * chord) / width**2
        # The first and the last piece extrapolate linearly.
        self._pieces = np.array(
            [*(np.append(row[0], row) for row in (self._x, y, slope)), np.pad(square, 1), np.pad(cube, 1)]
        )

    def survival(self, t: Array) -> Array:
        return self.state(t).p

    @np.errstate(all="ignore")
    def state(self, t: Array) -> State:
        x = np.log(t)
        start, y, slope, square, cube = self._pieces[:, np.searchsorted(self._x, x)]
        step = x - start
        hazard = np.exp(np.minimum(y + step * (slope + step * (square + step * cube)), 10))
        hazard[x >= self._end] = np.exp(10)
        p = np.exp(-hazard)
        density = p * hazard * np.maximum(slope + step * (2 * square + 3 * step * cube), 0) / t
        values = np.array([p, -np.expm1(-hazard), density])
        values[:, t == 0] = self._at_zero[:, None]
        return State(*values[:, None])


@np.errstate(all="ignore")
def _sampled(exact: Callable[[Array], State], x: Array) -> Array:
    """Three rows: ln t, ln H and d ln H / d ln t."""
    t = np.exp(x)
    p, q, density = (values[0] for values in exact(t))
    hazard = np.where(q < 0.5, -np.log1p(-q), -np.log(p))
    return np.array([x, np.log(hazard), t * density / p / hazard])


@np.errstate(all="ignore")
def _is_rough(left: Array, middle: Array, right: Array, tolerance: float) -> NDArray[np.bool_]:
    width = right[0] - left[0]
    value = (left[1] + right[1]) / 2 + width * (left[2] - right[2]) / 8
    slope = 1.5 * (right[1] - left[1]) / width - (left[2] + right[2]) / 4
    error = np.abs(value - middle[1]) + np.abs(slope - middle[2]) * width / 8
    smaller = np.minimum(np.exp(right[1]), np.exp(-np.exp(left[1])))
    # Adding the midpoint cuts the error about sixteen times, and far tails need fewer digits.
    return ~(error <= 16 * tolerance * np.maximum(1e-3 / smaller, 1) ** 0.25)
