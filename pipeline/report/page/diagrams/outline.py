"""What a system's block diagram shows: its structure as a tree of boxes and groups, condensed until it can be read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

from pipeline.report.block_names import BlockNames, node_name
from pipeline.report.page.links import Target
from pipeline.report.translations import Translator
from pipeline.systems.tree import Gate, Node, Unit, walk

MOST_BOXES = 36
# More copies than this in a row are drawn once, with their number.
_MOST_COPIES = 4
_MOST_LINKS, _MOST_LEVELS = 12, 6


@dataclass(frozen=True)
class Box:
    """`criticality` is None inside a group that counts as one unit. A summary has the highest of its units."""

    name: str
    criticality: float | None = None
    target: Target | None = None
    remark: str | None = None
    is_shared: bool = False
    is_summary: bool = False
    is_spare: bool = False


@dataclass(frozen=True)
class Group:
    """One with a `title` has a frame. `loose` members are not wired to one another."""

    wiring: Literal["series", "parallel", "network", "loose"]
    members: Sequence["Box | Group"]
    title: str | None = None
    criticality: float | None = None
    links: Sequence[tuple[str, str]] = ()
    is_spare: bool = False


Item = Box | Group


@dataclass(frozen=True)
class DrawnSystem:
    """`criticality` is by the units' labels. `targets`, which are views, and `nested` are by block."""

    name: str
    names: BlockNames
    criticality: Mapping[str, float | None]
    targets: Mapping[str, Target]
    nested: Mapping[str, "DrawnSystem"]


class _TooManyBoxes(Exception):
    pass


def outline(tr: Translator, system: DrawnSystem) -> Item:
    """The fullest tree of `MOST_BOXES`. A gate's least critical members go first, then the deepest gates."""
    for levels in range(_MOST_LEVELS, 1, -1):
        for most_members in (MOST_BOXES, 12, 6, 4):
            try:
                return _Outliner(tr, system, most_members, [MOST_BOXES]).item(system.names.root, levels)
            except _TooManyBoxes:
                continue
    return _Outliner(tr, system, _MOST_LINKS, [MOST_BOXES]).item(system.names.root, 1)


def items_in(item: Item) -> list[Item]:
    members = item.members if isinstance(item, Group) else ()
    return [item, *(inner for member in members for inner in items_in(member))]


class _Outliner:
    def __init__(self, tr: Translator, system: DrawnSystem, most_members: int, boxes_left: list[int]) -> None:
        self.tr, self.system, self.most_members, self.boxes_left = tr, system, most_members, boxes_left
        gates = [node for node in walk(system.names.root) if isinstance(node, Gate)]
        uses = Counter(member for gate in gates for member in gate.members)
        self.shared = {inner for node, count in uses.items() if count > 1 for inner in walk(node)}

    def item(self, node: Node, levels: int) -> Item:
        label = self.system.names.labels.get(node)
        criticality = self.system.criticality.get(label or "")
        inner = self.system.nested.get(node.block) if isinstance(node, Unit) else None
        if isinstance(node, Gate) and levels:
            return replace(self.gate(node, levels - 1), criticality=criticality)
        if isinstance(node, Gate) and label is None:
            return self.summary([node], "diagram.blocks")
        name = self.system.names.names[label] if label else node_name(self.tr, node)
        if inner and levels:
            # Its own criticalities are shares of another system's unreliability.
            outliner = _Outliner(self.tr, replace(inner, criticality={}), self.most_members, self.boxes_left)
            title = self.tr("diagram.nested", name=name, system=inner.name)
            title = f"{title}; {self.tr('diagram.shared')}" if node in self.shared else title
            return Group("series", [outliner.item(inner.names.root, levels - 1)], title, criticality)
        target = self.system.targets.get(node.block) if isinstance(node, Unit) else None
        remark = self.tr("diagram.shared") if node in self.shared else None
        return self.counted(Box(name, criticality, target, remark, is_shared=node in self.shared))

    def gate(self, gate: Gate, levels: int) -> Group:
        tr, n = self.tr, len(gate.members)
        if gate.kind == "network":
            if n <= _MOST_LINKS:
                return Group("network", [self.item(member, levels) for member in gate.members], links=gate.links)
            return Group("loose", self.members(gate.members, levels), tr("diagram.network", n=n))
        if gate.kind in ("series", "parallel"):
            return Group("series" if gate.kind == "series" else "parallel", self.members(gate.members, levels))
        if gate.kind == "k_of_n":
            return Group("parallel", self.members(gate.members, levels), tr("diagram.k_of_n", k=gate.k, n=n))
        title = tr(f"diagram.{gate.kind}", pace=tr.exact_percent(gate.pace))
        title = f"{title}; {tr('diagram.shared')}" if gate in self.shared else title
        if gate.kind == "average":
            return Group("loose", self.members(gate.members, levels), title)
        spares = [replace(spare, is_spare=True) for spare in self.members(gate.members[1:], levels)]
        return Group("parallel", [self.item(gate.members[0], levels), *spares], title)

    def members(self, nodes: Sequence[Node], levels: int) -> list[Item]:
        runs: list[list[Node]] = []
        for _, alike in groupby(nodes, self.likeness):
            run = list(alike)
            runs += [run] if len(run) > _MOST_COPIES else [[node] for node in run]
        rest: list[Node] = []
        if len(runs) > self.most_members:
            ranked = sorted(range(len(runs)), key=lambda at: -(self.highest(runs[at]) or 0))
            kept = min(self.most_members, _MOST_LINKS) - 1
            rest = [node for at in ranked[kept:] for node in runs[at]]
            runs = [runs[at] for at in sorted(ranked[:kept])]
        items = [self.copies(run, levels) if len(run) > 1 else self.item(run[0], levels) for run in runs]
        return [*items, self.summary(rest, "diagram.others")] if rest else items

    def likeness(self, node: Node) -> object:
        """Equal for independent copies of one thing."""
        if not self.shared.isdisjoint(walk(node)):
            return object()
        return [
            (each.block if isinstance(each, Unit) else (each.kind, len(each.members), each.k, each.links, each.pace))
            for each in walk(node)
        ]

    def copies(self, run: Sequence[Node], levels: int) -> Item:
        item, count = self.item(run[0], levels), self.tr("diagram.copies", n=len(run))
        if isinstance(item, Box):
            return replace(item, name=run[0].block if isinstance(run[0], Unit) else item.name, remark=count)
        return replace(item, title=f"{item.title}; {count}" if item.title else count)

    def summary(self, nodes: Sequence[Node], phrase: str) -> Box:
        n = len({each for node in nodes for each in walk(node) if isinstance(each, Unit)})
        return self.counted(Box(self.tr(phrase, n=n), self.highest(nodes), is_summary=True))

    def highest(self, nodes: Sequence[Node]) -> float | None:
        labels = (self.system.names.labels.get(each, "") for node in nodes for each in walk(node))
        return max(
            (value for label in labels if (value := self.system.criticality.get(label)) is not None), default=None
        )

    def counted(self, box: Box) -> Box:
        self.boxes_left[0] -= 1
        if self.boxes_left[0] < 0:
            raise _TooManyBoxes
        return box
