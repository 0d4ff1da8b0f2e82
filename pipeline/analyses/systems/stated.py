"""The systems of the project file, with each block resolved against this run's fits."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from math import nan

from pipeline.analyses.fitted_laws import block_law
from pipeline.analyses.framework import Context
from pipeline.analyses.systems.assemblies import line_rates
from pipeline.analyses.systems.resolved import GroupParts, ResolvedBlock, ResolvedSystem
from pipeline.life.laws import Law, make_law
from pipeline.notices import Message, sentences
from pipeline.project.blocks import Block
from pipeline.project.systems import System
from pipeline.schema.names import name_key
from pipeline.systems.model import Model, Part
from pipeline.systems.tree import blocks_in, read_structure

_HOURS = ("hours", "hour", "h", "ч", "час", "часы", "години")
_MOST_ERRORS = 3


def stated_systems(context: Context, groups: GroupParts) -> list[ResolvedSystem]:
    """In the order of the project file."""
    resolver = _Resolver(context, groups)
    for system in context.project.systems_inner_first():
        resolver.add(system)
    return [resolver.done[system.name] for system in context.project.system]


class _Resolver:
    def __init__(self, context: Context, groups: GroupParts) -> None:
        self.context, self.groups = context, groups
        self.done: dict[str, ResolvedSystem] = {}
        self.assemblies = {each.name: (float(line_rates(each).sum()), each.unit) for each in context.project.assembly}
        self.source = cache(self.resolve)
        self.systems = {system.name: system for system in context.project.system}
        self.in_units: dict[tuple[str, str], Model] = {}

    def add(self, system: System) -> None:
        root = read_structure(system.structure)
        used = dict.fromkeys(blocks_in(root))
        if unused := [name for name in system.blocks if name not in used]:
            self.context.notify(Message("block_unused", blocks=unused), system.name)
        blocks = {name: self.source(system.blocks[name]) for name in used}
        unit, mismatch = _common_unit(system, blocks)
        blocks = {name: self.completed(system.blocks[name], block, unit) for name, block in blocks.items()}
        parts = {name: block.part for name, block in blocks.items() if block.part}
        errors = [Message("block_error", block=name, why=blocks[name].reason) for name in used if name not in parts]
        errors = [*mismatch, *errors[:_MOST_ERRORS]]
        model = None if errors else Model(root, parts)
        notes = errors or self.mission_time_cautions(system, [system.blocks[name] for name in used])
        self.done[system.name] = ResolvedSystem(system.name, system.structure, system, blocks, model, unit, notes)

    def resolve(self, block: Block) -> ResolvedBlock:
        if block.reliability is not None:
            return ResolvedBlock("fixed", Part(block.reliability))
        if block.assembly is not None:
            rate, unit = self.assemblies[block.assembly]
            return ResolvedBlock("assembly", Part(make_law("exponential", rate=rate)) if rate else Part(1.0, 1.0), unit)
        if block.system is not None:
            inner = self.done[block.system]
            if inner.model is None:
                reason = Message("block_system_without_figures", system=inner.name)
                return ResolvedBlock("system", None, inner.unit, reason=reason)
            return ResolvedBlock("system", Part(inner.model), inner.unit)
        found = block_law(block, self.context, self.groups.fits)
        group_id = found.group["group_id"] if found.group else None
        if found.fit and group_id is not None:
            part = self.groups.fitted(group_id, found.fit)
            return ResolvedBlock("fitted", part, found.unit, group_id, found.fit.caution)
        return ResolvedBlock(block.kind, Part(found.law) if found.law else None, found.unit, group_id, found.reason)

    def completed(self, block: Block, resolved: ResolvedBlock, unit: str | None) -> ResolvedBlock:
        """Adds the block's cost and availability. A block without a unit takes `unit`."""
        if resolved.part is None:
            return resolved
        part = replace(resolved.part, cost=nan if block.cost is None else block.cost)
        if block.system and isinstance(part.source, Model) and unit and not resolved.unit:
            part = replace(part, source=self.in_unit(block.system, part.source, unit))
        resolved = replace(resolved, unit=resolved.unit or unit)
        if block.availability is not None:
            part = replace(part, availability=block.availability)
        elif block.restore_hours is not None and isinstance(part.source, Law):
            up_hours = float(part.source.mean()) * self.hours_per_unit(resolved)
            if not up_hours > 0:
                reason = sentences(resolved.reason, Message("block_restore_hours_unusable"))
                return replace(resolved, part=replace(part, availability=nan), reason=reason)
            part = replace(part, availability=1 / (1 + block.restore_hours / up_hours))
        return replace(resolved, part=part)

    def in_unit(self, name: str, model: Model, unit: str) -> Model:
        """The model of a nested system that has no unit, in the unit of the system that contains it."""
        if (name, unit) not in self.in_units:
            blocks = self.systems[name].blocks
            completed = {key: self.completed(blocks[key], self.source(blocks[key]), unit) for key in model.parts}
            parts = {key: block.part for key, block in completed.items() if block.part}
            self.in_units[name, unit] = replace(model, parts=parts)
        return self.in_units[name, unit]

    def hours_per_unit(self, block: ResolvedBlock) -> float:
        """Calendar hours of uptime for each unit of life. Metered running hours are converted like any other usage."""
        if block.group_id is not None and (totals := self.groups.totals[block.group_id])["is_metered"]:
            return totals["hours_per_unit"] or nan
        return 1.0 if block.unit is None or unit_key(block.unit) == "hours" else nan

    def mission_time_cautions(self, system: System, blocks: list[Block]) -> list[Message]:
        """A fixed reliability holds at the mission time of the system that states it."""
        inner = [self.done[block.system] for block in blocks if block.system]
        notes = [
            Message("system_other_mission", system=each.name, mission_time=each.options.mission_time)
            for each in inner
            if each.options.mission_time not in (None, system.mission_time) and each.model and each.model.fixed_blocks()
        ]
        return list(dict.fromkeys([*notes, *(note for each in inner for note in each.notes)]))


def _common_unit(system: System, blocks: Mapping[str, ResolvedBlock]) -> tuple[str | None, list[Message]]:
    """The blocks' common unit, or else an error that lists the blocks by unit."""
    users = defaultdict(list)
    spelt = {unit_key(system.unit): system.unit} if system.unit else {}
    keys = {unit: unit_key(unit) for unit in {block.unit for block in blocks.values()} if unit}
    for name, block in blocks.items():
        if block.unit:
            spelt.setdefault(keys[block.unit], block.unit)
            users[keys[block.unit]].append(name)
    if len(spelt) < 2:
        return next(iter(spelt.values()), None), []
    found = [
        Message("system_unit_of_blocks", unit=unit, blocks=users[key])
        if users[key]
        else Message("system_unit_of_system", unit=unit)
        for key, unit in spelt.items()
    ]
    return None, [Message("system_mixed_units", users=found)]


def unit_key(unit: str) -> str:
    return "hours" if unit.strip().lower() in _HOURS else name_key(unit)
