"""A costly life, computed at chosen ages and interpolated between them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws.base import Array
from pipeline.systems.lives import State

_MOST_HALVINGS = 30
_MOST_AGES = 4_000
# ln H outside these bounds is not followed: Q below 1e-30, or P below 1e-39.
_LOWEST, _HIGHEST = -70.0, 4.5


class TabulatedLife:
    """Cubic pieces of ln H against ln t, in which both tails are nearly straight and keep their relative precision."""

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
        # A life with a last age ends there, whatever slope the last piece would carry on with.
        self._end = table[0, table[1] == np.inf].min(initial=np.inf)
        table = table[:, np.isfinite(table).all(axis=0) & (table[1] > 2 * _LOWEST)]
        if not table.size:
            table = np.array([[0.0], [_HIGHEST + 3], [0.0]])
        self._x, y, slope = table[:, np.argsort(table[0])]
        width = np.diff(self._x)
        chord = np.diff(y) / width
        square, cube = (3 * chord - 2 * slope[:-1] - slope[1:]) / width, (slope[:-1] + slope[1:] - 2 * chord) / width**2
        # The first and the last piece are straight lines that carry on beyond the table.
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
    """Rows of ln t, ln H and the slope of one against the other."""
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
    # Keeping the middle cuts the error about sixteen times, and far tails need fewer digits.
    return ~(error <= 16 * tolerance * np.maximum(1e-3 / smaller, 1) ** 0.25)
