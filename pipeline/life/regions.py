"""The outline of each fit's 95% likelihood-ratio region.

The least and greatest value of any quantity on the outline are its profile-likelihood bounds, so one outline serves
the parameters, the mean, B10 and the curves. It is traced across the ridge, which stays right when the region bends.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from pipeline.life.fitting import Fits
from pipeline.life.laws.base import Array
from pipeline.life.likelihoods import Likelihood, likelihood_of
from pipeline.life.lives import Lives
from pipeline.life.newton import ridge
from pipeline.life.ragged import Flags, Indices
from pipeline.life.roots import falling_roots

# Below these numbers of failures Wald's bounds cover too seldom: on the parameters, and on what follows from them.
FEW_FAILURES = 30
_FEW_FOR_DERIVED = 50
Z = 1.959963984540054
_DROP = Z**2 / 2
# Against the end of a law's range, twice the drop in log-likelihood is χ² with two degrees of freedom, not one.
_DROP_AT_EDGE = -np.log(0.05)
_LIKENESS_ERROR = 1e-4
_GROUPS_AT_ONCE = 200

_NODES, _FINE = chebyshev.chebpts1(13), np.linspace(-1, 1, 97)
_TO_FINE = chebyshev.chebvander(_FINE, len(_NODES) - 1) @ np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


@dataclass(frozen=True)
class Regions:
    """`outline` is by coordinate, side of the ridge, place along it and group.

    `is_open`, by end and group, says that the region runs on past the range of steepness.
    """

    groups: Indices
    outline: Array
    is_open: Flags
    bounds_parameters: Flags

    def part(self, which: slice | Flags) -> "Regions":
        return Regions(
            self.groups[which], self.outline[..., which], self.is_open[:, which], self.bounds_parameters[which]
        )

    def for_parameters(self) -> "Regions":
        return self.part(self.bounds_parameters)

    def among(self, groups: Indices) -> "Regions":
        """The regions that go with `Fits.take` of these rising groups."""
        part = self.part(np.isin(self.groups, groups))
        return replace(part, groups=np.searchsorted(groups, part.groups))


@np.errstate(all="ignore")
def regions_of(fits: Fits, lives: Lives) -> Regions:
    """For the fits on few failures, and for all those of a law with a last age, where Wald's bounds do not hold."""
    kind = likelihood_of(fits.family.name)
    n_failures = lives.n_failures * np.isinf(kind.top_level)
    groups = np.flatnonzero(fits.is_ok & (n_failures < _FEW_FOR_DERIVED))
    has_steepness = len(fits.family.parameter_names) > 1
    outline = np.empty((2, 2, len(_FINE) if has_steepness else 1, len(groups)))
    is_open = np.zeros((2, len(groups)), dtype=bool)
    for first in range(0, len(groups), _GROUPS_AT_ONCE):
        some = slice(first, first + _GROUPS_AT_ONCE)
        likelihood, peaks = kind(fits.family, lives.take(groups[some])), fits.take(groups[some])
        if has_steepness:
            outline[..., some], is_open[:, some] = _checked_outline(likelihood, peaks)
        else:
            outline[..., some] = _interval(likelihood, peaks)
    return Regions(groups, outline, is_open, n_failures[groups] < FEW_FAILURES)


def _interval(likelihood: Likelihood, fits: Fits) -> Array:
    floor = fits.log_likelihood - np.where(fits.is_at_edge, _DROP_AT_EDGE, _DROP)
    levels = _crossings(likelihood, fits.point, floor, Z * np.sqrt(fits.covariance[0]))
    return np.array([levels, 0 * levels])[:, :, None]


