"""Periodic exchange of a unit whose failures are repaired imperfectly (Kijima I and II).

M(T) is the mean number of failures in a cycle of length T. It has no closed form, so it is simulated, with a fixed seed
and Latin hypercube sampling. The first failure's part of it is exact.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeline.life.laws.base import Array, Law, Values
from pipeline.life.models.histories import Repair

# A unit that is never exchanged is followed for this many failures. Under Kijima I it has no long-run rate.
FAILURES_WITHOUT_EXCHANGE = 50
_MOST_FAILURES, _PATHS, _INTERVALS = 1000, 4000, 1200


@dataclass(frozen=True)
class Cycles:
    """M at increasing `intervals`. `unexchanged_mtbf` is that of a unit's first `FAILURES_WITHOUT_EXCHANGE`."""

    intervals: Array
    failures: Array
    unexchanged_mtbf: float

    @classmethod
    @np.errstate(all="ignore")
    def simulated(cls, law: Law, repair: Repair, repair_factor: float, restored_age: float, interval: float) -> Self:
        """A cycle starts at the virtual age `restored_age`. The curve reaches `interval`, within `_MOST_FAILURES`."""
        rng, strata = np.random.default_rng(0), -np.log1p(-(np.arange(_PATHS) + 0.5) / _PATHS)
        age, times = np.full(_PATHS, restored_age), [np.zeros(_PATHS)]
        while len(times) <= FAILURES_WITHOUT_EXCHANGE or (times[-1].min() < interval and len(times) <= _MOST_FAILURES):
            life = law.age_at(law.cumulative_hazard(age) + rng.permutation(strata)) - age
            age = age + repair_factor * life if repair == "kijima_1" else repair_factor * (age + life)
            times.append(times[-1] + life)
        first = times[1].min() * 1e-3
        intervals = np.geomspace(first, times[-1].min(), _INTERVALS)
        later = np.searchsorted(np.sort(np.ravel(times[2:])), intervals) / _PATHS
        own = -np.expm1(law.cumulative_hazard(restored_age) - law.cumulative_hazard(restored_age + intervals))
        return cls(intervals, own + later, float(times[FAILURES_WITHOUT_EXCHANGE].mean() / FAILURES_WITHOUT_EXCHANGE))

    @np.errstate(all="ignore")
    def mtbf(self, interval: Values) -> Values:
        """T / M(T); NaN outside the simulated range."""
        intervals, failures = np.log([self.intervals, self.failures])
        return interval / np.exp(np.interp(np.log(interval), intervals, failures, left=np.nan, right=np.nan))

    def cost_rate(self, interval: Values, planned_cost: float, failure_cost: float) -> Values:
        """[planned_cost + failure_cost M(T)] / T."""
        return planned_cost / interval + failure_cost / self.mtbf(interval)

    def cheapest_interval(self, planned_cost: float, failure_cost: float) -> float | None:
        """None where no interval costs less than going without exchanges."""
        costs = (planned_cost + failure_cost * self.failures) / self.intervals
        best = int(costs.argmin())
        is_inside = best < len(costs) - 1 and costs[best] < failure_cost / self.unexchanged_mtbf
        return float(self.intervals[best]) if is_inside else None

    def longest_interval_for_mtbf(self, target: float) -> float | None:
        """The interval at which the MTBF first falls to the target, if it does."""
        is_met = self.intervals >= target * self.failures
        falls = np.flatnonzero(is_met[:-1] & ~is_met[1:])
        return float(self.intervals[falls[0]]) if len(falls) else None
