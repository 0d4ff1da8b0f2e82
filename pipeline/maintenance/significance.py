"""The tests behind alerts. Each gives p-values, of which `discoveries` picks those worth raising."""

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags
from pipeline.maintenance.counts import chance_above
from pipeline.maintenance.levels import BURSTS_AND_SHOCKS, log_predictive, model_weights


def discoveries(p_values: Array, false_discovery_rate: float) -> Flags:
    """Benjamini and Hochberg's rule. A NaN is a test that could not be made."""
    # scipy.stats has it, but is slow to import.
    ordered = np.sort(p_values[~np.isnan(p_values)])
    passed = ordered[ordered * len(ordered) <= false_discovery_rate * np.arange(1, len(ordered) + 1)]
    return p_values <= passed[-1] if passed.size else np.zeros(p_values.shape, dtype=bool)


@np.errstate(all="ignore")
def above_own_past(
    failures: Array, exposure: Array, past_failures: Array, past_exposure: Array, periods: float
) -> Array:
    """The chance of so many recent failures in each group, had its rate stayed what it was.

    The past is by period and group, and the recent window lasts `periods` of those. The chance allows for the error
    of the past rate and for the variation between periods, averaged over what the past says of that variation.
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
    variance = mean * (burst + shock**2 * mean / max(periods, 1)) * (1 + ratio)
    chance = np.sum(model_weights(log_likelihood) * chance_above(failures - 1, mean, variance), axis=0)
    return np.where((exposure > 0) & np.isfinite(ratio), chance, np.nan)


@np.errstate(all="ignore")
def at_least(successes: Array, trials: Array, chance: Array) -> Array:
    """The binomial chance of so many successes or more."""
    return np.where(successes > 0, special.betainc(successes, trials - successes + 1, chance), 1.0)


@np.errstate(all="ignore")
def above_peers(failures: Array, exposure: Array, peer_failures: Array, peer_exposure: Array, times: float) -> Array:
    """The chance of an asset's share of the failures, were its rate only `times` that of its peers."""
    share = times * exposure / (times * exposure + peer_exposure)
    return np.where((exposure > 0) & (peer_exposure > 0), at_least(failures, failures + peer_failures, share), np.nan)


@np.errstate(all="ignore")
def above_usual_repeats(
    repeats: Array, days: Array, peer_repeats: Array, peer_days: Array, rate: Array
) -> tuple[Array, Array]:
    """The chance of so many failures in the days just after repairs, and how many were to be expected.

    They are expected at the part's usual rate, or at its peers' rate after a repair where that is higher. The chance
    is the greater of the two, the second allowing for the error of the peers' rate.
    """
    at_usual_rate = chance_above(repeats - 1, rate * days, rate * days)
    like_peers = above_peers(repeats, days, peer_repeats, peer_days, 1)
    has_peers = peer_repeats > 0
    expected = days * np.where(has_peers, np.fmax(rate, peer_repeats / peer_days), rate)
    chance = np.where(has_peers, np.fmax(at_usual_rate, like_peers), at_usual_rate)
    return np.where(np.isfinite(rate), chance, np.nan), expected
