"""The systems of the project file, with each block resolved against tonight's fits."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import nan

from pipeline.analyses.block_laws import block_law
from pipeline.analyses.framework import Context
from pipeline.analyses.systems.assemblies import line_rates
from pipeline.analyses.systems.group_parts import GroupParts
from pipeline.analyses.systems.subjects import Resolved, Subject
from pipeline.analyses.wording import sentences, some_of
from pipeline.life.laws import Law, make_law
from pipeline.project.blocks import Block
from pipeline.project.systems import System
from pipeline.schema.names import name_key
from pipeline.systems.model import Model, Part
from pipeline.systems.tree import blocks_in, read_structure

_HOURS = ("hours", "hour", "h", "ч", "час", "часы", "години")
_MOST_FAULTS = 3


def stated_systems(context: Context, groups: GroupParts) -> list[Subject]:
    """In the order of the project file."""
    resolver = _Resolver(context, groups)
    for system in context.project.systems_inner_first():
        resolver.add(system)
    return [resolver.subjects[system.name] for system in context.project.system]


class _Resolver:
    def __init__(self, context: Context, groups: GroupParts) -> None:
        self.context, self.groups = context, groups
        self.subjects: dict[str, Subject] = {}
        self.assemblies = {each.name: (float(line_rates(each).sum()), each.unit) for each in context.project.assembly}
        self.sources: dict[Block, Resolved] = {}
        self.systems = {system.name: system for system in context.project.system}
        self.in_units: dict[tuple[str, str], Model] = {}

    def add(self, system: System) -> None:
        root = read_structure(system.structure)
        used = dict.fromkeys(blocks_in(root))
        if unused := [name for name in system.blocks if name not in used]:
            message = f"Its structure does not use {some_of(unused)}. Add to the structure, or remove from the blocks."
            self.context.notice("block_unused", message, system.name)
        blocks = {name: self.source(system.blocks[name]) for name in used}
        unit, mismatch = _common_unit(system, blocks)
        blocks = {name: self.completed(system.blocks[name], block, unit) for name, block in blocks.items()}
        parts = {name: block.part for name, block in blocks.items() if block.part}
        faults = [f'Block "{name}": {block.reason}' for name, block in blocks.items() if not block.part]
        faults = [*mismatch, *faults[:_MOST_FAULTS]]
        model = None if faults else Model(root, parts)
        notes = faults or self.other_missions(system, [system.blocks[name] for name in used])
        self.subjects[system.name] = Subject(system.name, system.structure, system, blocks, model, unit, notes)

    def source(self, block: Block) -> Resolved:
        if block not in self.sources:
            self.sources[block] = self.looked_up(block)
        return self.sources[block]

    def looked_up(self, block: Block) -> Resolved:
        if block.reliability is not None:
            return Resolved("fixed", Part(block.reliability))
        if block.assembly is not None:
            rate, unit = self.assemblies[block.assembly]
            return Resolved("assembly", Part(make_law("exponential", rate=rate)) if rate else Part(1.0, 1.0), unit)
        if block.system is not None:
            inner = self.subjects[block.system]
            if inner.model is None:
                return Resolved("system", None, inner.unit, reason=f'The system "{inner.name}" has no figures.')
            return Resolved("system", Part(inner.model), inner.unit)
        found = block_law(block, self.context, self.groups.fits)
        group_id = found.group["group_id"] if found.group else None
        if found.fit and group_id is not None:
            return Resolved("fitted", self.groups.fitted(group_id, found.fit), found.unit, group_id, found.fit.caution)
        return Resolved(block.kind, Part(found.law) if found.law else None, found.unit, group_id, found.reason)

    def completed(self, block: Block, resolved: Resolved, unit: str | None) -> Resolved:
        """With the block's own cost and availability. A law or a system that names no unit is in this one."""
        if resolved.part is None:
            return resolved
        part = replace(resolved.part, cost=nan if block.cost is None else block.cost)
        if block.system and isinstance(part.source, Model) and unit and not resolved.unit:
            part = replace(part, source=self.in_unit(block.system, part.source, unit))
        resolved = replace(resolved, unit=resolved.unit or unit)
        if block.availability is not None:
            part = replace(part, availability=block.availability)
        elif block.restore_hours is not None and isinstance(part.source, Law):
            up_hours = float(part.source.mean()) * self.hours_a_unit(resolved)
            if not up_hours > 0:
                reason = "restore_hours needs a mean life above zero, in hours. State the block's availability instead."
                return replace(
                    resolved, part=replace(part, availability=nan), reason=sentences(resolved.reason, reason)
                )
            part = replace(part, availability=1 / (1 + block.restore_hours / up_hours))
        return replace(resolved, part=part)

    def in_unit(self, name: str, model: Model, unit: str) -> Model:
        """The model of a system without a unit, as part of one that has a unit."""
        if (name, unit) not in self.in_units:
            blocks = self.systems[name].blocks
            completed = {key: self.completed(blocks[key], self.source(blocks[key]), unit) for key in model.parts}
            parts = {key: block.part for key, block in completed.items() if block.part}
            self.in_units[name, unit] = replace(model, parts=parts)
        return self.in_units[name, unit]

    def hours_a_unit(self, block: Resolved) -> float:
        """Calendar hours in working order. Hours of use are turned into them like any other unit of use."""
        if block.group_id is not None and (totals := self.groups.totals[block.group_id])["is_metered"]:
            return totals["hours_a_unit"] or nan
        return 1.0 if block.unit is None or _unit_key(block.unit) == "hours" else nan

    def other_missions(self, system: System, blocks: list[Block]) -> list[str]:
        """A fixed reliability holds at the mission time of the system that states it."""
        inner = [self.subjects[block.system] for block in blocks if block.system]
        notes = [
            f'"{each.name}" has fixed reliabilities for a mission of {each.options.mission_time:g}, '
            "which are taken to hold for this mission too."
            for each in inner
            if each.options.mission_time not in (None, system.mission_time)
            and each.model
            and each.model.timeless_blocks()
        ]
        return list(dict.fromkeys([*notes, *(note for each in inner for note in each.notes)]))


def _common_unit(system: System, blocks: Mapping[str, Resolved]) -> tuple[str | None, list[str]]:
    """The one unit of the blocks that name any, or else a message that sets them side by side."""
    users = defaultdict(list)
    spelt = {_unit_key(system.unit): system.unit} if system.unit else {}
    keys = {unit: _unit_key(unit) for unit in {block.unit for block in blocks.values()} if unit}
    for name, block in blocks.items():
        if block.unit:
            spelt.setdefault(keys[block.unit], block.unit)
            users[keys[block.unit]].append(name)
    if len(spelt) < 2:
        return next(iter(spelt.values()), None), []
    found = "; ".join(f"{some_of(users[key]) or 'the system'} in {unit}" for key, unit in spelt.items())
    return None, [f"Its blocks are in different units: {found}. State every law in one unit, or split the system."]


def _unit_key(unit: str) -> str:
    return "hours" if unit.strip().lower() in _HOURS else name_key(unit)
