"""Where a repair policy stops paying, meets a target, or costs least. Each law here has plain numbers as parameters.

Every search scans the law's whole range and then refines, since a hazard such as the lognormal's rises and falls.
"""

from collections.abc import Callable
from enum import Enum

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pipeline.life.laws.base import Array, Law, Values
from pipeline.maintenance import policy

# Relative differences smaller than this are rounding: an exponential law's MTBF ratio is 1, not just above it.
TOLERANCE = 1e-9
_SCAN_HAZARDS = np.concatenate([np.geomspace(1e-12, 1e-2, 31), np.geomspace(0.0125, 40, 70)])
# A mean failure rate goes on rising with the interval long after the last unit would have failed.
_FAR_HAZARDS = np.geomspace(60, 1e8, 30)


class NoBoundary(Enum):
    ALWAYS_MET = "always_met"
    NEVER_MET = "never_met"


Boundary = float | NoBoundary


@np.errstate(all="ignore")
def _intervals(law: Law, restored_age: float, hazards: Array = _SCAN_HAZARDS) -> Array:
    """Rising intervals that span what is left of a life at the restored age."""
    intervals = law.age_at(law.cumulative_hazard(restored_age) + hazards) - restored_age
    # An interval lost in the rounding of the age would give noise for a hazard.
    return np.unique(intervals[np.isfinite(intervals) & (intervals > 1e-5 * restored_age) & (intervals > 0)])


def _ages(law: Law) -> Array:
    ages = _intervals(law, 0.0)
    return np.concatenate([[0.0], ages[np.isfinite(law.cumulative_hazard(ages * (1 + 1e-6)))]])


@np.errstate(all="ignore")
def _last_met(ratio: Callable[[Values], Values], points: Array) -> Boundary:
    """The first point at which a ratio that has been at least 1 falls below it."""
    is_met = ratio(points) >= 1 - TOLERANCE
    falls = np.flatnonzero(is_met[:-1] & ~is_met[1:])
    if not falls.size:
        return NoBoundary.ALWAYS_MET if is_met.any() else NoBoundary.NEVER_MET
    low, high = points[falls[0]], points[falls[0] + 1]
    if ratio(low) <= 1:
        return float(low)
    return float(brentq(lambda point: min(ratio(point), 2.0) - 1, low, high, xtol=1e-14 * high))


@np.errstate(all="ignore")
def hazard_course(law: Law) -> tuple[bool, bool]:
    """Whether the hazard rises anywhere, and whether it falls anywhere."""
    hazard = law.hazard(_ages(law)[1:])
    steps = np.diff(hazard) / hazard[:-1]
    return bool(np.any(steps > 1e-7)), bool(np.any(steps < -1e-7))


def limit_age(law: Law) -> Boundary:
    """The age at which the hazard rises to 1 / T: from there on no interval helps."""
    return _last_met(lambda age: 1 / (law.hazard(age) * law.mean()), _ages(law))


def longest_interval_for_mtbf(law: Law, restored_age: float, target: float) -> Boundary:
    return _last_met(lambda interval: policy.mtbf(law, interval, restored_age) / target, _intervals(law, restored_age))


def oldest_age_for_mtbf(law: Law, interval: float, target: float) -> Boundary:
    """The shallowest repair that still meets the target."""
    return _last_met(lambda age: policy.mtbf(law, interval, age) / target, _ages(law))


def longest_interval_for_rate(law: Law, restored_age: float, repairs: int | None, target: float) -> Boundary:
    intervals = _intervals(law, restored_age, np.concatenate([_SCAN_HAZARDS, _FAR_HAZARDS]))
    return _last_met(
        lambda interval: target / policy.mean_failure_rate(law, interval, restored_age, repairs), intervals
    )


def oldest_age_for_rate(law: Law, interval: float, repairs: int | None, target: float) -> Boundary:
    return _last_met(lambda age: target / policy.mean_failure_rate(law, interval, age, repairs), _ages(law))


@np.errstate(all="ignore")
def boundary_interval(law: Law, restored_age: float) -> Boundary:
    """The interval at which the MTBF comes down to the law's mean."""
    found = longest_interval_for_mtbf(law, restored_age, law.mean())
    last_age = float(law.age_at(np.asarray(np.inf)))
    # With perfect repairs the MTBF only tends to the mean, unless the law has a last age, where it gets there.
    if found is NoBoundary.ALWAYS_MET and restored_age == 0 and np.isfinite(last_age):
        return last_age
    return found


def boundary_age(law: Law, interval: float) -> Boundary:
    """The restored age at which the MTBF comes down to the law's mean."""
    return oldest_age_for_mtbf(law, interval, law.mean())


def cheapest_interval(law: Law, restored_age: float, planned_cost: float, failure_cost: float) -> float | None:
    """The interval with the least cost rate. None where no interval costs less than waiting for the failure."""

    def cost(interval: Values) -> Values:
        return policy.cost_rate(law, interval, restored_age, planned_cost, failure_cost)

    intervals = _intervals(law, restored_age)
    costs = cost(intervals)
    if not np.any(costs < cost(np.inf) * (1 - TOLERANCE)):
        return None
    best = int(np.nanargmin(costs))
    low, high = intervals[best - 1] if best else 0.0, intervals[min(best + 1, intervals.size - 1)]
    return float(minimize_scalar(cost, bounds=(low, high), method="bounded", options={"xatol": 1e-10 * high}).x)
