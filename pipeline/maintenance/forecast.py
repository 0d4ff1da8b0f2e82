"""Each group's failure forecast: a baseline from usage, ages and the season, times the level estimated from the log."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices
from pipeline.maintenance.ageing import AgeForecast, ForecastOrigin
from pipeline.maintenance.fleet import Fleet
from pipeline.maintenance.levels import before_a_sudden_start, filter_levels
from pipeline.maintenance.seasons import fit_seasons
from pipeline.maintenance.timeline import age_edges, period_days, period_edges

# No real life is exactly Weibull. The relative error allowed for that in the age-based forecast.
_MODEL_ERROR = 0.02
_LEAST_LOGGED_SHARE = 0.98


@dataclass(frozen=True)
class History:
    """The inputs of a forecast from one origin. The arrays up to `at_risk_share` are by period and group.

    `logged_share` and `at_risk_share` are shares of `exposure`. `first_day` is the log's, counted from 1970.
    """

    origin: int
    horizons: Sequence[float]
    failures: Array
    exposure: Array
    logged_share: Array
    at_risk_share: Array
    parent: Indices
    first_day: int
    use: Array
    ages: AgeForecast


@dataclass(frozen=True)
class Forecast:
    """By horizon and group; NaN for a group that has had no use. `baseline` is the mean before season and level."""

    mean: Array
    variance: Array
    baseline: Array
    uses_ages: Flags
    is_newly_logged: Flags


def forecast_origin(fleet: Fleet, origin: int, horizons: Sequence[float]) -> ForecastOrigin:
    edges, asset_use = age_edges(origin), fleet.use_per_day(origin)
    return ForecastOrigin(
        origin,
        horizons,
        failures=fleet.failures[fleet.at(edges)],
        exposure=fleet.exposure(edges, origin),
        use=fleet.by_group(asset_use * fleet.quantity),
        is_finest=fleet.is_finest(origin),
        is_unregistered=fleet.is_mostly_unregistered(origin),
        is_partly_logged=fleet.exposure_shares(np.array([0, origin]))[0, 0] < _LEAST_LOGGED_SHARE,
        asset_use=asset_use,
    )


def history(fleet: Fleet, point: ForecastOrigin, ages: AgeForecast) -> History:
    """Ageing is modelled at the finest level, so a parent group takes the sum of its children's age forecasts."""
    parts = {name: values.copy() for name, values in vars(ages).items()}
    for depth in range(fleet.depth.max() - 1, -1, -1):
        is_sum = (fleet.depth == depth) & ~point.is_finest
        for name in parts.keys() - {"shape"}:
            parts[name][..., is_sum] = fleet.sum_of_children(parts[name])[..., is_sum]
    edges = period_edges(point.origin)
    failures, exposure = fleet.failures[fleet.at(edges)], fleet.exposure(edges, point.origin)
    logged_share, at_risk_share = fleet.exposure_shares(edges)
    return History(
        point.origin,
        point.horizons,
        np.diff(failures, axis=0),
        np.diff(exposure, axis=0),
        logged_share,
        at_risk_share,
        fleet.parent,
        fleet.first_day,
        point.use,
        AgeForecast(**parts),
    )


def _spread_over_periods(past: Array, exposure: Array, origin: int) -> Array:
    """Distribute the expected failures between age edges over the periods, by usage and the rate's local slope."""
    edges, periods = age_edges(origin), period_edges(origin)
    first = np.searchsorted(periods, edges[:-1])
    block = np.searchsorted(edges, periods[:-1], side="right") - 1
    amounts, middles = np.maximum(np.diff(past, axis=0), 0), (edges[1:] + edges[:-1]) / 2
    rates = np.nan_to_num(amounts / np.add.reduceat(exposure, first), posinf=0)
    slopes = np.gradient(rates, middles, axis=0) if len(middles) > 1 else np.zeros_like(rates)
    offsets = (periods[1:] + periods[:-1]) / 2 - middles[block]
    shares = exposure * np.maximum(rates[block] + slopes[block] * offsets[:, None], rates[block] / 4)
    return np.nan_to_num(amounts[block] * shares / np.add.reduceat(shares, first)[block])


def _usage_variance(exposure: Array) -> Array:
    """The relative variance of a period's usage about the mean of the three before, from the median absolute error."""
    whole = exposure[1:][-16:]
    if len(whole) < 5:
        return np.zeros(exposure.shape[1])
    before = (whole[:-3] + whole[1:-2] + whole[2:-1]) / 3
    errors = np.nan_to_num(2 * np.abs(whole[3:] - before) / (whole[3:] + before))
    return (1.48 * np.median(errors, axis=0)) ** 2


@np.errstate(all="ignore")
def forecast(known: History) -> Forecast:
    ages, edges = known.ages, period_edges(known.origin) + known.first_day
    failures, at_risk = known.failures * (known.at_risk_share > 0), known.exposure * known.at_risk_share
    seasons = fit_seasons(failures, at_risk, edges, known.parent)
    factors, uses_ages = seasons.factors(edges), ages.mean.max(axis=0) > 0
    by_ages = _spread_over_periods(ages.past, known.exposure, known.origin) * known.logged_share * factors
    # Failures that ages do not explain are proportional to usage. A group with none gets one, to scale the level.
    rest = np.maximum(failures.sum(axis=0) - ages.past[-1], ~uses_ages)
    rate = np.nan_to_num(rest / (at_risk * factors).sum(axis=0), posinf=0)
    past = rate * at_risk * factors + by_ages
    is_unlogged = before_a_sudden_start(failures, past)
    levels = filter_levels(failures.T, (past * ~is_unlogged).T, period_days(known.origin), ages.stated_failures)

    last_year = edges[1:] > edges[-1] - 364
    uptime = at_risk[last_year].sum(axis=0) / (known.exposure * known.logged_share)[last_year].sum(axis=0)
    by_use = np.outer(known.horizons, rate * known.use * np.nan_to_num(uptime, nan=1))
    baseline = by_use + ages.mean
    dispersion = np.nan_to_num((by_use + ages.variance) / baseline, nan=1)
    elasticity = np.nan_to_num((by_use + ages.level_derivative) / baseline, nan=1)
    model_variance = np.nan_to_num(
        (ages.model_variance + (_MODEL_ERROR * ages.mean) ** 2) / baseline**2
    ) + _usage_variance(known.exposure)
    mean, variance = np.full((2, *baseline.shape), np.nan)
    for row, days in enumerate(known.horizons):
        ahead = edges[-1], edges[-1] + days
        [factor] = seasons.factors(np.array(ahead))
        mean[row], variance[row] = levels.forecast(days, baseline[row] * factor, dispersion[row], elasticity[row])
        model_variance[row] += seasons.variance(ahead, beside=(edges[:-1][last_year][0], edges[-1]))
    mean[:, at_risk.sum(axis=0) <= 0] = np.nan
    return Forecast(mean, variance + model_variance * mean**2, baseline, uses_ages, is_unlogged[0])
