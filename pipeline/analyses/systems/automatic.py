"""The series system that each asset type gets unasked: of its subsystems, or of its components."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import isnan, nan
from typing import Any

from pipeline.analyses.framework import Context
from pipeline.analyses.systems.group_parts import GroupParts
from pipeline.analyses.systems.subjects import Resolved, Subject
from pipeline.analyses.wording import some_of
from pipeline.project.systems import SystemOptions
from pipeline.systems.limits import ALL_BLOCKS, MOST_BLOCKS
from pipeline.systems.model import Model, Part
from pipeline.systems.syntax import written
from pipeline.systems.tree import Gate, Unit

Group = dict[str, Any]
UNASSIGNED = "unassigned failures"
_OPTIONS = SystemOptions(spares=0)


def automatic_systems(context: Context, groups: GroupParts) -> Iterator[Subject]:
    children = defaultdict(list)
    for group in context.groups.iter_rows(named=True):
        children[group["parent_group_id"]].append(group)
    taken = {system.name for system in context.project.system}
    for whole in children[None]:
        labels = {ALL_BLOCKS}
        blocks = {_claim(label, labels, "part"): block for label, block in _blocks(whole, children, groups)}
        subject = _subject(_claim(whole["asset_type"], taken, "automatic"), whole, blocks)
        totals = groups.totals[whole["group_id"]]
        is_observed = totals["failures"] and totals["exposure"]
        yield replace(subject, observed_mtbf=totals["exposure"] / totals["failures"]) if is_observed else subject


def _blocks(whole: Group, children: dict[int | None, list[Group]], groups: GroupParts) -> list[tuple[str, Resolved]]:
    """A lone subsystem, or one known only through its components, gives way to them.

    A file of lifetimes counts only at the level that it names, so a whole can have failed and no part, or the reverse.
    """

    def has_failed(group: Group) -> bool:
        return bool(groups.totals[group["group_id"]]["failures"]) or any(map(has_failed, children[group["group_id"]]))

    parts, totals = children[whole["group_id"]], groups.totals[whole["group_id"]]
    if not parts or (totals["failures"] and not totals["unassigned_failures"] and not any(map(has_failed, parts))):
        return [(_label(whole), _resolved(whole, groups))]
    blocks = []
    for part in parts:
        own = groups.totals[part["group_id"]]
        is_unknown = not own["exposure"] or (not own["failures"] and has_failed(part))
        if children[part["group_id"]] and (len(parts) == 1 or is_unknown):
            prefix = f"{_label(part)} / " if len(parts) > 1 else ""
            blocks += [(prefix + label, block) for label, block in _blocks(part, children, groups)]
        else:
            blocks.append((_label(part), _resolved(part, groups)))
    if totals["unassigned_failures"] and totals["logged_exposure"]:
        rest = groups.at_rate(whole["group_id"], totals["unassigned_failures"], totals["logged_exposure"])
        reason = f"Failures of {whole['group_label']} that name no part of it, {totals['unassigned_failures']} in all."
        rest = replace(rest, availability=_availability_left(rest.availability, blocks))
        blocks.append((UNASSIGNED, Resolved("observed_rate", rest, whole["unit"], None, reason)))
    return blocks


def _resolved(group: Group, groups: GroupParts) -> Resolved:
    group_id, unit = group["group_id"], group["unit"]
    totals = groups.totals[group_id]
    if fit := groups.fits.get(group_id, None):
        return Resolved("fitted", groups.fitted(group_id, fit), unit, group_id, fit.caution)
    if not totals["failures"]:
        return Resolved("never_failed", Part(1.0, groups.availability(group_id)), unit, group_id, "It has not failed.")
    why_not = groups.fits.why_not(group_id, None)
    if not totals["exposure"]:
        return Resolved("fitted", None, unit, group_id, why_not)
    part = groups.at_rate(group_id, totals["failures"], totals["exposure"])
    return Resolved("observed_rate", part, unit, group_id, why_not)


def _availability_left(of_whole: float, blocks: list[tuple[str, Resolved]]) -> float:
    """What the named parts leave unexplained of the whole's observed availability."""
    of_parts = 1.0
    for _, block in blocks:
        of_parts *= block.part.availability if block.part else nan
    return nan if isnan(of_whole) or not of_parts > 0 else min(of_whole / of_parts, 1.0)


def _subject(name: str, whole: Group, blocks: dict[str, Resolved]) -> Subject:
    parts = {label: block.part for label, block in blocks.items() if block.part}
    sound = [label for label, block in blocks.items() if block.kind == "never_failed"]
    model, notes = None, []
    if len(blocks) > MOST_BLOCKS:
        notes = [
            f"The type has {len(blocks):,} parts, past the limit of {MOST_BLOCKS:,} blocks. Map them to subsystems."
        ]
    elif lacking := [label for label in blocks if label not in parts]:
        notes = [f"There is neither a fit nor a rate for {some_of(lacking)}. {blocks[lacking[0]].reason}"]
    elif len(sound) == len(blocks):
        notes = ["No failure of this type has been seen, so there is nothing to rank."]
    else:
        model = Model(Gate("series", tuple(Unit(label, label) for label in blocks)), parts)
        if sound:
            notes = [f"No failure of {some_of(sound)} has been seen, so the figures and their bounds count none."]
    structure = f"series({', '.join(map(written, blocks))})"
    return Subject(name, structure, _OPTIONS, blocks, model, whole["unit"], notes, whole["asset_type"])


def _label(group: Group) -> str:
    return str(group["component"] or group["subsystem"] or group["asset_type"])


def _claim(name: str, taken: set[str], suffix: str) -> str:
    while name in taken:
        name = f"{name} ({suffix})"
    taken.add(name)
    return name
