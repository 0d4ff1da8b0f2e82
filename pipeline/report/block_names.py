"""Readable names for the units that the tables of systems label by their structure, such as `standby(a#1, a#2)`."""

import re
from collections import Counter
from collections.abc import Iterator

import polars as pl

from pipeline.notices.formatting import format_names
from pipeline.report.translations import UNASSIGNED_BLOCK, Translator
from pipeline.systems.limits import TooLarge
from pipeline.systems.structure import compile_structure
from pipeline.systems.tree import COMPOSITES, Gate, Node, Unit, blocks_in, read_structure

_MOST_NAMED = "3"


class BlockNames:
    """One system's units. `labels` has each one's `block` in the tables, and `names` what a reader is shown for it."""

    def __init__(self, tr: Translator, root: Node) -> None:
        self.root, self.labels = root, _labels(root)
        self.names: dict[str, str] = {}
        seen: Counter[str] = Counter()
        for unit, label in self.labels.items():
            seen[name := node_name(tr, unit)] += 1
            self.names[label] = name if seen[name] == 1 else f"{name} ({seen[name]})"

    @classmethod
    def of(cls, tr: Translator, structure: str) -> "BlockNames":
        return cls(tr, read_structure(structure))

    def renamed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With the names in place of the labels, in the column `block` and in the list `blocks`."""
        changed = {label: name for label, name in self.names.items() if label != name}
        if changed and "block" in rows.columns:
            rows = rows.with_columns(pl.col("block").replace(changed))
        if changed and "blocks" in rows.columns and len(rows):
            labels = "|".join(map(re.escape, sorted(changed, key=len, reverse=True)))
            listed = re.compile(f"(?:^|(?<=, ))(?:{labels})(?=, |$)")
            lists = [text and listed.sub(lambda found: changed[found[0]], text) for text in rows["blocks"]]
            rows = rows.with_columns(blocks=pl.Series(lists, dtype=pl.String))
        return rows


def node_name(tr: Translator, node: Node) -> str:
    if isinstance(node, Unit):
        return tr("systems.unassigned") if node.label == UNASSIGNED_BLOCK else node.label
    if node.kind not in COMPOSITES:
        return _contents(tr, node)
    first, *spares = members = [_contents(tr, member) for member in node.members]
    if node.kind == "average":
        return tr("block.average", names=format_names(members, _MOST_NAMED, tr.language))
    if len(set(members)) == 1:
        return tr(f"block.{node.kind}.alike", name=first, n=len(spares))
    return tr(f"block.{node.kind}.unlike", name=first, names=format_names(spares, _MOST_NAMED, tr.language))


def _contents(tr: Translator, node: Node) -> str:
    """A block, or the blocks of a gate, without the numbers of their copies."""
    if isinstance(node, Unit):
        return node.block
    return tr("block.group", names=format_names(blocks_in(node), _MOST_NAMED, tr.language))


def _labels(root: Node) -> dict[Node, str]:
    labels = {unit: unit.label for unit in _units(root, set())}
    if len(set(labels.values())) == len(labels):
        return labels
    # Equal labels are numbered in the order of the compiled structure. One that is too large has no rows to name.
    try:
        structure = compile_structure(root)
    except TooLarge:
        return {unit: f"{label} ({at})" for at, (unit, label) in enumerate(labels.items())}
    return dict(zip(structure.units, structure.labels, strict=True))


def _units(node: Node, seen: set[Node]) -> Iterator[Node]:
    if node in seen:
        return
    seen.add(node)
    if isinstance(node, Gate) and node.kind not in COMPOSITES:
        for member in node.members:
            yield from _units(member, seen)
    else:
        yield node
