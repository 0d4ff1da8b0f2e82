"""Maximum-likelihood fits of a two-part Weibull mixture."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import log_expit, logit

from pipeline.life.binning import bin_lives
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.models.model_fit import ModelFit, law_at, log_likelihood, wald_figures
from pipeline.life.models.newton import Terms, maximise
from pipeline.life.models.weibull_mixture import WeibullMixture
from pipeline.life.ragged import Indices, Ragged

# The likelihood has several maxima. Each start gives the first part this share of the failures, and this shape.
_STARTS = ((0.15, 1.5), (0.5, 2.0), (0.35, 0.7))
# The limits keep a part from shrinking onto one failure.
_LOG_SHAPES, _LOG_ODDS = np.log([0.2, 25]), logit([0.001, 0.999])
_LOW, _HIGH = np.array([_LOG_ODDS, *[_LOG_SHAPES, (-np.inf, np.inf)] * 2]).T
# The standard deviation of a weak normal penalty around the start, for a part that lies beyond the data.
_PENALTY = 5.0


@dataclass(frozen=True)
class _Likelihood:
    """`log_ages` has failures, survivors, and entries with negative weights. `failed` is 1 or 0 for each."""

    log_ages: Ragged
    failed: Array
    centre: Array

    def take(self, groups: Indices) -> Self:
        failed = self.log_ages.holding(self.failed).take(groups).values
        return replace(self, log_ages=self.log_ages.take(groups), failed=failed, centre=self.centre[groups])

    def terms(self, point: Array) -> Terms:
        """By Louis's identity, from each part's own terms and the probability that a life belongs to it."""
        ages, failed, by_age = self.log_ages, self.failed, self.log_ages.spread(point.T)
        odds, log_shape, log_scale = by_age[0], by_age[1::2], by_age[2::2]
        shape = np.exp(log_shape)
        u = np.minimum(shape * (ages.values - log_scale), 100)
        hazard, log_share = np.exp(u), log_expit([odds, -odds])
        parts = log_share + failed * (log_shape + u - ages.values) - hazard
        value = np.logaddexp(*parts)
        belongs, share, excess = np.exp(parts - value), np.exp(log_share[0]), failed - hazard
        by_shape, by_scale = failed + u * excess, -shape * excess

        def total(terms: Array) -> Array:
            return ages.total(ages.weights * terms)

        gradient, hessian = np.empty((5, len(point))), np.zeros((5, 5, len(point)))
        gradient[0], gradient[1::2], gradient[2::2] = (
            total(belongs[0] - share),
            total(belongs * by_shape),
            total(belongs * by_scale),
        )
        hessian[0, 0] = -total(share * (1 - share))
        hessian[[1, 3], [1, 3]] = total(belongs * u * (excess - u * hazard))
        hessian[[2, 4], [2, 4]] = -total(belongs * shape**2 * hazard)
        hessian[[1, 3], [2, 4]] = hessian[[2, 4], [1, 3]] = total(belongs * shape * (u * hazard - excess))
        contrast = np.array([np.ones_like(odds), by_shape[0], by_scale[0], -by_shape[1], -by_scale[1]])
        hessian += total(belongs[0] * belongs[1] * contrast * contrast[:, None])
        away = (point - self.centre) / _PENALTY
        return (
            total(value) - (away**2).sum(axis=1) / 2,
            gradient.T - away / _PENALTY,
            hessian.T - np.eye(5) / _PENALTY**2,
        )


@np.errstate(all="ignore")
def fit_mixture(lives: Lives) -> ModelFit:
    """Takes tallied lives without intervals. The search runs on binned data; the log-likelihood is that of all."""
    n = lives.n_groups
    starts = np.concatenate([_start(lives, *start) for start in _STARTS])
    binned = bin_lives(lives)
    tails = binned.survivors.joined(binned.entries, -1)
    ages = binned.failures.joined(tails)
    failed = binned.failures.holding(np.ones_like(binned.failures.values)).joined(tails.holding(0 * tails.values))
    likelihood = _Likelihood(ages.holding(np.log(ages.values)), failed.values, starts[:n])
    found = maximise(likelihood.take(np.tile(np.arange(n), len(_STARTS))), starts, _LOW, _HIGH)
    best = np.nan_to_num(found.value, nan=-np.inf).reshape(-1, n).argmax(axis=0) * n + np.arange(n)
    point, covariance, name = found.point[best], found.covariance[best], WeibullMixture.name
    return ModelFit(
        name, log_likelihood(law_at(name, point), lives), point, covariance, wald_figures(name, point, covariance)
    )


def _start(lives: Lives, share: float, shape: float) -> Array:
    """The first part is centred on the earliest failures. The second also takes the survivors."""
    failures, failing = lives.failures, lives.n_failures / lives.n_lives
    shares = Ragged.of_rows(lives.n_failures[:, None] * [0.6 * share, 0.4 + 0.6 * share])
    ranks = failures.holding(failures.running_weights).rank(shares).reshape(-1, 2)
    early, late = np.log(failures.values[failures.starts[:, None] + ranks]).T
    ones = np.ones(len(early))
    return np.column_stack(
        [logit(share * failing), np.log(shape) * ones, early, np.log(3) * ones, late - np.log(failing) / 3]
    )
