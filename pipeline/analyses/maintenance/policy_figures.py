"""One policy's figures, given its law and its depth of repair, with a reason for each that does not exist."""

from typing import Any

import numpy as np
import polars as pl

from pipeline.life.laws.base import Law, Values
from pipeline.maintenance import policy
from pipeline.maintenance.policy import TOLERANCE, Boundary, NoBoundary
from pipeline.project.maintenance import Policy

_GRID_INTERVALS = np.linspace(0.05, 1, 20)
_GRID_AGES = np.linspace(0, 1, 6)
_NOTABLE_MASS = 0.01


def figures(stated: Policy, law: Law, age: float) -> tuple[dict[str, Any], list[str]]:
    """Columns of `mart.repair_policies`, and the sentences of its reason."""
    if not 0 < law.mean() < np.inf:
        return {}, ["The law has no finite mean life above zero to compare the policy with. Check its parameters."]
    if np.isinf(law.cumulative_hazard(age)) or law.survival(age) == 0:
        return {}, [f"No unit reaches the age {age:g} under this law. Check restored_age and its unit."]
    row = {name: float(value) for name, value in _achieved(stated, law, stated.interval, age).items()}
    reasons = []
    if np.isinf(row["mean_failure_rate"]):
        reasons.append("Every unit fails before its exchange, so the mean failure rate is infinite.")
    if np.isinf(row["mtbf"]):
        reasons.append("A failure within the interval is too unlikely for an MTBF to be computed.")
    if (mass := law.unreliability(0.0)) > _NOTABLE_MASS:
        reasons.append(f"The law puts {mass:.0%} of lives below zero, which flatters mtbf_ratio; try truncated_normal.")

    rises, falls = policy.hazard_trend(law)
    limits = _limits(law, stated.interval, age) if rises else {}
    if not rises:
        reasons.append("The hazard does not rise with age, so no preventive policy helps.")
    elif falls:
        reasons.append("The hazard rises and then falls; each boundary is the first one met.")
    for name, (found, never, always) in (limits | _inverses(stated, law, age)).items():
        if isinstance(found, NoBoundary):
            reasons.append(never if found is NoBoundary.NEVER_MET else always)
        else:
            row[name] = found

    is_worthwhile = rises and row["mtbf_ratio"] > 1 + TOLERANCE
    verdict = "worthwhile" if is_worthwhile else "not_worthwhile" if rises else "no_wear_out"
    if verdict == "not_worthwhile" and age >= row.get("limit_age", np.inf):
        verdict = "repair_too_shallow"
    costs, advice = _costs(stated, law, age)
    return {**row, **costs, "is_worthwhile": is_worthwhile, "verdict": verdict}, reasons + advice


def grid(stated: Policy, law: Law, age: float) -> pl.DataFrame:
    """Intervals up to twice the mean life and ages up to the mean life, with the policy's own among them."""
    mean = float(law.mean())
    intervals, ages = _with_own(2 * mean * _GRID_INTERVALS, stated.interval), _with_own(mean * _GRID_AGES, age)
    intervals, ages = (values.ravel() for values in np.meshgrid(intervals, ages))
    return pl.DataFrame(
        {"restored_age": ages, "interval": intervals, **_achieved(stated, law, intervals, ages)}
    ).with_columns(
        policy=pl.lit(stated.name), is_policy_age=ages == age, is_policy_interval=intervals == stated.interval
    )


def _with_own(values: Values, own: float) -> Values:
    return np.union1d(values[~np.isclose(values, own, atol=0)], own)


def _achieved(stated: Policy, law: Law, interval: Values, age: Values) -> dict[str, Values]:
    mtbf = policy.mtbf(law, interval, age)
    achieved = {
        "mean_failure_rate": policy.mean_failure_rate(law, interval, age, stated.repairs),
        "mtbf": mtbf,
        "mtbf_ratio": mtbf / law.mean(),
    }
    if stated.planned_cost is not None and stated.failure_cost is not None:
        achieved["cost_rate"] = policy.cost_rate(law, interval, age, stated.planned_cost, stated.failure_cost)
    return achieved


# By column: the boundary, what to say if its condition is never met, and what if it holds without end.
Boundaries = dict[str, tuple[Boundary, str, str]]


def _limits(law: Law, interval: float, age: float) -> Boundaries:
    return {
        "boundary_interval": (
            policy.boundary_interval(law, age),
            "At this restored age no interval beats the mean life.",
            "At this restored age even the longest interval is no worse than the mean life.",
        ),
        "boundary_age": (
            policy.boundary_age(law, interval),
            "At this interval no depth of repair beats the mean life.",
            "At this interval even the shallowest repair is no worse than the mean life.",
        ),
        "limit_age": (
            policy.limit_age(law),
            "The hazard is above 1 / mean_life at every age.",
            "The hazard does not rise to 1 / mean_life.",
        ),
    }


def _inverses(stated: Policy, law: Law, age: float) -> Boundaries:
    def worded(name: str, key: str, longest: Boundary, shallowest: Boundary) -> Boundaries:
        return {
            f"interval_for_target_{name}": (
                longest,
                f"No interval meets {key} at this restored age.",
                f"{key} is met however long the interval.",
            ),
            f"age_for_target_{name}": (
                shallowest,
                f"No depth of repair meets {key} at this interval.",
                f"{key} is met however shallow the repair.",
            ),
        }

    found: Boundaries = {}
    if target := stated.target_mtbf:
        longest = policy.longest_interval_for_mtbf(law, age, target)
        found |= worded("mtbf", "target_mtbf", longest, policy.oldest_age_for_mtbf(law, stated.interval, target))
    if target := stated.target_failure_rate:
        longest = policy.longest_interval_for_rate(law, age, stated.repairs, target)
        shallowest = policy.oldest_age_for_rate(law, stated.interval, stated.repairs, target)
        found |= worded("rate", "target_failure_rate", longest, shallowest)
    return found


def _costs(stated: Policy, law: Law, age: float) -> tuple[dict[str, float], list[str]]:
    if stated.planned_cost is None or stated.failure_cost is None:
        return {}, []
    costs = {"no_policy_cost_rate": stated.failure_cost / float(law.mean())}
    cheapest = policy.cheapest_interval(law, age, stated.planned_cost, stated.failure_cost)
    if cheapest is None:
        return costs, ["No interval costs less than waiting for the failure."]
    if stated.planned_cost == 0 and cheapest < 1e-3 * law.mean():
        return costs, ["With planned_cost = 0 a shorter interval is always cheaper."]
    least = float(policy.cost_rate(law, cheapest, age, stated.planned_cost, stated.failure_cost))
    is_dearer = least > costs["no_policy_cost_rate"]
    advice = ["Even the cheapest interval costs more than running new units until they fail."] if is_dearer else []
    return {**costs, "cheapest_interval": cheapest, "cheapest_cost_rate": least}, advice
