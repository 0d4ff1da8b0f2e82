"""A parsed structure as a directed acyclic graph of gates and physical units. A node used twice is one object."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from pipeline.systems.bdd import ENDS, distances
from pipeline.systems.limits import MOST_BLOCKS, MOST_GATES, MOST_REFERENCES, MOST_WARM_UNITS, StructureError
from pipeline.systems.syntax import Call, parse, too_many_blocks, too_many_references

STANDBYS = ("standby", "warm_standby")
# These gates combine their members into one life distribution, so the rest of the structure sees a single unit.
COMPOSITES = (*STANDBYS, "average")


@dataclass(frozen=True, eq=False)
class Unit:
    block: str
    label: str


@dataclass(frozen=True, eq=False)
class Gate:
    kind: str
    members: tuple["Unit | Gate", ...]
    k: int = 0
    links: tuple[tuple[str, str], ...] = ()
    pace: float = 0.0

    @property
    def label(self) -> str:
        shown = [member.label if isinstance(member, Unit) else f"{member.kind}(…)" for member in self.members[:5]]
        return f"{self.kind}({', '.join(shown)}{', …' if len(self.members) > 5 else ''})"


Node = Unit | Gate


def read_structure(text: str) -> Node:
    roots = _Expansion().nodes(parse(text), {})
    if len(roots) > 1:
        raise StructureError("copies(…) gives several blocks. Put it inside series(…), parallel(…) or the like.")
    _check_composites(roots[0])
    return roots[0]


def walk(root: Node) -> Iterator[Node]:
    """Every node once, depth first, in the order of the text."""
    seen, pending = set(), [root]
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            yield node
            pending.extend(reversed(node.members) if isinstance(node, Gate) else ())


def blocks_in(root: Node) -> list[str]:
    """The block name of each unit. A name appears once for each of its copies."""
    return [node.block for node in walk(root) if isinstance(node, Unit)]


def levels(root: Node) -> dict[Node, int]:
    """The depth of each node: the number of gates on the longest path from the root."""
    order: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in order:
            for member in node.members if isinstance(node, Gate) else ():
                visit(member)
            order[node] = None

    visit(root)
    found = dict.fromkeys(order, 0)
    for node in reversed(order):
        for member in node.members if isinstance(node, Gate) else ():
            found[member] = max(found[member], found[node] + 1)
    return found


def independent_modules(root: Node) -> tuple[set[Node], set[Node]]:
    """The self-contained nodes, whose descendants are reached only through them, and those of them used only once.

    In a depth-first walk, all visits to such a node's descendants fall between entering it and leaving it.
    """
    clock = count()
    first: dict[Node, int] = {}
    last: dict[Node, int] = {}
    left: dict[Node, int] = {}
    uses: Counter[Node] = Counter()

    def visit(node: Node) -> None:
        uses[node] += 1
        if node not in first:
            first[node] = next(clock)
            for member in node.members if isinstance(node, Gate) else ():
                visit(member)
            left[node] = next(clock)
        last[node] = next(clock)

    visit(root)
    self_contained = set()
    for node in left:
        members = node.members if isinstance(node, Gate) else ()
        earliest = min((first[member] for member in members), default=left[node])
        latest = max((last[member] for member in members), default=first[node])
        if first[node] < earliest and latest < left[node]:
            self_contained.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return self_contained, {node for node in self_contained if uses[node] == 1}


class _Expansion:
    def __init__(self) -> None:
        self.gates: dict[object, Gate] = {}
        self.copies: Counter[str] = Counter()
        self.n_units = self.references = 0

    def nodes(self, expression: Call | str, scope: dict[str, Unit], is_copy: bool = False) -> list[Node]:
        """Expands `copies`. `scope` maps names to the units made so far, and each copy gets a new scope."""
        if isinstance(expression, str):
            return [self.unit(expression, scope, is_copy)]
        members: list[Node] = []
        if expression.function == "copies":
            for _ in range(expression.number):
                members += self.nodes(expression.arguments[0], {}, True)
            return members
        for argument in expression.arguments:
            members += self.nodes(argument, scope, is_copy)
        _check_gate(expression, len(members))
        key = (expression.function, tuple(members), expression.number, expression.links, expression.pace)
        gate = self.gates.setdefault(key, Gate(*key))
        if len(self.gates) > MOST_GATES:
            raise StructureError(
                f"The structure is past the limit of {MOST_GATES:,} functions, those in copies included. Flatten it."
            )
        return [gate]

    def unit(self, name: str, scope: dict[str, Unit], is_copy: bool) -> Unit:
        self.references += 1
        if self.references > MOST_REFERENCES:
            raise too_many_references()
        if name not in scope:
            self.n_units += 1
            if self.n_units > MOST_BLOCKS:
                raise too_many_blocks()
            self.copies[name] += is_copy
            scope[name] = Unit(name, f"{name}#{self.copies[name]}" if is_copy else name)
        return scope[name]


def _check_gate(call: Call, n_members: int) -> None:
    if call.number > n_members:
        raise StructureError(f"k_of_n needs {call.number} working blocks but has only {n_members}. Lower k.")
    if call.function == "warm_standby" and n_members > MOST_WARM_UNITS:
        raise StructureError(
            f"warm_standby has {n_members} units, and the limit is {MOST_WARM_UNITS}. "
            "Use parallel(…) for a lower bound, or standby(…) for an upper one."
        )
    if call.function != "network":
        return
    if n_members != len(call.links):
        raise StructureError("A network's link is one block. Put its copies inside series(…) or parallel(…).")
    if ENDS[1] not in distances(call.links):
        raise StructureError('No chain of the network\'s links joins "in" to "out". Check the names of its nodes.')


def _check_composites(root: Node) -> None:
    composites = [node for node in walk(root) if isinstance(node, Gate) and node.kind in COMPOSITES]
    unshared = independent_modules(root)[1] if composites else set()
    for gate in composites:
        for member in gate.members:
            if member not in unshared:
                raise StructureError(_sharing_error(root, gate, member))


def _sharing_error(root: Node, gate: Gate, member: Node) -> str:
    inside = set(walk(member))
    outside = [node for node in walk(root) if isinstance(node, Gate) and node not in inside]
    uses = [used for node in outside for used in node.members if used in inside]
    uses.remove(member)
    name = blocks_in(uses[0])[0]
    why = "a waiting spare cannot also be at work" if gate.kind in STANDBYS else "an average is not made of its units"
    return (
        f'"{name}" is one physical unit, used both in one argument of {gate.label} and elsewhere, but {why}. '
        f"For several like units write copies({name}, 2) or give each a name; "
        f"for a unit that all need write series({name}, {gate.kind}(…))."
    )
