"""The fleet that keeps a required number of vehicles ready, from how many were out of service at once.

The log gives the share of the time for which k of n vehicles were out. A smaller fleet is a random choice of those
vehicles, so its count is hypergeometric. In a larger one the added vehicles follow a beta-binomial distribution with
the log's mean and correlation, given the k that are out. A fleet that has kept its size thus gets exactly the shortage
observed, whether its outages come together, independently or in turn.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pipeline.planning.traffic import Values

# The search gives up at this multiple of the vehicles required.
LARGEST_MULTIPLE = 20
_LEAST_CORRELATION = 1e-6
# A shortage of exactly the permitted share is enough, whatever the rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class FleetStates:
    """For `share` of the time, `out` of `in_service` vehicles were under repair or planned work."""

    in_service: Values
    out: Values
    share: Values

    @cached_property
    def unavailability(self) -> float:
        return float(self.share @ self.out / (self.share @ self.in_service))

    @cached_property
    def correlation(self) -> float:
        """Between two vehicles' being out, by the method of moments; 0 where it is negative or unknown."""
        n, q = self.in_service, self.unavailability
        pairs = self.share @ (n * (n - 1)) * q * (1 - q)
        excess = self.share @ ((self.out - n * q) ** 2 - n * q * (1 - q))
        return float(np.clip(excess / pairs, 0, 1 - _LEAST_CORRELATION)) if pairs > 0 else 0.0

    def shortage(self, size: int, required: int) -> float:
        """The share of the time for which a fleet of `size` has fewer than `required` ready."""
        if size < required:
            return 1.0
        n, k, reserve = self.in_service[:, None], self.out[:, None], size - required
        is_smaller = self.in_service >= size
        covered = np.zeros(len(n))
        out = np.arange(reserve + 1)
        n_small, k_small = n[is_smaller], k[is_smaller]
        ways = _log_choose(k_small, out) + _log_choose(n_small - k_small, size - out) - _log_choose(n_small, size)
        covered[is_smaller] = np.exp(ways).sum(axis=1)
        n, k = n[~is_smaller], k[~is_smaller]
        covered[~is_smaller] = self._added_out(out - k, size - n, n, k).sum(axis=1)
        return max(round(float(1 - self.share @ covered), 12), 0.0)

    def independent_shortage(self, size: int, required: int) -> float:
        """The same if vehicles were out independently of one another."""
        return float(special.bdtrc(size - required, size, self.unavailability)) if size >= required else 1.0

    def _added_out(self, count: Values, added: Values, n: Values, k: Values) -> Values:
        """The probability that `count` of the `added` vehicles are out, while k of the n others are."""
        q, ways = self.unavailability, _log_choose(added, count)
        count = np.clip(count, 0, added)
        if self.correlation < _LEAST_CORRELATION:
            return np.exp(ways + special.xlogy(count, q) + special.xlog1py(added - count, -q))
        weight = 1 / self.correlation - 1
        a, b = weight * q + k, weight * (1 - q) + n - k
        return np.exp(ways + special.betaln(a + count, b + added - count) - special.betaln(a, b))


def reserve_needed(shortage: Callable[[int, int], float], required: int, probability: float) -> int | None:
    """The fewest vehicles over `required` that keep it ready with the probability. None if no sane number does."""

    def is_enough(reserve: int) -> bool:
        return shortage(required + reserve, required) <= 1 - probability + _ROUNDING

    low, high = -1, 0
    while not is_enough(high):
        if high >= LARGEST_MULTIPLE * required:
            return None
        low, high = high, min(2 * high + 1, LARGEST_MULTIPLE * required)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _log_choose(n: Values | int, k: Values | int) -> Values:
    """Minus infinity where k is below 0 or above n."""
    inside = np.clip(k, 0, n)
    ways = special.gammaln(n + 1) - special.gammaln(inside + 1) - special.gammaln(n - inside + 1)
    return np.where(inside == k, ways, -np.inf)
