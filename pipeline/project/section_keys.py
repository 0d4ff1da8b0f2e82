"""The keys of `[[section]]`, its measures and its tasks."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, ValidationInfo, field_validator, model_validator

from pipeline.schema.base import Settings

# Far beyond any real figure, and low enough that no product of them overflows.
_HUGE = 1e15

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Amount = Annotated[float, Field(ge=0, le=_HUGE)]
Positive = Annotated[float, Field(gt=0, le=_HUGE)]
Signed = Annotated[float, Field(ge=-_HUGE, le=_HUGE)]
Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(ge=0, le=1000)]


class StatedMeasure(Settings):
    name: Name
    failure_rate_factor: Factor = 1
    dangerous_rate_factor: Factor = 1
    capital_cost: Amount = 0
    capital_share: Share | None = None
    extra_maintenance_cost: Signed = 0
    extra_maintenance_share: Signed = 1
    recovery_cost: tuple[Positive, Positive] | None = None
    recovery_effect: Positive = 1
    choice: Name | None = None

    @field_validator("recovery_cost", mode="before")
    @classmethod
    def _is_a_range(cls, value: Any) -> Any:
        if isinstance(value, dict) or (isinstance(value, list | tuple) and len(value) != 2):
            raise ValueError("Give one cost, or the lowest and the highest, as in recovery_cost = [200000, 600000].")
        return value if value is None or isinstance(value, list | tuple) else (value, value)

    @model_validator(mode="after")
    def _recovery_is_whole(self) -> Self:
        if self.recovery_cost and self.recovery_cost[0] > self.recovery_cost[1]:
            raise ValueError("The range of recovery_cost runs downwards. Put the lowest cost first.")
        if self.recovery_effect != 1 and not self.recovery_cost:
            raise ValueError("recovery_effect needs the measure's recovery_cost. Add it, even if it stays as today.")
        return self

    @property
    def yearly_cost(self) -> float:
        """Apart from the recovery cost."""
        share = 1 if self.capital_share is None else self.capital_share
        return self.capital_cost * share + self.extra_maintenance_cost * self.extra_maintenance_share


class Task(Settings):
    name: Name | None = None
    period_hours: Positive
    duration_hours: Amount
    devices: Amount = 1
    hourly_cost: Amount

    @property
    def yearly_cost(self) -> float:
        return 8760 / self.period_hours * self.duration_hours * self.devices * self.hourly_cost


class SectionValues(Settings):
    """What `[section_defaults]` and a section may both state. None is not stated."""

    trains_per_hour: Amount | None = None
    pass_minutes: Positive | None = None
    pass_cv: Factor | None = None
    failures_per_year: Amount | None = None
    restore_hours: Amount | None = None
    restore_cv: Factor | None = None
    stopping_share: Share | None = None
    blocking_share: Share | None = None
    dangerous_per_year: Amount | None = None
    window_hours: float | None = Field(default=None, ge=0, lt=24)

    routes_blocked_share: Share | None = None
    waiting_share: Share | None = None
    failure_setup_minutes: Amount | None = None
    failure_pass_minutes: Positive | None = None
    reroute_setup_minutes: Amount | None = None
    reroute_pass_minutes: Positive | None = None

    annual_factor: Positive | None = None
    delay_cost_per_train_hour: Amount | None = None
    maintenance_cost: Amount | None = None
    recovery_cost: Amount | None = None

    required_trains_per_day: Amount | None = None
    max_dangerous_per_year: Amount | None = None
    max_damage_per_failure: Amount | None = None
    min_availability: Share | None = None
    damage_budget: Amount | None = None
    budget_confidence: float | None = Field(default=None, gt=0, lt=1)
    design_availability: Share | None = None
    improvement_percent: float | None = Field(default=None, ge=0, le=100)

    division: Name | None = None
    design_system: Name | None = None
    plan_basis: Literal["damage_limit", "availability_floor", "total_cost", "history"] | None = None
    measure: tuple[StatedMeasure, ...] = ()
    task: tuple[Task, ...] = ()

    @field_validator("min_availability", "design_availability", "budget_confidence", mode="before")
    @classmethod
    def _is_no_percentage(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, int | float) and 1 < value <= 100:
            raise ValueError(f"{info.field_name} is a share of one. For {value}%, write {value / 100:.10g}.")
        return value

    @field_validator("measure")
    @classmethod
    def _measures_have_their_own_names(cls, measures: tuple[StatedMeasure, ...]) -> tuple[StatedMeasure, ...]:
        for name, times in Counter(measure.name for measure in measures).items():
            if times > 1:
                raise ValueError(f'{times} measures are named "{name}". Give each its own name.')
        return measures

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        if self.task and self.maintenance_cost is not None:
            raise ValueError("maintenance_cost and tasks both give the cost of maintenance. Remove one.")
        if self.design_system and self.design_availability is not None:
            raise ValueError("design_availability and design_system both give the design. Remove one.")
        return self

    def over(self, base: "SectionValues") -> Self:
        """These values, and the base's where none is stated. Measures add up; one of the same name replaces."""
        values = {key: value for key, value in vars(base).items() if getattr(self, key) in (None, ())}
        for rivals in (("maintenance_cost", "task"), ("design_availability", "design_system")):
            if any(key not in values for key in rivals):
                values = {key: value for key, value in values.items() if key not in rivals}
        values["measure"] = tuple({measure.name: measure for measure in (*base.measure, *self.measure)}.values())
        return self.model_copy(update=values)


class Section(SectionValues):
    site: Name


class SiteMeasure(StatedMeasure):
    """A row of a table of measures."""

    site: Name
