"""`[[system]]`, and how systems and assemblies refer to one another."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from pipeline.project.assemblies import Assembly
from pipeline.project.blocks import Block
from pipeline.schema.base import Settings
from pipeline.schema.names import nearest
from pipeline.systems.limits import ALL_BLOCKS, MOST_BLOCKS, MOST_LEVELS
from pipeline.systems.syntax import too_many_blocks
from pipeline.systems.tree import Unit, blocks_in, levels, read_structure


class Improvement(Settings):
    """Changes to chosen blocks, made together. Each applies to all the copies of its block."""

    name: str = Field(min_length=1, description="The improvement's name.")
    reliability: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        default_factory=dict, description="By block, its new reliability for the mission."
    )
    uplift_percent: dict[str, Annotated[float, Field(gt=0, le=100_000)]] = Field(
        default_factory=dict, description="By block, the rise in its mean life."
    )
    duplicate: tuple[str, ...] = Field(default=(), description="Blocks that get one active duplicate.")
    cost: float | None = Field(default=None, ge=0, description="What the improvement costs.")

    def changed_blocks(self) -> list[str]:
        return list(dict.fromkeys([*self.reliability, *self.uplift_percent, *self.duplicate]))

    @model_validator(mode="after")
    def _check_changes(self) -> Self:
        if not self.changed_blocks():
            raise ValueError("It changes no block. Add reliability, uplift_percent or duplicate.")
        if both := [name for name in self.reliability if name in self.uplift_percent]:
            raise ValueError(f'"{both[0]}" has both a new reliability and an uplift_percent. Remove one.')
        if len(set(self.duplicate)) < len(self.duplicate):
            raise ValueError("duplicate names a block twice. A block gets one duplicate: name it once.")
        return self


class SystemOptions(Settings):
    """The options of a system's analysis. An asset type's automatic system takes the defaults."""

    mission_time: float | None = Field(
        default=None,
        ge=0,
        description="The age at which reliability and importance are given. Unset: just below the mean life.",
    )
    budget: float | None = Field(default=None, ge=0, description="The most that duplicates may cost.")
    max_duplicates: int = Field(default=10, ge=0, le=100, description="The most duplicates in a plan.")
    cut_set_order: int = Field(default=3, ge=0, le=20, description="The size of the largest cut sets listed.")
    spares: int = Field(default=2, ge=0, le=10, description="The most spares in a redundancy scheme.")
    sensitivity_curves: int | None = Field(
        default=None, ge=0, description="The most blocks with sensitivity curves. Unset: 10, in the first 30 systems."
    )
    improvement: tuple[Improvement, ...] = Field(default=(), description="Changes whose gain is wanted.")


class System(SystemOptions):
    name: str = Field(min_length=1, description="The system's name.")
    structure: str = Field(description="How the blocks combine, such as `series(a, parallel(b, c))`.")
    unit: str | None = Field(default=None, description="The unit of age of blocks that state none.")
    blocks: dict[str, Block] = Field(description="The blocks that the structure uses, by name.")

    @field_validator("structure")
    @classmethod
    def _check_syntax(cls, text: str) -> str:
        read_structure(text)
        return text

    @model_validator(mode="after")
    def _check_blocks(self) -> Self:
        for name in blocks_in(read_structure(self.structure)):
            if name not in self.blocks:
                advice = nearest(name, self.blocks)
                raise _error_at(f'It uses "{name}", which [system.blocks] does not define. {advice}', "structure")
        if ALL_BLOCKS in self.blocks:
            raise _error_at("This name is kept for a row of mart.sensitivity. Choose another.", "blocks", ALL_BLOCKS)
        return self

    @model_validator(mode="after")
    def _check_improvements(self) -> Self:
        _index_by_name(self.improvement, "improvement")
        for index, improvement in enumerate(self.improvement):
            used = set(blocks_in(read_structure(self.structure)))
            for name in improvement.changed_blocks():
                if name not in used:
                    raise _error_at(f'The structure has no block "{name}". {nearest(name, used)}', "improvement", index)
                if name in improvement.uplift_percent and self.blocks[name].kind == "fixed":
                    raise _error_at(f'"{name}" has no life to raise. State its new reliability.', "improvement", index)
        return self


class SystemSettings(Settings):
    """The project file's keys for systems."""

    system: tuple[System, ...] = Field(default=(), description="Reliability block diagrams. See [Systems](systems.md).")
    assembly: tuple[Assembly, ...] = Field(default=(), description="Parts lists. See [Systems](systems.md).")

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        known = {"system": _index_by_name(self.system, "system"), "assembly": _index_by_name(self.assembly, "assembly")}
        for index, system in enumerate(self.system):
            for name, block in system.blocks.items():
                for kind, names in known.items():
                    if (wanted := getattr(block, kind)) is not None and wanted not in names:
                        message = f'There is no {kind} "{wanted}". {nearest(wanted, names)}'
                        raise _error_at(message, "system", index, "blocks", name)
        _check_sizes(self.systems_inner_first(), known["system"])
        return self

    def systems_inner_first(self) -> list[System]:
        """Each system comes after those nested in it."""
        named = {system.name: system for system in self.system}
        inner = {system.name: [b.system for b in system.blocks.values() if b.system] for system in self.system}
        try:
            return [named[name] for name in TopologicalSorter(inner).static_order()]
        except CycleError as error:
            cycle = error.args[1][::-1]
            chain = " -> ".join(f'"{name}"' for name in cycle)
            message = f"A system cannot contain itself, but there is a cycle: {chain}. Remove one of these blocks."
            raise _error_at(message, "system", list(named).index(cycle[0])) from None


def _index_by_name(models: Sequence[System | Assembly | Improvement], kind: str) -> dict[str, int]:
    indexes: dict[str, int] = {}
    for index, model in enumerate(models):
        if indexes.setdefault(model.name, index) != index:
            raise _error_at(f'Another {kind} is named "{model.name}". Give each its own name.', kind, index, "name")
    return indexes


def _check_sizes(inner_first: Sequence[System], indexes: dict[str, int]) -> None:
    """The limits apply to a system with its nested systems expanded."""
    sizes: dict[str | None, int] = {None: 1}
    depths: dict[str | None, int] = {None: 0}
    for system in inner_first:
        units = [
            (system.blocks[node.block].system, max(level, 1))
            for node, level in levels(read_structure(system.structure)).items()
            if isinstance(node, Unit)
        ]
        sizes[system.name] = sum(sizes[inner] for inner, _ in units)
        depths[system.name] = max(level + depths[inner] for inner, level in units)
        place = ("system", indexes[system.name], "structure")
        if sizes[system.name] > MOST_BLOCKS:
            raise _error_at(str(too_many_blocks()), *place)
        if depths[system.name] > MOST_LEVELS:
            raise _error_at(
                f"With its nested systems it is past the limit of {MOST_LEVELS} levels. Flatten it.", *place
            )


def _error_at(message: str, *place: str | int) -> ValidationError:
    """An error that the loader reports at the given key, not at the table whose validator raised it."""
    return ValidationError.from_exception_data(
        "system", [{"type": "value_error", "loc": place, "input": None, "ctx": {"error": ValueError(message)}}]
    )
