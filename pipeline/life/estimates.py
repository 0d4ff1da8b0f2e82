"""Any quantity of the fitted laws, with its standard error and 95% bounds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipeline.life.fitting import Fits
from pipeline.life.laws.base import Array, Law
from pipeline.life.ragged import Indices
from pipeline.life.regions import Regions, Z

# Takes a law whose parameters' last axis is the given groups. It may add one axis before that, such as ages.
Quantity = Callable[[Law, Indices], Array]

_STEP = 1e-5
_SETTLED = 0.01
_GROUPS_AT_ONCE = 100


class Estimate(NamedTuple):
    value: Array
    std_error: Array
    lower: Array
    upper: Array


@np.errstate(all="ignore")
def estimate(fits: Fits, quantity: Quantity, regions: Regions | None = None, is_signed: bool = False) -> Estimate:
    """Wald's bounds, on a log scale unless signed, or the likelihood ratio's where there is a region.

    A bound is NaN where the data set none.
    """
    everyone = np.arange(len(fits.status))
    value = quantity(fits.law, everyone)
    scale = np.positive if is_signed else np.log
    by_level, by_steepness = (
        scale(quantity(fits.law_at(fits.point + step), everyone)) / (2 * _STEP)
        - scale(quantity(fits.law_at(fits.point - step), everyone)) / (2 * _STEP)
        for step in _STEP * np.eye(2)[:, :, None]
    )
    level, both, steepness = fits.covariance
    error = np.sqrt(by_level**2 * level + 2 * by_level * by_steepness * both + by_steepness**2 * steepness)
    error = np.where(fits.is_corner, np.nan, error)
    reach = np.array([-Z * error, Z * error])
    bounds = value + reach if is_signed else value * np.exp(reach)
    if regions is not None:
        for first in range(0, len(regions.groups), _GROUPS_AT_ONCE):
            some = regions.part(slice(first, first + _GROUPS_AT_ONCE))
            found = _extremes(fits.take(some.groups), quantity, some)
            bounds[..., some.groups] = found.reshape(bounds[..., some.groups].shape)
        bounds = np.array([np.minimum(bounds[0], value), np.maximum(bounds[1], value)])
    return Estimate(value, error if is_signed else error * value, *bounds)


def parameter_estimates(fits: Fits, regions: Regions | None = None) -> dict[str, Estimate]:
    regions = regions and regions.for_parameters()

    def of(name: str) -> Estimate:
        return estimate(fits, lambda law, _: law.parameters[name], regions, name in fits.family.signed_parameters)

    return {name: of(name) for name in fits.family.parameter_names}


def mean_estimate(fits: Fits, regions: Regions | None = None) -> Estimate:
    return estimate(fits, lambda law, _: law.mean(), regions, fits.family.earliest_age < 0)


def quantile_estimate(fits: Fits, share: float, regions: Regions | None = None) -> Estimate:
    return estimate(fits, lambda law, _: law.quantile(share), regions, fits.family.earliest_age < 0)


def _extremes(fits: Fits, quantity: Quantity, regions: Regions) -> Array:
    """An extreme at an open end is a bound only if the quantity has settled there."""
    values = quantity(fits.law_at(regions.outline[:, :, :, None]), regions.groups)
    inset = values.shape[1] // 5
    bounds = []
    for sign in (-1, 1):
        along = (sign * values).max(axis=0)
        extreme = along.max(axis=0)
        for is_open, end in zip(regions.is_open, (along, along[::-1]), strict=True):
            is_moving = (end[: inset + 1].max(axis=0) == extreme) & (extreme - end[inset] > _SETTLED * np.abs(extreme))
            extreme = np.where(is_open & is_moving, np.nan, extreme)
        bounds.append(sign * extreme)
    return np.array(bounds)
