"""Which units to give an active duplicate: for each number of duplicates, or within a budget.

A system only gains from a better module, so each module need keep just its plans that no cheaper one matches. That is
exact through series and parallel. Inside a diagram every combination is tried for as long as the work allows.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.systems.logic import Chain, Diagram
from pipeline.systems.structure import Structure

_MOST_WORK = 100_000_000
_MOST_PLANS = 20_000
_MOST_ON_A_FRONT = 2_000


@dataclass(frozen=True)
class Plan:
    units: tuple[int, ...]
    cost: float
    reliability: float
    unreliability: float
    is_optimal: bool


@dataclass(frozen=True)
class _Front:
    """Plans by rising cost, the first duplicating nothing for its price. `chosen` has a bit for each unit."""

    cost: Array
    p: Array
    q: Array
    chosen: NDArray[np.object_]

    def only(self, kept: Indices) -> "_Front":
        return _Front(self.cost[kept], self.p[kept], self.q[kept], self.chosen[kept])


def plans_by_count(structure: Structure, p: Array, q: Array, most: int) -> list[Plan]:
    """The best plan of one duplicate, of two and so on, for as long as another one helps."""
    search = _Search(structure, most)
    front = search.front(p, q, np.ones(len(p)))
    return [search.plan(front, index, front.cost[index]) for index in range(1, len(front.cost))]


def plan_within(structure: Structure, p: Array, q: Array, costs: Array, budget: float) -> Plan:
    """A unit whose cost is NaN cannot be duplicated."""
    search = _Search(structure, budget * (1 + 1e-12))
    return search.plan(search.front(p, q, costs), -1, search.budget)


class _Search:
    def __init__(self, structure: Structure, budget: float) -> None:
        self.structure = structure
        self.budget = budget
        self.cheapest_dropped = np.inf
        steps = sum(m.logic.size * len(m.inputs) for m in structure.modules if isinstance(m.logic, Diagram))
        self.most_plans = int(np.clip(_MOST_WORK // max(steps, 1), 8, _MOST_PLANS))

    def plan(self, front: _Front, index: int, allowed: float) -> Plan:
        units = tuple(unit for unit, bit in enumerate(f"{front.chosen[index]:b}"[::-1]) if bit == "1")
        is_optimal = bool(allowed < self.cheapest_dropped)
        return Plan(units, float(front.cost[index]), min(float(front.p[index]), 1.0), float(front.q[index]), is_optimal)

    def front(self, p: Array, q: Array, costs: Array) -> _Front:
        fronts = [
            self.undominated(
                _Front(
                    np.array([0, cost]), np.array([a, a + a * b]), np.array([b, b * b]), np.array([0, 1 << unit], "O")
                )
            )
            for unit, (a, b, cost) in enumerate(zip(p, q, costs, strict=True))
        ]
        for module in self.structure.modules:
            inputs = [fronts[slot] for slot in module.inputs]
            logic = module.logic
            fronts.append(self.chain(logic, inputs) if isinstance(logic, Chain) else self.diagram(logic, inputs))
        return fronts[-1]

    def chain(self, logic: Chain, inputs: list[_Front]) -> _Front:
        front = inputs[0]
        for other in inputs[1:]:
            a, b = self.affordable(front.cost, other.cost)
            p, q = Chain(logic.is_series, 2).solve(
                np.array([front.p[a], other.p[b]]), np.array([front.q[a], other.q[b]])
            )
            cost = front.cost[a] + other.cost[b]
            kept = self.best(cost, p, q)
            front = _Front(cost[kept], p[kept], q[kept], front.chosen[a[kept]] | other.chosen[b[kept]])
        return front

    def diagram(self, logic: Diagram, inputs: list[_Front]) -> _Front:
        p, q = np.array([[front.p[0]] for front in inputs]), np.array([[front.q[0]] for front in inputs])
        cost, chosen = np.zeros(1), np.zeros(1, dtype=object)
        slopes = np.empty(p.shape)
        logic.solve(p, q, slopes)
        most = min(self.most_plans, max(_MOST_WORK // 50 // len(inputs), 8))
        for row in np.argsort(-(slopes * p * q)[:, 0], kind="stable"):
            front = inputs[row]
            front = front.only(self.thinned(front.cost, max(_MOST_PLANS // len(cost), 12)))
            a, b = self.affordable(cost, front.cost)
            cost, chosen, p, q = cost[a] + front.cost[b], chosen[a] | front.chosen[b], p[:, a], q[:, a]
            p[row], q[row] = front.p[b], front.q[b]
            if len(cost) > most:
                kept = self.promising(cost, *logic.solve(p, q), most)
                cost, chosen, p, q = cost[kept], chosen[kept], p[:, kept], q[:, kept]
        return self.undominated(_Front(cost, *logic.solve(p, q), chosen))

    def affordable(self, first: Array, second: Array) -> tuple[Indices, Indices]:
        b, a = np.nonzero(second[:, None] + first <= self.budget)
        return a, b

    def undominated(self, front: _Front) -> _Front:
        return front.only(self.best(front.cost, front.p, front.q))

    def best(self, cost: Array, p: Array, q: Array) -> Indices:
        kept = _records(cost, _odds(p, q))
        kept = kept[cost[kept] <= self.budget]
        return kept[self.thinned(cost[kept], _MOST_ON_A_FRONT)]

    def thinned(self, cost: Array, most: int) -> Indices:
        if len(cost) <= most:
            return np.arange(len(cost))
        return self.keeping(cost, np.linspace(0, len(cost) - 1, most).astype(np.intp))

    def promising(self, cost: Array, p: Array, q: Array, most: int) -> Indices:
        """The cheapest plans, so that small plans stay proven, and the best few at each higher cost."""
        odds = _odds(p, q)
        kept = np.lexsort((-odds, cost))[: most // 2]
        rest = np.setdiff1d(np.arange(len(cost)), kept)
        for _ in range(20):
            records = rest[_records(cost[rest], odds[rest])]
            kept, rest = np.append(kept, records[::-1]), np.setdiff1d(rest, records)
        return self.keeping(cost, np.sort(kept[: max(most, 24)]))

    def keeping(self, cost: Array, kept: Indices) -> Indices:
        self.cheapest_dropped = min(self.cheapest_dropped, np.delete(cost, kept).min(initial=np.inf))
        return kept


@np.errstate(divide="ignore")
def _odds(p: Array, q: Array) -> Array:
    return np.log(p) - np.log(q)


def _records(cost: Array, odds: Array) -> Indices:
    """By rising cost, the plans that beat every cheaper one."""
    order = np.lexsort((-odds, cost))
    is_record = np.ones(len(order), dtype=bool)
    is_record[1:] = odds[order[1:]] > np.maximum.accumulate(odds[order])[:-1]
    return order[is_record]
