"""`[[system]]`, and how systems and assemblies refer to one another."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Self

from pydantic import Field, ValidationError, field_validator, model_validator

from pipeline.project.assemblies import Assembly
from pipeline.project.blocks import Block
from pipeline.schema.base import Settings
from pipeline.schema.names import nearest
from pipeline.systems.limits import ALL_BLOCKS, MOST_BLOCKS, MOST_LEVELS
from pipeline.systems.syntax import too_many_blocks
from pipeline.systems.tree import Unit, blocks_in, levels, read_structure


class SystemOptions(Settings):
    """How far the analysis of a system goes. An asset type's automatic system takes the defaults."""

    mission_time: float | None = Field(default=None, ge=0)
    budget: float | None = Field(default=None, ge=0)
    max_duplicates: int = Field(default=10, ge=0, le=100)
    cut_set_order: int = Field(default=3, ge=0, le=20)
    spares: int = Field(default=2, ge=0, le=10)


class System(SystemOptions):
    name: str = Field(min_length=1)
    structure: str
    unit: str | None = None
    blocks: dict[str, Block]

    @field_validator("structure")
    @classmethod
    def _can_be_read(cls, text: str) -> str:
        read_structure(text)
        return text

    @model_validator(mode="after")
    def _defines_its_blocks(self) -> Self:
        for name in blocks_in(read_structure(self.structure)):
            if name not in self.blocks:
                advice = nearest(name, self.blocks)
                raise _fault(f'It uses "{name}", which [system.blocks] does not define. {advice}', "structure")
        if ALL_BLOCKS in self.blocks:
            raise _fault("This name is kept for a row of mart.sensitivity. Choose another.", "blocks", ALL_BLOCKS)
        return self


class SystemSettings(Settings):
    """The project file's keys for systems."""

    system: tuple[System, ...] = ()
    assembly: tuple[Assembly, ...] = ()

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        known = {"system": _places(self.system, "system"), "assembly": _places(self.assembly, "assembly")}
        for index, system in enumerate(self.system):
            for name, block in system.blocks.items():
                for kind, names in known.items():
                    if (wanted := getattr(block, kind)) is not None and wanted not in names:
                        message = f'There is no {kind} "{wanted}". {nearest(wanted, names)}'
                        raise _fault(message, "system", index, "blocks", name)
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
            raise _fault(message, "system", list(named).index(cycle[0])) from None


def _places(models: Sequence[System | Assembly], kind: str) -> dict[str, int]:
    places: dict[str, int] = {}
    for index, model in enumerate(models):
        if places.setdefault(model.name, index) != index:
            raise _fault(f'Another {kind} is named "{model.name}". Give each its own name.', kind, index, "name")
    return places


def _check_sizes(inner_first: Sequence[System], places: dict[str, int]) -> None:
    """The limits hold for a system with its nested systems written out."""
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
        place = ("system", places[system.name], "structure")
        if sizes[system.name] > MOST_BLOCKS:
            raise _fault(str(too_many_blocks()), *place)
        if depths[system.name] > MOST_LEVELS:
            raise _fault(f"With its nested systems it is past the limit of {MOST_LEVELS} levels. Flatten it.", *place)


def _fault(message: str, *place: str | int) -> ValidationError:
    """A fault that the loader reports at that key, and not at the table whose validator found it."""
    return ValidationError.from_exception_data(
        "system", [{"type": "value_error", "loc": place, "input": None, "ctx": {"error": ValueError(message)}}]
    )
