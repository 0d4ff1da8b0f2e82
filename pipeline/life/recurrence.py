"""Recurrent failures of repairable assets: the mean cumulative function, trend tests and a test of renewal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices, Ragged
from pipeline.life.solvers import decreasing_roots

_ASSETS_FOR_ROBUST_VARIANCE = 10
_BETA_RANGE = 0.02, 200.0
# By chance, about this share of retirements follow a failure within this share of the mean gap between failures.
_JUST_BEFORE = 0.1
_FEWEST_TERMINAL = 4


@dataclass(frozen=True)
class Histories:
    """One group. An asset is `quantity` devices, observed from `start_age` to `end_age` inclusive.

    The failures are sorted by `age`, and `asset` is the index of each one's asset.
    """

    start_age: Array
    end_age: Array
    quantity: Array
    age: Array
    asset: Indices

    @cached_property
    def at_risk(self) -> Array:
        """The number of devices under observation at each failure."""
        first, beyond = (np.bincount(rank, self.quantity, len(self.age) + 1) for rank in self.observed_failures)
        return np.cumsum(first - beyond)[:-1]

    @cached_property
    def observed_failures(self) -> tuple[Indices, Indices]:
        """For each asset, the half-open range of indices of the failures within its observation window."""
        return np.searchsorted(self.age, self.start_age, "left"), np.searchsorted(self.age, self.end_age, "right")


def mean_cumulative(histories: Histories, ages: Array) -> tuple[Array, Array]:
    """Nelson's mean cumulative function for one device at the sorted ages, and its variance.

    The variance is Lawless and Nadeau's, which is robust to differences among assets. It needs enough assets, so the
    Poisson variance is used below ten.
    """
    rise, n_assets = 1 / histories.at_risk, len(histories.start_age)
    reached = np.searchsorted(histories.age, ages, "right")
    mean, squares = np.append(0, np.cumsum(rise))[reached], np.append(0, np.cumsum(rise * rise))
    if n_assets < _ASSETS_FOR_ROBUST_VARIANCE:
        return mean, squares[reached]
    cell = np.bincount(reached, minlength=len(rise) + 1)[:-1].cumsum() * n_assets
    own = np.bincount(cell + histories.asset, rise, (len(ages) + 1) * n_assets).reshape(-1, n_assets)[:-1]
    first, last = (squares[rank] for rank in histories.observed_failures)
    excess = np.cumsum(own, axis=0) - histories.quantity * (np.clip(squares[reached, None], first, last) - first)
    return mean, np.einsum("ij,ij->i", excess, excess)


def laplace(histories: Histories, centre: ArrayLike = 0.5) -> float:
    """Laplace's trend statistic: standard normal if there is no trend, and positive if rates rise.

    `centre` is where each asset's failures would lie on average without one, as a share of its window.
    """
    start_age, span = histories.start_age[histories.asset], (histories.end_age - histories.start_age)[histories.asset]
    variance = np.sum(span**2) / 12
    centres = np.broadcast_to(centre, len(histories.start_age))[histories.asset]
    shift = np.sum(histories.age - start_age - centres * span)
    return float(shift / np.sqrt(variance)) if variance > 0 else np.nan


def weighted_centres(daily_weights: Array, opens: Array, closes: Array) -> Array:
    """The mean time of a failure in each window, as a share of it, if each day's rate is proportional to its weight."""
    edges = np.arange(len(daily_weights) + 1)
    total, moment = (
        np.diff(np.interp([opens, closes], edges, np.append(0, np.cumsum(values))), axis=0)[0]
        for values in (daily_weights, daily_weights * (edges[1:] - 0.5))
    )
    is_long = (total > 0) & (closes - opens > 7)
    return np.where(is_long, (moment / total - opens) / (closes - opens), 0.5)


def without_terminal_failures(histories: Histories, is_retired: Flags) -> Histories | None:
    """If assets are retired because they fail, the histories censored just before those failures; else None.

    Those failures all lie at the end of their windows, so Laplace's test would mistake them for a trend.
    """
    if is_retired.sum() < _FEWEST_TERMINAL:
        return None
    last = np.full(len(is_retired), -1)
    np.maximum.at(last, histories.asset, np.arange(len(histories.age)))
    which = np.flatnonzero(is_retired & (last >= 0))
    last = last[which]
    mean_gap = (histories.end_age - histories.start_age)[which] / np.bincount(histories.asset)[which]
    n_terminal = np.sum(histories.end_age[which] - histories.age[last] < _JUST_BEFORE * mean_gap)
    if n_terminal < _FEWEST_TERMINAL or special.bdtrc(n_terminal - 1, len(which), _JUST_BEFORE) > 1e-3:
        return None
    end_age = histories.end_age.copy()
    end_age[which] = histories.age[last]
    return replace(
        histories, end_age=end_age, age=np.delete(histories.age, last), asset=np.delete(histories.asset, last)
    )


@np.errstate(all="ignore")
def power_law(groups: list[Histories]) -> tuple[Array, Array, Array]:
    """Fits the power-law process, with (age / eta) ** beta expected failures a device: beta, its standard error, eta.

    Failures at age zero are dropped. All three are NaN where the likelihood has no maximum.
    """
    oldest = np.array([group.end_age.max() for group in groups])
    logs = [np.log(group.age[group.age > 0] / last) for group, last in zip(groups, oldest, strict=True)]
    n, log_sum = np.array([len(part) for part in logs]), np.array([part.sum() for part in logs])
    ends = Ragged(
        np.concatenate([np.append(group.end_age, group.start_age) for group in groups]),
        np.concatenate([np.append(group.quantity, -group.quantity) for group in groups]),
        np.array([2 * len(group.start_age) for group in groups]),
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
    log_beta = decreasing_roots(lambda *at: profile(*at)[:2], np.log(-n / log_sum), low, high)
    log_beta = np.where((log_beta > low) & (log_beta < high) & (n > 1), log_beta, np.nan)
    _, slope, total = profile(np.arange(len(n)), log_beta)
    beta = np.exp(log_beta)
    return beta, np.sqrt(-beta / slope), oldest * (total / n) ** (1 / beta)


def renewal_z(age: Array, failed: Flags, entry_age: Array, start_age: Array) -> float:
    """Tests whether repairs renew: standard normal if they do, and positive if an asset's later lives are shorter.

    It is the score test of a Cox model whose covariate is the asset's age at the start of the life. Laplace's test
    cannot tell, since a new fleet of wearing parts has a rising failure rate at first even under perfect repair.
    """
    # Ages are negated, so that the units at risk at any age come first.
    order = np.argsort(-age)
    age, x = -age[order], start_age[order] - start_age.mean()
    failures = np.flatnonzero(failed[order])
    at_risk = age.searchsorted(age[failures], "right")
    first, second = x.cumsum()[at_risk - 1], (x * x).cumsum()[at_risk - 1]
    if entry_age.any():
        late = np.argsort(-entry_age)[: np.count_nonzero(entry_age)]
        late_x, absent = start_age[late] - start_age.mean(), (-entry_age[late]).searchsorted(age[failures], "right")
        at_risk = at_risk - absent
        first -= np.append(0, late_x.cumsum())[absent]
        second -= np.append(0, (late_x * late_x).cumsum())[absent]
    mean = first / at_risk
    variance = (second / at_risk - mean * mean).sum()
    return float((x[failures] - mean).sum() / np.sqrt(variance)) if variance > 1e-9 * (start_age**2).sum() else np.nan
