"""A system: a structure, and what stands behind each of its blocks."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from math import isnan, nan

import numpy as np

from pipeline.life.laws import Law
from pipeline.life.laws.base import Array
from pipeline.systems.structure import Structure, compile_structure
from pipeline.systems.tree import COMPOSITES, Node, Unit


@dataclass(frozen=True)
class Part:
    """`source` is a law, a fixed reliability or a nested system.

    `draws` holds samples of a fitted law, its parameters being arrays. `cost` is the price of one duplicate.
    """

    source: "Law | float | Model"
    availability: float = nan
    cost: float = nan
    draws: Law | None = None


@dataclass(frozen=True, eq=False)
class Model:
    root: Node
    parts: Mapping[str, Part]
    compiled: dict[Node, Structure] = field(default_factory=dict)

    def structure(self, node: Node | None = None) -> Structure:
        """Of the whole, or of one branch of a standby. Variants of a model share what has been compiled."""
        node = node or self.root
        if node not in self.compiled:
            self.compiled[node] = compile_structure(node)
        return self.compiled[node]

    def with_laws(self, change: Callable[[Law, Part], Law], only: Collection[str] | None = None) -> "Model":
        """The variant in which the laws of the named blocks, or of all, are changed, in nested systems too."""
        parts = dict(self.parts)
        for name in self.parts if only is None else only:
            part = parts[name]
            if isinstance(part.source, Model):
                parts[name] = replace(part, source=part.source.with_laws(change))
            elif isinstance(part.source, Law):
                parts[name] = replace(part, source=change(part.source, part))
        return replace(self, parts=parts)

    def leaves(self, only: Collection[str] | None = None) -> list[tuple[str, Part]]:
        """The named blocks, or all, with each nested system replaced by its own."""
        found = []
        for name in self.parts if only is None else only:
            part = self.parts[name]
            found += part.source.leaves() if isinstance(part.source, Model) else [(name, part)]
        return found

    def timeless_blocks(self, only: Collection[str] | None = None) -> list[str]:
        """Those known at the mission time alone, which leave the system without a curve, a rate or a mean life."""
        return [name for name, part in self.leaves(only) if not isinstance(part.source, Law) and part.source != 1]

    def without_availability(self) -> list[str]:
        """The blocks, here or in nested systems, that leave the system without one."""
        found = []
        for name, part in self.parts.items():
            if isnan(part.availability):
                found += part.source.without_availability() if isinstance(part.source, Model) else [name]
        return found

    def costs(self) -> Array:
        """The price of a duplicate of each unit of the structure; NaN where it is not known."""

        def cost(node: Node) -> float:
            if isinstance(node, Unit):
                return self.parts[node.block].cost
            if node.kind in COMPOSITES:
                return sum(map(cost, node.members)) / (len(node.members) if node.kind == "average" else 1)
            return sum(map(cost, self.structure(node).units))

        return np.array([cost(unit) for unit in self.structure().units])
