"""Age replacement with imperfect repair (Volodarsky, 2018): its MTBF, cost, break-even points and optimum.

A unit is exchanged every `interval` τ for a repaired one of virtual age `restored_age` a, and after `repairs` n such
exchanges for a new one. P is the survival function, H = -ln P and T the mean life. In the formulas, intervals and ages
broadcast with the distribution's parameters. The searches take scalar parameters. They scan the distribution's whole
range before refining, since a hazard such as the lognormal's rises and then falls.
"""

from collections.abc import Callable
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from pipeline.life.laws.base import Array, Law, Values

# The integral of P is cut into panels where the hazard accumulated since the repair reaches these values, so that P
# is smooth within each whatever the distribution and its scale. Beyond the last, P is below 1e-26.
_PANEL_HAZARDS = np.concatenate([np.geomspace(1e-12, 1e-2, 16), np.geomspace(0.02, 60, 18)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# Relative differences smaller than this are rounding: the exponential's MTBF ratio is 1, not just above it.
TOLERANCE = 1e-9
_SCAN_HAZARDS = np.concatenate([np.geomspace(1e-12, 1e-2, 31), np.geomspace(0.0125, 40, 70)])
# A mean failure rate goes on rising with the interval long after the last unit would have failed.
_FAR_HAZARDS = np.geomspace(60, 1e8, 30)
_BISECTIONS = 24


@np.errstate(all="ignore")
def _hazard_of_cycle(law: Law, interval: ArrayLike, restored_age: ArrayLike) -> Values:
    return law.cumulative_hazard(np.add(restored_age, interval)) - law.cumulative_hazard(restored_age)


def failure_probability(law: Law, interval: ArrayLike, restored_age: ArrayLike) -> Values:
    """1 - P(a + τ) / P(a): the probability that a repaired unit fails before its exchange."""
    return -np.expm1(-_hazard_of_cycle(law, interval, restored_age))


@np.errstate(all="ignore")
def cycle_length(law: Law, interval: ArrayLike, restored_age: ArrayLike) -> Values:
    """∫ P dt from a to a + τ, over P(a): the mean time to a failure or the exchange. τ may be infinite."""
    age, interval, before = np.broadcast_arrays(restored_age, interval, law.cumulative_hazard(restored_age))
    leading = (-1,) + (1,) * age.ndim
    ends = np.clip(law.age_at(before + _PANEL_HAZARDS.reshape(leading)) - age, 0, interval)
    widths = np.diff(ends, axis=0, prepend=0)
    length = np.zeros(age.shape)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        survival = np.exp(before - law.cumulative_hazard(age + ends - widths * (1 - node) / 2))
        length += weight / 2 * np.sum(widths * survival, axis=0)
    return length[()]


@np.errstate(all="ignore")
def mtbf(law: Law, interval: ArrayLike, restored_age: ArrayLike) -> Values:
    """∫ P dt from a to a + τ, over P(a) - P(a + τ)."""
    return cycle_length(law, interval, restored_age) / failure_probability(law, interval, restored_age)


@np.errstate(all="ignore")
def mean_failure_rate(law: Law, interval: ArrayLike, restored_age: ArrayLike, repairs: int | None = None) -> Values:
    """[(n + 1) H(a + τ) - n H(a)] / [a + (n + 1) τ]; with repairs without end, [H(a + τ) - H(a)] / τ."""
    cycle = _hazard_of_cycle(law, interval, restored_age)
    if repairs is None:
        return cycle / np.asarray(interval)
    cycles = repairs + 1
    return (law.cumulative_hazard(restored_age) + cycles * cycle) / np.add(restored_age, np.multiply(cycles, interval))


@np.errstate(all="ignore")
def cost_rate(
    law: Law, interval: ArrayLike, restored_age: ArrayLike, planned_cost: float, failure_cost: float
) -> Values:
    """[planned_cost S + failure_cost (1 - S)] over the mean length of a cycle, S = P(a + τ) / P(a)."""
    chance = failure_probability(law, interval, restored_age)
    return (planned_cost * (1 - chance) + failure_cost * chance) / cycle_length(law, interval, restored_age)


@np.errstate(all="ignore")
def renewal_curve(law: Law, probabilities: Array) -> tuple[Array, Array]:
    """The ages by which new units fail with these increasing probabilities, and the MTBF of replacing at each.

    The parameters are one-dimensional, and the results are by probability, then distribution. The integrals are
    cumulative, which is much faster than `mtbf` for thousands of distributions.
    """
    chances, at_zero = probabilities[:, None], law.cumulative_hazard(0.0)
    intervals = law.age_at(at_zero - np.log1p(-chances))
    widths = np.diff(intervals, axis=0, prepend=0)
    areas = sum(
        weight / 2 * widths * np.exp(at_zero - law.cumulative_hazard(intervals - widths * (1 - node) / 2))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    return intervals, np.cumsum(areas, axis=0) / chances


class NoBoundary(Enum):
    ALWAYS_MET = "always_met"
    NEVER_MET = "never_met"


Boundary = float | NoBoundary


@np.errstate(all="ignore")
def _intervals(law: Law, restored_age: float, hazards: Array = _SCAN_HAZARDS) -> Array:
    """Increasing intervals that span the remaining life at the restored age."""
    intervals = law.age_at(law.cumulative_hazard(restored_age) + hazards) - restored_age
    # An interval lost in the rounding of the age would give noise for a hazard.
    return np.unique(intervals[np.isfinite(intervals) & (intervals > 1e-5 * restored_age) & (intervals > 0)])


def _ages(law: Law) -> Array:
    ages = _intervals(law, 0.0)
    return np.concatenate([[0.0], ages[np.isfinite(law.cumulative_hazard(ages * (1 + 1e-6)))]])


@np.errstate(all="ignore")
def _first_crossing(ratio: Callable[[Values], Values], points: Array) -> Boundary:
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
def hazard_trend(law: Law) -> tuple[bool, bool]:
    """Whether the hazard rises anywhere, and whether it falls anywhere."""
    hazard = law.hazard(_ages(law)[1:])
    steps = np.diff(hazard) / hazard[:-1]
    return bool(np.any(steps > 1e-7)), bool(np.any(steps < -1e-7))


def limit_age(law: Law) -> Boundary:
    """The age at which the hazard rises to 1 / T: from there on no interval helps."""
    return _first_crossing(lambda age: 1 / (law.hazard(age) * law.mean()), _ages(law))


def longest_interval_for_mtbf(law: Law, restored_age: float, target: float) -> Boundary:
    return _first_crossing(lambda interval: mtbf(law, interval, restored_age) / target, _intervals(law, restored_age))


def oldest_age_for_mtbf(law: Law, interval: float, target: float) -> Boundary:
    """The highest restored age that still meets the target."""
    return _first_crossing(lambda age: mtbf(law, interval, age) / target, _ages(law))


def longest_interval_for_rate(law: Law, restored_age: float, repairs: int | None, target: float) -> Boundary:
    intervals = _intervals(law, restored_age, np.concatenate([_SCAN_HAZARDS, _FAR_HAZARDS]))
    return _first_crossing(lambda interval: target / mean_failure_rate(law, interval, restored_age, repairs), intervals)


def oldest_age_for_rate(law: Law, interval: float, repairs: int | None, target: float) -> Boundary:
    return _first_crossing(lambda age: target / mean_failure_rate(law, interval, age, repairs), _ages(law))


@np.errstate(all="ignore")
def boundary_interval(law: Law, restored_age: float) -> Boundary:
    """The interval at which the MTBF comes down to the mean life."""
    found = longest_interval_for_mtbf(law, restored_age, law.mean())
    last_age = float(law.age_at(np.asarray(np.inf)))
    # With perfect repairs the MTBF only tends to the mean, unless the life is bounded, where it gets there.
    if found is NoBoundary.ALWAYS_MET and restored_age == 0 and np.isfinite(last_age):
        return last_age
    return found


def boundary_age(law: Law, interval: float) -> Boundary:
    """The restored age at which the MTBF comes down to the mean life."""
    return oldest_age_for_mtbf(law, interval, law.mean())


@np.errstate(all="ignore")
def boundary_ages(law: Law, intervals: Array) -> Array:
    """`boundary_age` at many intervals, by bisection. NaN where there is none."""
    ages, least = _ages(law), law.mean() * (1 - TOLERANCE)
    is_met = mtbf(law, intervals, ages[:, None]) >= least
    falls = is_met[:-1] & ~is_met[1:]
    low, high = ages[falls.argmax(axis=0)], ages[falls.argmax(axis=0) + 1]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = mtbf(law, intervals, middle) >= least
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(falls.any(axis=0), low, np.nan)


def cheapest_interval(law: Law, restored_age: float, planned_cost: float, failure_cost: float) -> float | None:
    """The interval with the least cost rate. None where no interval costs less than waiting for the failure."""

    def cost(interval: Values) -> Values:
        return cost_rate(law, interval, restored_age, planned_cost, failure_cost)

    intervals = _intervals(law, restored_age)
    costs = cost(intervals)
    if not np.any(costs < cost(np.inf) * (1 - TOLERANCE)):
        return None
    best = int(np.nanargmin(costs))
    low, high = intervals[best - 1] if best else 0.0, intervals[min(best + 1, intervals.size - 1)]
    return float(minimize_scalar(cost, bounds=(low, high), method="bounded", options={"xatol": 1e-10 * high}).x)
