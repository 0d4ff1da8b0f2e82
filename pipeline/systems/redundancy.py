"""Adding redundancy: the four classic schemes of spares, and the optimal choice of units to duplicate.

The choice is dynamic programming: each module keeps the Pareto front of its plans in cost and reliability. That is
exact through series and parallel gates. Inside a BDD every combination is tried, up to a limit on work.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.notices import Message
from pipeline.systems.limits import TooLarge
from pipeline.systems.lives import Life, State, StructureLife, Units
from pipeline.systems.model import LifeFactory
from pipeline.systems.structure import Bdd, SeriesParallel, Structure, compile_structure
from pipeline.systems.tree import Unit

SCHEMES = ("whole_active", "element_active", "whole_standby", "element_standby")
_MOST_UNLIKE_UNITS = 50
_MOST_STANDBY_WORK = 2_000

_MOST_WORK = 100_000_000
_MOST_PLANS = 20_000
_MOST_ON_A_FRONT = 2_000


def with_spares(whole: StructureLife, scheme: str, spares: int, factory: LifeFactory) -> Life:
    """The life of the system when the whole, or each unit, has that many identical spares."""
    n = spares + 1
    if scheme == "whole_active":
        return StructureLife(compile_structure(Unit("", "")), [whole], _ParallelUnits([whole], n))
    if scheme == "element_active":
        return StructureLife(whole.structure, whole.lives, _ParallelUnits(whole.lives, n))
    if scheme == "whole_standby":
        life = factory.joined(whole.structure, whole.lives)
        if life.work > _MOST_STANDBY_WORK:
            raise TooLarge(Message("standby_whole_limit", most=_MOST_STANDBY_WORK))
        return factory.summed([life] * n)
    distinct = dict.fromkeys(whole.lives)
    if len(distinct) > _MOST_UNLIKE_UNITS:
        raise TooLarge(Message("standby_element_limit", most=_MOST_UNLIKE_UNITS))
    backed = {life: factory.summed([life] * n) for life in distinct}
    return StructureLife(whole.structure, [backed[life] for life in whole.lives])


class _ParallelUnits(Units):
    """Each unit replaced by n identical ones in parallel."""

    def __init__(self, lives: Sequence[Life], n: int) -> None:
        super().__init__(lives)
        self._n = n

    def survival(self, t: Array) -> Array:
        return self._any_works(super().survival(t))

    @np.errstate(invalid="ignore")
    def state(self, t: Array) -> State:
        p, q, density = super().state(t)
        return State(self._any_works(p), q**self._n, self._n * q ** (self._n - 1) * density)

    @np.errstate(divide="ignore")
    def _any_works(self, p: Array) -> Array:
        return -np.expm1(self._n * np.log1p(-np.minimum(p, 1)))


@dataclass(frozen=True)
class Plan:
    units: tuple[int, ...]
    cost: float
    reliability: float
    unreliability: float
    is_optimal: bool


@dataclass(frozen=True)
class _ParetoFront:
    """Plans by increasing cost, starting with one that costs nothing. `chosen` is a bit mask of duplicated units."""

    cost: Array
    p: Array
    q: Array
    chosen: NDArray[np.object_]

    def only(self, kept: Indices) -> "_ParetoFront":
        return _ParetoFront(self.cost[kept], self.p[kept], self.q[kept], self.chosen[kept])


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
        steps = sum(m.logic.size * len(m.inputs) for m in structure.modules if isinstance(m.logic, Bdd))
        self.most_plans = int(np.clip(_MOST_WORK // max(steps, 1), 8, _MOST_PLANS))

    def plan(self, front: _ParetoFront, index: int, allowed: float) -> Plan:
        units = tuple(unit for unit, bit in enumerate(f"{front.chosen[index]:b}"[::-1]) if bit == "1")
        is_optimal = bool(allowed < self.cheapest_dropped)
        return Plan(units, float(front.cost[index]), min(float(front.p[index]), 1.0), float(front.q[index]), is_optimal)

    def front(self, p: Array, q: Array, costs: Array) -> _ParetoFront:
        fronts = []
        for unit, (a, b, cost) in enumerate(zip(p, q, costs, strict=True)):
            prices, ps, qs = np.array([[0, cost], [a, a + a * b], [b, b * b]])
            fronts.append(self.undominated(_ParetoFront(prices, ps, qs, np.array([0, 1 << unit], "O"))))
        for module in self.structure.modules:
            inputs = [fronts[slot] for slot in module.inputs]
            logic = module.logic
            fronts.append(
                self.chain(logic, inputs) if isinstance(logic, SeriesParallel) else self.diagram(logic, inputs)
            )
        return fronts[-1]

    def chain(self, logic: SeriesParallel, inputs: list[_ParetoFront]) -> _ParetoFront:
        front = inputs[0]
        for other in inputs[1:]:
            a, b = self.affordable(front.cost, other.cost)
            p, q = SeriesParallel(logic.is_series, 2).solve(
                np.array([front.p[a], other.p[b]]), np.array([front.q[a], other.q[b]])
            )
            cost = front.cost[a] + other.cost[b]
            kept = self.best(cost, p, q)
            front = _ParetoFront(cost[kept], p[kept], q[kept], front.chosen[a[kept]] | other.chosen[b[kept]])
        return front

    def diagram(self, logic: Bdd, inputs: list[_ParetoFront]) -> _ParetoFront:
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
        return self.undominated(_ParetoFront(cost, *logic.solve(p, q), chosen))

    def affordable(self, first: Array, second: Array) -> tuple[Indices, Indices]:
        b, a = np.nonzero(second[:, None] + first <= self.budget)
        return a, b

    def undominated(self, front: _ParetoFront) -> _ParetoFront:
        return front.only(self.best(front.cost, front.p, front.q))

    def best(self, cost: Array, p: Array, q: Array) -> Indices:
        kept = _pareto_optimal(cost, _log_odds(p, q))
        kept = kept[cost[kept] <= self.budget]
        return kept[self.thinned(cost[kept], _MOST_ON_A_FRONT)]

    def thinned(self, cost: Array, most: int) -> Indices:
        if len(cost) <= most:
            return np.arange(len(cost))
        return self.keeping(cost, np.linspace(0, len(cost) - 1, most).astype(np.intp))

    def promising(self, cost: Array, p: Array, q: Array, most: int) -> Indices:
        """Pruning: keeps the cheapest plans, so that small plans stay provably optimal, and the best costlier ones."""
        odds = _log_odds(p, q)
        kept = np.lexsort((-odds, cost))[: most // 2]
        rest = np.setdiff1d(np.arange(len(cost)), kept)
        for _ in range(20):
            records = rest[_pareto_optimal(cost[rest], odds[rest])]
            kept, rest = np.append(kept, records[::-1]), np.setdiff1d(rest, records)
        return self.keeping(cost, np.sort(kept[: max(most, 24)]))

    def keeping(self, cost: Array, kept: Indices) -> Indices:
        self.cheapest_dropped = min(self.cheapest_dropped, np.delete(cost, kept).min(initial=np.inf))
        return kept


@np.errstate(divide="ignore")
def _log_odds(p: Array, q: Array) -> Array:
    return np.log(p) - np.log(q)


def _pareto_optimal(cost: Array, odds: Array) -> Indices:
    """By increasing cost, the plans that are more reliable than every cheaper one."""
    order = np.lexsort((-odds, cost))
    is_record = np.ones(len(order), dtype=bool)
    is_record[1:] = odds[order[1:]] > np.maximum.accumulate(odds[order])[:-1]
    return order[is_record]
