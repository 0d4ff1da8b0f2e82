"""Maximum-likelihood fits of one law to many groups at once."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws import Law, law_named
from pipeline.life.laws.base import Array
from pipeline.life.likelihoods import Likelihood, likelihood_of
from pipeline.life.lives import Lives
from pipeline.life.newton import Peaks, climb, ridge
from pipeline.life.ragged import Flags, Indices
from pipeline.life.search import survey

# Ages closer than this, relatively, differ by rounding alone.
_SAME_AGE = 1e-12
_FARTHEST_DRAW = 3.0
_NEARBY = 1e-4


@dataclass(frozen=True)
class Fits:
    """By group. `status` is ok, no_failures, no_maximum or failed, and every figure is NaN unless it is ok.

    `point` and `anchor` are in the likelihood's coordinates. `covariance` has the level's variance, the covariance and
    the steepness's variance, from the observed information. At a corner, where the slope does not vanish, the
    variance only sets a scale and there is no standard error.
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
        """The fitted laws, as one law whose parameters are arrays by group."""
        return self.law_at(self.point)

    @property
    def is_ok(self) -> Flags:
        return self.status == "ok"

    @property
    def is_at_edge(self) -> Flags:
        """Whether the maximum is where the law's range ends at the oldest failure."""
        return self.point[0] >= likelihood_of(self.family.name).top_level

    @np.errstate(all="ignore")
    def law_at(self, point: Array) -> Law:
        return likelihood_of(self.family.name).law_at(self.family, point, self.anchor)

    def take(self, groups: Indices) -> "Fits":
        return replace(self, **{field.name: getattr(self, field.name)[..., groups] for field in fields(self)[1:]})

    def draws(self, rng: np.random.Generator, n: int) -> Law:
        """Laws drawn from the uncertainty of the fits, with parameters of shape (n, groups).

        The draws are normal in level and steepness, where a thin group's likelihood is far nearer to normal than in
        the law's own parameters.
        """
        level_variance, covariance, variance = self.covariance
        first, second = rng.standard_normal((2, n, len(variance)))
        along = np.clip(first * np.sqrt(variance), -_FARTHEST_DRAW, _FARTHEST_DRAW)
        tilt = covariance / np.where(variance > 0, variance, 1)
        level = self.point[0] + tilt * along + second * np.sqrt(np.maximum(level_variance - tilt * covariance, 0))
        level = np.minimum(level, 2 * likelihood_of(self.family.name).top_level - level)
        return self.law_at(np.array([level, self.point[1] + along]))


@np.errstate(all="ignore")
def fit_law(name: str, lives: Lives) -> Fits:
    family, n = law_named(name), lives.n_groups
    status = np.where(lives.n_failures > 0, "no_maximum", "no_failures")
    blank = np.full((8, n), np.nan)
    fits = Fits(family, status, blank[0], blank[1:3], blank[3:5], blank[5:], np.zeros(n, dtype=bool))
    has_steepness = len(family.parameter_names) > 1
    groups = np.flatnonzero((lives.n_failures > 0) & _has_scatter(lives, has_steepness))
    if not len(groups):
        return fits

    likelihood = likelihood_of(name)(family, lives if len(groups) == n else lives.take(groups))
    runs_off = np.zeros(len(groups), dtype=bool)
    if has_steepness:
        point, value, covariance, runs_off = _fit_two(likelihood)
    else:
        point, value, covariance, fits.is_corner[groups] = _fit_one(likelihood)
    law = likelihood.law_at(family, point, likelihood.anchor)
    is_ok = np.isfinite([value, *covariance, *law.parameters.values()]).all(axis=0)
    for parameter, values in law.parameters.items():
        is_ok &= (values > 0) | (parameter in family.signed_parameters)
    status[groups] = np.where(is_ok, "ok", np.where(runs_off, "no_maximum", "failed"))
    fits.log_likelihood[groups[is_ok]] = value[is_ok]
    for whole, part in ((fits.point, point), (fits.anchor, likelihood.anchor), (fits.covariance, covariance)):
        whole[:, groups[is_ok]] = part[:, is_ok]
    return fits


def _has_scatter(lives: Lives, has_steepness: bool) -> Flags:
    """False where every unit could have failed at one and the same age, which a law can approach without end."""
    if has_steepness:
        return lives.oldest > lives.earliest * (1 + _SAME_AGE)
    lowers, entries = (ages.total(ages.weights * ages.values) for ages in (lives.lowers, lives.entries))
    return (lives.lowers.count < lives.n_lives) | (lowers > entries * (1 + _SAME_AGE))


def _fit_one(likelihood: Likelihood) -> tuple[Array, Array, Array, Flags]:
    point = ridge(likelihood, likelihood.start, tolerance=1e-8).point
    value, slope, curve = likelihood.terms(point, with_steepness=False)
    is_corner = np.isfinite(likelihood.top_level) & (slope**2 > -1e-8 * curve)
    variance = np.where(point[0] >= likelihood.top_level, slope**-2, 1 / np.maximum(-curve, is_corner * slope**2))
    for step in (-_NEARBY, _NEARBY):
        beside = likelihood.terms(np.array([np.minimum(point[0] + step, likelihood.top_level), point[1]]), False)[0]
        variance[beside > value + 1e-12 * np.abs(value)] = np.nan
    return point, value, np.array([variance, 0 * variance, 0 * variance]), is_corner


def _fit_two(likelihood: Likelihood) -> tuple[Array, Array, Array, Flags]:
    """The search runs on the condensed likeness, and every peak is then climbed and checked on all the lives."""
    likeness = likelihood.condensed()
    peaks = climb(likeness, likeness.start)
    runs_off = np.zeros(len(peaks.is_found), dtype=bool)

    def search_again(surface: Likelihood, groups: Indices) -> None:
        if len(groups):
            start, runs_off[groups] = survey(surface.take(groups))
            peaks.put(groups, climb(surface.take(groups), start))

    search_again(likeness, np.flatnonzero(~peaks.is_found | _is_below_limit(likeness, peaks)))
    if len(condensed := np.flatnonzero(likeness.is_condensed & ~runs_off)):
        peaks.put(condensed, climb(likelihood.take(condensed), peaks.point[:, condensed]))
        search_again(likelihood, condensed[~peaks.is_found[condensed]])
    value, _, level, _, cross, steepness = peaks.terms
    return peaks.point, value, np.array([-steepness, cross, -level]) / (level * steepness - cross**2), runs_off


def _is_below_limit(likelihood: Likelihood, peaks: Peaks) -> Flags:
    """With every life entering late, the law at the flat end of the range is a proper rival to a local peak."""
    is_below = np.zeros(len(peaks.is_found), dtype=bool)
    if len(groups := np.flatnonzero(likelihood.has_limit_law & peaks.is_found)):
        some = likelihood.take(groups)
        is_below[groups] = ridge(some, some.guess(some.limits[0]), tolerance=1e-3).terms[0] > peaks.terms[0, groups]
    return is_below
