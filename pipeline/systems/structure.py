"""Exact evaluation of a structure, compiled into a tree of modules. Each module is a gate over independent inputs.

Series and parallel modules have closed forms. k-out-of-n gates, networks and shared units get a BDD. Reliability `p`
and unreliability `q` have a row for each input and a column for each case. The outputs P and Q are sums of products
without subtraction, so both keep their relative precision.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.systems.bdd import FAILED, WORKS, BddBuilder, connection, link_order
from pipeline.systems.limits import MOST_DIAGRAM_NODES, TooLarge
from pipeline.systems.tree import COMPOSITES, Gate, Node, independent_modules

_CELLS_AT_ONCE = 1_000_000

_FIRST_BUDGET = MOST_DIAGRAM_NODES // 20


@dataclass(frozen=True)
class SeriesParallel:
    """A series or a parallel gate."""

    is_series: bool
    size: int

    def solve(self, p: Array, q: Array, slopes: Array | None = None) -> tuple[Array, Array]:
        """Returns P and Q, and writes dP/dp of each input into `slopes`, if given."""
        needed, other = (p, q) if self.is_series else (q, p)
        so_far = _running_product(needed)
        rest = other[0] + np.einsum("ij,ij->j", other[1:], so_far[:-1])
        if slopes is not None:
            slopes[0] = 1.0
            slopes[1:] = so_far[:-1]
            slopes[:-1] *= _running_product(needed[:0:-1])[::-1]
        return (so_far[-1], rest) if self.is_series else (rest, so_far[-1])


def _running_product(rows: Array) -> Array:
    if len(rows) > rows.shape[1] // 100:
        return rows.cumprod(axis=0)
    # On a few long rows, cumprod is several times slower than multiplying row by row.
    product = rows.copy()
    for before, row in pairwise(product):
        row *= before
    return product


class Bdd:
    """A BDD with its nodes sorted by variable, so that evaluation is vectorised over each variable's nodes.

    Nodes 0 and 1 are the failed and working terminals, children come before their parents, and the root is last.
    """

    def __init__(self, builder: BddBuilder, root: int, is_vote: bool = False) -> None:
        is_used = [True, True] + [False] * (root - 1)
        is_used[root] = True
        for node in range(root, 1, -1):
            if is_used[node]:
                _, low, high = builder.nodes[node]
                is_used[low] = is_used[high] = True
        used = np.flatnonzero(is_used)
        table = np.array(builder.nodes[: root + 1])
        used = used[np.argsort(-table[used, 0], kind="stable")]
        renumbered = np.zeros(root + 1, dtype=np.intp)
        renumbered[used] = np.arange(len(used))
        self.is_vote = is_vote
        self.size = len(used)
        self.variable: Indices = table[used, 0]
        self.low: Indices = renumbered[table[used, 1]]
        self.high: Indices = renumbered[table[used, 2]]
        bounds = [*(np.flatnonzero(np.diff(self.variable)) + 1).tolist(), self.size]
        self.levels = [(int(self.variable[start]), slice(start, stop)) for start, stop in pairwise(bounds)]

    def nodes(self) -> list[tuple[int, int, int]]:
        """Variable, low child and high child of each non-terminal node."""
        return list(zip(self.variable[2:].tolist(), self.low[2:].tolist(), self.high[2:].tolist(), strict=True))

    def solve(self, p: Array, q: Array, slopes: Array | None = None) -> tuple[Array, Array]:
        """Returns P and Q, and writes dP/dp of each input into `slopes`, if given."""
        result = np.empty((2, p.shape[1]))
        width = max(_CELLS_AT_ONCE // self.size, 8)
        for start in range(0, p.shape[1], width):
            cases = slice(start, start + width)
            gaps = None if slopes is None else np.empty((self.size, len(result[0, cases])))
            result[:, cases] = self._forward_pass(p[:, cases], q[:, cases], gaps)
            if slopes is not None and gaps is not None:
                slopes[:, cases] = self._backward_pass(p[:, cases], q[:, cases], gaps)
        return result[0], result[1]

    def _forward_pass(self, p: Array, q: Array, gaps: Array | None) -> Array:
        probabilities = np.empty((2, self.size, p.shape[1]))
        probabilities[:, :2] = [[[0.0], [1.0]], [[1.0], [0.0]]]
        for variable, level in self.levels:
            low, high = probabilities.take(self.low[level], axis=1), probabilities.take(self.high[level], axis=1)
            if gaps is not None:
                # P(high) - P(low), in a form that is precise whether P or Q is the small one.
                np.subtract(high[0] * low[1], low[0] * high[1], out=gaps[level])
            high *= p[variable]
            low *= q[variable]
            np.add(high, low, out=probabilities[:, level])
        return probabilities[:, -1]

    def _backward_pass(self, p: Array, q: Array, gaps: Array) -> Array:
        """dP/dp of a variable: the sum over its nodes of the probability of reaching each, times P(high) - P(low)."""
        slopes = np.zeros(p.shape)
        flows = np.empty((2 * self.size, p.shape[1]))
        reach = np.ones((1, p.shape[1]))
        for (variable, level), (edges, starts) in zip(reversed(self.levels), reversed(self._inflows), strict=True):
            if len(edges):
                reach = np.add.reduceat(flows.take(edges, axis=0), starts)
            np.multiply(reach, q[variable], out=flows[level])
            np.multiply(reach, p[variable], out=flows[self.size :][level])
            slopes[variable] = np.einsum("ij,ij->j", reach, gaps[level])
        return np.maximum(slopes, 0.0)

    @cached_property
    def _inflows(self) -> list[tuple[Indices, Indices]]:
        """For each level, the edges into it sorted by node, and where each node's edges start."""
        targets = np.concatenate([self.low, self.high])
        edges = np.argsort(targets, kind="stable")
        starts = np.searchsorted(targets[edges], np.arange(self.size + 1))
        return [
            (edges[starts[level.start] : starts[level.stop]], starts[level] - starts[level.start])
            for _, level in self.levels
        ]


