"""The automatic series system of each asset type, made of its subsystems or its components."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import isnan, nan, prod
from typing import Any

from pipeline.analyses.framework import Context
from pipeline.analyses.systems.resolved import GroupParts, ResolvedBlock, ResolvedSystem
from pipeline.notices import Message
from pipeline.project.systems import SystemOptions
from pipeline.systems.limits import ALL_BLOCKS, MOST_BLOCKS
from pipeline.systems.model import Model, Part
from pipeline.systems.syntax import quoted_name
from pipeline.systems.tree import Gate, Unit

Group = dict[str, Any]
_Blocks = list[tuple[str, ResolvedBlock]]
UNASSIGNED = "unassigned failures"
_OPTIONS = SystemOptions(spares=0)


def automatic_systems(context: Context, groups: GroupParts) -> Iterator[ResolvedSystem]:
    children = defaultdict(list)
    for group in context.groups.iter_rows(named=True):
        children[group["parent_group_id"]].append(group)
    taken = {system.name for system in context.project.system}
    for whole in children[None]:
        labels = {ALL_BLOCKS}
        blocks = {_unique_name(label, labels, "part"): block for label, block in _blocks(whole, children, groups)}
        totals = groups.totals[whole["group_id"]]
        mtbf = totals["exposure"] / totals["failures"] if totals["failures"] and totals["exposure"] else None
        yield _series_system(_unique_name(whole["asset_type"], taken, "automatic"), whole, blocks, mtbf)


def _blocks(whole: Group, children: dict[int | None, list[Group]], groups: GroupParts) -> _Blocks:
    """A group's blocks. A subsystem is replaced by its components if it is the only one, or only they have data.

    A file of lifetimes counts only at the level that it names, so a group and its parts can differ in having failures.
    """

    def has_failed(group: Group) -> bool:
        return bool(groups.totals[group["group_id"]]["failures"]) or any(map(has_failed, children[group["group_id"]]))

    parts, totals = children[whole["group_id"]], groups.totals[whole["group_id"]]
    if not parts or (totals["failures"] and not totals["unassigned_failures"] and not any(map(has_failed, parts))):
        return [(_label(whole), _block_of(whole, groups))]
    blocks = []
    for part in parts:
        own = groups.totals[part["group_id"]]
        is_unknown = not own["exposure"] or (not own["failures"] and has_failed(part))
        if children[part["group_id"]] and (len(parts) == 1 or is_unknown):
            prefix = f"{_label(part)} / " if len(parts) > 1 else ""
            blocks += [(prefix + label, block) for label, block in _blocks(part, children, groups)]
        else:
            blocks.append((_label(part), _block_of(part, groups)))
    if totals["unassigned_failures"] and totals["logged_exposure"]:
        rest = groups.at_rate(whole["group_id"], totals["unassigned_failures"], totals["logged_exposure"])
        reason = Message("block_unassigned", group=whole["group_label"], n=totals["unassigned_failures"])
        rest = replace(rest, availability=_availability_left(rest.availability, blocks))
        blocks.append((UNASSIGNED, ResolvedBlock("observed_rate", rest, whole["unit"], None, reason)))
    return blocks


def _block_of(group: Group, groups: GroupParts) -> ResolvedBlock:
    group_id, unit = group["group_id"], group["unit"]
    totals = groups.totals[group_id]
    if fit := groups.fits.get(group_id, None):
        return ResolvedBlock("fitted", groups.fitted(group_id, fit), unit, group_id, fit.caution)
    if not totals["failures"]:
        part = Part(1.0, groups.availability(group_id))
        return ResolvedBlock("never_failed", part, unit, group_id, Message("block_never_failed"))
    why_not = groups.fits.why_not(group_id, None)
    if not totals["exposure"]:
        return ResolvedBlock("fitted", None, unit, group_id, why_not)
    part = groups.at_rate(group_id, totals["failures"], totals["exposure"])
    return ResolvedBlock("observed_rate", part, unit, group_id, why_not)


def _availability_left(of_whole: float, blocks: _Blocks) -> float:
    """The availability of the unassigned failures: the whole's, divided by the product of the named parts'."""
    of_parts = prod(block.part.availability if block.part else nan for _, block in blocks)
    return nan if isnan(of_whole) or not of_parts > 0 else min(of_whole / of_parts, 1.0)


def _series_system(name: str, whole: Group, blocks: dict[str, ResolvedBlock], mtbf: float | None) -> ResolvedSystem:
    parts = {label: block.part for label, block in blocks.items() if block.part}
    unfailed = [label for label, block in blocks.items() if block.kind == "never_failed"]
    model, notes = None, []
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
    structure = f"series({', '.join(map(quoted_name, blocks))})"
    return ResolvedSystem(name, structure, _OPTIONS, blocks, model, whole["unit"], notes, whole["asset_type"], mtbf)


def _label(group: Group) -> str:
    return str(group["component"] or group["subsystem"] or group["asset_type"])


def _unique_name(name: str, taken: set[str], suffix: str) -> str:
    while name in taken:
        name = f"{name} ({suffix})"
    taken.add(name)
    return name
