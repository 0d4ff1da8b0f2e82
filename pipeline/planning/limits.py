"""The constraints that a target must meet, and a section's violation of each."""

import numpy as np

from pipeline.planning.sections import Performance, Sections
from pipeline.planning.traffic import Values

# The key that a section must state for a basis to apply to it.
BASES = {
    "damage_limit": "max_damage_per_failure",
    "availability_floor": "min_availability",
    "total_cost": "delay_cost_per_train_hour",
}

# The basis of a target that a budget over all sections funds. Every limit that a section sets applies to it.
BUDGET = "budget"

_RELATIVE_TOLERANCE = 1e-11
_TINY = 1e-12
_OVERLOAD_PENALTY = 1e30


@np.errstate(invalid="ignore")
def shortfalls(basis: str, sections: Sections, result: Performance) -> dict[str, Values]:
    """The relative violation of each constraint: 0 where it is met or not set, NaN where that is unknown."""

    def over(value: Values, limit: Values) -> Values:
        miss = (value - limit) / np.maximum(np.abs(limit), _TINY)
        return np.where(np.isnan(limit) | (miss <= _RELATIVE_TOLERANCE), 0.0, miss)

    is_overloaded = result.load >= 1
    misses = {
        "overloaded": np.where(is_overloaded, result.load * _OVERLOAD_PENALTY, 0.0),
        "required_trains_per_day": over(-result.capacity_trains_per_day, -sections.required_trains_per_day),
        "max_dangerous_per_year": over(sections.dangerous_per_year, sections.max_dangerous_per_year),
    }
    if basis in ("damage_limit", BUDGET):
        damage = np.where(is_overloaded | (sections.failures_per_year == 0), 0.0, result.damage_per_failure)
        misses["max_damage_per_failure"] = over(damage, sections.max_damage_per_failure)
    if basis in ("availability_floor", BUDGET):
        misses["min_availability"] = over(1 - result.availability, 1 - sections.min_availability)
    return misses


def attained(sections: Sections, result: Performance) -> dict[str, tuple[Values, Values]]:
    """By constraint, the value reached and its limit."""
    return {
        "overloaded": (result.load, np.ones_like(result.load)),
        "required_trains_per_day": (result.capacity_trains_per_day, sections.required_trains_per_day),
        "max_dangerous_per_year": (sections.dangerous_per_year, sections.max_dangerous_per_year),
        "max_damage_per_failure": (result.damage_per_failure, sections.max_damage_per_failure),
        "min_availability": (result.availability, sections.min_availability),
    }


def is_solvable(basis: str, sections: Sections, result: Performance) -> Values:
    """Whether enough is known to check each limit of the basis and to price its objective."""
    needed = [result.availability, *shortfalls(basis, sections, result).values()]
    if basis != "availability_floor":
        needed += [sections.delay_cost_per_train_hour, result.annual_damage]
    return ~np.isnan(needed).any(axis=0)
