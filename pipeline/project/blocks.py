"""A block of a system. A policy's `life` has the same keys.

The distributions import scipy, which is slow, so they are imported only when a project has a block.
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
    law: str | None = Field(default=None, description="The distribution. For a fitted block, unset: the best fit.")
    rate: float | None = Field(default=None, description="A parameter of the distribution.")
    shape: float | None = Field(default=None, description="A parameter of the distribution.")
    scale: float | None = Field(default=None, description="A parameter of the distribution.")
    mu: float | None = Field(default=None, description="A parameter of the distribution.")
    sigma: float | None = Field(default=None, description="A parameter of the distribution.")
    mean: float | None = Field(default=None, description="A parameter of the distribution.")
    unit: str | None = Field(default=None, description="The unit of age. Unset: the system's.")

    asset_type: str | None = Field(default=None, description="Use the distribution fitted to this asset type.")
    subsystem: str | None = Field(default=None, description="Narrows `asset_type` to a subsystem.")
    component: str | None = Field(default=None, description="Narrows `asset_type` to a component.")

    reliability: float | None = Field(default=None, ge=0, le=1, description="A fixed reliability for the mission.")
    system: str | None = Field(default=None, description="The name of a nested `[[system]]`.")
    assembly: str | None = Field(default=None, description="The name of an `[[assembly]]`.")

    restore_hours: float | None = Field(default=None, ge=0, description="Mean time to restore, for availability.")
    availability: float | None = Field(default=None, ge=0, le=1, description="Instead of `restore_hours`.")
    cost: float | None = Field(default=None, ge=0, description="The price of one duplicate.")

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
        """The distribution of a block whose kind is `stated`."""
        from pipeline.life.laws import make_law

        given = {key: value for key in _PARAMETERS if (value := getattr(self, key)) is not None}
        return make_law(self.law or "", **given)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        from pipeline.life.laws import LAWS

        given = {key for key, value in self if value is not None}
        if self.law is not None and self.law not in LAWS:
            raise ValueError(f'There is no law "{self.law}". {nearest(self.law, LAWS)}')
        if self.kind == "stated" and given & {"subsystem", "component"}:
            raise ValueError("A fitted block needs the asset_type that its subsystem or component belongs to. Add it.")
        if self.kind == "stated" and self.law is None:
            raise ValueError(f'This block does not say how it fails. Add a key such as law = "exponential". {_FORMS}')
        if stray := given - _KEYS[self.kind] - _ALWAYS:
            main_key = {"fitted": "asset_type", "fixed": "reliability", "stated": "law"}.get(self.kind, self.kind)
            advice = "State its availability instead." if stray == {"restore_hours"} else f"Remove one. {_FORMS}"
            raise ValueError(f"{', '.join(sorted(stray))} cannot go with {main_key}. {advice}")
        if {"restore_hours", "availability"} <= given:
            raise ValueError("restore_hours and availability each decide the block's availability. Remove one.")
        if self.kind == "stated":
            self.stated_law()
        return self
