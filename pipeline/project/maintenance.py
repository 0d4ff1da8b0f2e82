"""`[[policy]]`, and the settings of spares and alerts."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline.project.blocks import Block
from pipeline.schema.base import Settings

LeadTime = Annotated[float, Field(ge=1, le=1095)]


class OverhauledGroup(Settings):
    asset_type: str = Field(description="The asset type of the overhauled group.")
    subsystem: str | None = Field(default=None, description="Its subsystem.")
    component: str | None = Field(default=None, description="Its component.")


class Policy(Settings):
    name: str = Field(min_length=1, description="The policy's name.")
    life: Block = Field(description="The life distribution, stated or fitted.")
    interval: float = Field(gt=0, description="The time between planned exchanges, in the life's unit.")
    restored_age: float | Literal["estimate"] = Field(
        default=0.0,
        description="The virtual age after a repair; 0 is as good as new. An estimate uses the logged overhauls.",
    )
    repairs: int | None = Field(
        default=None,
        ge=0,
        le=1_000_000_000,
        description="Exchanges for a repaired unit before a new one is fitted. Unset: no limit.",
    )
    overhauls: OverhauledGroup | None = Field(default=None, description="Whose overhauls give the estimate.")
    target_mtbf: float | None = Field(default=None, gt=0, description="The MTBF to reach.")
    target_failure_rate: float | None = Field(default=None, gt=0, description="The mean failure rate to reach.")
    planned_cost: float | None = Field(default=None, ge=0, description="The cost of a planned exchange.")
    failure_cost: float | None = Field(default=None, gt=0, description="The cost of an exchange on failure.")
    new_unit_cost: float | None = Field(
        default=None, ge=0, description="The cost of a planned exchange for a new unit, for the best number of repairs."
    )

    @field_validator("restored_age", mode="before")
    @classmethod
    def _check_restored_age(cls, value: Any) -> Any:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if value != "estimate" and not (is_number and 0 <= value < float("inf")):
            raise ValueError(f'restored_age cannot be {value!r}. Give an age of zero or more, or "estimate".')
        return value

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.life.kind not in ("stated", "fitted"):
            raise ValueError(
                "A policy's life needs a law. State one with its parameters, or name an asset_type to fit."
            )
        if (self.planned_cost is None) != (self.failure_cost is None):
            raise ValueError("The cheapest interval needs both planned_cost and failure_cost. Add the other.")
        if self.new_unit_cost is not None and self.planned_cost is None:
            raise ValueError("new_unit_cost is weighed against planned_cost and failure_cost. Add both.")
        if self.overhauls and (self.restored_age != "estimate" or self.life.kind != "stated"):
            raise ValueError('overhauls goes only with a stated law and restored_age = "estimate". Remove it.')
        return self


class Spares(Settings):
    lead_time_days: LeadTime = Field(default=90, description="The time to replenish the stock.")
    probability: float = Field(default=0.95, ge=0.5, le=0.999999, description="The chance that the stock suffices.")
    lead_times: dict[str, LeadTime] = Field(default_factory=dict, description="Lead time in days by the part's name.")


class Alerts(Settings):
    false_discovery_rate: float = Field(default=0.05, gt=0, le=0.5, description="For each kind of alert in a run.")
    recent_days: int = Field(default=30, ge=1, le=366, description="The window of the `rate_rise` test.")
    look_back_days: int = Field(default=90, ge=1, le=366, description="For dangerous and repeat failures.")
    repeat_days: float = Field(default=7, gt=0, le=366, description="A failure this soon after a repair is a repeat.")
    times_peers: float = Field(default=2, ge=1, description="The rate ratio that `worse_than_peers` tests for.")
    breach_probability: float = Field(
        default=0.8, gt=0, le=1, description="The chance of passing the limit that raises `plan_breach`."
    )
    max_silence_days: int | None = Field(
        default=None,
        ge=1,
        le=3660,
        description="When a failure export is overdue. Unset: from the usual gap between exports.",
    )


class MaintenanceSettings(Settings):
    """The project file's keys for maintenance."""

    policy: tuple[Policy, ...] = Field(default=(), description="Repair policies. See [Maintenance](maintenance.md).")
    spares: Spares = Field(default=Spares(), description="Spare parts stock. See [Maintenance](maintenance.md).")
    most_listed_parts: int = Field(
        default=1_000_000,
        ge=0,
        description="The most rows of `mart.remaining_life`. The monthly sums count every part.",
    )
    alerts: Alerts = Field(default=Alerts(), description="Alert thresholds. See [Maintenance](maintenance.md).")

    @field_validator("policy")
    @classmethod
    def _check_unique_names(cls, policies: tuple[Policy, ...]) -> tuple[Policy, ...]:
        for name, times in Counter(policy.name for policy in policies).items():
            if times > 1:
                raise ValueError(f'{times} policies are named "{name}". Give each its own name.')
        return policies
