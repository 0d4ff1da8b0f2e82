"""Root finding and likelihood maximisation, vectorised over groups.

Newton's method solves nearly all groups. The rest get a grid search over the profile likelihood, refined by scipy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_minimum

from pipeline.life.laws.base import Array
from pipeline.life.likelihoods import Likelihood
from pipeline.life.ragged import Flags, Indices

_MOST_ROOT_STEPS = 120

_MOST_NEWTON_STEPS = 40
# The last step is taken unchecked, which leaves an error of about its square.
_STEP_TOLERANCE = 1e-5
_LEAST_CURVATURE = 1e-7

# Denser at low steepness, where a likelihood without a maximum has its supremum.
_GRID = np.linspace(0, 1, 24) ** 1.5
_FLAT_TOLERANCE = 1e-9
_AGES_AT_ONCE = 1_000_000


@np.errstate(all="ignore")
def decreasing_roots(
    function: Callable[[Indices, Array], tuple[Array, Array]],
    start: Array,
    low: ArrayLike = -np.inf,
    high: ArrayLike = np.inf,
    tolerance: float = 1e-7,
) -> Array:
    """The roots of many decreasing functions, by safeguarded Newton's method. No initial bracket is needed.

    `function(which, x)` gives values and slopes; a NaN value counts as negative. A root beyond `low` or `high` is
    returned as that limit, and one that is not found as NaN.
    """
    roots = np.full(len(start), np.nan)
    which = np.flatnonzero(np.isfinite(start))
    floor, ceiling = np.broadcast_to(low, start.shape), np.broadcast_to(high, start.shape)
    x = np.clip(start, floor, ceiling)[which]
    left, right = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    reach, last = np.ones(len(x)), np.full(len(x), np.inf)
    for _ in range(_MOST_ROOT_STEPS):
        if not len(which):
            break
        value, slope = function(which, x)
        is_left = value > 0
        left, right = np.where(is_left, x, left), np.where(is_left, right, x)
        step = np.where((slope < 0) & np.isfinite(value + slope), np.abs(value / slope), np.inf)
        is_slow, is_bracketed = step > 0.7 * last, np.isfinite(right - left)
        # Newton's method is slow on an exponential, and its steps grow when it starts near a pole.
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


@dataclass(frozen=True)
class Maxima:
    """By group: the point and `Likelihood.terms` there. All NaN where no maximum was found."""

    point: Array
    terms: Array

    @property
    def is_found(self) -> Flags:
        return np.isfinite(self.terms[0])

    def put(self, groups: Indices, maxima: "Maxima") -> None:
        self.point[:, groups], self.terms[:, groups] = maxima.point, maxima.terms


@np.errstate(all="ignore")
def newton_maximum(likelihood: Likelihood, start: Array) -> Maxima:
    """Damped Newton's method. Convergence needs a negative definite Hessian and a negligible step.

    A likelihood that only flattens towards an asymptote keeps taking long steps, so it never converges.
    """
    maxima = Maxima(np.full_like(start, np.nan), np.full((6, start.shape[1]), np.nan))
    which = np.flatnonzero(np.isfinite(start).all(axis=0))
    likelihood, point = likelihood.take(which), start[:, which]
    terms, damping, is_live = likelihood.terms(point), np.ones(len(which)), np.ones(len(which), dtype=bool)
    for _ in range(_MOST_NEWTON_STEPS):
        step, is_concave = _step(terms)
        is_done = is_live & is_concave & (np.abs(step).max(axis=0) < _STEP_TOLERANCE)
        if is_done.any():
            final = terms[:, is_done]
            final[0] += (final[[1, 3]] * step[:, is_done]).sum(axis=0) / 2
            maxima.put(which[is_done], Maxima((point + step)[:, is_done], final))
        is_leaving = (point[1] <= likelihood.limits[0]) & (step[1] < -0.1)
        is_live &= ~is_done & ~is_leaving & np.isfinite(step).all(axis=0) & (damping > 1e-6)
        if not is_live.any():
            break
        if is_live.mean() < 0.7:
            kept = np.flatnonzero(is_live)
            likelihood = likelihood.take(kept)
            point, terms, step = point[:, kept], terms[:, kept], step[:, kept]
            which, damping, is_live = which[kept], damping[kept], is_live[kept]
        trial = point + damping * step
        trial[1] = np.clip(trial[1], *likelihood.limits)
        tried = likelihood.terms(trial)
        is_better = np.isfinite(tried).all(axis=0) & (
            tried[0] >= terms[0] - 1e-11 * (1 + np.abs(terms[0]) + np.abs(terms[2]))
        )
        point, terms = np.where(is_better, trial, point), np.where(is_better, tried, terms)
        damping = np.where(is_better, np.minimum(4 * damping, 1), damping / 4)
    return maxima


def _step(terms: Array) -> tuple[Array, Flags]:
    """The Newton step, split into a move in level and one along the profile path. Each is uphill and clipped."""
    _, by_level, level_curve, by_steepness, cross, steepness_curve = terms
    profile_slope = -cross / level_curve
    profile_curve = steepness_curve + cross * profile_slope
    along = (by_steepness + by_level * profile_slope) / np.abs(profile_curve)
    reach = np.minimum(1, 3 / np.abs(profile_slope))
    along = np.clip(along, -reach, reach)
    onto = np.clip(by_level / np.abs(level_curve), -2, 2)
    return np.array([onto + profile_slope * along, along]), (level_curve < 0) & (profile_curve < -_LEAST_CURVATURE)


def profile_maximum(likelihood: Likelihood, start: Array, tolerance: float = 1e-6) -> Maxima:
    """The profile likelihood: the best level at each group's given steepness, and the first three terms there."""
    terms = np.full((3, start.shape[1]), np.nan)

    def slope(which: Indices, level: Array) -> tuple[Array, Array]:
        terms[:, which] = at = likelihood.take(which).terms(np.array([level, start[1, which]]), with_steepness=False)
        # Where the likelihood underflows at a low level, the maximum is at a higher one.
        return np.where(np.isnan(at[1]) & (level < -1), np.inf, at[1]), at[2]

    level = decreasing_roots(slope, start[0], high=likelihood.top_level, tolerance=tolerance)
    return Maxima(np.array([level, start[1]]), np.where(np.isnan(level), np.nan, terms))


