"""`[[policy]]`, and the settings of spares and alerts."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline.project.blocks import Block
from pipeline.schema.base import Settings

LeadTime = Annotated[float, Field(ge=1, le=1095)]


class OverhauledGroup(Settings):
    asset_type: str
    subsystem: str | None = None
    component: str | None = None


class Policy(Settings):
    name: str = Field(min_length=1)
    life: Block
    interval: float = Field(gt=0)
    restored_age: float | Literal["estimate"] = 0.0
    repairs: int | None = Field(default=None, ge=0, le=1_000_000_000)
    overhauls: OverhauledGroup | None = None
    target_mtbf: float | None = Field(default=None, gt=0)
    target_failure_rate: float | None = Field(default=None, gt=0)
    planned_cost: float | None = Field(default=None, ge=0)
    failure_cost: float | None = Field(default=None, gt=0)

    @field_validator("restored_age", mode="before")
    @classmethod
    def _is_an_age(cls, value: Any) -> Any:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if value != "estimate" and not (is_number and 0 <= value < float("inf")):
            raise ValueError(f'restored_age cannot be {value!r}. Give an age of zero or more, or "estimate".')
        return value

    @model_validator(mode="after")
    def _can_be_worked_out(self) -> Self:
        if self.life.kind not in ("stated", "fitted"):
            raise ValueError(
                "A policy's life needs a law. State one with its parameters, or name an asset_type to fit."
            )
        if (self.planned_cost is None) != (self.failure_cost is None):
            raise ValueError("The cheapest interval needs both planned_cost and failure_cost. Add the other.")
        if self.overhauls and (self.restored_age != "estimate" or self.life.kind != "stated"):
            raise ValueError('overhauls goes only with a stated law and restored_age = "estimate". Remove it.')
        return self


class Spares(Settings):
    lead_time_days: LeadTime = 90
    probability: float = Field(default=0.95, ge=0.5, le=0.999999)
    lead_times: dict[str, LeadTime] = Field(default_factory=dict)


class Alerts(Settings):
    false_discovery_rate: float = Field(default=0.05, gt=0, le=0.5)
    recent_days: int = Field(default=30, ge=1, le=366)
    look_back_days: int = Field(default=90, ge=1, le=366)
    repeat_days: float = Field(default=7, gt=0, le=366)
    times_peers: float = Field(default=2, ge=1)
    breach_probability: float = Field(default=0.8, gt=0, le=1)
    max_silence_days: int | None = Field(default=None, ge=1, le=3660)


class MaintenanceSettings(Settings):
    """The project file's keys for maintenance."""

    policy: tuple[Policy, ...] = ()
    spares: Spares = Spares()
    alerts: Alerts = Alerts()

    @field_validator("policy")
    @classmethod
    def _policies_have_their_own_names(cls, policies: tuple[Policy, ...]) -> tuple[Policy, ...]:
        for name, times in Counter(policy.name for policy in policies).items():
            if times > 1:
                raise ValueError(f'{times} policies are named "{name}". Give each its own name.')
        return policies
