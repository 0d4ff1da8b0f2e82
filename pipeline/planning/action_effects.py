"""The effect of an action on a failure rate, by Hauer's empirical-Bayes before-and-after method.

A unit is a site's assets of one type, or a single asset. Units get attention after a bad spell, which would have ended
anyway. So each unit's rate before the action is shrunk towards that of all the units, treated or not. The failures
expected without the action are the treated units' rates on their later exposure, moved month by month as the untouched
peers moved against their own shrunk rates. Raw rates would not do for the peers either: they were passed over for a
good spell.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pipeline.maintenance.pooling import posterior_by_spread
from pipeline.planning.traffic import Values

Mask = NDArray[np.bool_]

CONFIDENCE = 0.95
# The units' relative variance may be far smaller than pooling usually allows. Among identical sites a bad spell is
# all chance, and any part of it that is kept reads as an effect.
_SPREADS = np.geomspace(1e-4, 10, 41)[:, None]
_YEARLY_TEST_LEVEL = 0.1
_ITERATIONS = 8


@dataclass(frozen=True)
class Period:
    """By unit and month: the failures, and the baseline's seasonal exposure."""

    failures: Values
    exposure: Values


@dataclass(frozen=True)
class Comparison:
    """The treated units' failures, and those expected after without the action.

    `variance` is that of the estimate `expected`. `dispersion` is a count's variance over its mean.
    """

    before: float
    after: float
    expected: float
    variance: float
    dispersion: float


@np.errstate(all="ignore")
def compare(before: Period, after: Period, treated: Mask, peers: Mask) -> Comparison:
    """Treated units and peers must have exposure in both periods, and some unit a failure before."""
    dispersion = _dispersion(before, after)
    # Overdispersed counts are worth fewer independent ones. The months' levels allow for units that came or went.
    counts, exposure = before.failures.sum(axis=1), before.exposure @ _two_way_fit(before)[1]
    pooled = posterior_by_spread(counts / dispersion, exposure / dispersion, np.zeros(len(counts), np.intp), _SPREADS)
    weights, rates = pooled.weights[:, 0], pooled.rate
    months = after.exposure[peers].sum(axis=0) > 0
    failures, exposure = after.failures[:, months], after.exposure[:, months]
    of_peers = failures[peers].sum(axis=0)

    # By spread and month, the treated units' failures for each one of the peers.
    peer_level = rates[:, peers] @ exposure[peers]
    scale = rates[:, treated] @ exposure[treated] / peer_level
    expected = scale @ of_peers
    mean = weights @ expected

    # To first order, `expected` is linear in the units' rates, with these slopes.
    trend = of_peers / (weights @ peer_level)
    moved = exposure @ trend
    slopes = treated * moved - peers * (exposure @ (trend * (weights @ scale)))
    variance = pooled.own_variance @ slopes**2 + (pooled.mean_error @ slopes) ** 2
    variance += dispersion * scale**2 @ (of_peers if of_peers.any() else np.full(len(of_peers), 0.5 / len(of_peers)))
    rate = weights @ rates
    rate_variance = weights @ (pooled.own_variance + (rates - rate) ** 2)
    drift = _drift(failures[peers].sum(axis=1), (rate * moved)[peers], (rate_variance * moved**2)[peers], dispersion)
    total = weights @ (variance + (expected - mean) ** 2) + drift * ((rate * slopes) ** 2).sum()
    return Comparison(counts[treated].sum(), failures[treated].sum(), mean, total, dispersion)


def combined(parts: Sequence[Comparison]) -> Comparison:
    """The sum of independent comparisons, such as those of a site's asset types."""
    sums = np.array([(part.before, part.after, part.expected, part.variance) for part in parts]).sum(axis=0)
    dispersion = np.average([part.dispersion for part in parts], weights=[part.expected + 1e-12 for part in parts])
    return Comparison(float(sums[0]), float(sums[1]), float(sums[2]), float(sums[3]), float(dispersion))


def rate_ratio(comparison: Comparison) -> tuple[float, float, float]:
    """Failures over those expected, with Jeffreys' interval for a ratio of two counts of the same precision."""
    count, shape = comparison.after / comparison.dispersion, comparison.expected**2 / comparison.variance
    shares = special.betaincinv(count + 0.5, shape + 0.5, np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2)
    lower, upper = shares / (1 - shares) * shape * comparison.dispersion / comparison.expected
    ratio = comparison.after / comparison.expected
    return ratio, float(min(lower, ratio)), float(max(upper, ratio))


def _two_way_fit(period: Period) -> tuple[Values, Values]:
    """Each unit's rate and each month's level, whose product with the exposure fits the failures."""
    levels = np.ones(period.exposure.shape[1])
    for _ in range(_ITERATIONS):
        rates = _ratio(period.failures.sum(axis=1), period.exposure @ levels)
        levels = _ratio(period.failures.sum(axis=0), rates @ period.exposure)
    return rates, levels


def _residuals(period: Period) -> Values:
    """The squared residuals of the two-way fit, what Poisson counts would give, and half the variance of that."""
    rates, levels = _two_way_fit(period)
    fitted = period.exposure * np.outer(rates, levels)
    free = (1 - _ratio(fitted, fitted.sum(axis=0))) * (1 - _ratio(fitted, fitted.sum(axis=1, keepdims=True)))
    squares = (period.failures - fitted) ** 2 * (fitted > 0)
    return np.array([squares.sum(), (fitted * free).sum(), (fitted**2 * free).sum()])


def _dispersion(before: Period, after: Period) -> float:
    """That of the monthly counts, or of the yearly ones where it is clearly higher: a bad spell may last for months."""
    squares, poisson, _ = _residuals(before) + _residuals(after)
    monthly = max(squares / poisson, 1.0) if poisson > 1e-6 else 1.0
    starts = np.unique(np.arange(before.exposure.shape[1] - 12, -7, -12).clip(0))
    if len(starts) < 2:
        return float(monthly)
    years = Period(*(np.add.reduceat(values, starts, axis=1) for values in (before.failures, before.exposure)))
    squares, poisson, spread = _residuals(years)
    if poisson <= 1e-6:
        return float(monthly)
    yearly, freedom = squares / poisson, poisson**2 / spread
    is_higher = special.chdtrc(freedom, freedom * yearly / monthly) < _YEARLY_TEST_LEVEL
    return float(max(yearly, monthly) if is_higher else monthly)


def _drift(failures: Values, expected: Values, variance: Values, dispersion: float) -> float:
    """The relative variance by which the peers' own rates changed between the periods, beyond what chance explains."""
    free = 1 - _ratio(expected, expected.sum())
    excess = ((failures - expected) ** 2 - free * (dispersion * expected + variance)).sum()
    scale = (free * expected**2).sum()
    return float(max(excess / scale, 0)) if scale > 1e-6 else 0.0


def _ratio(numerator: Values, denominator: Values) -> Values:
    return np.where(denominator > 0, numerator / denominator, 0.0)