@dataclass(frozen=True)
class Module:
    logic: SeriesParallel | Bdd
    inputs: Indices


@dataclass(frozen=True)
class Solution:
    """Rows are slots: the units, then the modules. `slopes` has the derivative of each slot's parent module by it."""

    p: Array
    q: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Structure:
    """`modules` are in topological order, and the last is the whole system. Equal `shape` means equal logic."""

    units: tuple[Node, ...]
    modules: tuple[Module, ...]
    shape: tuple[object, ...]

    @cached_property
    def size(self) -> int:
        """The approximate number of operations in one evaluation."""
        return len(self.units) + sum(module.logic.size for module in self.modules)

    @cached_property
    def labels(self) -> list[str]:
        seen: Counter[str] = Counter()
        labels = []
        for unit in self.units:
            label = unit.label
            while seen[label]:
                seen[unit.label] += 1
                label = f"{unit.label} ({seen[unit.label]})"
            seen[label] = 1
            labels.append(label)
        return labels

    @property
    def is_series(self) -> bool:
        return all(isinstance(module.logic, SeriesParallel) and module.logic.is_series for module in self.modules)

    def probabilities(self, p: Array, q: Array) -> tuple[Array, Array]:
        """The system's P and Q from the units' p and q."""
        solution = self.solve(p, q, with_slopes=False)
        return solution.p[-1], solution.q[-1]

    def birnbaum(self, p: Array, q: Array) -> tuple[Array, Array, Array]:
        """P, Q and each unit's dP/dp."""
        solution = self.solve(p, q)
        return solution.p[-1], solution.q[-1], self.chained(solution.slopes)

    def solve(self, p: Array, q: Array, with_slopes: bool = True) -> Solution:
        n = len(self.units)
        all_p, all_q = np.empty((2, n + len(self.modules), p.shape[1]))
        all_p[:n], all_q[:n] = p, q
        slopes = np.ones(all_p.shape if with_slopes else 0)
        for slot, module in enumerate(self.modules, n):
            local = np.empty((len(module.inputs), p.shape[1])) if with_slopes else None
            all_p[slot], all_q[slot] = module.logic.solve(all_p[module.inputs], all_q[module.inputs], local)
            if local is not None:
                slopes[module.inputs] = local
        # Rounding may leave a sum just above 1.
        all_p[-1], all_q[-1] = np.minimum(all_p[-1], 1.0), np.minimum(all_q[-1], 1.0)
        return Solution(all_p, all_q, slopes)

    def chained(self, factors: Array) -> Array:
        """The chain rule: for each unit, the product of the slots' factors on its path to the root."""
        products = factors.copy()
        for slot, module in reversed(list(enumerate(self.modules, len(self.units)))):
            products[module.inputs] *= products[slot]
        return products[: len(self.units)]


