"""`[[section]]` with its measures and tasks, and the other settings of targets."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import polars as pl
from pydantic import Field, StringConstraints, ValidationInfo, field_validator, model_validator

from pipeline.project.plan_counts import PlanCounts
from pipeline.project.table_files import parse_section_column, read_rows
from pipeline.schema.base import Settings
from pipeline.schema.names import name_keys, nearest

# The optimiser holds a set of measures as the bits of one integer.
_MAX_MEASURES = 60

# Far beyond any real figure, and low enough that no product of them overflows.
_HUGE = 1e15

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Amount = Annotated[float, Field(ge=0, le=_HUGE)]
Positive = Annotated[float, Field(gt=0, le=_HUGE)]
Signed = Annotated[float, Field(ge=-_HUGE, le=_HUGE)]
Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(ge=0, le=1000)]


class StatedMeasure(Settings):
    name: Name = Field(description="Unique within the section. It replaces a default measure of the same name.")
    failure_rate_factor: Factor = Field(default=1, description="Multiplies the failure rate.")
    dangerous_rate_factor: Factor = Field(default=1, description="Multiplies the rate of dangerous failures.")
    capital_cost: Amount = Field(default=0, description="The investment.")
    capital_share: Share | None = Field(default=None, description="The share of it charged each year. Unset: all.")
    extra_maintenance_cost: Signed = Field(default=0, description="Added to the yearly maintenance cost.")
    extra_maintenance_share: Signed = Field(default=1, description="Multiplies that cost; negative for a saving.")
    recovery_cost: tuple[Positive, Positive] | None = Field(
        default=None,
        description="Replaces the section's. Given `[lowest, highest]`, the best cost between them is found.",
    )
    recovery_effect: Positive = Field(
        default=1, description="The restoration rate is multiplied by this and by new over old `recovery_cost`."
    )
    choice: Name | None = Field(default=None, description="Measures with the same choice exclude each other.")

    @field_validator("recovery_cost", mode="before", json_schema_input_type=float | list[float])
    @classmethod
    def _as_range(cls, value: Any) -> Any:
        if isinstance(value, dict) or (isinstance(value, list | tuple) and len(value) != 2):
            raise ValueError("Give one cost, or the lowest and the highest, as in recovery_cost = [200000, 600000].")
        return value if value is None or isinstance(value, list | tuple) else (value, value)

    @model_validator(mode="after")
    def _check_recovery(self) -> Self:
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
    name: Name | None = Field(default=None, description="A label.")
    period_hours: Positive = Field(description="The time between performances of the task.")
    duration_hours: Amount = Field(description="The time that it takes on one device.")
    devices: Amount = Field(default=1, description="The number of devices.")
    hourly_cost: Amount = Field(description="The cost of an hour's work.")

    @property
    def yearly_cost(self) -> float:
        return 8760 / self.period_hours * self.duration_hours * self.devices * self.hourly_cost


class SectionValues(Settings):
    """The keys that `[section_defaults]` and `[[section]]` share. None means unset."""

    trains_per_hour: Amount | None = Field(default=None, description="Traffic. Unset: from the train log.")
    pass_minutes: Positive | None = Field(default=None, description="Mean passing time. Unset: from the train log.")
    pass_cv: Factor | None = Field(default=None, description="Its coefficient of variation. Unset: from the log, or 1.")
    failures_per_year: Amount | None = Field(default=None, description="Failure rate. Unset: from the log.")
    restore_hours: Amount | None = Field(default=None, description="Mean time to restore. Unset: from the log.")
    restore_cv: Factor | None = Field(
        default=None, description="Its coefficient of variation. Unset: from the log, or 1."
    )
    stopping_share: Share | None = Field(
        default=None,
        description="The share of failures that put the section out of service. Unset: by `stops_asset`, or 1.",
    )
    blocking_share: Share | None = Field(
        default=None, description="The share that delay trains. Unset: from logged delays, or `stopping_share`."
    )
    dangerous_per_year: Amount | None = Field(default=None, description="Dangerous failures. Unset: from the log.")
    window_hours: float | None = Field(
        default=None, ge=0, lt=24, description="Hours a day closed for maintenance. Unset: 0."
    )

    routes_blocked_share: Share | None = Field(
        default=None, description="The chance that other routes are blocked too. Unset: 1."
    )
    waiting_share: Share | None = Field(
        default=None, description="The chance that a train awaits the repair. Unset: 1."
    )
    failure_setup_minutes: Amount | None = Field(default=None, description="Set-up to pass during a failure. Unset: 0.")
    failure_pass_minutes: Positive | None = Field(default=None, description="Passing time during a failure.")
    reroute_setup_minutes: Amount | None = Field(default=None, description="Set-up of another route. Unset: 0.")
    reroute_pass_minutes: Positive | None = Field(default=None, description="Passing time by another route.")

    annual_factor: Positive | None = Field(default=None, description="Multiplies the yearly delay cost. Unset: 1.35.")
    delay_cost_per_train_hour: Amount | None = Field(default=None, description="The price of delay.")
    maintenance_cost: Amount | None = Field(default=None, description="Yearly cost of maintenance. Or give `task`.")
    recovery_cost: Amount | None = Field(default=None, description="Yearly spending on restoration.")

    required_trains_per_day: Amount | None = Field(default=None, description="The least capacity allowed.")
    max_dangerous_per_year: Amount | None = Field(default=None, description="The limit on dangerous failures.")
    max_damage_per_failure: Amount | None = Field(default=None, description="The limit of `damage_limit`.")
    min_availability: Share | None = Field(default=None, description="The limit of `availability_floor`.")
    damage_budget: Amount | None = Field(default=None, description="The tolerable yearly cost of delay.")
    budget_confidence: float | None = Field(
        default=None, gt=0, lt=1, description="The required chance of keeping within `damage_budget`. Unset: 0.9."
    )
    design_availability: Share | None = Field(default=None, description="The availability by design.")
    improvement_percent: float | None = Field(
        default=None, ge=0, le=100, description="Taken off the target from history. Unset: 0."
    )

    division: Name | None = Field(default=None, description="Unset: that of most of the site's assets.")
    region: Name | None = Field(default=None, description="Unset: that of its assets, or else of its division.")
    design_system: Name | None = Field(default=None, description="A `[[system]]` that gives the design availability.")
    design_from_devices: bool | None = Field(
        default=None, description="With no stated design, take its devices' at their types' figures over all sites."
    )
    plan_basis: Literal["damage_limit", "availability_floor", "total_cost", "history"] | None = Field(
        default=None, description="Which target goes into the plan. Unset: chosen automatically."
    )
    measure: tuple[StatedMeasure, ...] = Field(default=(), description="Possible improvements.")
    task: tuple[Task, ...] = Field(default=(), description="Maintenance tasks, whose costs are summed.")

    @field_validator("min_availability", "design_availability", "budget_confidence", mode="before")
    @classmethod
    def _refuse_percentage(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, int | float) and 1 < value <= 100:
            raise ValueError(f"{info.field_name} is a share of one. For {value}%, write {value / 100:.10g}.")
        return value

    @field_validator("measure")
    @classmethod
    def _check_unique_names(cls, measures: tuple[StatedMeasure, ...]) -> tuple[StatedMeasure, ...]:
        for name, times in Counter(measure.name for measure in measures).items():
            if times > 1:
                raise ValueError(f'{times} measures are named "{name}". Give each its own name.')
        return measures

    @model_validator(mode="after")
    def _check_exclusive_keys(self) -> Self:
        if self.task and self.maintenance_cost is not None:
            raise ValueError("maintenance_cost and tasks both give the cost of maintenance. Remove one.")
        if self.design_system and self.design_availability is not None:
            raise ValueError("design_availability and design_system both give the design. Remove one.")
        return self

    def with_defaults(self, base: "SectionValues") -> Self:
        """These values, with the base's for unset keys. Both sets of measures are kept; for equal names, this one's."""
        values = {key: value for key, value in vars(base).items() if getattr(self, key) in (None, ())}
        for exclusive in (("maintenance_cost", "task"), ("design_availability", "design_system")):
            if any(key not in values for key in exclusive):
                values = {key: value for key, value in values.items() if key not in exclusive}
        values["measure"] = tuple({measure.name: measure for measure in (*base.measure, *self.measure)}.values())
        return self.model_copy(update=values)


class Section(SectionValues):
    site: Name = Field(description="Matched to the logs whatever its case and spacing.")


class SiteMeasure(StatedMeasure):
    """A row of a table of measures."""

    site: Name = Field(description="The site that the measure applies to.")


class PlanningSettings(Settings):
    """The project file's keys for planning. Table files are read in, so that editing one triggers a run."""

    section: tuple[Section, ...] = Field(
        default=(), description="Each site's traffic and costs. See [Targets](targets.md)."
    )
    section_defaults: SectionValues = Field(
        default=SectionValues(), description="Defaults for all sites: any key of `[[section]]` except `site`."
    )
    section_table: tuple[Section, ...] = Field(
        default=(), description="The path of a table file whose headers are keys of `[[section]]`."
    )
    measure_table: tuple[SiteMeasure, ...] = Field(
        default=(), description="The path of a table file whose headers are `site` and the keys of a measure."
    )
    plan_counts: PlanCounts = Field(
        default=PlanCounts(),
        description="Which failures a plan counts. See [Approval](approval.md#which-failures-count).",
    )
    history_years: int = Field(default=3, ge=1, le=50, description="Years of the log that targets rest on.")
    plan_budget: Amount | None = Field(
        default=None, description="The most that measures may add to a year's cost, over all sites. Unset: no limit."
    )
    decision_confidence: float = Field(
        default=0.9, ge=0.5, lt=1, description="A decision or a choice that is less probable is too close to call."
    )
    currency: Name | None = Field(default=None, description="The label of money columns in the workbook.")

    @field_validator("section_table", "measure_table", mode="before", json_schema_input_type=str)
    @classmethod
    def _read_table(cls, value: Any, info: ValidationInfo) -> Any:
        model = Section if info.field_name == "section_table" else SiteMeasure
        return read_rows(value, info, model, parse_section_column) if isinstance(value, str) else value

    @field_validator("section", "section_table")
    @classmethod
    def _check_unique_sites(cls, sections: tuple[Section, ...]) -> tuple[Section, ...]:
        keys = _site_keys(sections)
        for key, times in Counter(keys).items():
            if times > 1:
                raise ValueError(f'The site "{sections[keys.index(key)].site}" is listed {times} times. Keep one.')
        return sections

    @field_validator("measure_table")
    @classmethod
    def _check_unique_measures(cls, rows: tuple[SiteMeasure, ...]) -> tuple[SiteMeasure, ...]:
        seen = set()
        for key, row in zip(_site_keys(rows), rows, strict=True):
            if (key, row.name) in seen:
                raise ValueError(f'"{row.site}" has two measures named "{row.name}". Give each its own name.')
            seen.add((key, row.name))
        return rows

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        systems = [model.name for model in getattr(self, "system", ())]
        if error := _unknown_system(self.section_defaults, systems) or _too_many_measures(self.section_defaults):
            raise ValueError(f"[section_defaults]: {error}")
        for section in self.stated_sections().values():
            merged = section.with_defaults(self.section_defaults)
            if error := _unknown_system(merged, systems) or _too_many_measures(merged) or _missing_key(merged):
                raise ValueError(f'The section "{section.site}": {error}')
        return self

    def stated_sections(self) -> dict[str, Section]:
        """Each site's settings by its normalised name: `[[section]]` overrides the table files. No defaults apply."""
        measures: dict[str, list[SiteMeasure]] = {}
        for key, row in zip(_site_keys(self.measure_table), self.measure_table, strict=True):
            measures.setdefault(key, []).append(row)
        found = {key: Section(site=rows[0].site, measure=tuple(rows)) for key, rows in measures.items()}
        for layer in (self.section_table, self.section):
            for key, section in zip(_site_keys(layer), layer, strict=True):
                found[key] = section.with_defaults(found[key]) if key in found else section
        return found


def _site_keys(rows: Sequence[Section | SiteMeasure]) -> list[str]:
    return name_keys(pl.Series([row.site for row in rows])).to_list() if rows else []


def _unknown_system(values: SectionValues, systems: list[str]) -> str | None:
    if values.design_system and values.design_system not in systems:
        return f'design_system "{values.design_system}" is no [[system]]. {nearest(values.design_system, systems)}'
    return None


def _too_many_measures(values: SectionValues) -> str | None:
    if len(values.measure) > _MAX_MEASURES:
        return f"it has {len(values.measure)} measures, and the limit is {_MAX_MEASURES}. Merge or remove some."
    return None


def _missing_key(values: SectionValues) -> str | None:
    for measure in values.measure:
        if measure.recovery_cost and not values.recovery_cost:
            return (
                f'the measure "{measure.name}" scales today\'s recovery_cost. State that for the section, above zero.'
            )
    for share, key in (("waiting_share", "failure_pass_minutes"), ("routes_blocked_share", "reroute_pass_minutes")):
        if getattr(values, share) not in (None, 1) and getattr(values, key) is None:
            return f"a {share} below 1 needs {key}. Add it."
    return None
