"""Failures of repairable assets as they come, with no renewal assumed: the mean cumulative function and trends."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices, Ragged
from pipeline.life.roots import falling_roots

_ASSETS_FOR_ROBUST_VARIANCE = 10
_BETA_RANGE = 0.02, 200.0
# By chance, about this share of retirements follow a failure within this share of the mean gap between failures.
_JUST_BEFORE = 0.1
_FEWEST_FATAL = 4


@dataclass(frozen=True)
class Histories:
    """One group. An asset stands for `quantity` devices, watched from age `opens` to `closes`, both included.

    A failure has its `age`, in rising order, and its asset's place in `asset`.
    """

    opens: Array
    closes: Array
    quantity: Array
    age: Array
    asset: Indices

    @cached_property
    def at_risk(self) -> Array:
        """The devices watched at each failure."""
        first, beyond = (np.bincount(rank, self.quantity, len(self.age) + 1) for rank in self.watched)
        return np.cumsum(first - beyond)[:-1]

    @cached_property
    def watched(self) -> tuple[Indices, Indices]:
        """For each asset, the first failure that happens while it is watched, and the first after that."""
        return np.searchsorted(self.age, self.opens, "left"), np.searchsorted(self.age, self.closes, "right")


def mean_cumulative(histories: Histories, ages: Array) -> tuple[Array, Array]:
    """Nelson's mean number of failures of a device by each of the rising ages, and its variance.

    The variance is Lawless and Nadeau's, which allows for assets that differ. It needs enough assets, and is zero
    when all have failed alike, so Poisson's stands in below ten.
    """
    rise, n_assets = 1 / histories.at_risk, len(histories.opens)
    reached = np.searchsorted(histories.age, ages, "right")
    mean, squares = np.append(0, np.cumsum(rise))[reached], np.append(0, np.cumsum(rise * rise))
    if n_assets < _ASSETS_FOR_ROBUST_VARIANCE:
        return mean, squares[reached]
    cell = np.bincount(reached, minlength=len(rise) + 1)[:-1].cumsum() * n_assets
    own = np.bincount(cell + histories.asset, rise, (len(ages) + 1) * n_assets).reshape(-1, n_assets)[:-1]
    first, last = (squares[rank] for rank in histories.watched)
    excess = np.cumsum(own, axis=0) - histories.quantity * (np.clip(squares[reached, None], first, last) - first)
    return mean, np.einsum("ij,ij->i", excess, excess)


def laplace(histories: Histories) -> float:
    """Standard normal under a constant rate, even one that differs among assets; above zero where failures quicken."""
    opens, closes = histories.opens[histories.asset], histories.closes[histories.asset]
    variance = np.sum((closes - opens) ** 2) / 12
    return float(np.sum(histories.age - (opens + closes) / 2) / np.sqrt(variance)) if variance > 0 else np.nan


def before_fatal_failures(histories: Histories, is_retired: Flags) -> Histories | None:
    """Where assets leave service because they fail, the retired ones' histories up to their last failure; else None.

    Laplace's test would take those failures, which all lie at the end of their windows, for a trend.
    """
    if is_retired.sum() < _FEWEST_FATAL:
        return None
    last = np.full(len(is_retired), -1)
    np.maximum.at(last, histories.asset, np.arange(len(histories.age)))
    which = np.flatnonzero(is_retired & (last >= 0))
    last = last[which]
    mean_gap = (histories.closes - histories.opens)[which] / np.bincount(histories.asset)[which]
    n_fatal = np.sum(histories.closes[which] - histories.age[last] < _JUST_BEFORE * mean_gap)
    if n_fatal < _FEWEST_FATAL or special.bdtrc(n_fatal - 1, len(which), _JUST_BEFORE) > 1e-3:
        return None
    closes = histories.closes.copy()
    closes[which] = histories.age[last]
    return replace(histories, closes=closes, age=np.delete(histories.age, last), asset=np.delete(histories.asset, last))


@np.errstate(all="ignore")
def power_law(groups: list[Histories]) -> tuple[Array, Array, Array]:
    """By group, beta, its standard error and eta of the process that expects (age / eta) ** beta failures of a device.

    Failures at age zero are left out. All is NaN where the likelihood has no maximum.
    """
    oldest = np.array([group.closes.max() for group in groups])
    logs = [np.log(group.age[group.age > 0] / last) for group, last in zip(groups, oldest, strict=True)]
    n, log_sum = np.array([len(part) for part in logs]), np.array([part.sum() for part in logs])
    ends = Ragged(
        np.concatenate([np.append(group.closes, group.opens) for group in groups]),
        np.concatenate([np.append(group.quantity, -group.quantity) for group in groups]),
        np.array([2 * len(group.opens) for group in groups]),
    )
    ends = ends.where(ends.values > 0)
    ends = ends.holding(np.log(ends.values / ends.spread(oldest)))

    def profile(which: Indices, log_beta: Array) -> tuple[Array, Array, Array]:
        some, beta = ends.take(which), np.exp(log_beta)
        term = some.weights * np.exp(some.spread(beta) * some.values)
        total, first, second = (some.total(x) for x in (term, term * some.values, term * some.values**2))
        score = n[which] / beta + log_sum[which] - n[which] * first / total
        return score, -n[which] * beta * (beta**-2 + second / total - (first / total) ** 2), total

    low, high = np.log(_BETA_RANGE)
    log_beta = falling_roots(lambda *at: profile(*at)[:2], np.log(-n / log_sum), low, high)
    log_beta = np.where((log_beta > low) & (log_beta < high) & (n > 1), log_beta, np.nan)
    _, slope, total = profile(np.arange(len(n)), log_beta)
    beta = np.exp(log_beta)
    return beta, np.sqrt(-beta / slope), oldest * (total / n) ** (1 / beta)
