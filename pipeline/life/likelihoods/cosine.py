"""The cosine likelihood. Its maximum is often on the boundary, where the support ends at the oldest failure."""

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law
from pipeline.life.laws.cosine import Cosine
from pipeline.life.likelihoods.base import Likelihood
from pipeline.life.lives import Lives

# ln(sin x / x) = -Σ ζ(2n) / n (x / π)²ⁿ. Up to π / 2 each term is under a quarter of the last.
_ORDERS = np.arange(1, 25)[:, None]
_COEFFICIENTS = -special.zeta(2 * _ORDERS) / _ORDERS / 4.0**_ORDERS


class CosineLikelihood(Likelihood):
    """The level is ln(oldest age / end of support). Exact failures enter through the sums of their even powers."""

    top_level = 0.0

    def __init__(self, family: type[Law], lives: Lives) -> None:
        super().__init__(family, lives)
        oldest, failures = lives.oldest, lives.failures
        self.anchor = np.array([oldest, np.ones_like(oldest)])
        tails = lives.survivors.joined(lives.entries, -1)
        self.angles = tails.holding(tails.values / tails.spread(oldest) * (np.pi / 2))
        self.n_exact = failures.count
        self.constant = failures.total(failures.weights * np.log(failures.values))
        self.constant -= 2 * self.n_exact * np.log(oldest * 2 / np.pi)
        square, power = (failures.values / failures.spread(oldest)) ** 2, np.array(failures.weights)
        self.series = _COEFFICIENTS * [failures.total(np.multiply(power, square, out=power)) for _ in _ORDERS]
        has_pole = np.maximum(lives.survivors.greatest(), lives.lowers.greatest()) == oldest
        guess = np.log(lives.n_failures / lives.n_lives) / 2 - 0.05
        self.start = np.array([np.where(has_pole, guess, 0.0), np.zeros_like(oldest)])

    @staticmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law:
        # The margin keeps the oldest failure inside the support despite rounding.
        return Cosine(anchor[0] * np.exp(-point[0]) * (2 / np.pi * (1 + 1e-14)))

    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        series = self.series * np.exp(2 * _ORDERS * point[0])
        terms = np.array([sum(series * (2 * _ORDERS) ** n) for n in range(3)])
        terms[0] += 2 * self.n_exact * point[0] + self.constant
        terms[1] += 2 * self.n_exact
        angle = self.angles.values * self.angles.spread(np.exp(point[0]))
        tangent = np.where(angle < np.pi / 2, np.tan(angle), np.inf)
        first = angle * tangent
        parts = np.log1p(tangent * tangent) / 2, first, first + first * first + angle * angle
        return terms - np.array([self.angles.total(self.angles.weights * part) for part in parts])

    def interval_terms(self, point: Array) -> Array:
        """Analytic, since the likelihood has a kink wherever the end of support crosses an interval's upper end."""
        shares = np.array([self.lowers.values, self.uppers.values]) / self.lowers.spread(self.anchor[0])
        lower, upper = np.minimum(shares * self.lowers.spread(np.exp(point[0])), 1) * (np.pi / 2)
        probability = 2 * np.sin((upper + lower) / 2) * np.sin((upper - lower) / 2)
        ends = np.array([lower, np.where(upper < np.pi / 2, upper, 0)])
        first = np.diff(ends * np.sin(ends), axis=0)[0] / probability
        second = first + np.diff(ends**2 * np.cos(ends), axis=0)[0] / probability - first**2
        return self.lowers.total(self.lowers.weights * np.array([np.log(probability), first, second]))
