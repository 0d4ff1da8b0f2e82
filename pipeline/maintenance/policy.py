"""What a policy of imperfect repair achieves (Volodarsky, 2018).

A unit is exchanged every `interval` for a repaired one of virtual age `restored_age`, and after `repairs` such
exchanges for a new one. P is the law's survival and H = -ln P. Intervals and ages broadcast with each other and with
the law's parameters.
"""

import numpy as np
from numpy.typing import ArrayLike

from pipeline.life.laws.base import Array, Law, Values

# The integral of P is cut into panels where the hazard accumulated since the repair reaches these values, so that P
# is smooth within each whatever the law and its scale. Beyond the last, P is below 1e-26.
_PANEL_HAZARDS = np.concatenate([np.geomspace(1e-12, 1e-2, 16), np.geomspace(0.02, 60, 18)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@np.errstate(all="ignore")
def _hazard_of_cycle(law: Law, interval: ArrayLike, restored_age: ArrayLike) -> Values:
    return law.cumulative_hazard(np.add(restored_age, interval)) - law.cumulative_hazard(restored_age)


def failure_chance(law: Law, interval: ArrayLike, restored_age: ArrayLike) -> Values:
    """1 - P(a + τ) / P(a): the chance that a repaired unit fails before its exchange."""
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
    return cycle_length(law, interval, restored_age) / failure_chance(law, interval, restored_age)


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
    chance = failure_chance(law, interval, restored_age)
    return (planned_cost * (1 - chance) + failure_cost * chance) / cycle_length(law, interval, restored_age)


@np.errstate(all="ignore")
def renewal_curve(law: Law, failure_chances: Array) -> tuple[Array, Array]:
    """The intervals within which these rising shares of new units fail, and the MTBF of renewing at each.

    The law's parameters are one-dimensional, and the results are by share, then law. Each integral carries on from
    the one before, which makes this much quicker than `mtbf` for thousands of laws.
    """
    chances, at_zero = failure_chances[:, None], law.cumulative_hazard(0.0)
    intervals = law.age_at(at_zero - np.log1p(-chances))
    widths = np.diff(intervals, axis=0, prepend=0)
    areas = sum(
        weight / 2 * widths * np.exp(at_zero - law.cumulative_hazard(intervals - widths * (1 - node) / 2))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    return intervals, np.cumsum(areas, axis=0) / chances
