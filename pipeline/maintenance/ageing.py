"""The failures, past and future, that the units' ages explain, using only the data known at each forecast origin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pipeline.life.confidence import Z
from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices
from pipeline.maintenance import renewal
from pipeline.maintenance.binned_lives import SHAPES, BinnedLives, DatedLives, WeibullFits
from pipeline.maintenance.timeline import Days, age_edges

RISK_DAYS = 30
_FEWEST_FAILURES = 5
_CRITICAL_RATIO = Z**2
# With a shorter mean life, present ages hardly affect even the shortest horizon.
_SHORTEST_LIFE_DAYS = 15
_LEAST_SHARE_OF_FAILURES = 0.25
_COHORTS = 16
_LEVEL_STEP = 1.1


@dataclass(frozen=True)
class ForecastOrigin:
    """The data known at an origin. `failures` and `exposure` are cumulative, by age edge and group; `use` is daily."""

    origin: int
    horizons: Sequence[float]
    failures: Array
    exposure: Array
    use: Array
    is_finest: Flags
    is_unregistered: Flags
    is_partly_logged: Flags
    asset_use: Array

    def take(self, groups: Indices) -> "ForecastOrigin":
        by_group = ("failures", "exposure", "use", "is_finest", "is_unregistered", "is_partly_logged")
        return replace(self, **{name: getattr(self, name)[..., groups] for name in by_group})


@dataclass(frozen=True)
class AgeBatch:
    """The lives of some groups, numbered from zero. The last of `origins` is the as-of date.

    `counts_for_assets` marks disjoint groups, whose hazards add up to their assets'.
    """

    lives: DatedLives
    dates: Days
    clocks: Array
    origins: Sequence[ForecastOrigin]
    counts_for_assets: Flags


@dataclass(frozen=True)
class AgeForecast:
    """Groups are the last axis. Every array is zero for a group whose ages are not used.

    `past` is the expected failures up to each age edge. The rest are by horizon: the count's `mean` and `variance`, the
    mean's derivative by ln(level), and the mean's variance from the estimated shape and rates.
    """

    shape: Array
    stated_failures: Array
    past: Array
    mean: Array
    variance: Array
    level_derivative: Array
    model_variance: Array

    @staticmethod
    def none(n_groups: int, n_edges: int, n_horizons: int) -> "AgeForecast":
        by_horizon = (np.zeros((n_horizons, n_groups)) for _ in range(4))
        return AgeForecast(np.zeros(n_groups), np.zeros(n_groups), np.zeros((n_edges, n_groups)), *by_horizon)


@dataclass(frozen=True)
class AssetHazards:
    """By asset, the cumulative hazard of its units of known age in the log and in the next 30 days.

    Both exclude the constant rate of units of unknown age. That is given by group, per unit of use.
    """

    past: Array
    coming: Array
    past_rate: Array
    coming_rate: Array


def _cohorts(
    binned: BinnedLives, at: int, groups: Indices, fits: WeibullFits, units: tuple[Indices, Array, Array]
) -> renewal.Cohorts:
    """Bin the units in use (group, age, use per day) by age."""
    row_of = np.full(len(fits.index), -1)
    row_of[groups] = np.arange(len(groups))
    group, ages, use = units
    is_kept = (row_of[group] >= 0) & (use > 0)
    row, ages, use = row_of[group[is_kept]], ages[is_kept], use[is_kept]
    shape, scale = SHAPES[fits.index[groups]], binned.scale(fits.index, at)[groups]
    oldest = np.full(len(groups), 1e-300)
    np.maximum.at(oldest, row, ages)
    oldest = np.minimum(oldest, scale * 6 ** (1 / shape))
    position = (ages / oldest[row]) ** np.where(shape < 1, 0.4, 1)[row]
    cell = row * _COHORTS + np.minimum(position * _COHORTS, _COHORTS - 1).astype(np.intp)
    count, age_sum, use_sum = (
        np.bincount(cell, weights, len(groups) * _COHORTS).reshape(-1, _COHORTS) for weights in (None, ages, use)
    )
    divisor = np.maximum(count, 1)
    return renewal.Cohorts(count.astype(float), age_sum / divisor, use_sum / divisor, binned.planned_hazard(at, groups))


@np.errstate(all="ignore")
def _age_forecast(
    batch: AgeBatch, binned: BinnedLives, point: ForecastOrigin
) -> tuple[AgeForecast, WeibullFits, Array]:
    edges = np.searchsorted(batch.dates, age_edges(point.origin))
    at, n_groups = edges[-1], len(point.use)
    which, ages = batch.lives.in_progress(point.origin, batch.clocks[at])
    group, use = batch.lives.group[which], point.asset_use[batch.lives.asset[which]]
    known_use, in_use = np.bincount(group, use, n_groups), np.bincount(group, use > 0, n_groups)
    known_failures = binned.failures[edges] - binned.failures[0]

    fits = binned.fit(at)
    shape, scale = SHAPES[fits.index], binned.scale(fits.index, at)
    is_used = point.is_finest & (binned.failures[at] >= _FEWEST_FAILURES) & (fits.likelihood_ratio > _CRITICAL_RATIO)
    # Without a register only assets that have failed have lives, so a falling hazard shows that selection and not age.
    is_used &= (shape > 1) | ~point.is_unregistered
    # Lives run on through a silent span of the log, so their ages are wrong.
    is_used &= ~point.is_partly_logged
    is_used &= known_failures[-1] >= _LEAST_SHARE_OF_FAILURES * point.failures[-1]
    is_used &= scale * special.gamma(1 + 1 / shape) * in_use / known_use >= _SHORTEST_LIFE_DAYS

    # Units of unknown age fail at their recent rate. Without a register their number is unknown and dwindles fast.
    other_failures = np.maximum(point.failures - known_failures, 0)
    other_exposure = (
        np.maximum(point.exposure - (binned.exposure[edges] - binned.exposure[0]), 0) + 0.02 * point.exposure
    )
    other_use = np.maximum(point.use - known_use, 0) + 0.02 * point.use
    other_exposure = np.where(point.is_unregistered, point.exposure, other_exposure)
    other_use = np.where(point.is_unregistered, point.use, other_use)
    weights = np.where(point.is_unregistered, 0.4, 0.85) ** np.arange(len(edges) - 1)[::-1, None]
    recent = np.sum(weights * np.diff(other_failures, axis=0), axis=0)
    other_rate = np.nan_to_num(recent / np.sum(weights * np.diff(other_exposure, axis=0), axis=0), posinf=0) * is_used

    result = AgeForecast.none(n_groups, len(edges), len(point.horizons))
    if not (used := np.flatnonzero(is_used)).size:
        return result, fits, other_rate
    hazard = binned.hazard_so_far(fits.index, at)
    result.shape[used], result.stated_failures[used] = shape[used], binned.failures[0, used]
    result.past[:, used] = (hazard[edges] - hazard[0] + other_failures)[:, used]
    cohorts = _cohorts(binned, at, used, fits, (group, ages, use))
    shape, scale = shape[used], scale[used]
    other_shape, other_scale = SHAPES[fits.other_index[used]], binned.scale(fits.other_index, at)[used]
    for row, days in enumerate(point.horizons):
        mean, variance = renewal.project(cohorts, shape, scale, days)
        raised, _ = renewal.project(cohorts, shape, scale / _LEVEL_STEP ** (1 / shape), days, with_variance=False)
        reshaped, _ = renewal.project(cohorts, other_shape, other_scale, days, with_variance=False)
        others = (other_rate * other_use)[used] * days
        result.mean[row, used], result.variance[row, used] = mean + others, variance + others
        result.level_derivative[row, used] = (raised - mean) / (_LEVEL_STEP - 1) + others
        result.model_variance[row, used] = (reshaped - mean) ** 2 + others**2 / np.maximum(recent[used], 0.5)
    return result, fits, other_rate


@np.errstate(all="ignore")
def _asset_hazards(
    batch: AgeBatch, binned: BinnedLives, result: AgeForecast, fits: WeibullFits, rate: Array
) -> AssetHazards:
    lives, current = batch.lives, batch.origins[-1]
    is_counted, n_assets = batch.counts_for_assets & (result.shape > 0), len(current.asset_use)
    scale = binned.scale(fits.index, -1)
    other_exposure = current.exposure[-1] - (binned.exposure[-1] - binned.exposure[0]) * ~current.is_unregistered
    other_failures = current.failures[-1] - (binned.failures[-1] - binned.failures[0])
    past_rate = np.where(is_counted, other_failures / np.maximum(other_exposure, 0.02 * current.exposure[-1]), 0)

    def by_asset(which: Indices, younger: Array, older: Array, other_rate: Array) -> Array:
        group = lives.group[which]
        hazard = (older / scale[group]) ** result.shape[group] - (younger / scale[group]) ** result.shape[group]
        hazard -= (other_rate * ~current.is_unregistered)[group] * (older - younger)
        return np.bincount(lives.asset[which], np.where(is_counted[group], hazard, 0), n_assets).astype(float)

    logged = np.flatnonzero(is_counted[lives.group] & (lives.end >= 0))
    present, ages = lives.in_progress(current.origin, batch.clocks[-1])
    coming = by_asset(present, ages, ages + RISK_DAYS * current.asset_use[lives.asset[present]], rate)
    return AssetHazards(
        by_asset(logged, lives.entry_age[logged], lives.age[logged], past_rate), coming, past_rate, rate * is_counted
    )


def age_forecasts(batch: AgeBatch) -> tuple[list[AgeForecast], AssetHazards]:
    """A forecast for each origin, and the assets' hazards at the last one."""
    binned = BinnedLives(batch.lives, len(batch.counts_for_assets), batch.dates, batch.clocks)
    found = [_age_forecast(batch, binned, point) for point in batch.origins]
    return [result for result, _, _ in found], _asset_hazards(batch, binned, *found[-1])
