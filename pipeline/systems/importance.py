"""Importance measures of a structure's units, and its minimal cut sets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.systems.bdd import FAILED, WORKS, BddBuilder
from pipeline.systems.limits import TooLarge
from pipeline.systems.structure import Bdd, SeriesParallel, Solution, Structure

_CELLS_AT_ONCE = 1_000_000
_MOST_VISITS = 3_000_000

CutSet = tuple[int, ...]
MOST_CUT_SETS = 10_000
_MOST_CUT_SET_WORK = 3_000_000


@dataclass(frozen=True)
class Importance:
    """Each array has one element for each unit. A ratio is NaN or infinite where its denominator is zero.

    `base_reliability` is the system's with every unit at 0.5.
    """

    base_reliability: float
    structural_weight: Array
    birnbaum: Array
    contribution: Array
    relative_contribution: Array
    duplication_gain: Array
    criticality: Array
    fussell_vesely: Array
    risk_achievement_worth: Array
    risk_reduction_worth: Array
    restoration_order: Indices


@np.errstate(all="ignore")
def importance(structure: Structure, p: Array, q: Array) -> Importance:
    half = np.full(len(p), 0.5)
    solution = structure.solve(np.column_stack([p, half]), np.column_stack([q, half]))
    birnbaum, weight = structure.chained(solution.slopes).T
    risk = solution.q[-1, 0]
    contribution = p * birnbaum
    criticality = np.minimum(q * birnbaum / risk, 1.0)
    return Importance(
        base_reliability=float(solution.p[-1, 1]),
        structural_weight=weight,
        birnbaum=birnbaum,
        contribution=contribution,
        relative_contribution=contribution / contribution.sum(),
        duplication_gain=contribution * q,
        criticality=criticality,
        fussell_vesely=np.minimum(q * _cut_set_completion(structure, solution) / risk, 1.0),
        risk_achievement_worth=(risk + contribution) / risk,
        risk_reduction_worth=risk / _risk_if_perfect(structure, p, q, risk * (1 - criticality), criticality > 0.99),
        restoration_order=_restoration_order(contribution, criticality),
    )


def _risk_if_perfect(structure: Structure, p: Array, q: Array, estimate: Array, has_cancelled: Array) -> Array:
    """Q with each unit perfect. It is recomputed where the subtraction in `estimate` has lost its precision."""
    units = np.flatnonzero(has_cancelled)
    width = max(_CELLS_AT_ONCE // len(p), 1)
    for start in range(0, len(units), width):
        chosen = units[start : start + width]
        is_perfect = np.arange(len(p))[:, None] == chosen
        _, estimate[chosen] = structure.probabilities(
            np.where(is_perfect, 1, p[:, None]), np.where(is_perfect, 0, q[:, None])
        )
    return estimate


def _restoration_order(contribution: Array, criticality: Array) -> Indices:
    """From 1, by contribution and then by criticality. Values that differ only by rounding are ties."""
    order = np.lexsort((_ranks(np.nan_to_num(criticality)), _ranks(contribution)))
    return np.argsort(order) + 1


def _ranks(values: Array) -> Indices:
    order = np.argsort(-values, kind="stable")
    falling = values[order]
    ranks = np.zeros(len(values), dtype=np.intp)
    ranks[order[1:]] = np.cumsum(falling[1:] < falling[:-1] * (1 - 1e-10))
    return ranks


def _cut_set_completion(structure: Structure, solution: Solution) -> Array:
    """For each unit, the probability that all the other units of some minimal cut set with it have failed."""
    p, q, slopes = solution.p[:, 0], solution.q[:, 0], solution.slopes[:, 0]
    factors = np.ones(len(p))
    for slot, module in enumerate(structure.modules, len(structure.units)):
        inputs = module.inputs
        if isinstance(module.logic, Bdd) and not module.logic.is_vote:
            factors[inputs] = _completion_in_bdd(module.logic, p[inputs].tolist(), q[inputs].tolist())
        else:
            # Any failed state of a k-out-of-n gate contains a minimal cut set with each failed input.
            factors[inputs] = q[slot] + p[inputs] * slopes[inputs]
    return structure.chained(factors)


def _completion_in_bdd(diagram: Bdd, p: list[float], q: list[float]) -> Array:
    """`_cut_set_completion` within a BDD, or NaN past the budget.

    The event is that restoring some inputs, or none, makes the given input critical.
    """
    if diagram.size * len(p) > _MOST_VISITS:
        return np.full(len(p), np.nan)
    builder = BddBuilder()
    nodes = diagram.nodes()
    for node in nodes:
        builder.node(*node)
    try:
        closed = {FAILED: FAILED, WORKS: WORKS}
        roots = [_critical_states(builder, nodes, variable, closed) for variable in range(len(p))]
    except TooLarge:
        return np.full(len(p), np.nan)
    probabilities = [0.0, 1.0]
    for variable, low, high in builder.nodes[2:]:
        probabilities.append(q[variable] * probabilities[low] + p[variable] * probabilities[high])
    return np.array(probabilities)[roots]


def _critical_states(
    builder: BddBuilder, nodes: list[tuple[int, int, int]], target: int, closed: dict[int, int]
) -> int:
    results = [FAILED, FAILED]
    for variable, low, high in nodes:
        if variable > target:
            results.append(FAILED)
        elif variable == target:
            results.append(_failure_closure(builder, builder.choose(low, high, FAILED), closed))
        else:
            results.append(_either_if_failed(builder, variable, results[low], results[high]))
    return results[-1]


def _failure_closure(builder: BddBuilder, root: int, closed: dict[int, int]) -> int:
    """The states in which the BDD is true, and every state with more failures than one of those."""
    pending = [root]
    while pending:
        variable, low, high = builder.nodes[pending[-1]]
        if pending[-1] in closed:
            pending.pop()
        elif low in closed and high in closed:
            closed[pending.pop()] = _either_if_failed(builder, variable, closed[low], closed[high])
        else:
            pending += (low, high)
    return closed[root]


def _either_if_failed(builder: BddBuilder, variable: int, low: int, high: int) -> int:
    return builder.node(variable, builder.choose(low, high, WORKS), high)


class _TooManyCutSets(Exception):
    """Ends the search at one order, so that the lower orders are returned."""


def minimal_cut_sets(structure: Structure, order: int) -> tuple[list[CutSet], int]:
    """The cut sets, smallest first, and the order up to which they are complete: less than `order` past a limit."""
    found: list[CutSet] = []
    for tried in range(1, min(order, len(structure.units)) + 1):
        try:
            found = _cut_sets_up_to(structure, tried)
        except _TooManyCutSets:
            return found, tried - 1
        if structure.is_series:
            break
    return found, order


def _cut_sets_up_to(structure: Structure, order: int) -> list[CutSet]:
    families: list[list[CutSet]] = [[(unit,)] for unit in range(len(structure.units))]
    for module in structure.modules:
        inputs = [families[slot] for slot in module.inputs]
        family: list[CutSet] = []
        for cut in _module_cut_sets(module.logic, order):
            family += _unions([inputs[index] for index in cut], order)
            _check_limit(len(family), MOST_CUT_SETS)
        families.append(sorted(family, key=len))
    return sorted((tuple(sorted(cut)) for cut in families[-1]), key=lambda cut: (len(cut), cut))


def _module_cut_sets(logic: SeriesParallel | Bdd, order: int) -> Iterable[CutSet]:
    if isinstance(logic, SeriesParallel):
        return [(index,) for index in range(logic.size)] if logic.is_series else [tuple(range(logic.size))]
    below: list[set[CutSet]] = [{()}, set()]
    work = 0
    for variable, low, high in logic.nodes():
        # The structure is monotone, so a cut set of the low child stays minimal with the variable added
        # unless it is also a cut set of the high child.
        needing = {(variable, *cut) for cut in below[low] if len(cut) < order and cut not in below[high]}
        below.append(below[high] | needing if needing else below[high])
        work += len(below[low]) + len(below[-1])
        _check_limit(work, _MOST_CUT_SET_WORK)
    return below[-1]


def _unions(families: Sequence[list[CutSet]], order: int) -> list[CutSet]:
    """Every union of one set from each family, up to the order. Each family is sorted by size."""
    if not all(families):
        return []
    room = order - sum(len(family[0]) for family in families)
    unions: list[CutSet] = [()] if room >= 0 else []
    for family in families:
        room += len(family[0])
        grown = []
        for union in unions:
            for cut in family:
                if len(union) + len(cut) > room:
                    break
                grown.append(union + cut)
            _check_limit(len(grown), MOST_CUT_SETS)
        unions = grown
    return unions


def _check_limit(amount: int, limit: int) -> None:
    if amount > limit:
        raise _TooManyCutSets
