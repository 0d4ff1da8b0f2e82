"""A block of a system, which is also how a policy states its life.

The laws bring scipy with them, so they are imported only for a project that names one.
"""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from pipeline.schema.base import Settings
from pipeline.schema.names import nearest

if TYPE_CHECKING:
    from pipeline.life.laws import Law

BlockKind = Literal["stated", "fitted", "fixed", "system", "assembly"]

_PARAMETERS = ("rate", "shape", "scale", "mu", "sigma", "mean")
_ALWAYS = {"availability", "cost"}
_KEYS: dict[BlockKind, set[str]] = {
    "fitted": {"asset_type", "subsystem", "component", "law", "restore_hours"},
    "fixed": {"reliability"},
    "system": {"system"},
    "assembly": {"assembly", "restore_hours"},
    "stated": {"law", *_PARAMETERS, "unit", "restore_hours"},
}
_FORMS = (
    "A block is one of: a law with its parameters; an asset_type to fit, with a subsystem or component if need be; "
    "a reliability; a system; an assembly."
)


class Block(Settings):
    law: str | None = None
    rate: float | None = None
    shape: float | None = None
    scale: float | None = None
    mu: float | None = None
    sigma: float | None = None
    mean: float | None = None
    unit: str | None = None

    asset_type: str | None = None
    subsystem: str | None = None
    component: str | None = None

    reliability: float | None = Field(default=None, ge=0, le=1)
    system: str | None = None
    assembly: str | None = None

    restore_hours: float | None = Field(default=None, ge=0)
    availability: float | None = Field(default=None, ge=0, le=1)
    cost: float | None = Field(default=None, ge=0)

    @property
    def kind(self) -> BlockKind:
        if self.asset_type is not None:
            return "fitted"
        if self.reliability is not None:
            return "fixed"
        if self.system is not None:
            return "system"
        return "stated" if self.assembly is None else "assembly"

    def stated_law(self) -> "Law":
        """The law of a block whose kind is `stated`."""
        from pipeline.life.laws import make_law

        given = {key: value for key in _PARAMETERS if (value := getattr(self, key)) is not None}
        return make_law(self.law or "", **given)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        from pipeline.life.laws import LAWS

        given = {key for key, value in self if value is not None}
        if self.law is not None and self.law not in LAWS:
            raise ValueError(f'There is no law "{self.law}". {nearest(self.law, LAWS)}')
        if self.kind == "stated" and given & {"subsystem", "component"}:
            raise ValueError("A fitted block needs the asset_type that its subsystem or component belongs to. Add it.")
        if self.kind == "stated" and self.law is None:
            raise ValueError(f'This block does not say how it fails. Add a key such as law = "exponential". {_FORMS}')
        if stray := given - _KEYS[self.kind] - _ALWAYS:
            chief = {"fitted": "asset_type", "fixed": "reliability", "stated": "law"}.get(self.kind, self.kind)
            advice = "State its availability instead." if stray == {"restore_hours"} else f"Remove one. {_FORMS}"
            raise ValueError(f"{', '.join(sorted(stray))} cannot go with {chief}. {advice}")
        if {"restore_hours", "availability"} <= given:
            raise ValueError("restore_hours and availability each decide the block's availability. Remove one.")
        if self.kind == "stated":
            self.stated_law()
        return self
