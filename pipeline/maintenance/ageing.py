"""What the units' ages say about each group's failures, past and to come, as it could be known at each origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices
from pipeline.life.regions import Z
from pipeline.maintenance import renewal
from pipeline.maintenance.age_tally import SHAPES, AgeLaws, AgeTally, DatedLives
from pipeline.maintenance.timeline import Days, age_edges

RISK_DAYS = 30
_FEWEST_FAILURES = 5
_SIGNIFICANT = Z**2
# Units that last less than this forget their present ages within the shortest horizon.
_SHORTEST_LIFE_DAYS = 15
_LEAST_SHARE_OF_FAILURES = 0.25
_COHORTS = 16
_LEVEL_STEP = 1.1


@dataclass(frozen=True)
class ForecastOrigin:
    """What was known at an origin. `failures` and `exposure` are sums by age edge and group; `use` is a day's."""

    origin: int
    horizons: Sequence[float]
    failures: Array
    exposure: Array
    use: Array
    is_wanted: Flags
    is_unregistered: Flags
    asset_use: Array


@dataclass(frozen=True)
class AgeBatch:
    """The lives of some groups, which `lives.group` and the standpoints number from zero. The last is tonight's.

    `is_in_risks` picks groups that do not overlap, whose hazards add up to their assets'.
    """

    lives: DatedLives
    dates: Days
    clocks: Array
    standpoints: Sequence[ForecastOrigin]
    is_in_risks: Flags


@dataclass(frozen=True)
class AgeOutlook:
    """Groups are the last axis, and all is zero (`shape` too) for a group whose ages are not used.

    `past` is the failures that the ages account for up to each age edge. By horizon, `mean` and `variance` are those
    to come, `response` is the mean's derivative by ln(level), and `doubt` its variance from the law and the rates.
    """

    shape: Array
    stated_failures: Array
    past: Array
    mean: Array
    variance: Array
    response: Array
    doubt: Array

    @staticmethod
    def none(n_groups: int, n_edges: int, n_horizons: int) -> "AgeOutlook":
        by_horizon = (np.zeros((n_horizons, n_groups)) for _ in range(4))
        return AgeOutlook(np.zeros(n_groups), np.zeros(n_groups), np.zeros((n_edges, n_groups)), *by_horizon)

    def parts(self) -> Mapping[str, Array]:
        return vars(self)


@dataclass(frozen=True)
class AssetHazards:
    """By asset, H in the log and in the next 30 days of its units of known age, less the rate of the others."""

    past: Array
    coming: Array
    # By group, the failures of units of unknown age per unit of use: over the log, and now.
    past_rate: Array
    coming_rate: Array


def _cohorts(
    tally: AgeTally, at: int, groups: Indices, laws: AgeLaws, units: tuple[Indices, Array, Array]
) -> renewal.Cohorts:
    """Bands the units in use (group, age, use per day) by age."""
    row_of = np.full(len(laws.index), -1)
    row_of[groups] = np.arange(len(groups))
    group, ages, use = units
    is_kept = (row_of[group] >= 0) & (use > 0)
    row, ages, use = row_of[group[is_kept]], ages[is_kept], use[is_kept]
    shape, scale = SHAPES[laws.index[groups]], tally.scale(laws.index, at)[groups]
    oldest = np.full(len(groups), 1e-300)
    np.maximum.at(oldest, row, ages)
    oldest = np.minimum(oldest, scale * 6 ** (1 / shape))
    position = (ages / oldest[row]) ** np.where(shape < 1, 0.4, 1)[row]
    cell = row * _COHORTS + np.minimum(position * _COHORTS, _COHORTS - 1).astype(np.intp)
    count, age_sum, use_sum = (
        np.bincount(cell, weights, len(groups) * _COHORTS).reshape(-1, _COHORTS) for weights in (None, ages, use)
    )
    divisor = np.maximum(count, 1)
    return renewal.Cohorts(count.astype(float), age_sum / divisor, use_sum / divisor, tally.planned_hazard(at, groups))


