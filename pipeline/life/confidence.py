"""Standard errors and 95% confidence intervals for any function of a fitted distribution.

Large samples get Wald intervals. For small ones the boundary of the likelihood-ratio region is traced once. A
quantity's extremes on it are its profile-likelihood interval, so it serves the parameters, mean, B10 and curves alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pipeline.life.fitting import Fits
from pipeline.life.laws.base import Array, Law
from pipeline.life.likelihoods import Likelihood, likelihood_of
from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags, Indices
from pipeline.life.solvers import decreasing_roots, profile_maximum

# Below these numbers of failures, Wald intervals undercover: for parameters, and for derived quantities.
_WALD_FROM_FOR_PARAMETERS = 30
_WALD_FROM_FOR_DERIVED = 50
Z = 1.959963984540054
_DROP = Z**2 / 2
# On the boundary of the support, the likelihood-ratio statistic is χ² with two degrees of freedom, not one.
_DROP_AT_EDGE = -np.log(0.05)
_BINNING_TOLERANCE = 1e-4
_GROUPS_AT_ONCE = 200

_NODES, _FINE = chebyshev.chebpts1(13), np.linspace(-1, 1, 97)
_TO_FINE = chebyshev.chebvander(_FINE, len(_NODES) - 1) @ np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))

# A function of a distribution whose parameters' last axis is the given groups. It may add one axis, such as ages.
Quantity = Callable[[Law, Indices], Array]

_STEP = 1e-5
_CONVERGED = 0.01
_ESTIMATES_AT_ONCE = 100


@dataclass(frozen=True)
class Regions:
    """Likelihood-ratio regions. `boundary` is by coordinate, side (lower or higher level), position and group.

    `is_open`, by end and group, marks a region that extends beyond the range of steepness.
    """

    groups: Indices
    boundary: Array
    is_open: Flags
    is_for_parameters: Flags

    def part(self, which: slice | Flags) -> "Regions":
        return Regions(
            self.groups[which], self.boundary[..., which], self.is_open[:, which], self.is_for_parameters[which]
        )

    def for_parameters(self) -> "Regions":
        return self.part(self.is_for_parameters)

    def among(self, groups: Indices) -> "Regions":
        """The regions that match `Fits.take` of these sorted group indices."""
        part = self.part(np.isin(self.groups, groups))
        return replace(part, groups=np.searchsorted(groups, part.groups))


@np.errstate(all="ignore")
def likelihood_ratio_regions(fits: Fits, lives: Lives) -> Regions:
    """For the fits with few failures, and all fits with bounded support, where Wald intervals are not valid."""
    kind = likelihood_of(fits.family.name)
    n_failures = lives.n_failures * np.isinf(kind.top_level)
    groups = np.flatnonzero(fits.is_ok & (n_failures < _WALD_FROM_FOR_DERIVED))
    has_steepness = len(fits.family.parameter_names) > 1
    boundary = np.empty((2, 2, len(_FINE) if has_steepness else 1, len(groups)))
    is_open = np.zeros((2, len(groups)), dtype=bool)
    for first in range(0, len(groups), _GROUPS_AT_ONCE):
        some = slice(first, first + _GROUPS_AT_ONCE)
        likelihood, chunk = kind(fits.family, lives.take(groups[some])), fits.take(groups[some])
        if has_steepness:
            boundary[..., some], is_open[:, some] = _checked_boundary(likelihood, chunk)
        else:
            boundary[..., some] = _interval(likelihood, chunk)
    return Regions(groups, boundary, is_open, n_failures[groups] < _WALD_FROM_FOR_PARAMETERS)


def _interval(likelihood: Likelihood, fits: Fits) -> Array:
    threshold = fits.log_likelihood - np.where(fits.is_at_edge, _DROP_AT_EDGE, _DROP)
    levels = _crossings(likelihood, fits.point, threshold, Z * np.sqrt(fits.covariance[0]))
    return np.array([levels, 0 * levels])[:, :, None]


def _checked_boundary(likelihood: Likelihood, fits: Fits) -> tuple[Array, Flags]:
    """Traces the boundary on binned data, and again on all the data where the binning error is too large."""
    binned = likelihood.binned()
    boundary, is_open = _boundary(binned, fits)
    if len(groups := np.flatnonzero(binned.is_binned)):
        exact, approximate = likelihood.take(groups), binned.take(groups)
        errors = [
            exact.terms(point, with_steepness=False)[0] - approximate.terms(point, with_steepness=False)[0]
            for point in (boundary[:, 1, place][:, groups] for place in (0, len(_FINE) // 2, -1))
        ]
        if len(groups := groups[~(np.abs(errors).max(axis=0) < _BINNING_TOLERANCE)]):
            boundary[..., groups], is_open[:, groups] = _boundary(likelihood.take(groups), fits.take(groups))
    return boundary, is_open


def _boundary(likelihood: Likelihood, fits: Fits) -> tuple[Array, Flags]:
    threshold = fits.log_likelihood - _DROP
    ends = _steepness_range(likelihood, fits, threshold)
    groups = np.tile(np.arange(len(threshold)), len(_NODES))
    grid = likelihood.take(groups)
    profile = profile_maximum(grid, _on_tangent(fits, groups, _between(ends, _NODES).ravel()), tolerance=1e-4)
    half_width = np.sqrt(np.maximum(2 * (profile.terms[0] - threshold[groups]) / np.abs(profile.terms[2]), 0))
    levels = _crossings(grid, profile.point, threshold[groups], half_width).reshape(2, len(_NODES), -1)
    fine = sum(weights[:, None] * levels[:, None, node] for node, weights in enumerate(_TO_FINE.T))
    return np.array(np.broadcast_arrays(fine, _between(ends, _FINE))), np.abs(ends - likelihood.limits) < 1e-9


def _between(ends: Array, places: Array) -> Array:
    """Maps positions from -1 to 1 to steepness. The sine makes each side of a closed boundary smooth."""
    return ends.mean(axis=0) + (ends[1] - ends[0]) / 2 * np.sin(places * np.pi / 2)[:, None]


def _on_tangent(fits: Fits, groups: Indices, steepness: Array) -> Array:
    point, covariance = fits.point[:, groups], fits.covariance[:, groups]
    return np.array([point[0] + np.clip(covariance[1] / covariance[2] * (steepness - point[1]), -3, 3), steepness])


def _both_ways(n_groups: int) -> tuple[Indices, Array]:
    return np.tile(np.arange(n_groups), 2), np.repeat([-1.0, 1.0], n_groups)


def _steepness_range(likelihood: Likelihood, fits: Fits, threshold: Array) -> Array:
    """The least and greatest steepness at which the profile likelihood is above the threshold."""
    groups, sign = _both_ways(len(threshold))
    centre = fits.point[1, groups]

    def excess(which: Indices, distance: Array) -> tuple[Array, Array]:
        some = likelihood.take(groups[which])
        start = _on_tangent(fits, groups[which], centre[which] + sign[which] * distance)
        terms = some.terms(profile_maximum(some, start, tolerance=1e-4).point)
        return terms[0] - threshold[groups[which]], sign[which] * terms[3]

    start = np.minimum(Z * np.sqrt(fits.covariance[2, groups]), 1.5)
    distance = decreasing_roots(excess, start, 0, np.abs(likelihood.limits.ravel() - centre), tolerance=1e-4)
    return (centre + sign * distance).reshape(2, -1)


def _crossings(likelihood: Likelihood, profile: Array, threshold: Array, guess: Array) -> Array:
    """The levels on either side of the profile maximum at which the likelihood falls to the threshold."""
    groups, sign = _both_ways(len(threshold))

    def excess(which: Indices, distance: Array) -> tuple[Array, Array]:
        point = profile[:, groups[which]]
        point[0] += sign[which] * distance
        terms = likelihood.take(groups[which]).terms(point, with_steepness=False)
        return terms[0] - threshold[groups[which]], sign[which] * terms[1]

    room = np.where(sign > 0, likelihood.top_level - profile[0, groups], np.inf)
    tolerance = 1e-9 if np.isfinite(likelihood.top_level) else 1e-4
    distance = decreasing_roots(excess, np.minimum(np.minimum(guess[groups], 3), 0.8 * room), 0, room, tolerance)
    return (profile[0, groups] + sign * distance).reshape(2, -1)


class Estimate(NamedTuple):
    value: Array
    std_error: Array
    lower: Array
    upper: Array


@np.errstate(all="ignore")
def estimate(fits: Fits, quantity: Quantity, regions: Regions | None = None, is_signed: bool = False) -> Estimate:
    """A Wald interval, on the log scale unless `is_signed`, or a profile-likelihood interval where there is a region.

    A limit is NaN where the interval is unbounded.
    """
    all_groups = np.arange(len(fits.status))
    value = quantity(fits.law, all_groups)
    scale = np.positive if is_signed else np.log
    by_level, by_steepness = (
        scale(quantity(fits.law_at(fits.point + step), all_groups)) / (2 * _STEP)
        - scale(quantity(fits.law_at(fits.point - step), all_groups)) / (2 * _STEP)
        for step in _STEP * np.eye(2)[:, :, None]
    )
    level, both, steepness = fits.covariance
    error = np.sqrt(by_level**2 * level + 2 * by_level * by_steepness * both + by_steepness**2 * steepness)
    error = np.where(fits.is_corner, np.nan, error)
    margin = np.array([-Z * error, Z * error])
    bounds = value + margin if is_signed else value * np.exp(margin)
    if regions is not None:
        for first in range(0, len(regions.groups), _ESTIMATES_AT_ONCE):
            some = regions.part(slice(first, first + _ESTIMATES_AT_ONCE))
            found = _extremes(fits.take(some.groups), quantity, some)
            bounds[..., some.groups] = found.reshape(bounds[..., some.groups].shape)
        bounds = np.array([np.minimum(bounds[0], value), np.maximum(bounds[1], value)])
    return Estimate(value, error if is_signed else error * value, *bounds)


def parameter_estimates(fits: Fits, regions: Regions | None = None) -> dict[str, Estimate]:
    regions = regions and regions.for_parameters()

    def of(name: str) -> Estimate:
        return estimate(fits, lambda law, _: law.parameters[name], regions, name in fits.family.signed_parameters)

    return {name: of(name) for name in fits.family.parameter_names}


def mean_estimate(fits: Fits, regions: Regions | None = None) -> Estimate:
    return estimate(fits, lambda law, _: law.mean(), regions, fits.family.earliest_age < 0)


def quantile_estimate(fits: Fits, share: float, regions: Regions | None = None) -> Estimate:
    return estimate(fits, lambda law, _: law.quantile(share), regions, fits.family.earliest_age < 0)


def _extremes(fits: Fits, quantity: Quantity, regions: Regions) -> Array:
    """The quantity's range on each boundary. An extreme at an open end counts only if it has converged there."""
    values = quantity(fits.law_at(regions.boundary[:, :, :, None]), regions.groups)
    inset = values.shape[1] // 5
    bounds = []
    for sign in (-1, 1):
        along = (sign * values).max(axis=0)
        extreme = along.max(axis=0)
        for is_open, end in zip(regions.is_open, (along, along[::-1]), strict=True):
            is_moving = (end[: inset + 1].max(axis=0) == extreme) & (
                extreme - end[inset] > _CONVERGED * np.abs(extreme)
            )
            extreme = np.where(is_open & is_moving, np.nan, extreme)
        bounds.append(sign * extreme)
    return np.array(bounds)
