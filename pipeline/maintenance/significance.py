"""The one-sided significance tests behind alerts, and false discovery rate control for their p-values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices
from pipeline.maintenance.counts import probability_above
from pipeline.maintenance.levels import BURSTS_AND_SHOCKS, log_predictive, model_weights
from pipeline.maintenance.seasons import fit_seasons
from pipeline.maintenance.timeline import Days, period_edges

# Lengths, as multiples of the recent days, and shares of the significance level. A burst shows first in the short
# window, and a slow group's rise only in the long one.
_LENGTHS_AND_SHARES = ((1.0, 0.7), (0.25, 0.15), (3.0, 0.15))
_LONGEST_PAST_DAYS = 26 * 28
_FEWEST_PERIODS = 3


def benjamini_hochberg(p_values: Array, false_discovery_rate: float) -> Flags:
    """Which tests are significant at the false discovery rate. NaN is a test that could not be made."""
    # scipy.stats has it, but is slow to import.
    ordered = np.sort(p_values[~np.isnan(p_values)])
    passed = ordered[ordered * len(ordered) <= false_discovery_rate * np.arange(1, len(ordered) + 1)]
    return p_values <= passed[-1] if passed.size else np.zeros(p_values.shape, dtype=bool)


@np.errstate(all="ignore")
def rate_rise_p_value(
    failures: Array, exposure: Array, past_failures: Array, past_exposure: Array, periods: float, error: ArrayLike = 0
) -> Array:
    """The probability of at least the recent failures in each group, if its rate is unchanged.

    The past is by period and group, and the recent window lasts `periods` periods. The test allows for the error of the
    past rate and for overdispersion, averaging over overdispersion models by their fit to the past. `error` is the
    relative variance of `exposure`, which includes an estimated seasonal factor.
    """
    burst, shock = np.array(BURSTS_AND_SHOCKS).T[:, :, None]
    so_far, used_so_far = np.cumsum(past_failures, axis=0), np.cumsum(past_exposure, axis=0)
    log_likelihood = np.zeros((len(burst), len(failures)))
    for counted, used, before, used_before in zip(
        past_failures[1:], past_exposure[1:], so_far, used_so_far, strict=False
    ):
        mean = (before + 0.5) * used / used_before
        excess = (burst + shock**2 * mean) * (1 + used / used_before) - 1
        log_likelihood += np.where((used > 0) & (used_before > 0), log_predictive(counted, mean, excess), 0)

    ratio = exposure / used_so_far[-1]
    mean = (so_far[-1] + burst) * ratio
    variance = mean * (burst + shock**2 * mean / max(periods, 1)) * (1 + ratio) + mean**2 * error
    p_value = np.sum(model_weights(log_likelihood) * probability_above(failures - 1, mean, variance), axis=0)
    return np.where((exposure > 0) & np.isfinite(ratio), p_value, np.nan)


@np.errstate(all="ignore")
def _binomial_tail(successes: Array, trials: Array, probability: Array) -> Array:
    """The binomial probability of at least so many successes."""
    return np.where(successes > 0, special.betainc(successes, trials - successes + 1, probability), 1.0)


@np.errstate(all="ignore")
def peer_p_value(failures: Array, exposure: Array, peer_failures: Array, peer_exposure: Array, times: float) -> Array:
    """The conditional binomial test that an asset's rate is at most `times` that of its peers."""
    share = times * exposure / (times * exposure + peer_exposure)
    return np.where(
        (exposure > 0) & (peer_exposure > 0), _binomial_tail(failures, failures + peer_failures, share), np.nan
    )


@np.errstate(all="ignore")
def repeat_p_value(
    repeats: Array, days: Array, peer_repeats: Array, peer_days: Array, rate: Array
) -> tuple[Array, Array]:
    """The p-value of the failures in the days just after repairs, and their expected number.

    They are tested against the part's usual rate and against its peers' rate after a repair. The larger p-value counts.
    """
    at_usual_rate = probability_above(repeats - 1, rate * days, rate * days)
    like_peers = peer_p_value(repeats, days, peer_repeats, peer_days, 1)
    has_peers = peer_repeats > 0
    expected = days * np.where(has_peers, np.fmax(rate, peer_repeats / peer_days), rate)
    p_value = np.where(has_peers, np.fmax(at_usual_rate, like_peers), at_usual_rate)
    return np.where(np.isfinite(rate), p_value, np.nan), expected


@dataclass(frozen=True)
class Window:
    """`edges` cut the past into periods, and the last two bound the recent window. `share` is its Bonferroni weight."""

    edges: Days
    period_days: int
    share: float

    @property
    def days(self) -> int:
        return int(self.edges[-1] - self.edges[-2])

    @property
    def season_edges(self) -> Days:
        """The seasons are fitted to the past alone, so that a rise cannot explain itself."""
        return period_edges(int(self.edges[-2]))


@dataclass(frozen=True)
class RiseTests:
    """`window` is the one that gave a group's `p_value`. The rest are by window and group."""

    p_value: Array
    window: Indices
    failures: Array
    expected: Array
    is_seasonal: Flags
    is_season_seen: Flags


def rise_windows(log_days: int, recent_days: int) -> list[Window]:
    """The recent windows to test: those that leave a past at least as long as themselves."""
    found = []
    for times, share in _LENGTHS_AND_SHARES:
        days = max(int(times * recent_days), 1)
        past = log_days - days
        period = 7 if past < 8 * 28 or days < 14 else 28
        if past >= max(days, _FEWEST_PERIODS * period):
            edges = np.arange(past, max(past - _LONGEST_PAST_DAYS, 0) - 1, -period)[::-1]
            found.append(Window(np.append(edges, log_days), period, share))
    return found


def window_dates(windows: Sequence[Window]) -> Days:
    return np.unique(np.concatenate([[*window.edges, *window.season_edges] for window in windows]))


@np.errstate(all="ignore")
def rise_tests(
    windows: Sequence[Window], failures: Array, exposure: Array, parent: Indices, first_day: int
) -> RiseTests:
    """Test each window against its past, on the seasonal baseline.

    `failures` and `exposure` are cumulative, by `window_dates` and group. The log starts `first_day` days from 1970.
    """
    dates, shares = window_dates(windows), sum(window.share for window in windows)

    def by_period(edges: Days) -> tuple[Array, Array]:
        at = np.searchsorted(dates, edges)
        return np.diff(failures[at], axis=0), np.diff(exposure[at], axis=0)

    p_values, counts, means = np.empty((3, len(windows), failures.shape[1]))
    is_seasonal, is_seen = np.empty((2, *counts.shape), dtype=bool)
    for row, window in enumerate(windows):
        seasons = fit_seasons(*by_period(window.season_edges), window.season_edges + first_day, parent)
        (counted, used), edges = by_period(window.edges), window.edges + first_day
        used = used * seasons.factors(edges)
        error = seasons.variance((edges[-2], edges[-1]), beside=(edges[0], edges[-2])) * seasons.is_seen
        periods = window.days / window.period_days
        p_value = rate_rise_p_value(counted[-1], used[-1], counted[:-1], used[:-1], periods, error)
        p_values[row] = np.minimum(p_value * shares / window.share, 1)
        counts[row], means[row] = counted[-1], used[-1] * counted[:-1].sum(axis=0) / used[:-1].sum(axis=0)
        is_seasonal[row], is_seen[row] = seasons.is_seasonal, seasons.is_seen
    best = np.nan_to_num(p_values, nan=2).argmin(axis=0)
    return RiseTests(np.fmin.reduce(p_values), best, counts, means, is_seasonal, is_seen)