def grid_search(likelihood: Likelihood) -> tuple[Array, Flags]:
    """Each group's maximum, and whether the supremum is at an end of the steepness range. The point is NaN there."""
    n_groups, n_nodes = likelihood.start.shape[1], len(_GRID)
    low, high = likelihood.limits
    steepness = low[:, None] + (high - low)[:, None] * _GRID
    rounds = min(1 + likelihood.n_ages * n_nodes // _AGES_AT_ONCE, n_nodes)
    levels, values = np.concatenate(
        [_profile_on_grid(likelihood, some) for some in np.array_split(steepness, rounds, 1)], axis=2
    )
    values = np.nan_to_num(values, nan=-np.inf, neginf=-np.inf)
    best, highest = values.argmax(axis=1), values.max(axis=1)
    # An end of the grid is ignored if the node next to it could not be computed.
    ends = np.where(np.isfinite(values[:, [1, -2]]), values[:, [0, -1]], -np.inf).max(axis=1)
    has_no_maximum = np.isfinite(highest) & (ends >= highest - _FLAT_TOLERANCE * (1 + np.abs(highest)))

    point = np.full((2, n_groups), np.nan)
    if len(inner := np.flatnonzero(np.isfinite(highest) & ~has_no_maximum & (best > 0) & (best < n_nodes - 1))):
        bracket = [steepness[inner, best[inner] + shift] for shift in (-1, 0, 1)]
        point[:, inner] = _refined(likelihood.take(inner), levels[inner, best[inner]], bracket)
    return point, has_no_maximum


def _profile_on_grid(likelihood: Likelihood, steepness: Array) -> Array:
    """The best level and the profile log-likelihood, by group and grid node."""
    grid = likelihood.take(np.repeat(np.arange(len(steepness)), steepness.shape[1]))
    profile = profile_maximum(grid, grid.guess(steepness.ravel()), tolerance=1e-5)
    return np.array([profile.point[0], profile.terms[0]]).reshape(2, *steepness.shape)


def _refined(likelihood: Likelihood, level: Array, bracket: list[Array]) -> Array:
    def objective(steepness: Array, which: Indices) -> Array:
        which = which.astype(np.intp)
        values = profile_maximum(likelihood.take(which), np.array([level[which], steepness])).terms[0]
        return np.where(np.isfinite(values), -values, 1e100)

    found = find_minimum(objective, bracket, args=(np.arange(len(level)),), tolerances={"xatol": 1e-6})
    return profile_maximum(likelihood, np.array([level, found.x])).point
