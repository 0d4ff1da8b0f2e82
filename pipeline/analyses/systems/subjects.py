"""A system as the analysis takes it: its model, and what the project file or the data says about each block."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pipeline.analyses.wording import parameters_text, some_of
from pipeline.life.laws import Law
from pipeline.project.systems import SystemOptions
from pipeline.systems.model import Model, Part

Row = dict[str, object]


@dataclass(frozen=True)
class Resolved:
    """A block tonight. `part` is None where nothing stands behind it, and `reason` then says why."""

    kind: str
    part: Part | None
    unit: str | None = None
    group_id: int | None = None
    reason: str | None = None

    def row(self) -> Row:
        row: Row = {"kind": self.kind, "unit": self.unit, "group_id": self.group_id, "reason": self.reason}
        if self.part:
            row |= {"availability": self.part.availability, "cost": self.part.cost}
        if self.part and isinstance(law := self.part.source, Law):
            row |= {"law": law.name, "parameters": parameters_text(law.parameters), "mean_life": float(law.mean())}
        return row


@dataclass(frozen=True)
class Subject:
    """`model` is None where the system cannot be worked out. `notes` say why, or what needs care."""

    name: str
    structure: str
    options: SystemOptions
    blocks: Mapping[str, Resolved]
    model: Model | None
    unit: str | None
    notes: Sequence[str] = ()
    asset_type: str | None = None
    observed_mtbf: float | None = None

    def caution(self) -> str | None:
        names = [name for name, block in self.blocks.items() if block.reason and block.kind != "never_failed"]
        return f"mart.system_blocks has a caution on {some_of(names)}." if names else None
