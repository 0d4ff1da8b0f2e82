"""Gamma-Poisson pooling (empirical Bayes): thin failure rates are shrunk towards those of their peers.

A member's count is Poisson with mean rate × exposure. The rates within a family are gamma distributed, with mean m and
relative variance θ. Given those, a rate's posterior mean is m (1 + θ failures) / (1 + θ m exposure). A few peers say
little about θ, so the result is averaged over a grid of θ, weighted by the marginal likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices

# The prior of θ is uniform on this logarithmic grid: from peers within 3% of one another to unrelated ones.
_SPREADS = np.geomspace(0.001, 10, 61)[:, None]
_ITERATIONS = 15
# A family of fewer members, or with fewer failures, tells too little to replace a wider one.
_FEWEST = 5


@dataclass(frozen=True)
class PooledRates:
    """By member: the posterior mean and variance of its rate, both NaN if its family has no exposure.

    `log_score` is the member's share of its family's log marginal likelihood, penalised as in the BIC.
    """

    mean: Array
    variance: Array
    log_score: Array


@dataclass(frozen=True)
class SpreadPosterior:
    """By θ and member: the posterior probability of θ, and the member's log-likelihood and mean rate given it.

    The rate's error has a part of its own, with `own_variance`, and a part that the family shares through m, with the
    standard deviation `mean_error`.
    """

    weights: Array
    log_likelihood: Array
    rate: Array
    own_variance: Array
    mean_error: Array


@np.errstate(all="ignore")
def pool_rates(failures: Array, exposure: Array, family: Indices) -> PooledRates:
    """`family` numbers each member's family from zero. `exposure` may be any expected count, such as a seasonal one.

    A member without exposure gets its family's rate. One without peers keeps its own.
    """
    given = posterior_by_spread(failures, exposure, family, _SPREADS)
    pooled = (given.weights * given.rate).sum(axis=0)
    penalty = np.log(len(family)) / np.bincount(family)[family]
    return PooledRates(
        pooled,
        (given.weights * (given.own_variance + given.mean_error**2 + (given.rate - pooled) ** 2)).sum(axis=0),
        np.nan_to_num((given.weights * given.log_likelihood).sum(axis=0)) - penalty,
    )


@np.errstate(all="ignore")
def posterior_by_spread(failures: Array, exposure: Array, family: Indices, spreads: Array) -> SpreadPosterior:
    """`spreads` is the column of the values of θ, which are equally likely beforehand."""
    is_exposed = exposure > 0
    failures, exposure = np.where(is_exposed, failures, 0.0), np.where(is_exposed, exposure, 0.0)

    cells = family + (family.max() + 1) * np.arange(len(spreads))[:, None]

    def family_sum(values: Array) -> Array:
        """For each θ and member, the sum over the member's family."""
        return np.bincount(cells.ravel(), np.broadcast_to(values, cells.shape).ravel())[cells].astype(float)

    # The maximum-likelihood m for each θ is a fixed point of the credibility-weighted mean.
    mean = family_sum(failures) / family_sum(exposure)
    for _ in range(_ITERATIONS):
        damping = 1 + spreads * mean * exposure
        mean = family_sum(failures / damping) / family_sum(exposure / damping)
    expected = mean * exposure
    log_likelihood = _negative_binomial(failures, expected, spreads)

    # Laplace's approximation integrates over ln m, whose posterior variance is 1 / information.
    damping = 1 + spreads * expected
    information = np.fmax(family_sum(expected / damping), 1e-300)
    log_weights = family_sum(log_likelihood) - np.log(information) / 2
    weights = np.exp(log_weights - log_weights.max(axis=0))
    weights /= weights.sum(axis=0)

    rate = mean * (1 + spreads * failures) / damping
    own_variance, mean_error = rate * mean * spreads / damping, rate / damping / np.sqrt(information)
    return SpreadPosterior(weights, log_likelihood, rate, own_variance, mean_error)


def pool_with_best_peers(
    failures: Array, exposure: Array, population: Indices, divisions: Sequence[Indices]
) -> tuple[Array, Indices]:
    """Pools each population whole, or within the families of one of its `divisions`, whichever explains it best.

    Returns each member's rate, and its peers: 0 for its population, or i for its family in `divisions[i - 1]`.
    """
    whole = pool_rates(failures, exposure, population)
    rates, scores, peers = [whole.mean], [whole.log_score], [np.zeros_like(population)]
    for number, family in enumerate(divisions, 1):
        within = pool_rates(failures, exposure, family)
        is_used = (np.minimum(np.bincount(family, exposure > 0), np.bincount(family, failures)) >= _FEWEST)[family]
        rates.append(np.where(is_used, within.mean, whole.mean))
        scores.append(np.where(is_used, within.log_score, whole.log_score))
        peers.append(number * is_used)
    best = np.argmax([np.bincount(population, score).round(6) for score in scores], axis=0)[population]
    return np.choose(best, rates), np.choose(best, peers)


def _negative_binomial(count: Array, mean: Array, spreads: Array) -> Array:
    """The log probability of each count for each θ, without the term that depends on the count alone."""
    size = 1 / spreads
    odds = np.where(count > 0, count * np.log(mean / (size + mean)), 0)
    return gammaln(count + size) - gammaln(size) + odds - size * np.log1p(mean / size)
