"""The Weibull likelihood and its special cases, exponential and Rayleigh."""

import numpy as np

from pipeline.life.laws.base import Array, Law
from pipeline.life.laws.exponential import Exponential
from pipeline.life.laws.rayleigh import Rayleigh
from pipeline.life.laws.weibull import Weibull
from pipeline.life.likelihoods.base import STEEPEST, Likelihood, centre_and_width, standardised
from pipeline.life.lives import Lives

_LEAST_SHAPE = 0.02


class WeibullLikelihood(Likelihood):
    """ln H = level + exp(steepness) u, where u is the standardised logarithm of age."""

    def __init__(self, family: type[Law], lives: Lives) -> None:
        super().__init__(family, lives)
        self.anchor = centre, width = centre_and_width(lives, np.log)
        failures = standardised(lives.failures, np.log, self.anchor)
        self.failures = failures
        self.tails = standardised(lives.survivors.joined(lives.entries, -1), np.log, self.anchor)
        self.n_exact, self.failure_sum = lives.failures.count, failures.total(failures.weights * failures.values)
        self.constant = -self.n_exact * (np.log(width) + centre) - width * self.failure_sum
        self.limits = np.array([np.log(_LEAST_SHAPE * width), np.full_like(width, STEEPEST)])
        steepness = np.maximum(0.1, self.limits[0])
        exposed = self._moments(np.exp(steepness), 1)[0] + self.lowers.count
        self.start = np.array([np.nan_to_num(np.log(lives.n_failures / exposed)), steepness])

    @staticmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law:
        shape = np.exp(point[1]) / anchor[1]
        return Weibull(shape, np.exp(anchor[0] - point[0] / shape))

    def log_survival(self, point: Array, anchor: Array, age: Array) -> Array:
        """Avoids the scale parameter, which overflows at small shapes."""
        return -np.exp(point[0] + np.exp(point[1]) * (np.log(age) - anchor[0]) / anchor[1])

    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        level, slope = point[0], np.exp(point[1])
        moments = np.exp(level) * self._moments(slope, 3 if with_steepness else 1)
        hazard, trend = moments[0], slope * self.failure_sum
        terms = [self.n_exact * (level + point[1]) + trend - hazard + self.constant, self.n_exact - hazard, -hazard]
        if with_steepness:
            first, second = slope * moments[1], slope**2 * moments[2]
            terms += [self.n_exact + trend - first, -first, trend - first - second]
        return np.array(terms)

    def _moments(self, slope: Array, how_many: int) -> Array:
        """Σ uⁿ exp(slope u) over the exit ages, minus the same sum over the entry ages."""
        moments = np.zeros((how_many, len(slope)))
        for ages in (self.failures, self.tails):
            term = ages.spread(slope)
            np.exp(np.multiply(term, ages.values, out=term), out=term)
            for n in range(how_many):
                moments[n] += ages.total(np.multiply(term, ages.values if n else ages.weights, out=term))
        return moments


class FixedPowerLikelihood(Likelihood):
    """H = exp(level) (age / anchor) ** power, with power 1 for the exponential and 2 for the Rayleigh distribution."""

    def __init__(self, family: type[Law], lives: Lives) -> None:
        super().__init__(family, lives)
        power = 1 if family is Exponential else 2
        unit = np.maximum(lives.oldest, lives.uppers.greatest())
        failed, survived, entered, bounded = (
            ages.total(ages.weights * (ages.values / ages.spread(unit)) ** power)
            for ages in (lives.failures, lives.survivors, lives.entries, lives.uppers)
        )
        self.n_exact, self.exposure = lives.failures.count, failed + survived - entered
        self.constant = self.n_exact * (np.log(power) - power * np.log(unit))
        if power > 1:
            self.constant += lives.failures.total(lives.failures.weights * np.log(lives.failures.values))
        self.anchor = np.array([unit, np.ones_like(unit)])
        self.start = np.array([np.log(lives.n_failures / (self.exposure + bounded)), np.zeros_like(unit)])

    @staticmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law:
        if family is Exponential:
            return Exponential(np.exp(point[0]) / anchor[0])
        return Rayleigh(anchor[0] / np.sqrt(2 * np.exp(point[0])))

    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        hazard = np.exp(point[0]) * self.exposure
        return np.array([self.n_exact * point[0] - hazard + self.constant, self.n_exact - hazard, -hazard])
