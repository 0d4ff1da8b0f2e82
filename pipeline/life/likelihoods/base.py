"""The interface between a log-likelihood and the solvers.

Every distribution is reparametrised in two dimensionless coordinates. The *level* is a location parameter that rises
with the failure probability at the group's typical age. The *steepness* is the logarithm of a shape or inverse spread.
A one-parameter distribution has only a level.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import ClassVar, Self

import numpy as np

from pipeline.life.binning import bin_ages, is_long
from pipeline.life.laws.base import Array, Law
from pipeline.life.lives import Lives
from pipeline.life.ragged import Indices, Ragged

_STEP = 1e-4
_NARROW_INTERVAL = 1e-5
STEEPEST = 12.0


class Likelihood(ABC):
    """One distribution's log-likelihood for many groups. A point has two rows, level and steepness, by group.

    `anchor` holds each group's two standardising constants, usually the centre and spread of its ages. `start` is the
    initial point, `limits` the range of steepness, and `top_level` the upper limit of the level. `has_limit_law` marks
    groups whose likelihood has a finite limit at the lowest steepness, which happens when all lives are left-truncated.
    """

    top_level: ClassVar[float] = np.inf
    anchor: Array
    start: Array
    limits: Array

    def __init__(self, family: type[Law], lives: Lives) -> None:
        self.family = family
        self.lowers, self.uppers = lives.lowers, lives.uppers
        self.has_limit_law = lives.is_all_truncated
        self.is_binned = np.zeros(lives.n_groups, dtype=bool)

    @staticmethod
    @abstractmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law: ...

    @abstractmethod
    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        """`terms` without the interval-censored failures."""

    def binned(self) -> Self:
        """A faster approximation on binned ages, if the subclass has one."""
        return self

    @property
    def n_ages(self) -> int:
        """The number of ages in one evaluation: a measure of its cost."""
        return sum(len(part.values) for part in vars(self).values() if isinstance(part, Ragged))

    def guess(self, steepness: Array) -> Array:
        """A starting point for maximising over the level at each group's steepness."""
        return np.array([self.start[0], steepness])

    def log_survival(self, point: Array, anchor: Array, age: Array) -> Array:
        return self.law_at(self.family, point, anchor).log_survival(age)

    def log_start(self, point: Array, anchor: Array) -> Array:
        """`log_survival` at the start of a life."""
        return np.zeros(1)

    @np.errstate(all="ignore")
    def terms(self, point: Array, with_steepness: bool = True) -> Array:
        """Six rows: the value, d/dlevel, d²/dlevel², d/dsteepness, the mixed derivative and d²/dsteepness²."""
        terms = self.exact_terms(point, with_steepness)
        if len(self.lowers.values):
            terms += across_steepness(self.interval_terms, point, with_steepness)
        return terms

    def interval_terms(self, point: Array) -> Array:
        return across_level(self._intervals, point)

    def take(self, groups: Indices) -> Self:
        if len(groups) == self.anchor.shape[1] and (groups == np.arange(len(groups))).all():
            return self
        taken = copy(self)
        for name, part in vars(self).items():
            if isinstance(part, Ragged | np.ndarray):
                setattr(taken, name, part.take(groups) if isinstance(part, Ragged) else part[..., groups])
        return taken

    def _with_binned(self, position: np.ufunc, *names: str) -> Self:
        binned = copy(self)
        for name in names:
            ages: Ragged = getattr(self, name)
            binned.is_binned = binned.is_binned | is_long(ages)
            setattr(binned, name, bin_ages(ages, position))
        return binned

    def _intervals(self, point: Array) -> Array:
        lower, upper = self.lowers.values, self.uppers.values
        point, anchor = self.lowers.spread(point), self.lowers.spread(self.anchor)
        start = self.log_start(point, anchor)
        reached = np.where(lower > 0, self.log_survival(point, anchor, lower), start)
        fall = self.log_survival(point, anchor, upper) - reached
        probability = reached + np.where(fall < -1, np.log1p(-np.exp(fall)), np.log(-np.expm1(fall)))
        if (is_narrow := upper - lower < _NARROW_INTERVAL * upper).any():
            density = self.law_at(self.family, point, anchor).log_density((lower + upper) / 2)
            probability = np.where(is_narrow, start + density + np.log(upper - lower), probability)
        return self.lowers.total(self.lowers.weights * probability)


def across_level(value: Callable[[Array], Array], point: Array) -> Array:
    """The value and its first two derivatives by level, by central differences."""
    below, at, above = (value(point + np.array([[step], [0]])) for step in (-_STEP, 0, _STEP))
    return np.array([at, (above - below) / (2 * _STEP), (above - 2 * at + below) / _STEP**2])


def across_steepness(level_terms: Callable[[Array], Array], point: Array, with_steepness: bool) -> Array:
    """All six `Likelihood.terms` from the first three, by central differences in steepness."""
    at = level_terms(point)
    if not with_steepness:
        return at
    below, above = (level_terms(point + np.array([[0], [step]])) for step in (-_STEP, _STEP))
    return np.vstack([at, (above - below)[:2] / (2 * _STEP), (above[0] - 2 * at[0] + below[0]) / _STEP**2])


def centre_and_width(lives: Lives, scale: Callable[[Array], Array]) -> Array:
    """The mean and spread of the transformed failure ages. Much older censored lives increase the spread."""
    failures = lives.failures.holding(scale(lives.failures.values))
    if len(lives.lowers.values):
        # Wide intervals are clipped to the informative range of ages, so that they do not inflate the spread.
        margin = np.abs(lives.oldest - lives.earliest)
        reach = lives.lowers.spread(np.array([lives.earliest - margin, lives.oldest + margin]))
        lower, upper = np.clip([lives.lowers.values, lives.uppers.values], *reach)
        for share in (0.25, 0.75):
            inside = lower + share * (upper - lower)
            failures = failures.joined(lives.lowers.holding(scale(inside)), 0.5)
    centre = failures.total(failures.weights * failures.values) / lives.n_failures
    variance = failures.total(failures.weights * (failures.values - failures.spread(centre)) ** 2) / lives.n_failures
    return np.array([centre, np.fmax(np.sqrt(variance), (scale(lives.oldest) - centre) / 5)])


def standardised(ages: Ragged, scale: Callable[[Array], Array], anchor: Array) -> Ragged:
    values = scale(ages.values) - ages.spread(anchor[0])
    values /= ages.spread(anchor[1])
    return ages.holding(values)
