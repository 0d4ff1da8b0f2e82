"""A renewal process whose first observed lives began at an unknown time.

I(t) is the integral of P from t on. In steady state the time to the first failure has the survival function
I(t) / I(0). On an asset of known age A, the part is the original with probability P(A), and otherwise has the steady
state's age, cut at A. That is exact for a constant hazard, and as A goes to zero or infinity.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import gammaln

from pipeline.life.binning import bin_lives
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.models.model_fit import LOG_SHAPES, ModelFit, law_at, log_likelihood, wald_figures
from pipeline.life.models.newton import Terms, maximise, numerical_terms
from pipeline.life.ragged import Indices, Ragged
from pipeline.life.special_functions import log_upper_gamma

# The standard deviation of a weak normal penalty on ln shape. Without it, a log with no second failure has no maximum.
_SHAPE_PENALTY = 2.0


@dataclass(frozen=True)
class FirstLives:
    """The observed lengths of first lives, and the asset's age when each began: infinite for a steady state."""

    lengths: Ragged
    failed: Array
    asset_age: Array

    def take(self, groups: Indices) -> Self:
        failed, asset_age = (self.lengths.holding(x).take(groups).values for x in (self.failed, self.asset_age))
        return type(self)(self.lengths.take(groups), failed, asset_age)

    @np.errstate(all="ignore")
    def log_likelihood(self, weibull: Array) -> Array:
        shape, scale = self.lengths.spread(np.exp(weibull.T))
        t, failed = self.lengths.values, self.failed > 0
        before, own, after = ((x / scale) ** shape for x in (self.asset_age, t, self.asset_age + t))

        def log_tail(hazard: Array) -> Array:
            """ln P over the mean for a failure, and ln I over the mean for a survivor."""
            result = -hazard - np.log(scale) - gammaln(1 + 1 / shape)
            result[~failed] = log_upper_gamma(1 / shape[~failed], hazard[~failed])
            return result

        near, far = log_tail(own), log_tail(after)
        renewed_share = np.log(-np.expm1(-before)) - np.log(-np.expm1(log_upper_gamma(1 / shape, before)))
        renewed = np.where(before > 1e-12, renewed_share + near + np.log(-np.expm1(far - near)), -np.inf)
        original = np.where(failed, np.log(shape * after / (self.asset_age + t)), 0) - after
        terms = np.logaddexp(renewed, np.where(np.isfinite(after), original, -np.inf))
        return self.lengths.total(self.lengths.weights * terms)


@dataclass(frozen=True)
class _Likelihood:
    """A point holds ln shape and ln mean, which are nearly independent since the mean follows from the rate."""

    lives: Lives
    first: FirstLives

    def take(self, groups: Indices) -> Self:
        return replace(self, lives=self.lives.take(groups), first=self.first.take(groups))

    def value(self, point: Array) -> Array:
        weibull = _weibull_point(point)
        penalty = (point[:, 0] / _SHAPE_PENALTY) ** 2 / 2
        return log_likelihood(law_at("weibull", weibull), self.lives) + self.first.log_likelihood(weibull) - penalty

    def terms(self, point: Array) -> Terms:
        return numerical_terms(self.value, point)


def _weibull_point(point: Array) -> Array:
    return np.column_stack([point[:, 0], point[:, 1] - gammaln(1 + np.exp(-point[:, 0]))])


@np.errstate(all="ignore")
def fit_with_first_lives(lives: Lives, first: FirstLives, mean_gap: Array) -> ModelFit:
    """The Weibull distribution from both kinds of lives. `mean_gap` is the exposure over the failures.

    The log-likelihood is relative to that of a constant hazard.
    """
    start = np.column_stack([np.zeros(len(mean_gap)), np.log(mean_gap)])
    likelihood = _Likelihood(bin_lives(lives), first)
    point, value, covariance = maximise(likelihood, start, [LOG_SHAPES[0], -np.inf], [LOG_SHAPES[1], np.inf])
    weibull = _weibull_point(point)
    jacobian = np.stack([(_weibull_point(point + step) - weibull) * 1e6 for step in 1e-6 * np.eye(2)], axis=2)
    covariance = jacobian @ covariance @ jacobian.swapaxes(1, 2)
    return ModelFit(
        "weibull", value - likelihood.value(start), weibull, covariance, wald_figures("weibull", weibull, covariance)
    )
