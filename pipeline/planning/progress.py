"""A year's failures and downtime against the plan: the projection, and the significance of any excess."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import gammaincc

from pipeline.maintenance.counts import probability_above
from pipeline.planning.traffic import Values

# The one-sided level that matches the 95% confidence interval given for every rate.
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


def with_tolerance(allowance: _Allowance) -> _Allowance:
    """The allowance plus a relative tolerance, since it is a sum of rounded rates."""
    return allowance * (1 + 1e-7)


@np.errstate(all="ignore")
def dispersion_index(counts: Values) -> Values:
    """Variance over mean of each row of monthly counts; 1 (Poisson) if that is lower or the months are few.

    The variance is about a linear trend, so that a steady rise does not count as noise. Seasonal variation does count.
    Months out of service are NaN.
    """
    is_served, counts = ~np.isnan(counts), np.nan_to_num(counts)
    months, total, time = is_served.sum(axis=1), counts.sum(axis=1), np.arange(counts.shape[1])
    time = is_served * (time - ((is_served * time).sum(axis=1) / months)[:, None])
    squares = (counts**2).sum(axis=1) - total**2 / months - (counts * time).sum(axis=1) ** 2 / (time**2).sum(axis=1)
    is_known = (total > 0) & (months >= _FEWEST_MONTHS)
    return np.fmax(np.where(is_known, squares / (months - 2) / (total / months), 1.0), 1.0)


def probability_at_least(count: Values, mean: Values, dispersion: Values) -> Values:
    """For a negative binomial count with variance `dispersion` · `mean`, which at a dispersion of 1 is Poisson."""
    return probability_above(count - 1, mean, dispersion * mean)


@np.errstate(all="ignore")
def compare_failures(
    planned_rate: Values,
    failures: Values,
    elapsed: Values,
    remaining: Values,
    earlier_rate: Values,
    dispersion: Values,
    expected: Values | None = None,
) -> Progress:
    """Rates are per year, and `elapsed` and `remaining` are fractions of the year.

    The rest of the year is projected at this year's rate, with a prior worth a quarter-year at the earlier rate (or at
    the plan's, if there is none). The breach probability includes that rate's error. `expected` is the allowance so
    far, if it has not all accrued at `planned_rate`.
    """
    expected = planned_rate * elapsed if expected is None else expected
    allowed = expected + planned_rate * remaining
    prior = np.fmax(np.where(np.isnan(earlier_rate), planned_rate, earlier_rate), _RATE_FOR_NONE)
    years_observed = elapsed + _PRIOR_YEARS
    to_come = (failures + prior * _PRIOR_YEARS) / years_observed * remaining
    room = np.floor(with_tolerance(allowed)) - failures
    breach = probability_at_least(room + 1, to_come, dispersion * (1 + remaining / years_observed))
    excess_p = probability_at_least(failures, np.where(expected == 0, _RATE_FOR_NONE * elapsed, expected), dispersion)
    cases = {
        "not_in_plan": np.isnan(planned_rate),
        "no_data": np.isnan(failures),
        "not_started": np.broadcast_to((elapsed == 0) & (remaining > 0), np.shape(failures)),
        "on_plan": failures <= with_tolerance(expected),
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
def compare_downtime(
    planned_hours: Values, hours: Values, restore_hours: Values, restore_cv: Values, dispersion: Values
) -> tuple[Values, Values]:
    """The p-value of the downtime under the plan, and the verdict, which is empty if either time is unknown.

    Downtime is a compound sum of outages, approximated by the gamma distribution with the same mean and variance.
    """
    scale = restore_hours * (dispersion + restore_cv**2)
    excess_p = np.where(hours == 0, 1.0, gammaincc(planned_hours / scale, hours / scale))
    cases = {
        "": np.isnan(planned_hours) | np.isnan(hours),
        "on_plan": hours <= with_tolerance(planned_hours),
        "real_excess": excess_p < EXCESS_LEVEL,
    }
    return np.where(cases[""], np.nan, excess_p), np.select(list(cases.values()), list(cases), "within_chance")