def _checked_outline(likelihood: Likelihood, fits: Fits) -> tuple[Array, Flags]:
    """Traced on the condensed likeness, and again on all the lives where the two disagree on it."""
    likeness = likelihood.condensed()
    outline, is_open = _outline(likeness, fits)
    if len(groups := np.flatnonzero(likeness.is_condensed)):
        exact, rough = likelihood.take(groups), likeness.take(groups)
        errors = [
            exact.terms(point, with_steepness=False)[0] - rough.terms(point, with_steepness=False)[0]
            for point in (outline[:, 1, place][:, groups] for place in (0, len(_FINE) // 2, -1))
        ]
        if len(groups := groups[~(np.abs(errors).max(axis=0) < _LIKENESS_ERROR)]):
            outline[..., groups], is_open[:, groups] = _outline(likelihood.take(groups), fits.take(groups))
    return outline, is_open


def _outline(likelihood: Likelihood, fits: Fits) -> tuple[Array, Flags]:
    floor = fits.log_likelihood - _DROP
    ends = _ends(likelihood, fits, floor)
    groups = np.tile(np.arange(len(floor)), len(_NODES))
    stations = likelihood.take(groups)
    crest = ridge(stations, _on_tangent(fits, groups, _between(ends, _NODES).ravel()), tolerance=1e-4)
    half_width = np.sqrt(np.maximum(2 * (crest.terms[0] - floor[groups]) / np.abs(crest.terms[2]), 0))
    levels = _crossings(stations, crest.point, floor[groups], half_width).reshape(2, len(_NODES), -1)
    fine = sum(weights[:, None] * levels[:, None, node] for node, weights in enumerate(_TO_FINE.T))
    return np.array(np.broadcast_arrays(fine, _between(ends, _FINE))), np.abs(ends - likelihood.limits) < 1e-9


def _between(ends: Array, places: Array) -> Array:
    """Places from -1 to 1 as steepness. Through the sine, each side of a closed outline is a smooth curve."""
    return ends.mean(axis=0) + (ends[1] - ends[0]) / 2 * np.sin(places * np.pi / 2)[:, None]


def _on_tangent(fits: Fits, groups: Indices, steepness: Array) -> Array:
    point, covariance = fits.point[:, groups], fits.covariance[:, groups]
    return np.array([point[0] + np.clip(covariance[1] / covariance[2] * (steepness - point[1]), -3, 3), steepness])


def _both_ways(n_groups: int) -> tuple[Indices, Array]:
    return np.tile(np.arange(n_groups), 2), np.repeat([-1.0, 1.0], n_groups)


def _ends(likelihood: Likelihood, fits: Fits, floor: Array) -> Array:
    """The least and greatest steepness at which the ridge is above the floor."""
    groups, sign = _both_ways(len(floor))
    centre = fits.point[1, groups]

    def height(which: Indices, distance: Array) -> tuple[Array, Array]:
        some = likelihood.take(groups[which])
        start = _on_tangent(fits, groups[which], centre[which] + sign[which] * distance)
        terms = some.terms(ridge(some, start, tolerance=1e-4).point)
        return terms[0] - floor[groups[which]], sign[which] * terms[3]

    start = np.minimum(Z * np.sqrt(fits.covariance[2, groups]), 1.5)
    distance = falling_roots(height, start, 0, np.abs(likelihood.limits.ravel() - centre), tolerance=1e-4)
    return (centre + sign * distance).reshape(2, -1)


def _crossings(likelihood: Likelihood, crest: Array, floor: Array, guess: Array) -> Array:
    """The levels below and above the crest at which the likelihood falls to the floor."""
    groups, sign = _both_ways(len(floor))

    def height(which: Indices, distance: Array) -> tuple[Array, Array]:
        point = crest[:, groups[which]]
        point[0] += sign[which] * distance
        terms = likelihood.take(groups[which]).terms(point, with_steepness=False)
        return terms[0] - floor[groups[which]], sign[which] * terms[1]

    room = np.where(sign > 0, likelihood.top_level - crest[0, groups], np.inf)
    tolerance = 1e-9 if np.isfinite(likelihood.top_level) else 1e-4
    distance = falling_roots(height, np.minimum(np.minimum(guess[groups], 3), 0.8 * room), 0, room, tolerance)
    return (crest[0, groups] + sign * distance).reshape(2, -1)
