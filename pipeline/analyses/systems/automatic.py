"""The automatic series system of each asset type, made of the parts that are exchanged at a failure."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import isnan, nan, prod
from typing import Any

from pipeline.analyses.framework import Context
from pipeline.analyses.life.frames import named_laws
from pipeline.analyses.systems.resolved import GroupParts, ResolvedBlock, ResolvedSystem, Row
from pipeline.notices import Message
from pipeline.project.systems import SystemOptions
from pipeline.schema.names import name_key
from pipeline.systems.limits import ALL_BLOCKS, MOST_BLOCKS
from pipeline.systems.model import Model, Part
from pipeline.systems.syntax import quoted_name
from pipeline.systems.tree import Gate, Unit

Group = dict[str, Any]
_Blocks = list[tuple[str, ResolvedBlock]]
UNASSIGNED = "unassigned failures"
_OPTIONS = SystemOptions(spares=0)
# The parts' incidents over the type's, from which the parts plainly do not fail independently.
_FAILING_TOGETHER = 1.25
_FEWEST_NEW_LIVES, _FEWEST_REPAIRED_LIVES = 5, 20


def automatic_systems(context: Context, groups: GroupParts) -> Iterator[ResolvedSystem]:
    tree = _PartTree(context, groups)
    exchanged = {name_key(stated.name): stated.failure_renews for stated in context.project.asset_type}
    taken = {system.name for system in context.project.system}
    for whole in tree.children[None]:
        labels, found = {ALL_BLOCKS}, tree.blocks(whole, exchanged.get(name_key(whole["asset_type"]), "component"))
        blocks = {_unique_name(label, labels, "part"): block for label, block in found}
        yield _series_system(_unique_name(whole["asset_type"], taken, "automatic"), whole, blocks, groups.totals)


class _PartTree:
    def __init__(self, context: Context, groups: GroupParts) -> None:
        self.groups, self.named_laws = groups, named_laws(context)
        self.children: dict[int | None, list[Group]] = defaultdict(list)
        for group in context.groups.iter_rows(named=True):
            self.children[group["parent_group_id"]].append(group)

    def blocks(self, whole: Group, exchanged: str) -> _Blocks:
        """A group's parts, down to the level that is `exchanged` at a failure, and its failures that name no part."""
        parts, totals = self.children[whole["group_id"]], self.groups.totals[whole["group_id"]]
        if self.is_one_block(whole, exchanged):
            return [(_label(whole), self.block(whole))]
        blocks = []
        for part in parts:
            prefix = "" if self.is_one_block(part, exchanged) or len(parts) == 1 else f"{_label(part)} / "
            blocks += [(prefix + label, block) for label, block in self.blocks(part, exchanged)]
        if (n := totals["unassigned_incidents"]) and totals["logged_exposure"]:
            rest = self.groups.at_rate(whole["group_id"], n, totals["logged_exposure"])
            rest = replace(rest, availability=_availability_left(rest.availability, blocks))
            reason = Message("block_unassigned", group=whole["group_label"], n=n)
            blocks.append((UNASSIGNED, ResolvedBlock("observed_rate", rest, whole["unit"], None, reason)))
        return blocks

    def is_one_block(self, group: Group, exchanged: str) -> bool:
        """A file of lifetimes counts only at the level that it names, so a group may fail without its parts."""
        parts = self.children[group["group_id"]]
        has_failed = self.groups.totals[group["group_id"]]["failures"] > 0
        if has_failed != any(map(self.has_failed, parts)):
            return has_failed
        return not parts or group["level"] == exchanged

    def has_failed(self, group: Group) -> bool:
        parts = self.children[group["group_id"]]
        return bool(self.groups.totals[group["group_id"]]["failures"]) or any(map(self.has_failed, parts))

    def block(self, group: Group) -> ResolvedBlock:
        """The group's concluded distribution, or its observed rate where the log does not show a new part's life."""
        groups, group_id, unit = self.groups, group["group_id"], group["unit"]
        totals, fit = groups.totals[group_id], groups.fits.get(group_id, None)
        if not totals["failures"]:
            part = Part(1.0, groups.availability(group_id))
            return ResolvedBlock("never_failed", part, unit, group_id, Message("block_never_failed"))
        if fit and (_describes_a_new_part(totals) or group_id in self.named_laws):
            return ResolvedBlock("fitted", groups.fitted(group_id, fit), unit, group_id, fit.caution)
        if not totals["exposure"]:
            return ResolvedBlock("fitted", None, unit, group_id, groups.fits.why_not(group_id, None))
        part = groups.at_rate(group_id, totals["incidents"], totals["exposure"])
        return ResolvedBlock("observed_rate", part, unit, group_id, Message("block_at_rate", n=totals["incidents"]))


def _describes_a_new_part(totals: Row) -> bool:
    """Without parts known to be new, a falling hazard more likely means repeated repairs than weak new parts."""
    if totals["evidence"] == "none":
        return False
    if totals["new_lives"] >= _FEWEST_NEW_LIVES or totals["model"] == "new_at_start":
        return True
    return bool(totals["ended_lives"] >= _FEWEST_REPAIRED_LIVES and totals["pattern"] in ("wear_out", "random"))


def _availability_left(of_whole: float, blocks: _Blocks) -> float:
    """The availability of the unassigned failures: the whole's, divided by the product of the named parts'."""
    of_parts = prod(block.part.availability if block.part else nan for _, block in blocks)
    return nan if isnan(of_whole) or not of_parts > 0 else min(of_whole / of_parts, 1.0)


def _series_system(name: str, whole: Group, blocks: dict[str, ResolvedBlock], totals: dict[int, Row]) -> ResolvedSystem:
    parts = {label: block.part for label, block in blocks.items() if block.part}
    unfailed = [label for label, block in blocks.items() if block.kind == "never_failed"]
    own, model, notes = totals[whole["group_id"]], None, []
    if len(blocks) > MOST_BLOCKS:
        notes = [Message("system_too_many_parts", n=len(blocks), most=MOST_BLOCKS)]
    elif lacking := [label for label in blocks if label not in parts]:
        notes = [Message("system_blocks_unknown", blocks=lacking, why=blocks[lacking[0]].reason)]
    elif len(unfailed) == len(blocks):
        notes = [Message("system_never_failed")]
    else:
        model = Model(Gate("series", tuple(Unit(label, label) for label in blocks)), parts)
        if unfailed:
            notes = [Message("system_unfailed_blocks", blocks=unfailed)]
        of_parts = [totals[block.group_id] for block in blocks.values() if block.group_id is not None]
        logged = sum(part["incidents"] for part in of_parts if part["exposure"] == part["logged_exposure"])
        if logged > _FAILING_TOGETHER * own["incidents"]:
            notes.append(Message("system_parts_fail_together", parts=logged, incidents=own["incidents"]))
    mtbf, between = (
        own["exposure"] / own[n] if own[n] and own["exposure"] else None for n in ("failures", "incidents")
    )
    structure = f"series({', '.join(map(quoted_name, blocks))})"
    return ResolvedSystem(
        name, structure, _OPTIONS, blocks, model, whole["unit"], notes, whole["asset_type"], mtbf, between
    )


def _label(group: Group) -> str:
    return str(group["component"] or group["subsystem"] or group["asset_type"])


def _unique_name(name: str, taken: set[str], suffix: str) -> str:
    while name in taken:
        name = f"{name} ({suffix})"
    taken.add(name)
    return name
