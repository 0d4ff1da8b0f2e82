"""Newton's method on the likelihoods of many groups at once."""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.likelihoods import Likelihood
from pipeline.life.ragged import Flags, Indices
from pipeline.life.roots import falling_roots

_MOST_STEPS = 40
# The last step is taken unchecked, which leaves an error near its square.
_LAST_STEP = 1e-5
_LEAST_CURVATURE = 1e-7


@dataclass(frozen=True)
class Peaks:
    """By group: the point, and the terms of the likelihood there. All NaN where no peak was reached."""

    point: Array
    terms: Array

    @property
    def is_found(self) -> Flags:
        return np.isfinite(self.terms[0])

    def put(self, groups: Indices, peaks: "Peaks") -> None:
        self.point[:, groups], self.terms[:, groups] = peaks.point, peaks.terms


@np.errstate(all="ignore")
def climb(likelihood: Likelihood, start: Array) -> Peaks:
    """A peak counts only where the surface curves down both ways and the step has shrunk to nothing.

    A likelihood that merely flattens out towards a limit keeps asking for long steps, so it never counts.
    """
    peaks = Peaks(np.full_like(start, np.nan), np.full((6, start.shape[1]), np.nan))
    which = np.flatnonzero(np.isfinite(start).all(axis=0))
    likelihood, point = likelihood.take(which), start[:, which]
    terms, damping, is_live = likelihood.terms(point), np.ones(len(which)), np.ones(len(which), dtype=bool)
    for _ in range(_MOST_STEPS):
        step, is_concave = _step(terms)
        is_done = is_live & is_concave & (np.abs(step).max(axis=0) < _LAST_STEP)
        if is_done.any():
            final = terms[:, is_done]
            final[0] += (final[[1, 3]] * step[:, is_done]).sum(axis=0) / 2
            peaks.put(which[is_done], Peaks((point + step)[:, is_done], final))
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
    return peaks


def _step(terms: Array) -> tuple[Array, Flags]:
    """Newton's step as a move onto the ridge and one along it, each turned uphill and kept short."""
    _, by_level, level_curve, by_steepness, cross, steepness_curve = terms
    tilt = -cross / level_curve
    ridge_curve = steepness_curve + cross * tilt
    along = (by_steepness + by_level * tilt) / np.abs(ridge_curve)
    reach = np.minimum(1, 3 / np.abs(tilt))
    along = np.clip(along, -reach, reach)
    onto = np.clip(by_level / np.abs(level_curve), -2, 2)
    return np.array([onto + tilt * along, along]), (level_curve < 0) & (ridge_curve < -_LEAST_CURVATURE)


def ridge(likelihood: Likelihood, start: Array, tolerance: float = 1e-6) -> Peaks:
    """The best level at each group's given steepness, with the first three terms there."""
    terms = np.full((3, start.shape[1]), np.nan)

    def slope(which: Indices, level: Array) -> tuple[Array, Array]:
        terms[:, which] = at = likelihood.take(which).terms(np.array([level, start[1, which]]), with_steepness=False)
        # Where the likelihood underflows, the way back is towards the typical age.
        return np.where(np.isnan(at[1]) & (level < -1), np.inf, at[1]), at[2]

    level = falling_roots(slope, start[0], high=likelihood.top_level, tolerance=tolerance)
    return Peaks(np.array([level, start[1]]), np.where(np.isnan(level), np.nan, terms))
