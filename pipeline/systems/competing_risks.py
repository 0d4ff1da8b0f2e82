"""Failure modes as independent competing risks: a part is a series system of its modes.

Each mode has a Weibull distribution, fitted with the other modes' failures as right-censored. A mode with too few
failures for a shape has a constant hazard.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.life.binning import bin_ages
from pipeline.life.comparison import SPARSE_FAILURES
from pipeline.life.confidence import estimate, likelihood_ratio_regions, quantile_estimate
from pipeline.life.fitting import fit_law
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags, Indices, Ragged
from pipeline.life.rates import poisson_bounds
from pipeline.systems.figures import mean_lives

_B10_HAZARD = -np.log(0.9)
# Survival is zero past this cumulative hazard. Capping it keeps a sum of hazards precise when one is subtracted.
_GREATEST_HAZARD = 750.0
_MODES_AT_ONCE = 200


@dataclass(frozen=True)
class Modes:
    """By mode. `shape` and `b10_life` have three rows: the estimate and its 95% confidence limits."""

    is_weibull: Flags
    shape: Array
    scale: Array
    b10_life: Array


@np.errstate(all="ignore")
def fit_modes(lives: Lives, own: Lives, group: Indices) -> Modes:
    """`lives` are by group. `own` holds the failures of each mode, and `group` is each mode's group."""
    ends = lives.survivors.joined(_failure_ages(lives))
    at_risk = ends.joined(lives.entries, -1)
    exposure = at_risk.total(at_risk.weights * at_risk.values)[group]
    lower, upper = poisson_bounds(own.n_failures, exposure)
    scale = exposure / own.n_failures
    b10_life = _B10_HAZARD * np.array([scale, 1 / upper, 1 / lower])
    shape = np.outer([1, np.nan, np.nan], np.ones(len(group)))
    is_weibull = np.zeros(len(group), dtype=bool)

    if len(rich := np.flatnonzero(own.n_failures >= SPARSE_FAILURES)):
        own = own.take(rich)
        own = replace(own, failures=_binned(own.failures))
        # All the group's lives as censored, less the mode's own: the group is binned once, whatever its modes.
        others = _binned(ends).take(group[rich]).joined(_failure_ages(own), -1)
        censored = replace(own, survivors=others, entries=_binned(lives.entries).take(group[rich]))
        fits = fit_law("weibull", censored)
        regions = likelihood_ratio_regions(fits, censored)
        fitted = rich[fits.is_ok]
        is_weibull[fitted], scale[fitted] = True, fits.law.parameters["scale"][fits.is_ok]
        for figures, found in (
            (shape, estimate(fits, lambda law, _: law.parameters["shape"], regions)),
            (b10_life, quantile_estimate(fits, 0.1, regions)),
        ):
            figures[:, fitted] = np.array([found.value, found.lower, found.upper])[:, fits.is_ok]
    return Modes(is_weibull, shape, scale, b10_life)


def mean_lives_without(shape: Array, scale: Array, group: Indices) -> tuple[Array, Array]:
    """For each mode, its group's mean life with all the modes and without this one. `group` must be sorted.

    The second is NaN for a group's only mode.
    """
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    cuts = starts[np.flatnonzero(np.diff(starts // _MODES_AT_ONCE)) + 1]
    parts = map(_integrated, *(np.split(values, cuts) for values in (shape, scale, group)))
    with_all, without = np.concatenate(list(parts), axis=1)
    return with_all, without


@np.errstate(all="ignore")
def _integrated(shape: Array, scale: Array, group: Indices) -> Array:
    _, starts, place = np.unique(group, return_index=True, return_inverse=True)
    # In units of a group's least scale, all the curves fall at similar ages and share their quadrature points.
    unit = np.minimum.reduceat(scale, starts)[place]

    def survival(ages: Array) -> Array:
        hazards = np.minimum((ages * (unit / scale)[:, None]) ** shape[:, None], _GREATEST_HAZARD)
        total = np.add.reduceat(hazards, starts)
        return np.exp(np.concatenate([-total, hazards - total[place]]))

    means = mean_lives(survival, tolerance=1e-4)
    return unit * np.array([means[place], means[len(starts) :]])


def _failure_ages(lives: Lives) -> Ragged:
    """An interval-censored failure ends the risk of the other modes at its midpoint."""
    return lives.failures.joined(lives.lowers.holding((lives.lowers.values + lives.uppers.values) / 2))


def _binned(ages: Ragged) -> Ragged:
    """Binning the logarithms keeps their sum, on which the Weibull likelihood depends."""
    logs = bin_ages(ages.holding(np.log(ages.values)), np.exp)
    return logs.holding(np.exp(logs.values))
