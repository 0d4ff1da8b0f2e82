"""Volodarsky's cycle from one new unit to the next: its hazard, and the best number of repairs in it.

A new unit serves a + τ, and each of n repaired ones serves τ from the age a. With C = H(a + τ) - H(a), the cycle lasts
a + (n + 1) τ and has H(a) + (n + 1) C failures. Rates over it are ratios of linear functions of n, and so monotonic.
"""

from dataclasses import dataclass
from math import ceil, floor, inf

import numpy as np

from pipeline.life.laws.base import Array, Law
from pipeline.life.ragged import Indices
from pipeline.maintenance.policy import TOLERANCE, mean_failure_rate

_POINTS_IN_SERVICE = 17


@dataclass(frozen=True)
class Costs:
    new_unit: float
    repair: float
    failure: float


def cycle_cost_rate(law: Law, interval: float, age: float, repairs: int | None, costs: Costs) -> float:
    """One new unit, the repairs and the failures, over the cycle's length. None is repairs without end."""
    planned = costs.repair / interval
    if repairs is not None:
        planned = (costs.new_unit + repairs * costs.repair) / (age + (repairs + 1) * interval)
    return planned + costs.failure * float(mean_failure_rate(law, interval, age, repairs))


def best_repairs(law: Law, interval: float, age: float, target_rate: float | None, costs: Costs | None) -> float | None:
    """The cheapest number of repairs that meets the target: infinity for no limit, and None if no number does.

    Without costs, a repair is taken to be cheaper than a new unit.
    """
    fewest, most = 0.0, inf
    if target_rate is not None:
        before, after = (float(law.cumulative_hazard(each)) for each in (age, age + interval))
        allowed = target_rate * (1 + TOLERANCE)
        # The target is met where (n + 1) excess <= room.
        excess, room = after - before - allowed * interval, allowed * age - before
        if excess > 0:
            most = floor(room / excess) - 1
        elif room < 0:
            fewest = max(ceil(room / excess) - 1, 0) if excess else inf
        if most < fewest or fewest == inf:
            return None
    if costs is None:
        return most
    never, always = (cycle_cost_rate(law, interval, age, repairs, costs) for repairs in (0, None))
    return most if always < never else fewest


def hazard_over_repairs(law: Law, interval: float, age: float, repairs_made: list[int]) -> tuple[Indices, Array, Array]:
    """The sawtooth of units that serve in turn, each after so many repairs: a point's unit, time and virtual age."""
    starts = np.where(np.array(repairs_made) > 0, age, 0.0)
    lengths = age + interval - starts
    served = lengths[:, None] * np.linspace(0, 1, _POINTS_IN_SERVICE)
    times = (lengths.cumsum() - lengths)[:, None] + served
    return np.arange(len(starts)).repeat(_POINTS_IN_SERVICE), times.ravel(), (starts[:, None] + served).ravel()
