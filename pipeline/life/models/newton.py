"""Newton's method with box constraints, for many groups at once. Arrays are by group, then by parameter."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices

# The value, the gradient and the Hessian.
Terms = tuple[Array, Array, Array]

_MOST_STEPS = 60
# The last step is taken unchecked, once it promises less log-likelihood than this.
_TOLERANCE = 1e-4
_LEAST_CURVATURE = 1e-6
_LONGEST_STEP = 1.5
_DIFFERENCE = 1e-4


class Objective(Protocol):
    def terms(self, point: Array) -> Terms: ...

    def take(self, groups: Indices) -> Self: ...


class Maximum(NamedTuple):
    """All NaN where the search did not converge. A parameter held at a limit has no variance."""

    point: Array
    value: Array
    covariance: Array


@np.errstate(all="ignore")
def maximise(objective: Objective, start: Array, low: ArrayLike, high: ArrayLike) -> Maximum:
    """`low` and `high` are by parameter. Equal limits fix a parameter."""
    low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    n, k = start.shape
    found = Maximum(np.full((n, k), np.nan), np.full(n, np.nan), np.full((n, k, k), np.nan))
    which, point, damping = np.arange(n), np.clip(start, low, high), np.ones(n)
    value, gradient, hessian = terms = objective.terms(point)
    is_live = _is_finite(terms)
    for _ in range(_MOST_STEPS):
        is_free = ~((point <= low) & (gradient <= 0) | (point >= high) & (gradient >= 0)) & (low < high)
        is_free &= is_live[:, None]
        slope, covariance = np.where(is_free, gradient, 0), _inverse_curvature(hessian, is_free)
        step = np.einsum("gij,gj->gi", covariance, slope)
        gain = (step * slope).sum(axis=1) / 2
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)

        is_done = is_live & (gain < _TOLERANCE)
        for whole, part in zip(found, (np.clip(point + step, low, high), value + gain, covariance), strict=True):
            whole[which[is_done]] = part[is_done]
        is_live &= ~is_done & (damping > 1e-6)
        if not is_live.any():
            break
        if is_live.mean() < 0.5:
            objective = objective.take(np.flatnonzero(is_live))
            state: tuple[Any, ...] = which, point, damping, step, value, gradient, hessian, is_live
            which, point, damping, step, value, gradient, hessian, is_live = (part[is_live] for part in state)

        trial = np.clip(point + damping[:, None] * step, low, high)
        terms = objective.terms(trial)
        is_better = is_live & _is_finite(terms) & (terms[0] > value)
        for kept, new in zip((point, value, gradient, hessian), (trial, *terms), strict=True):
            kept[is_better] = new[is_better]
        damping = np.where(is_better, np.minimum(4 * damping, 1), damping / 4)
    return found


def _is_finite(terms: Terms) -> Flags:
    return np.isfinite(terms[0] + terms[1].sum(axis=1) + terms[2].sum(axis=(1, 2)))


def _inverse_curvature(hessian: Array, is_free: Flags) -> Array:
    """The inverse of minus the Hessian in the free parameters. Made positive definite, so steps go uphill."""
    inverse, used = np.zeros_like(hessian), np.flatnonzero(is_free.any(axis=0))
    is_pair = is_free[:, used, None] & is_free[:, None, used]
    values, vectors = np.linalg.eigh(np.where(is_pair, -hessian[:, used[:, None], used], np.eye(len(used))))
    scaled = vectors / np.maximum(np.abs(values), _LEAST_CURVATURE)[:, None, :]
    inverse[:, used[:, None], used] = is_pair * (scaled @ vectors.swapaxes(1, 2))
    return inverse


def numerical_terms(function: Callable[[Array], Array], point: Array) -> Terms:
    """A function's terms by finite differences."""
    steps = _DIFFERENCE * np.eye(point.shape[1])
    value = function(point)
    above, below = (np.column_stack([function(point + sign * step) for step in steps]) for sign in (1, -1))
    hessian = (above + below - 2 * value[:, None])[:, None, :] * np.eye(len(steps))
    for i, j in combinations(range(len(steps)), 2):
        hessian[:, i, j] = hessian[:, j, i] = function(point + steps[i] + steps[j]) - above[:, i] - above[:, j] + value
    return value, (above - below) / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2
