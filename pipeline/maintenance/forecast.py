"""Each group's failure forecast: a baseline from usage and ages, times the level estimated from the log."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags
from pipeline.maintenance.ageing import AgeForecast, ForecastOrigin
from pipeline.maintenance.fleet import Fleet
from pipeline.maintenance.levels import filter_levels
from pipeline.maintenance.timeline import age_edges, period_days, period_edges

# No real life is exactly Weibull. The relative error allowed for that in the age-based forecast.
_MODEL_ERROR = 0.02
# The coefficient of variation added for seasons that a log shorter than a year has not covered.
_UNSEEN_SEASONS = 0.15
_MOST_IN_A_BURST = 5
# As -ln of a probability.
_MOST_SURPRISAL = 20


@dataclass(frozen=True)
class History:
    """The inputs of a forecast from one origin. `failures` and `exposure` are by period and group."""

    origin: int
    horizons: Sequence[float]
    failures: Array
    exposure: Array
    use: Array
    ages: AgeForecast


@dataclass(frozen=True)
class Forecast:
    """By horizon and group; NaN for a group that has had no use. `baseline` is the mean before trend and drift."""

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
    return History(
        point.origin,
        point.horizons,
        np.diff(failures, axis=0),
        np.diff(exposure, axis=0),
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


def _before_a_sudden_start(failures: Array, baseline: Array) -> Flags:
    """The periods up to a group's first failure, if so long a gap is implausible, as for a newly fitted part.

    The failures counted in each period are capped, so that a single burst is not taken for a start.
    """
    so_far = failures.cumsum(axis=0)
    share_after = (baseline * (so_far != 0)).sum(axis=0) / baseline.sum(axis=0)
    surprisal = -np.log(share_after) * np.minimum(failures, _MOST_IN_A_BURST).sum(axis=0)
    is_up_to_first = so_far == failures  # whose period is logged only in part
    return is_up_to_first & (surprisal > _MOST_SURPRISAL) & (np.count_nonzero(failures, axis=0) > 1)


@np.errstate(all="ignore")
def forecast(known: History) -> Forecast:
    ages, total_exposure = known.ages, known.exposure.sum(axis=0)
    uses_ages = ages.mean.max(axis=0) > 0
    # Failures that ages do not explain are proportional to usage. A group with none gets one, to scale the level.
    rest = np.maximum(known.failures.sum(axis=0) - ages.past[-1], ~uses_ages)
    rate = np.where(total_exposure > 0, rest / total_exposure, 0)
    past = rate * known.exposure + _spread_over_periods(ages.past, known.exposure, known.origin)
    is_unlogged = _before_a_sudden_start(known.failures, past)
    levels = filter_levels(known.failures.T, (past * ~is_unlogged).T, period_days(known.origin), ages.stated_failures)

    by_use = np.outer(known.horizons, rate * known.use)
    baseline = by_use + ages.mean
    dispersion = np.nan_to_num((by_use + ages.variance) / baseline, nan=1)
    elasticity = np.nan_to_num((by_use + ages.level_derivative) / baseline, nan=1)
    model_variance = np.nan_to_num(
        (ages.model_variance + (_MODEL_ERROR * ages.mean) ** 2) / baseline**2
    ) + _usage_variance(known.exposure)
    model_variance += (
        _UNSEEN_SEASONS**2 * max(1 - known.origin / 365, 0) * np.minimum(np.divide(known.horizons, 30), 1)[:, None]
    )
    mean, variance = np.full((2, *baseline.shape), np.nan)
    for row, days in enumerate(known.horizons):
        mean[row], variance[row] = levels.forecast(days, baseline[row], dispersion[row], elasticity[row])
    mean[:, total_exposure <= 0] = np.nan
    return Forecast(mean, variance + model_variance * mean**2, baseline, uses_ages, is_unlogged[0])
