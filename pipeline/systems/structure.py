"""A structure compiled for exact evaluation: a tree of modules, each a gate over independent inputs.

Series and parallel modules have closed forms. Voting, networks and whatever shares units get a decision diagram.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.systems.builder import FAILED, WORKS, Builder
from pipeline.systems.limits import MOST_DIAGRAM_NODES, TooLarge
from pipeline.systems.logic import Chain, Diagram
from pipeline.systems.network import connection, link_order
from pipeline.systems.tree import COMPOSITES, Gate, Node, independence

_FIRST_BUDGET = MOST_DIAGRAM_NODES // 20


@dataclass(frozen=True)
class Module:
    logic: Chain | Diagram
    inputs: Indices


@dataclass(frozen=True)
class Solution:
    """Rows are slots: the units, then the modules. `slopes` are of each slot's own module with respect to it."""

    p: Array
    q: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Structure:
    """Inputs come before the module that they feed, and the last slot is the whole. Equal `shape`, equal logic."""

    units: tuple[Node, ...]
    modules: tuple[Module, ...]
    shape: tuple[object, ...]

    @cached_property
    def size(self) -> int:
        """About how many operations one case costs."""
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
        return all(isinstance(module.logic, Chain) and module.logic.is_series for module in self.modules)

    def chances(self, p: Array, q: Array) -> tuple[Array, Array]:
        """The whole's P and Q from the units', which have a row a unit and a column a case."""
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
        # Rounding may leave a sum a hair above one.
        all_p[-1], all_q[-1] = np.minimum(all_p[-1], 1.0), np.minimum(all_q[-1], 1.0)
        return Solution(all_p, all_q, slopes)

    def chained(self, factors: Array) -> Array:
        """For each unit, the product of the slots' factors on its way up to the whole."""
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
        self.sealed, self.private = independence(root)
        self.units: list[Node] = []
        self.modules: dict[Node, tuple[Chain | Diagram, list[Node]]] = {}
        self.alike: dict[object, tuple[Diagram, list[int]]] = {}
        self.keys: dict[Chain | Diagram, object] = {}
        self.budget = MOST_DIAGRAM_NODES

    def add(self, node: Node) -> None:
        if not isinstance(node, Gate) or node.kind in COMPOSITES:
            self.units.append(node)
            return
        logic, inputs = self.separate(node) if self.private.issuperset(node.members) else self.entangled(node)
        for member in inputs:
            self.add(member)
        self.modules[node] = (logic, inputs)

    def separate(self, gate: Gate) -> tuple[Chain | Diagram, list[Node]]:
        n = len(gate.members)
        if gate.kind != "network" and _needed(gate) in (1, n):
            return Chain(_needed(gate) == n, n), list(gate.members)
        key = (gate.k, n, gate.links)
        if key not in self.alike:
            diagram, inputs = self.diagram(gate, self.budget)
            position = {member: index for index, member in enumerate(gate.members)}
            self.alike[key] = (diagram, [position[member] for member in inputs])
            self.keys[diagram] = key
        diagram, order = self.alike[key]
        return diagram, [gate.members[index] for index in order]

    def entangled(self, gate: Gate) -> tuple[Diagram, list[Node]]:
        """The order of the variables can decide between a small diagram and a huge one, so two are tried."""
        for budget, is_reversed in ((_FIRST_BUDGET, False), (_FIRST_BUDGET, True)):
            try:
                return self.diagram(gate, min(budget, self.budget), is_reversed)
            except TooLarge:
                continue
        return self.diagram(gate, self.budget)

    def diagram(self, top: Gate, budget: int, is_reversed: bool = False) -> tuple[Diagram, list[Node]]:
        builder = Builder(budget)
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
                members = [function(gate.members[index], gate.members[index] in self.sealed) for index in order]
                for member in gate.members:
                    function(member, member in self.sealed)
                return connection(builder, [gate.links[index] for index in order], members)
            gate = self.with_private_members_joined(gate)
            ordered = gate.members[::-1] if is_reversed else gate.members
            return builder.at_least(_needed(gate), [function(member, member in self.sealed) for member in ordered])

        is_vote = top.kind == "k_of_n" and self.private.issuperset(top.members)
        diagram = Diagram(builder, gate_function(top), is_vote)
        self.budget -= diagram.size
        return diagram, inputs

    def with_private_members_joined(self, gate: Gate) -> Gate:
        """In series or in parallel, the members that share nothing can enter the diagram as one variable."""
        private = tuple(member for member in gate.members if member in self.private)
        if gate.kind == "k_of_n" or len(private) < 2:
            return gate
        joined = Gate(gate.kind, private)
        self.sealed.add(joined)
        return Gate(gate.kind, (joined, *(member for member in gate.members if member not in self.private)))


def _needed(gate: Gate) -> int:
    return {"series": len(gate.members), "parallel": 1}.get(gate.kind, gate.k)
