"""The level of a group's failures relative to a baseline, filtered period by period and projected.

Failures in a period have the mean `level × baseline`. A grid of gamma-Poisson dynamic models (West and Harrison) is
filtered in parallel, and the models are averaged by their predictive likelihood.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags

# Variation between periods: failures come in bursts (variance over mean), and whole periods are good or bad (their
# coefficient of variation).
BURSTS_AND_SHOCKS = ((1.0, 0.0), (1.25, 0.05), (1.7, 0.12), (2.5, 0.25), (5.0, 0.5))
# Movement of the level's logarithm in 28 days, as standard deviations: its drift, and its trend before any data.
_DRIFTS_AND_TRENDS = ((0.0, 0.0), (0.04, 0.0), (0.1, 0.0), (0.25, 0.0), (0.04, 0.025))
_BURST, _SHOCK, _DRIFT, _TREND = np.array(
    [(*noise, *movement) for movement, noise in product(_DRIFTS_AND_TRENDS, BURSTS_AND_SHOCKS)]
).T[:, :, None]
# In 28 days a trend changes by this share of its first uncertainty, and keeps this share of itself in a forecast.
_TREND_CHANGE = 0.1
_TREND_DAMPING = 0.9
# A level that drifts without a trend reverts to the last year's mean with this time constant.
_REVERSION_DAYS = 120
# No model is right for long, so a year's forecast is combined with the last year's level, which gets this weight.
_LAST_YEARS_WEIGHT = 0.35
# The weight of the gamma prior on the level, in failures (Jeffreys).
_PRIOR_FAILURES = 0.5
_MOST_IN_A_BURST = 5
# As -ln of a probability.
_MOST_SURPRISAL = 20


def log_predictive(failures: Array, mean: Array, excess: Array) -> Array:
    """ln of the negative binomial probability with variance `mean (1 + excess)`, less the term ln(failures!)."""
    size, widening = mean / excess, np.log1p(excess)
    ways = special.gammaln(failures + size) - special.gammaln(size)
    return ways + failures * (np.log(excess) - widening) - size * widening


def model_weights(log_likelihood: Array, prior: Array | None = None) -> Array:
    """The posterior probability of each model (rows) for each group (columns).

    A group with few failures cannot tell the models apart, so `prior` is updated from all groups (empirical Bayes).
    By default it is uniform.
    """
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=0))
    n_models, n_groups = likelihood.shape
    shares = np.full((n_models, 1), 1 / n_models) if prior is None else prior[:, None]
    weights = likelihood * shares / (likelihood * shares).sum(axis=0)
    for _ in range(10):
        weights = likelihood * (weights.sum(axis=1, keepdims=True) + max(4, 0.02 * n_groups) * shares)
        weights /= weights.sum(axis=0)
    return weights


def before_a_sudden_start(failures: Array, baseline: Array) -> Flags:
    """The periods up to a group's first failure, if so long a gap is implausible, as for a newly fitted part.

    The failures counted in each period are capped, so that a single burst is not taken for a start.
    """
    so_far = failures.cumsum(axis=0)
    share_after = (baseline * (so_far != 0)).sum(axis=0) / baseline.sum(axis=0)
    surprisal = -np.log(share_after) * np.minimum(failures, _MOST_IN_A_BURST).sum(axis=0)
    is_up_to_first = so_far == failures  # whose period is logged only in part
    return is_up_to_first & (surprisal > _MOST_SURPRISAL) & (np.count_nonzero(failures, axis=0) > 1)


@dataclass(frozen=True)
class Levels:
    """The state after the last period, by model and group. Variances are of logarithms; the trend is a period's."""

    period_days: int
    weights: Array
    level: Array
    years_level: Array
    trend: Array
    level_variance: Array
    covariance: Array
    trend_variance: Array

    def forecast(self, days: float, baseline: Array, dispersion: Array, elasticity: Array) -> tuple[Array, Array]:
        """The mean and variance of the failures in the coming days.

        `baseline` is their mean at level 1 and `dispersion` their variance over that mean. `elasticity` is how
        strongly they follow the level: less than in proportion where failures renew worn units.
        """
        periods, pace = days / self.period_days, self.period_days / 28
        fading = -np.log(_TREND_DAMPING) * pace
        # The level is that of the last period's middle, and the trend is damped: this is its mean effect, in periods.
        trend_span = 0.5 + (1 + np.expm1(-fading * periods) / (fading * periods)) / fading
        spread = self.level_variance + 2 * trend_span * self.covariance + trend_span**2 * self.trend_variance
        spread = spread + _DRIFT**2 * pace * (periods / 3 + 0.5) + _SHOCK**2 / max(periods, 1)
        lasting = np.where((_DRIFT > 0) & (_TREND == 0), -np.expm1(-days / _REVERSION_DAYS) * _REVERSION_DAYS / days, 1)
        level = lasting * self.level + (1 - lasting) * self.years_level
        means = baseline * (level * np.exp(np.clip(self.trend * trend_span, -1, 1))) ** elasticity
        variances = means * (dispersion + _BURST - 1) + means**2 * spread * elasticity**2
        weight = _LAST_YEARS_WEIGHT * min(days / 365, 1)
        mean = (1 - weight) * np.sum(self.weights * means, axis=0) + weight * baseline * self.years_level**elasticity
        return mean, np.sum(self.weights * (variances + (means - mean) ** 2), axis=0)


def filter_levels(failures: Array, baseline: Array, period_days: int, prior_failures: Array) -> Levels:
    """Filter groups (rows) through periods (columns). The baseline is scaled so that the level is about 1.

    `prior_failures` are failures from outside the log that the baseline was fitted to.
    """
    pace = period_days / 28
    zeros = np.zeros((len(_BURST), len(failures)))
    level, trend, covariance, log_likelihood = zeros + 1, zeros, zeros, zeros
    variance = zeros + 1 / (_PRIOR_FAILURES + prior_failures)
    trend_variance = zeros + (_TREND * pace) ** 2
    for counted, expected in zip(failures.T, baseline.T, strict=True):
        is_seen = expected > 0
        counted, expected = counted * is_seen, np.where(is_seen, expected, 1e-200)
        # The level stands still until the group is in service.
        level = level * np.exp(trend * is_seen)
        variance = variance + is_seen * (2 * covariance + trend_variance + _DRIFT**2 * pace)
        covariance = covariance + is_seen * trend_variance
        trend_variance = trend_variance + (_TREND_CHANGE * _TREND * pace) ** 2 * pace

        mean = np.maximum(level * expected, 1e-200)
        dispersion = _BURST + _SHOCK**2 * mean
        log_likelihood = log_likelihood + log_predictive(counted, mean, dispersion - 1 + mean * variance)

        precision_ratio = variance / dispersion
        narrowing = 1 + precision_ratio * counted
        change = narrowing / (1 + precision_ratio * mean)
        gain, variance_drop = covariance / variance, variance * (1 - 1 / narrowing)
        level, variance, covariance = level * change, variance / narrowing, covariance / narrowing
        trend = np.clip(trend + gain * (np.log(change) + variance_drop / 2), -0.5, 0.5)
        trend_variance = trend_variance - gain**2 * variance_drop
    year = slice(-(364 // period_days), None)
    counted, expected = (failures * (baseline > 0))[:, year].sum(axis=1), baseline[:, year].sum(axis=1)
    years_level = (counted + _PRIOR_FAILURES + prior_failures) / (expected + _PRIOR_FAILURES + prior_failures)
    weights = model_weights(log_likelihood)
    return Levels(period_days, weights, level, years_level, trend, variance, covariance, trend_variance)
