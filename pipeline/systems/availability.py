"""A system's long-run availability: its structure applied to its blocks', each being restored independently."""

import numpy as np

from pipeline.systems.model import Model
from pipeline.systems.tree import Node, Unit


def availability(model: Model, node: Node | None = None) -> float:
    """NaN unless every block's is known. Standby counts as parallel, which a cold spare can only better."""
    node = node or model.root
    if isinstance(node, Unit):
        part = model.parts[node.block]
        is_derived = isinstance(part.source, Model) and np.isnan(part.availability)
        return availability(part.source) if is_derived and isinstance(part.source, Model) else part.availability
    if node.kind in ("standby", "average"):
        members = np.array([availability(model, member) for member in node.members])
        return float(members.mean() if node.kind == "average" else 1 - np.prod(1 - members))
    structure = model.structure(node)
    up = np.array([[availability(model, unit)] for unit in structure.units])
    return float(structure.chances(up, 1 - up)[0][0])