@np.errstate(all="ignore")
def _outlook(batch: AgeBatch, tally: AgeTally, point: ForecastOrigin) -> tuple[AgeOutlook, AgeLaws, Array]:
    edges = np.searchsorted(batch.dates, age_edges(point.origin))
    at, n_groups = edges[-1], len(point.use)
    which, ages = batch.lives.under_way(point.origin, batch.clocks[at])
    group, use = batch.lives.group[which], point.asset_use[batch.lives.asset[which]]
    known_use, in_use = np.bincount(group, use, n_groups), np.bincount(group, use > 0, n_groups)
    known_failures = tally.failures[edges] - tally.failures[0]

    laws = tally.fit(at)
    shape, scale = SHAPES[laws.index], tally.scale(laws.index, at)
    is_used = point.is_wanted & (tally.failures[at] >= _FEWEST_FAILURES) & (laws.evidence > _SIGNIFICANT)
    is_used &= known_failures[-1] >= _LEAST_SHARE_OF_FAILURES * point.failures[-1]
    is_used &= scale * special.gamma(1 + 1 / shape) * in_use / known_use >= _SHORTEST_LIFE_DAYS

    # Units of unknown age fail at their recent rate. Without a register their number is unknown and dwindles fast.
    other_failures = np.maximum(point.failures - known_failures, 0)
    other_exposure = np.maximum(point.exposure - (tally.exposure[edges] - tally.exposure[0]), 0) + 0.02 * point.exposure
    other_use = np.maximum(point.use - known_use, 0) + 0.02 * point.use
    other_exposure = np.where(point.is_unregistered, point.exposure, other_exposure)
    other_use = np.where(point.is_unregistered, point.use, other_use)
    weights = np.where(point.is_unregistered, 0.4, 0.85) ** np.arange(len(edges) - 1)[::-1, None]
    recent = np.sum(weights * np.diff(other_failures, axis=0), axis=0)
    other_rate = np.nan_to_num(recent / np.sum(weights * np.diff(other_exposure, axis=0), axis=0), posinf=0) * is_used

    outlook = AgeOutlook.none(n_groups, len(edges), len(point.horizons))
    if not (used := np.flatnonzero(is_used)).size:
        return outlook, laws, other_rate
    hazard = tally.hazard_so_far(laws.index, at)
    outlook.shape[used], outlook.stated_failures[used] = shape[used], tally.failures[0, used]
    outlook.past[:, used] = (hazard[edges] - hazard[0] + other_failures)[:, used]
    cohorts = _cohorts(tally, at, used, laws, (group, ages, use))
    shape, scale = shape[used], scale[used]
    other_shape, other_scale = SHAPES[laws.other_index[used]], tally.scale(laws.other_index, at)[used]
    for row, days in enumerate(point.horizons):
        mean, variance = renewal.project(cohorts, shape, scale, days)
        raised, _ = renewal.project(cohorts, shape, scale / _LEVEL_STEP ** (1 / shape), days, with_variance=False)
        reshaped, _ = renewal.project(cohorts, other_shape, other_scale, days, with_variance=False)
        others = (other_rate * other_use)[used] * days
        outlook.mean[row, used], outlook.variance[row, used] = mean + others, variance + others
        outlook.response[row, used] = (raised - mean) / (_LEVEL_STEP - 1) + others
        outlook.doubt[row, used] = (reshaped - mean) ** 2 + others**2 / np.maximum(recent[used], 0.5)
    return outlook, laws, other_rate


@np.errstate(all="ignore")
def _asset_hazards(batch: AgeBatch, tally: AgeTally, outlook: AgeOutlook, laws: AgeLaws, rate: Array) -> AssetHazards:
    lives, tonight = batch.lives, batch.standpoints[-1]
    is_counted, n_assets = batch.is_in_risks & (outlook.shape > 0), len(tonight.asset_use)
    scale = tally.scale(laws.index, -1)
    other_exposure = tonight.exposure[-1] - (tally.exposure[-1] - tally.exposure[0]) * ~tonight.is_unregistered
    other_failures = tonight.failures[-1] - (tally.failures[-1] - tally.failures[0])
    past_rate = np.where(is_counted, other_failures / np.maximum(other_exposure, 0.02 * tonight.exposure[-1]), 0)

    def by_asset(which: Indices, younger: Array, older: Array, other_rate: Array) -> Array:
        group = lives.group[which]
        hazard = (older / scale[group]) ** outlook.shape[group] - (younger / scale[group]) ** outlook.shape[group]
        hazard -= (other_rate * ~tonight.is_unregistered)[group] * (older - younger)
        return np.bincount(lives.asset[which], np.where(is_counted[group], hazard, 0), n_assets).astype(float)

    logged = np.flatnonzero(is_counted[lives.group] & (lives.end >= 0))
    present, ages = lives.under_way(tonight.origin, batch.clocks[-1])
    coming = by_asset(present, ages, ages + RISK_DAYS * tonight.asset_use[lives.asset[present]], rate)
    return AssetHazards(
        by_asset(logged, lives.entry_age[logged], lives.age[logged], past_rate), coming, past_rate, rate * is_counted
    )


def age_outlooks(batch: AgeBatch) -> tuple[list[AgeOutlook], AssetHazards]:
    """An outlook for each standpoint, and tonight's hazards by asset."""
    tally = AgeTally(batch.lives, len(batch.is_in_risks), batch.dates, batch.clocks)
    found = [_outlook(batch, tally, point) for point in batch.standpoints]
    return [outlook for outlook, _, _ in found], _asset_hazards(batch, tally, *found[-1])
