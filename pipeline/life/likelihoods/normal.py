"""The normal, lognormal and truncated normal likelihoods. Exact failures enter through three sufficient statistics."""

from typing import ClassVar, Self

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law
from pipeline.life.likelihoods.base import STEEPEST, Likelihood, centre_and_width, standardised
from pipeline.life.lives import Lives
from pipeline.life.ragged import Ragged
from pipeline.life.special_functions import log_survival_and_hazard

# If all lives are left-truncated, mu can fall until only the far tail is left, which is nearly exponential.
# This many sigmas out, the remaining difference is below rounding error.
_FARTHEST_TAIL = 35.0
_WIDEST = 1e3


class NormalLikelihood(Likelihood):
    """z = 2 sinh(level / 2) + exp(steepness) u, where u is the standardised age. sinh straightens the profile path."""

    scale: ClassVar[np.ufunc] = np.positive

    def __init__(self, family: type[Law], lives: Lives) -> None:
        super().__init__(family, lives)
        self.anchor = centre_and_width(lives, self.scale)
        failures, self.survivors, self.entries = (
            standardised(ages, self.scale, self.anchor)
            for ages in (lives.failures, lives.survivors, self._entries(lives))
        )
        first = failures.weights * failures.values
        self.sums = np.array([lives.failures.count, failures.total(first), failures.total(first * failures.values)])
        self.constant = -self.sums[0] * np.log(np.sqrt(2 * np.pi) * self.anchor[1])
        self.has_limit_law = self.entries.count == lives.n_lives

        ends = self.survivors.joined(standardised(lives.uppers, self.scale, self.anchor)).joined(self.entries, -1)
        rate = lives.n_failures / (self.sums[1] + ends.total(ends.weights * ends.values))
        flattest = np.log(np.where(self.has_limit_law, np.minimum(rate, rate**0.75) / _FARTHEST_TAIL, 1 / _WIDEST))
        self.limits = np.array([flattest, np.full_like(flattest, STEEPEST)])
        self.limit_rate = np.where(self.has_limit_law, rate, 0)
        z = special.ndtri(lives.n_failures / lives.n_lives / 2)
        self.start = np.array([2 * np.arcsinh(z / 2), np.maximum(-np.log1p(-z) / 1.5, flattest)])

    def _entries(self, lives: Lives) -> Ragged:
        return lives.entries

    def guess(self, steepness: Array) -> Array:
        """Far in the tail the hazard, which must match the exponential rate, is about z + 1 / z."""
        hazard = self.limit_rate * np.exp(-steepness)
        return np.array([np.where(hazard > 1, 2 * np.arcsinh((hazard - 1 / hazard) / 2), self.start[0]), steepness])

    @staticmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law:
        sigma = anchor[1] * np.exp(-point[1])
        return family(**{"mu": anchor[0] - 2 * np.sinh(point[0] / 2) * sigma, "sigma": sigma})

    def binned(self) -> Self:
        return self._with_binned(np.arcsinh, "survivors", "entries")

    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        z, stretch, slope = 2 * np.sinh(point[0] / 2), np.cosh(point[0] / 2), np.exp(point[1])
        n, first, second = self.sums[0], slope * self.sums[1], slope**2 * self.sums[2]
        value = n * point[1] - (n * z * z + second) / 2 - z * first + self.constant
        terms = np.array([value, -n * z - first, -n, n - z * first - second, -first, -z * first - 2 * second])
        terms = terms[: 6 if with_steepness else 3]
        for ages, sign in ((self.survivors, 1), (self.entries, -1)):
            if len(ages.values):
                terms += sign * _tail_terms(ages, z, slope, with_steepness)
        terms[2] = terms[2] * stretch**2 + terms[1] * z / 4
        terms[1::3] *= stretch
        return terms


class LognormalLikelihood(NormalLikelihood):
    scale = np.log

    def __init__(self, family: type[Law], lives: Lives) -> None:
        super().__init__(family, lives)
        self.constant -= self.sums[0] * self.anchor[0] + self.sums[1] * self.anchor[1]


class TruncatedNormalLikelihood(NormalLikelihood):
    """The normal likelihood, with every life left-truncated at age zero or later."""

    def _entries(self, lives: Lives) -> Ragged:
        from_new = lives.n_lives - lives.entries.count
        at_zero = Ragged(np.zeros_like(from_new), from_new, np.ones(lives.n_groups, np.intp))
        return at_zero.where(from_new > 0).joined(lives.entries)

    def log_survival(self, point: Array, anchor: Array, age: Array) -> Array:
        """Before truncation, since the entries at age zero already normalise the likelihood."""
        return special.log_ndtr(-2 * np.sinh(point[0] / 2) - np.exp(point[1]) * (age - anchor[0]) / anchor[1])

    def log_start(self, point: Array, anchor: Array) -> Array:
        return self.log_survival(point, anchor, np.zeros(1))


def _tail_terms(ages: Ragged, centre: Array, slope: Array, with_steepness: bool) -> Array:
    """The terms of Σ ln Φ(-z), by z at the centre and by steepness."""
    offset = ages.spread(slope) * ages.values
    z = ages.spread(centre) + offset
    log_survival, hazard = log_survival_and_hazard(z)
    first = -ages.weights * hazard
    second = first * (hazard - z)
    terms = [ages.weights * log_survival, first, second]
    if with_steepness:
        terms += [first * offset, second * offset, (first + second * offset) * offset]
    return np.array([ages.total(term) for term in terms])
