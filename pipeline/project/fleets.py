"""`[[fleet]]`, and the other settings of a depot's readiness."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline.project.sections import Name
from pipeline.schema.base import Settings
from pipeline.schema.names import name_key


class Fleet(Settings):
    site: Name | None = Field(default=None, description="The depot that the vehicles belong to. Unset: all sites.")
    asset_type: Name | None = Field(default=None, description="Their type. Unset: all the site's types together.")
    required: int | None = Field(default=None, ge=1, le=100_000, strict=True, description="Vehicles needed in service.")
    probability: float | None = Field(default=None, gt=0, lt=1, description="Overrides `readiness_probability`.")

    @model_validator(mode="after")
    def _check_scope(self) -> Self:
        if self.site is None and self.asset_type is None:
            raise ValueError("A fleet needs a site, an asset_type or both. Add one.")
        return self

    @property
    def label(self) -> str:
        return " / ".join(filter(None, (self.site, self.asset_type)))


class FleetSettings(Settings):
    fleet: tuple[Fleet, ...] = Field(
        default=(), description="The vehicles that a depot needs. See [Depots](depots.md)."
    )
    readiness_probability: float = Field(
        default=0.95, gt=0, lt=1, description="The share of the time for which a reserve must keep `required` ready."
    )
    untimed_outage_hours: Literal["auto"] | Annotated[float, Field(ge=0, le=8760, strict=True)] = Field(
        default="auto",
        description="What a depot's outage of unknown length counts as. `auto`: the mean of its type's closed outages.",
    )

    @field_validator("fleet")
    @classmethod
    def _check_unique_fleets(cls, fleets: tuple[Fleet, ...]) -> tuple[Fleet, ...]:
        seen = set()
        for fleet in fleets:
            if (key := (name_key(fleet.site or ""), name_key(fleet.asset_type or ""))) in seen:
                raise ValueError(f'The fleet "{fleet.label}" is listed twice. Keep one.')
            seen.add(key)
        return fleets
