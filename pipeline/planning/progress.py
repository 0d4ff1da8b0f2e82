"""A year's count of failures against its plan: where it is heading, and whether luck explains it."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import gammaincc

from pipeline.maintenance.counts import chance_above
from pipeline.planning.traffic import Values

# The one-sided level that matches the 95% bounds given for every rate.
EXCESS_LEVEL = 0.025

_PRIOR_YEARS = 0.25
_FEWEST_MONTHS = 6
# A history without failures shows a low rate, not a rate of zero: half a failure in three years.
_RATE_FOR_NONE = 1 / 6

_Allowance = TypeVar("_Allowance", float, Values)


@dataclass(frozen=True)
class Progress:
    allowed_failures: Values
    expected_so_far: Values
    projected_failures: Values
    breach_probability: Values
    excess_p: Values
    verdict: Values


def with_slack(allowance: _Allowance) -> _Allowance:
    """What to hold an actual against. An allowance is a sum of rounded rates, so its error grows with its size."""
    return allowance * (1 + 1e-7)


@np.errstate(all="ignore")
def dispersion_of(counts: Values) -> Values:
    """Variance over mean of each row of monthly counts; 1, as for a Poisson process, if lower or the months are few.

    The variance is taken about a straight trend: a steady rise is no excuse for the next one. Seasons stay in it.
    Months out of service are NaN.
    """
    is_served, counts = ~np.isnan(counts), np.nan_to_num(counts)
    months, total, time = is_served.sum(axis=1), counts.sum(axis=1), np.arange(counts.shape[1])
    time = is_served * (time - ((is_served * time).sum(axis=1) / months)[:, None])
    squares = (counts**2).sum(axis=1) - total**2 / months - (counts * time).sum(axis=1) ** 2 / (time**2).sum(axis=1)
    is_known = (total > 0) & (months >= _FEWEST_MONTHS)
    return np.fmax(np.where(is_known, squares / (months - 2) / (total / months), 1.0), 1.0)


def chance_of_at_least(count: Values, mean: Values, dispersion: Values) -> Values:
    """For a negative binomial count with variance `dispersion` · `mean`, which at a dispersion of 1 is Poisson."""
    return chance_above(count - 1, mean, dispersion * mean)


@np.errstate(all="ignore")
def judge(
    planned_rate: Values,
    failures: Values,
    elapsed: Values,
    remaining: Values,
    earlier_rate: Values,
    dispersion: Values,
    expected: Values | None = None,
) -> Progress:
    """Rates are a year, and `elapsed` and `remaining` are the parts of the year observed and still to come.

    The rest of the year runs at this year's rate, steadied by a quarter-year at the earlier rate, or at the plan's
    where there is none. The error of that rate widens the chance of a breach. `expected` is the allowance so far,
    where it has not all accrued at `planned_rate`.
    """
    expected = planned_rate * elapsed if expected is None else expected
    allowed = expected + planned_rate * remaining
    prior = np.fmax(np.where(np.isnan(earlier_rate), planned_rate, earlier_rate), _RATE_FOR_NONE)
    evidence = elapsed + _PRIOR_YEARS
    to_come = (failures + prior * _PRIOR_YEARS) / evidence * remaining
    room = np.floor(with_slack(allowed)) - failures
    breach = chance_of_at_least(room + 1, to_come, dispersion * (1 + remaining / evidence))
    excess_p = chance_of_at_least(failures, np.where(expected == 0, _RATE_FOR_NONE * elapsed, expected), dispersion)
    cases = {
        "not_in_plan": np.isnan(planned_rate),
        "no_data": np.isnan(failures),
        "not_started": np.broadcast_to((elapsed == 0) & (remaining > 0), np.shape(failures)),
        "on_plan": failures <= with_slack(expected),
        "real_excess": excess_p < EXCESS_LEVEL,
    }
    is_unknown = cases["not_in_plan"] | cases["no_data"]
    return Progress(
        allowed_failures=allowed,
        expected_so_far=expected,
        projected_failures=failures + to_come,
        breach_probability=np.where(is_unknown, np.nan, breach),
        excess_p=np.where(is_unknown | cases["not_started"], np.nan, excess_p),
        verdict=np.select(list(cases.values()), list(cases), "within_chance"),
    )


@np.errstate(all="ignore")
def judge_downtime(
    planned_hours: Values, hours: Values, restore_hours: Values, restore_cv: Values, dispersion: Values
) -> tuple[Values, Values]:
    """The chance of this much downtime under the plan, and the verdict, which is empty where either is unknown.

    Downtime is a sum of outages of the planned mean length. Its law is taken as the gamma law of the same variance.
    """
    scale = restore_hours * (dispersion + restore_cv**2)
    excess_p = np.where(hours == 0, 1.0, gammaincc(planned_hours / scale, hours / scale))
    cases = {
        "": np.isnan(planned_hours) | np.isnan(hours),
        "on_plan": hours <= with_slack(planned_hours),
        "real_excess": excess_p < EXCESS_LEVEL,
    }
    return np.where(cases[""], np.nan, excess_p), np.select(list(cases.values()), list(cases), "within_chance")
