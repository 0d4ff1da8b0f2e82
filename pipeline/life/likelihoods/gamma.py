"""The gamma likelihood. Exact failures enter through three sufficient statistics."""

from typing import Self

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law
from pipeline.life.laws.gamma import Gamma
from pipeline.life.likelihoods.base import STEEPEST, Likelihood, across_steepness, centre_and_width
from pipeline.life.lives import Lives
from pipeline.life.special_functions import log_peak, log_upper_gamma

_LEAST_SHAPE = 0.01


class GammaLikelihood(Likelihood):
    """The steepness is ln shape. The level is a z-score of the typical age at large shapes, and ln Q at small ones.

    If all lives are left-truncated, the rate stays finite as the shape tends to 0. The anchor's second row flags that.
    """

    def __init__(self, family: type[Law], lives: Lives) -> None:
        super().__init__(family, lives)
        centre, width = centre_and_width(lives, np.log)
        self.anchor = np.array([np.exp(centre), lives.is_all_truncated])
        failures, self.survivors, self.entries = (
            ages.holding(ages.values / ages.spread(self.anchor[0]))
            for ages in (lives.failures, lives.survivors, lives.entries)
        )
        logs = np.log(failures.values)
        self.sums = np.array([failures.total(failures.weights * x) for x in (1, logs, failures.values - 1 - logs)])
        steepness = np.log((1 + np.sqrt(1 + 4 * width**2)) / (2 * width**2))
        self.limits = np.array([np.full_like(width, np.log(_LEAST_SHAPE)), steepness + STEEPEST])
        z = special.ndtri(lives.n_failures / lives.n_lives / 2)
        self.start = np.array([z - 0.5 / np.sqrt(1 + np.exp(steepness)), steepness - np.log1p(-z) / 1.5])

    @staticmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law:
        shape, shift, _ = _coordinates(point, anchor)
        return Gamma(shape, shape * np.exp(shift) / anchor[0])

    def binned(self) -> Self:
        return self._with_binned(np.log, "survivors", "entries")

    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        return across_steepness(self._level_terms, point, with_steepness)

    def _level_terms(self, point: Array) -> Array:
        """In ages divided by the mean, which avoids cancellation at large shapes."""
        shape, shift, stretch = _coordinates(point, self.anchor)
        n, logs, scatter = self.sums
        peak, excess, ages_sum = log_peak(shape), np.expm1(shift), n + logs + scatter
        value = n * (peak - np.log(self.anchor[0])) - logs + shape * (n * shift - scatter - excess * ages_sum)
        terms = np.array([value, -shape * (logs + scatter + excess * ages_sum), -shape * (1 + excess) * ages_sum])
        for ages, sign in ((self.survivors, 1), (self.entries, -1)):
            if len(ages.values):
                k, ratio = ages.spread(shape), ages.values * ages.spread(np.exp(shift))
                log_survival = log_upper_gamma(k, k * ratio)
                hazard = np.exp(ages.spread(peak) + k * (np.log(ratio) - (ratio - 1)) - log_survival)
                parts = log_survival, -hazard, -hazard * (hazard - k * (ratio - 1))
                terms += sign * np.array([ages.total(ages.weights * part) for part in parts])
        return terms * np.array([np.ones_like(stretch), stretch, stretch**2])


def _coordinates(point: Array, anchor: Array) -> tuple[Array, Array, Array]:
    """The shape, ln(typical age / mean), and that logarithm's derivative by level."""
    shape = np.exp(point[1])
    stretch = np.sqrt(1 + shape + anchor[1]) / (shape + anchor[1])
    return shape, np.log1p(anchor[1] / shape) + point[0] * stretch, stretch
