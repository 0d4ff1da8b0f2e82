"""Each asset's probability of failing soon, from its type's rate, its units' ages and its gamma frailty."""

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.maintenance.ageing import RISK_DAYS, AssetHazards, ForecastOrigin
from pipeline.maintenance.fleet import Fleet
from pipeline.maintenance.forecast import Forecast


@np.errstate(all="ignore")
def proneness(asset_type: Indices, failures: Array, expected: Array) -> tuple[Array, Array]:
    """The posterior mean of each asset's frailty (its rate over its type's), and its relative variance.

    Frailty is gamma with mean 1. Its variance within a type is estimated from the counts' overdispersion.
    """
    excess_variance = np.bincount(asset_type, (failures - expected) ** 2 - failures)
    spread = np.clip(np.nan_to_num(excess_variance / np.bincount(asset_type, expected**2), posinf=0), 0, 10)[asset_type]
    return (1 + spread * failures) / (1 + spread * expected), spread / (1 + spread * failures)


def failure_probability(hazard: Array, relative_variance: Array) -> Array:
    """1 - E exp(-H), where H is gamma with the given mean and relative variance."""
    spread = np.maximum(relative_variance, 1e-12)
    return -np.expm1(-np.log1p(hazard * spread) / spread)


@np.errstate(all="ignore")
def asset_risks(
    fleet: Fleet, current: ForecastOrigin, forecast: Forecast, hazards: AssetHazards, failures: Array
) -> tuple[Array, Array]:
    """Each asset's probability of a failure within the forecast's first horizon, and its frailty."""
    asset_type, exposure = fleet.type_of_asset, fleet.quantity * fleet.clocks[-1]

    def of_type(by_asset: Array) -> Array:
        return fleet.by_group(by_asset)[asset_type]

    def of_parts(by_group: Array) -> Array:
        return np.bincount(fleet.type_of_group, by_group, fleet.n_groups)[asset_type].astype(float)

    past = np.maximum(hazards.past + of_parts(hazards.past_rate) * exposure, 0)
    # Failures that ages do not explain are proportional to usage, as in the forecast.
    rate = np.maximum(of_type(failures) - of_type(past), ~forecast.uses_ages[asset_type]) / of_type(exposure)
    factor, spread = proneness(asset_type, failures, np.nan_to_num(past + rate * exposure))

    use = RISK_DAYS * fleet.quantity * current.asset_use
    coming = np.maximum(hazards.coming + (of_parts(hazards.coming_rate) + rate) * use, 0)
    # The type's level already shows whether its frail assets are the ones still in service.
    level = np.nan_to_num(forecast.mean[0] / forecast.baseline[0], nan=1)[asset_type]
    level *= np.nan_to_num(of_type(coming) / of_type(coming * factor), nan=1)
    return failure_probability(level * factor * coming, spread), factor
