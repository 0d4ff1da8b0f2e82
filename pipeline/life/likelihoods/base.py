"""What the solvers need of a log-likelihood.

Every law is searched in two coordinates that have no unit. The *level* says how far failure has gone at the group's
typical age, and the *steepness* is the logarithm of how sharply it sets in. A law of one parameter has only a level.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import ClassVar, Self

import numpy as np

from pipeline.life.condensing import condensed, is_long
from pipeline.life.laws.base import Array, Law
from pipeline.life.lives import Lives
from pipeline.life.ragged import Indices, Ragged

_STEP = 1e-4
_NARROW_INTERVAL = 1e-5
STEEPEST = 12.0


class Likelihood(ABC):
    """One law's log-likelihood for many groups. A point is an array of two rows, level and steepness, by group.

    `anchor` holds the two figures of a group that its coordinates are measured from, `start` a first point, and
    `limits` the range of steepness that is searched.
    """

    top_level: ClassVar[float] = np.inf
    anchor: Array
    start: Array
    limits: Array

    def __init__(self, family: type[Law], lives: Lives) -> None:
        self.family = family
        self.lowers, self.uppers = lives.lowers, lives.uppers
        self.has_limit_law = lives.is_all_late
        self.is_condensed = np.zeros(lives.n_groups, dtype=bool)

    @staticmethod
    @abstractmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law: ...

    @abstractmethod
    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        """`terms` without the failures in intervals."""

    def condensed(self) -> Self:
        """A close and quicker likeness, where there is one."""
        return self

    @property
    def n_ages(self) -> int:
        """How many ages one evaluation goes through."""
        return sum(len(part.values) for part in vars(self).values() if isinstance(part, Ragged))

    def guess(self, steepness: Array) -> Array:
        """A point near the ridge at each group's steepness."""
        return np.array([self.start[0], steepness])

    def log_survival(self, point: Array, anchor: Array, age: Array) -> Array:
        return self.law_at(self.family, point, anchor).log_survival(age)

    def log_start(self, point: Array, anchor: Array) -> Array:
        """`log_survival` where a life begins."""
        return np.zeros(1)

    @np.errstate(all="ignore")
    def terms(self, point: Array, with_steepness: bool = True) -> Array:
        """Rows: the value, its first and second derivative by level; then by steepness, by both, and twice by it."""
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

    def _condensing(self, position: np.ufunc, *names: str) -> Self:
        likeness = copy(self)
        for name in names:
            ages: Ragged = getattr(self, name)
            likeness.is_condensed = likeness.is_condensed | is_long(ages)
            setattr(likeness, name, condensed(ages, position))
        return likeness

    def _intervals(self, point: Array) -> Array:
        lower, upper = self.lowers.values, self.uppers.values
        point, anchor = self.lowers.spread(point), self.lowers.spread(self.anchor)
        start = self.log_start(point, anchor)
        reached = np.where(lower > 0, self.log_survival(point, anchor, lower), start)
        fall = self.log_survival(point, anchor, upper) - reached
        chance = reached + np.where(fall < -1, np.log1p(-np.exp(fall)), np.log(-np.expm1(fall)))
        if (is_narrow := upper - lower < _NARROW_INTERVAL * upper).any():
            density = self.law_at(self.family, point, anchor).log_density((lower + upper) / 2)
            chance = np.where(is_narrow, start + density + np.log(upper - lower), chance)
        return self.lowers.total(self.lowers.weights * chance)


def across_level(value: Callable[[Array], Array], point: Array) -> Array:
    """The first three terms, by central differences."""
    below, at, above = (value(point + np.array([[step], [0]])) for step in (-_STEP, 0, _STEP))
    return np.array([at, (above - below) / (2 * _STEP), (above - 2 * at + below) / _STEP**2])


def across_steepness(level_terms: Callable[[Array], Array], point: Array, with_steepness: bool) -> Array:
    """All six terms from the first three, by central differences."""
    at = level_terms(point)
    if not with_steepness:
        return at
    below, above = (level_terms(point + np.array([[0], [step]])) for step in (-_STEP, _STEP))
    return np.vstack([at, (above - below)[:2] / (2 * _STEP), (above[0] - 2 * at[0] + below[0]) / _STEP**2])


def centre_and_width(lives: Lives, scale: Callable[[Array], Array]) -> Array:
    """Where the failures lie on a scale of age, and how widely. Survivors far beyond them widen it."""
    failures = lives.failures.holding(scale(lives.failures.values))
    if len(lives.lowers.values):
        # Far from the ages at which some had failed and some had not, an interval says little about where.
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
