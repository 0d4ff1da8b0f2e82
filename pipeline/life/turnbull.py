"""Failures in intervals without a law: Turnbull's self-consistent estimate, in hazards so that late entry fits in."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags, Ragged

_MOST_ROUNDS = 3000
_SETTLED = 1e-8


@dataclass(frozen=True)
class Resolved:
    """`lives` has each interval's failures shared among the ages at which they may have been found.

    By group: the log-likelihood of that estimate, NaN without intervals; and whether any failure had to be shared.
    """

    lives: Lives
    log_likelihood: Array
    is_shared: Flags


def resolved(lives: Lives) -> Resolved:
    """Takes tallied lives."""
    log_likelihood, is_shared = np.full(lives.n_groups, np.nan), np.zeros(lives.n_groups, dtype=bool)
    if not len(groups := np.flatnonzero(lives.lowers.sizes)):
        return Resolved(lives, log_likelihood, is_shared)
    ages, counts, log_likelihood[groups], is_shared[groups] = zip(
        *(_shared_out(lives.take(np.array([group]))) for group in groups), strict=True
    )
    sizes = np.zeros(lives.n_groups, dtype=np.intp)
    sizes[groups] = [len(part) for part in ages]
    exact = lives.failures.where(lives.failures.spread(sizes == 0))
    none = lives.lowers.where(np.zeros(len(lives.lowers.values), dtype=bool))
    failures = exact.joined(Ragged(np.concatenate(ages), np.concatenate(counts), sizes))
    return Resolved(replace(lives, failures=failures, lowers=none, uppers=none), log_likelihood, is_shared)


@np.errstate(all="ignore")
def _shared_out(lives: Lives) -> tuple[Array, Array, float, bool]:
    lower = np.append(lives.lowers.values, np.nextafter(lives.failures.values, 0))
    upper = np.append(lives.uppers.values, lives.failures.values)
    count = np.append(lives.lowers.weights, lives.failures.weights)
    # Hazard does most for the likelihood at the first closing after an opening.
    closings, openings = np.unique(upper), np.union1d(lower, lives.survivors.values)
    ages = closings[np.diff(np.searchsorted(openings, closings), prepend=0) > 0]
    first, last = np.searchsorted(ages, lower, "right"), np.searchsorted(ages, upper, "right")
    tails = lives.survivors.joined(lives.entries, -1)
    leaving = np.bincount(np.searchsorted(ages, tails.values, "right"), tails.weights, len(ages) + 1)

    hazard, value = np.full(len(ages), 1 / (len(ages) + 1)), -np.inf
    for _ in range(_MOST_ROUNDS):
        log_survival = np.append(0, np.cumsum(np.log1p(-hazard)))
        survival = np.exp(log_survival)
        chance = -survival[first] * np.expm1(log_survival[last] - log_survival[first])
        claims = np.bincount(first, count / chance, len(ages) + 1) - np.bincount(last, count / chance, len(ages) + 1)
        failures = np.maximum(np.cumsum(claims)[:-1], 0) * survival[:-1] * hazard
        failures = np.where((last - first == 1).all(), np.bincount(first, count, len(ages)), failures)
        at_risk = np.cumsum((failures + leaving[1:])[::-1])[::-1]
        hazard = np.clip(np.nan_to_num(failures / at_risk), 0, 1 - 1e-9)
        before, value = value, count @ np.log(chance) + leaving @ log_survival
        if not value - before > _SETTLED:
            break
    is_used = failures > 1e-6
    return ages[is_used], failures[is_used], value, bool((last - first > 1).any())
