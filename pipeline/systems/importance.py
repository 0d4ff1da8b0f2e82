"""Measures of how much each unit matters, for given reliabilities of the units."""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.systems.builder import FAILED, WORKS, Builder
from pipeline.systems.limits import TooLarge
from pipeline.systems.logic import Diagram
from pipeline.systems.structure import Solution, Structure

_CELLS_AT_ONCE = 1_000_000
_MOST_VISITS = 3_000_000


@dataclass(frozen=True)
class Importance:
    """An element a unit. A ratio is NaN or infinite where its denominator is zero.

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
        fussell_vesely=np.minimum(q * _rest_of_a_cut_failed(structure, solution) / risk, 1.0),
        risk_achievement_worth=(risk + contribution) / risk,
        risk_reduction_worth=risk / _risk_if_perfect(structure, p, q, risk * (1 - criticality), criticality > 0.99),
        restoration_order=_places(contribution, criticality),
    )


def _risk_if_perfect(structure: Structure, p: Array, q: Array, estimate: Array, has_cancelled: Array) -> Array:
    """Where one unit is behind nearly all the risk, what is left without it is computed and not subtracted."""
    units = np.flatnonzero(has_cancelled)
    width = max(_CELLS_AT_ONCE // len(p), 1)
    for start in range(0, len(units), width):
        chosen = units[start : start + width]
        is_perfect = np.arange(len(p))[:, None] == chosen
        _, estimate[chosen] = structure.chances(
            np.where(is_perfect, 1, p[:, None]), np.where(is_perfect, 0, q[:, None])
        )
    return estimate


def _places(contribution: Array, criticality: Array) -> Indices:
    """From 1, by contribution and then by criticality. Values that differ only by rounding are ties."""
    order = np.lexsort((_ranks(np.nan_to_num(criticality)), _ranks(contribution)))
    return np.argsort(order) + 1


def _ranks(values: Array) -> Indices:
    order = np.argsort(-values, kind="stable")
    falling = values[order]
    ranks = np.zeros(len(values), dtype=np.intp)
    ranks[order[1:]] = np.cumsum(falling[1:] < falling[:-1] * (1 - 1e-10))
    return ranks


def _rest_of_a_cut_failed(structure: Structure, solution: Solution) -> Array:
    """For each unit, the exact chance that the other units of some minimal cut set with it have all failed."""
    p, q, slopes = solution.p[:, 0], solution.q[:, 0], solution.slopes[:, 0]
    factors = np.ones(len(p))
    for slot, module in enumerate(structure.modules, len(structure.units)):
        inputs = module.inputs
        if isinstance(module.logic, Diagram) and not module.logic.is_vote:
            factors[inputs] = _through_diagram(module.logic, p[inputs].tolist(), q[inputs].tolist())
        else:
            # Any failure of a vote that includes an input holds a minimal cut set with that input.
            factors[inputs] = q[slot] + p[inputs] * slopes[inputs]
    return structure.chained(factors)


def _through_diagram(diagram: Diagram, p: list[float], q: list[float]) -> Array:
    """The event is that restoring some inputs, or none, would leave the given one deciding. NaN past the budget."""
    if diagram.size * len(p) > _MOST_VISITS:
        return np.full(len(p), np.nan)
    builder = Builder()
    nodes = diagram.nodes()
    for node in nodes:
        builder.node(*node)
    try:
        closed = {FAILED: FAILED, WORKS: WORKS}
        roots = [_deciding(builder, nodes, variable, closed) for variable in range(len(p))]
    except TooLarge:
        return np.full(len(p), np.nan)
    chances = [0.0, 1.0]
    for variable, low, high in builder.nodes[2:]:
        chances.append(q[variable] * chances[low] + p[variable] * chances[high])
    return np.array(chances)[roots]


def _deciding(builder: Builder, nodes: list[tuple[int, int, int]], decider: int, closed: dict[int, int]) -> int:
    results = [FAILED, FAILED]
    for variable, low, high in nodes:
        if variable > decider:
            results.append(FAILED)
        elif variable == decider:
            results.append(_with_more_failed(builder, builder.choose(low, high, FAILED), closed))
        else:
            results.append(_either_if_failed(builder, variable, results[low], results[high]))
    return results[-1]


def _with_more_failed(builder: Builder, root: int, closed: dict[int, int]) -> int:
    """The states that the function holds in, and every state with more failures than one of them."""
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


def _either_if_failed(builder: Builder, variable: int, low: int, high: int) -> int:
    return builder.node(variable, builder.choose(low, high, WORKS), high)
