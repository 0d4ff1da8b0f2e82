"""Draws from the posterior distributions of sites' rates, restoration times and shares, pooled over the sites.

A result has a row for each draw and a column for each site. The draws are quantiles at quasi-random levels that all
sites share, so they need no seed, and any leading rows are spread evenly too.
"""

import numpy as np
from scipy.special import betaincinv, expit, gammaincinv, gammaln, ndtr, ndtri

from pipeline.maintenance.pooling import pool_rates
from pipeline.planning.traffic import Values

DRAWS = 512
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23)
# Quantiles are computed at these normal scores, and interpolated between them.
_SCORES = np.linspace(-3.5, 3.5, 29)
# The prior probability that a site is unlike its peers, and the width of its flat prior on the logarithm of the rate.
_UNLIKE_PEERS, _LOG_RANGE = 0.05, 6
# What a site borrows from its peers has a further relative variance, set by simulation: a site that fails often may be
# slow to restore too, and a few sites often look more alike than they are. The second part is divided by their number.
_BORROWING_VARIANCE, _FEW_PEERS_VARIANCE = 0.02, 1.0
# The weights, in records, of all sites' coefficient of variation and of their share in a site's own.
_PRIOR_OUTAGES, _PRIOR_FAILURES = 20, 2
_LEAST_CV2 = 0.01


def uniform_levels() -> list[Values]:
    """Independent sequences of levels in (0, 1), one for each quantity drawn: a Kronecker sequence."""
    return list((0.5 + np.sqrt(_PRIMES)[:, None] * np.arange(DRAWS)) % 1)


@np.errstate(all="ignore")
def draw_rates(
    count: Values, exposure: Values, family: Values, level: Values, switch: Values, prior_count: float = 0.5
) -> Values:
    """Poisson rates, pooled within each family. NaN where neither a site nor its family says anything.

    The prior is a mixture: the family's gamma distribution, or a vague one. Without the second, a bad site among many
    alike would be shrunk to them whatever its own log showed.
    """
    pooled, shape = pool_rates(count, exposure, family), np.maximum(count + prior_count, 0.5)
    own_score = gammaln(count + 0.5) - np.log(count + 0.5) / 2 - np.log(_LOG_RANGE)
    unlike = expit(np.log(_UNLIKE_PEERS / (1 - _UNLIKE_PEERS)) + own_score - pooled.log_score)
    unlike = np.where(exposure > 0, np.where(pooled.variance > 0, unlike, 1), 0)
    borrowed = np.clip(1 - pooled.variance * exposure / pooled.mean, 0, 1)
    error = _BORROWING_VARIANCE + _FEW_PEERS_VARIANCE / np.bincount(family)[family]
    variance = pooled.variance + error * (borrowed * pooled.mean) ** 2
    as_peers = _gamma(pooled.mean**2 / variance, level) * variance / pooled.mean
    return np.where(switch[:, None] < unlike, _gamma(shape, level) / exposure, as_peers)


@np.errstate(all="ignore")
def draw_restorations(closed: Values, hours: Values, cv: Values, levels: list[Values]) -> tuple[Values, Values]:
    """The mean time to restore and its coefficient of variation, from three sequences of levels.

    `hours` sums the closed outages and the elapsed time of the open ones, which are thus censored. With gamma times of
    shape k = 1 / cv², the restoration rate has the likelihood of k · closed Poisson events in k · hours.
    """
    freedom = np.where(np.isnan(cv), 0, np.maximum(closed - 1, 0))
    squares, shared = freedom * np.nan_to_num(cv) ** 2, 1.0
    for _ in range(20):
        # The sample cv² of n gamma times has the mean cv² · n / (n + cv²).
        shared = (squares.sum() + 2) / ((freedom * closed / (closed + shared)).sum() + 2)
    cv2 = (squares * (1 + shared / np.maximum(closed, 1)) + _PRIOR_OUTAGES * shared) / (freedom + _PRIOR_OUTAGES)
    # A small sample that happens to be even is no evidence of precision.
    shape = 1 / np.maximum(cv2, max(shared, _LEAST_CV2))
    rate = draw_rates(shape * closed, shape * hours, np.zeros(len(closed), int), levels[0], levels[1], prior_count=0)
    precision = (freedom + _PRIOR_OUTAGES) / 4
    return 1 / rate, np.sqrt(cv2 * _gamma(precision, levels[2]) / precision)


@np.errstate(all="ignore")
def draw_shares(share: Values, records: Values, level: Values) -> Values:
    """Beta draws, with a weak prior at the share over all sites. A share that is 0 or 1 everywhere is certain."""
    hits = np.nan_to_num(share) * records
    overall = hits.sum() / records.sum()
    if not 0 < overall < 1:
        return np.full((len(level), len(share)), overall)
    a, b = hits + _PRIOR_FAILURES * overall, records - hits + _PRIOR_FAILURES * (1 - overall)
    return _interpolated(betaincinv(a, b, ndtr(_SCORES)[:, None]), level)


def _gamma(shape: Values, level: Values) -> Values:
    """Quantiles of gamma distributions of scale 1."""
    return np.exp(_interpolated(np.log(np.maximum(gammaincinv(shape, ndtr(_SCORES)[:, None]), 1e-30)), level))


def _interpolated(quantiles: Values, level: Values) -> Values:
    place = np.interp(ndtri(level), _SCORES, np.arange(len(_SCORES)))
    below = np.minimum(place.astype(int), len(_SCORES) - 2)
    return quantiles[below] + (place - below)[:, None] * np.diff(quantiles, axis=0)[below]
