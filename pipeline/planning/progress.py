"""A year's failures and downtime against the plan: the limit so far, the projection, and the verdicts."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.special import betainc

from pipeline.maintenance.counts import probability_above
from pipeline.planning.failure_limits import RATE_FOR_NONE, Spread
from pipeline.planning.traffic import Values

# The one-sided level that matches the 95% confidence interval given for every rate.
DOWNTIME_LEVEL = 0.025
# A breach is forecast anew each night, so the excess behind the forecast must be rare on any one night.
ALERT_LEVEL = 0.005

_PRIOR_YEARS = 0.25
# A few outages understate how much they vary. Their variance is taken with as many exponential ones, if that is more.
_PRIOR_OUTAGES = 10
_MOST_OUTAGES = 1e6

_Allowance = TypeVar("_Allowance", float, Values)


@dataclass(frozen=True)
class Allowance:
    """The failures that the plan expects `so_far` and `to_come` in the year, at the fleet's actual size.

    `elapsed` and `remaining` are the same two spans, in mean years at today's size. `season_error` is the relative
    standard error of the seasonal factors so far.
    """

    so_far: Values
    to_come: Values
    elapsed: Values
    remaining: Values
    season_error: Values


@dataclass(frozen=True)
class Progress:
    allowed_failures: Values
    expected_so_far: Values
    failure_limit: Values
    limit_so_far: Values
    projected_failures: Values
    breach_probability: Values
    excess_p: Values
    verdict: Values


def with_tolerance(allowance: _Allowance) -> _Allowance:
    """The allowance plus a relative tolerance, since it is a sum of rounded rates."""
    return allowance * (1 + 1e-7)


@np.errstate(all="ignore")
def compare_failures(failures: Values, allowance: Allowance, spread: Spread, usual_rate: Values) -> Progress:
    """`failures` is NaN where there is no log, and the allowance is NaN where there is no plan.

    The rest of the year is projected at this year's rate, with a prior worth a quarter-year at `usual_rate`. The
    breach probability includes that rate's error.
    """
    expected, allowed = allowance.so_far, allowance.so_far + allowance.to_come
    # The seasonal factors average 1, so their errors cancel over a whole year.
    season_error = allowance.season_error * np.nan_to_num(allowance.to_come / allowed)
    spread_so_far = replace(spread, rate_error=np.hypot(spread.rate_error, season_error))
    limit = spread.limit(allowed)
    limit_so_far = np.minimum(spread_so_far.limit(expected), limit)

    years = allowance.elapsed + _PRIOR_YEARS
    to_come = (failures + np.fmax(usual_rate, RATE_FOR_NONE) * _PRIOR_YEARS) / years * allowance.remaining
    variance = spread.dispersion * to_come * (1 + allowance.remaining / years) + (allowance.season_error * to_come) ** 2
    cases = {
        "not_in_plan": np.isnan(allowed),
        "no_data": np.isnan(failures),
        "not_started": (allowance.elapsed == 0) & (allowance.remaining > 0) & (failures == 0),
        "on_plan": failures <= with_tolerance(expected),
        "real_excess": failures > limit_so_far,
    }
    is_unknown = cases["not_in_plan"] | cases["no_data"]
    excess_p = spread_so_far.probability_at_least(failures, expected)
    return Progress(
        allowed_failures=allowed,
        expected_so_far=expected,
        failure_limit=limit,
        limit_so_far=limit_so_far,
        projected_failures=failures + to_come,
        breach_probability=np.where(is_unknown, np.nan, probability_above(limit - failures, to_come, variance)),
        excess_p=np.where(is_unknown | cases["not_started"], np.nan, excess_p),
        verdict=np.select(list(cases.values()), list(cases), "within_chance"),
    )


def is_breach(
    failures: Values, limit: Values, breach_probability: Values, excess_p: Values, threshold: float
) -> Values:
    """Whether the year's limit has been passed, or probably will be after an excess that chance seldom gives."""
    return (failures > limit) | ((breach_probability >= threshold) & (excess_p < ALERT_LEVEL))


@dataclass(frozen=True)
class Outages:
    """The planned mean outage, its coefficient of variation, and the `count` behind them: infinite if stated."""

    mean_hours: Values
    cv: Values
    count: Values


@np.errstate(all="ignore")
def compare_downtime(planned_hours: Values, hours: Values, outages: Outages, spread: Spread) -> tuple[Values, Values]:
    """The p-value of the downtime under the plan, and the verdict, which is empty if either time is unknown.

    Downtime is a compound sum of outages, approximated by the gamma distribution with the same mean and variance. The
    estimate of the mean outage is gamma too, so the ratio of actual to planned downtime has an F distribution.
    """
    count = np.clip(outages.count, 1, _MOST_OUTAGES)
    cv_squared = np.maximum(outages.cv**2, (count * outages.cv**2 + _PRIOR_OUTAGES) / (count + _PRIOR_OUTAGES))
    mean = planned_hours * spread.pooling_ratio
    shape = 1 / (outages.mean_hours * (spread.dispersion + cv_squared) / mean + spread.rate_error**2)
    known = count / np.maximum(cv_squared, 1 / _MOST_OUTAGES)
    excess_p = np.where(hours == 0, 1.0, betainc(known, shape, known / (known + shape * hours / mean)))
    excess_p = np.where((mean == 0) & (hours > 0), 0.0, excess_p)
    cases = {
        "": np.isnan(planned_hours) | np.isnan(hours),
        "on_plan": hours <= with_tolerance(planned_hours),
        "real_excess": excess_p < DOWNTIME_LEVEL,
    }
    return np.where(cases[""], np.nan, excess_p), np.select(list(cases.values()), list(cases), "within_chance")
