"""Maximum-likelihood fits of one distribution to many groups at once."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws import Law, law_named
from pipeline.life.laws.base import Array
from pipeline.life.likelihoods import Likelihood, likelihood_of
from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags, Indices
from pipeline.life.solvers import Maxima, grid_search, newton_maximum, profile_maximum

# The relative difference below which two ages are equal.
_SAME_AGE = 1e-12
_DRAW_LIMIT = 3.0
_NEARBY = 1e-4


@dataclass(frozen=True)
class Fits:
    """By group. `status` is ok, no_failures, no_maximum or failed, and every figure is NaN unless it is ok.

    `point` and `anchor` are in the coordinates of `Likelihood`. `covariance` has the level's variance, the covariance
    and the steepness's variance, from the observed information. `is_corner` marks a maximum at a kink or boundary,
    where the gradient is not zero: there the variance is only a scale, and there is no standard error.
    """

    family: type[Law]
    status: NDArray[np.str_]
    log_likelihood: Array
    point: Array
    anchor: Array
    covariance: Array
    is_corner: Flags

    @property
    def law(self) -> Law:
        """The fitted distributions, as one object whose parameters are arrays by group."""
        return self.law_at(self.point)

    @property
    def is_ok(self) -> Flags:
        return self.status == "ok"

    @property
    def is_at_edge(self) -> Flags:
        """Whether the maximum is on the boundary, where the support ends at the oldest failure."""
        return self.point[0] >= likelihood_of(self.family.name).top_level

    @np.errstate(all="ignore")
    def law_at(self, point: Array) -> Law:
        return likelihood_of(self.family.name).law_at(self.family, point, self.anchor)

    def take(self, groups: Indices) -> "Fits":
        return replace(self, **{field.name: getattr(self, field.name)[..., groups] for field in fields(self)[1:]})

    def draws(self, rng: np.random.Generator, n: int) -> Law:
        """Samples from the estimates' asymptotic distribution, with parameters of shape (n, groups).

        The draws are normal in level and steepness, where a small sample's likelihood is much closer to normal than in
        the distribution's own parameters.
        """
        level_variance, covariance, variance = self.covariance
        first, second = rng.standard_normal((2, n, len(variance)))
        along = np.clip(first * np.sqrt(variance), -_DRAW_LIMIT, _DRAW_LIMIT)
        profile_slope = covariance / np.where(variance > 0, variance, 1)
        level = (
            self.point[0]
            + profile_slope * along
            + second * np.sqrt(np.maximum(level_variance - profile_slope * covariance, 0))
        )
        level = np.minimum(level, 2 * likelihood_of(self.family.name).top_level - level)
        return self.law_at(np.array([level, self.point[1] + along]))


@np.errstate(all="ignore")
def fit_law(name: str, lives: Lives) -> Fits:
    family, n = law_named(name), lives.n_groups
    status = np.where(lives.n_failures > 0, "no_maximum", "no_failures")
    blank = np.full((8, n), np.nan)
    fits = Fits(family, status, blank[0], blank[1:3], blank[3:5], blank[5:], np.zeros(n, dtype=bool))
    has_steepness = len(family.parameter_names) > 1
    groups = np.flatnonzero((lives.n_failures > 0) & _is_identifiable(lives, has_steepness))
    if not len(groups):
        return fits

    likelihood = likelihood_of(name)(family, lives if len(groups) == n else lives.take(groups))
    has_no_maximum = np.zeros(len(groups), dtype=bool)
    if has_steepness:
        point, value, covariance, has_no_maximum = _fit_two_parameters(likelihood)
    else:
        point, value, covariance, fits.is_corner[groups] = _fit_one_parameter(likelihood)
    law = likelihood.law_at(family, point, likelihood.anchor)
    is_ok = np.isfinite([value, *covariance, *law.parameters.values()]).all(axis=0)
    for parameter, values in law.parameters.items():
        is_ok &= (values > 0) | (parameter in family.signed_parameters)
    status[groups] = np.where(is_ok, "ok", np.where(has_no_maximum, "no_maximum", "failed"))
    fits.log_likelihood[groups[is_ok]] = value[is_ok]
    for whole, part in ((fits.point, point), (fits.anchor, likelihood.anchor), (fits.covariance, covariance)):
        whole[:, groups[is_ok]] = part[:, is_ok]
    return fits


def _is_identifiable(lives: Lives, has_steepness: bool) -> Flags:
    """False where all units could have failed at the same age, so that the likelihood has no maximum."""
    if has_steepness:
        return lives.oldest > lives.earliest * (1 + _SAME_AGE)
    lowers, entries = (ages.total(ages.weights * ages.values) for ages in (lives.lowers, lives.entries))
    return (lives.lowers.count < lives.n_lives) | (lowers > entries * (1 + _SAME_AGE))


def _fit_one_parameter(likelihood: Likelihood) -> tuple[Array, Array, Array, Flags]:
    point = profile_maximum(likelihood, likelihood.start, tolerance=1e-8).point
    value, slope, curve = likelihood.terms(point, with_steepness=False)
    is_corner = np.isfinite(likelihood.top_level) & (slope**2 > -1e-8 * curve)
    variance = np.where(point[0] >= likelihood.top_level, slope**-2, 1 / np.maximum(-curve, is_corner * slope**2))
    for step in (-_NEARBY, _NEARBY):
        beside = likelihood.terms(np.array([np.minimum(point[0] + step, likelihood.top_level), point[1]]), False)[0]
        variance[beside > value + 1e-12 * np.abs(value)] = np.nan
    return point, value, np.array([variance, 0 * variance, 0 * variance]), is_corner


def _fit_two_parameters(likelihood: Likelihood) -> tuple[Array, Array, Array, Flags]:
    """Optimises on binned data, then refines and verifies each maximum on all the data."""
    binned = likelihood.binned()
    maxima = newton_maximum(binned, binned.start)
    has_no_maximum = np.zeros(len(maxima.is_found), dtype=bool)

    def search_again(objective: Likelihood, groups: Indices) -> None:
        if len(groups):
            start, has_no_maximum[groups] = grid_search(objective.take(groups))
            maxima.put(groups, newton_maximum(objective.take(groups), start))

    search_again(binned, np.flatnonzero(~maxima.is_found | _is_below_limit(binned, maxima)))
    if len(groups := np.flatnonzero(binned.is_binned & ~has_no_maximum)):
        maxima.put(groups, newton_maximum(likelihood.take(groups), maxima.point[:, groups]))
        search_again(likelihood, groups[~maxima.is_found[groups]])
    value, _, level, _, cross, steepness = maxima.terms
    return maxima.point, value, np.array([-steepness, cross, -level]) / (level * steepness - cross**2), has_no_maximum


def _is_below_limit(likelihood: Likelihood, maxima: Maxima) -> Flags:
    """Whether the limit at the lowest steepness beats the local maximum, as it can if all lives are left-truncated."""
    is_below = np.zeros(len(maxima.is_found), dtype=bool)
    if len(groups := np.flatnonzero(likelihood.has_limit_law & maxima.is_found)):
        some = likelihood.take(groups)
        is_below[groups] = (
            profile_maximum(some, some.guess(some.limits[0]), tolerance=1e-3).terms[0] > maxima.terms[0, groups]
        )
    return is_below