def compile_structure(root: Node) -> Structure:
    compiler = _Compiler(root)
    compiler.add(root)
    slots = {node: slot for slot, node in enumerate((*compiler.units, *compiler.modules))}
    modules = [Module(logic, np.array([slots[node] for node in inputs])) for logic, inputs in compiler.modules.values()]
    shape = tuple((compiler.keys.get(module.logic, module.logic), module.inputs.tobytes()) for module in modules)
    return Structure(tuple(compiler.units), tuple(modules), shape)


class _Compiler:
    def __init__(self, root: Node) -> None:
        self.self_contained, self.unshared = independent_modules(root)
        self.units: list[Node] = []
        self.modules: dict[Node, tuple[SeriesParallel | Bdd, list[Node]]] = {}
        self.alike: dict[object, tuple[Bdd, list[int]]] = {}
        self.keys: dict[SeriesParallel | Bdd, object] = {}
        self.budget = MOST_DIAGRAM_NODES

    def add(self, node: Node) -> None:
        if not isinstance(node, Gate) or node.kind in COMPOSITES:
            self.units.append(node)
            return
        logic, inputs = (
            self.with_independent_members(node)
            if self.unshared.issuperset(node.members)
            else self.with_shared_units(node)
        )
        for member in inputs:
            self.add(member)
        self.modules[node] = (logic, inputs)

    def with_independent_members(self, gate: Gate) -> tuple[SeriesParallel | Bdd, list[Node]]:
        n = len(gate.members)
        if gate.kind != "network" and _needed(gate) in (1, n):
            return SeriesParallel(_needed(gate) == n, n), list(gate.members)
        key = (gate.k, n, gate.links)
        if key not in self.alike:
            diagram, inputs = self.diagram(gate, self.budget)
            position = {member: index for index, member in enumerate(gate.members)}
            self.alike[key] = (diagram, [position[member] for member in inputs])
            self.keys[diagram] = key
        diagram, order = self.alike[key]
        return diagram, [gate.members[index] for index in order]

    def with_shared_units(self, gate: Gate) -> tuple[Bdd, list[Node]]:
        """A BDD's size depends heavily on the variable order, so two orders are tried."""
        for budget, is_reversed in ((_FIRST_BUDGET, False), (_FIRST_BUDGET, True)):
            try:
                return self.diagram(gate, min(budget, self.budget), is_reversed)
            except TooLarge:
                continue
        return self.diagram(gate, self.budget)

    def diagram(self, top: Gate, budget: int, is_reversed: bool = False) -> tuple[Bdd, list[Node]]:
        builder = BddBuilder(budget)
        inputs: list[Node] = []
        built: dict[Node, int] = {}

        def function(node: Node, is_input: bool) -> int:
            if node not in built:
                if is_input or not isinstance(node, Gate):
                    built[node] = builder.node(len(inputs), FAILED, WORKS)
                    inputs.append(node)
                else:
                    built[node] = gate_function(node)
            return built[node]

        def gate_function(gate: Gate) -> int:
            if gate.kind == "network":
                order = link_order(gate.links)
                members = [function(gate.members[index], gate.members[index] in self.self_contained) for index in order]
                for member in gate.members:
                    function(member, member in self.self_contained)
                return connection(builder, [gate.links[index] for index in order], members)
            gate = self.with_unshared_members_joined(gate)
            ordered = gate.members[::-1] if is_reversed else gate.members
            return builder.at_least(
                _needed(gate), [function(member, member in self.self_contained) for member in ordered]
            )

        is_vote = top.kind == "k_of_n" and self.unshared.issuperset(top.members)
        diagram = Bdd(builder, gate_function(top), is_vote)
        self.budget -= diagram.size
        return diagram, inputs

    def with_unshared_members_joined(self, gate: Gate) -> Gate:
        """The unshared members of a series or parallel gate enter the BDD as one variable."""
        unshared = tuple(member for member in gate.members if member in self.unshared)
        if gate.kind == "k_of_n" or len(unshared) < 2:
            return gate
        joined = Gate(gate.kind, unshared)
        self.self_contained.add(joined)
        return Gate(gate.kind, (joined, *(member for member in gate.members if member not in self.unshared)))


def _needed(gate: Gate) -> int:
    return {"series": len(gate.members), "parallel": 1}.get(gate.kind, gate.k)
