"""`Project`, the model of `railrel.toml`: its general keys, and the sections that other modules declare."""

import re
from datetime import date, datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from pipeline.project.actions import ActionSettings
from pipeline.project.delivery import DeliverySettings
from pipeline.project.fleets import FleetSettings
from pipeline.project.life import LawName, LifeOptions
from pipeline.project.maintenance import MaintenanceSettings
from pipeline.project.reference_values import Reference
from pipeline.project.routes import ROUTE_FORMS, is_route
from pipeline.project.sections import PlanningSettings
from pipeline.project.systems import SystemSettings
from pipeline.schema.base import Settings
from pipeline.schema.sources import Source, Switch, check_timezone


class AssetType(Settings):
    """Parts that every asset of a type has, whether or not the logs mention them."""

    name: str = Field(description="The asset type.")
    subsystems: dict[str, tuple[str, ...]] = Field(default_factory=dict, description="Each subsystem's components.")
    components: tuple[str, ...] = Field(default=(), description="Components outside any subsystem.")
    failure_renews: Literal["component", "subsystem", "asset"] = Field(
        default="component", description="What is exchanged at a failure. All its parts start a new life."
    )
    clock: Literal["auto", "usage", "calendar"] = Field(
        default="auto", description="The time scale of ages. `auto`: usage if at least half of the assets have it."
    )
    law: LawName | None = Field(default=None, description="The distribution of all its groups. Unset: as in `[life]`.")
    design_failures_per_year: float | None = Field(
        default=None, ge=0, le=1e9, description="One device's stopping failures by design. See [Targets](targets.md)."
    )
    design_restore_hours: float | None = Field(default=None, ge=0, le=1e9, description="Its time to restore by design.")

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        if (self.design_failures_per_year is None) != (self.design_restore_hours is None):
            raise ValueError("A design needs both design_failures_per_year and design_restore_hours. Add the other.")
        return self


class OperationSettings(Settings):
    """Keys that control how the job runs. None changes a result."""

    memory_limit: str = Field(default="2GB", description="DuckDB's limit. Beyond it, work spills to disk under `out/`.")
    lock_wait_seconds: float = Field(default=60, ge=0, description="How long a second run waits for the first.")
    custom_sql_seconds: float = Field(
        default=300, gt=0, description="Time limit of a query in `sql/`, or of a file's SQL."
    )
    csv_separator: Literal[",", ";"] = Field(
        default=",",
        description='Of the exported tables. `";"` also gives decimal commas, for Excel in Russian or Ukrainian.',
    )
    notify: str | tuple[str, ...] | None = Field(
        default=None,
        repr=False,
        description="Where [notifications](operation.md#notifications) go: a webhook's URL, `env:VARIABLE` for a URL "
        "in the environment, or a Prefect block as `TYPE/NAME`.",
    )

    @field_validator("memory_limit")
    @classmethod
    def _check_size(cls, size: str) -> str:
        if not re.fullmatch(r"\d+(\.\d+)? ?[MGT]i?B", size, flags=re.IGNORECASE):
            raise ValueError(f'"{size}" is not a size. Write it like "800MB" or "4GB".')
        return size

    @field_validator("notify", mode="before")
    @classmethod
    def _check_routes(cls, stated: object) -> object:
        """The error does not quote the value, which may be a mistyped secret."""
        routes = stated if isinstance(stated, list | tuple) else [stated]
        for number, route in enumerate(routes, start=1):
            if stated is not None and not is_route(route):
                raise ValueError(f"{f'Entry {number}' if len(routes) > 1 else 'This'} is not a route. {ROUTE_FORMS}")
        return stated

    def routes(self) -> list[str]:
        """The entries of `notify`."""
        return [self.notify] if isinstance(self.notify, str) else list(dict.fromkeys(self.notify or ()))


class GeneralSettings(Settings):
    title: str | None = Field(default=None, description="The heading of the report and the workbook.")
    timezone: str = Field(
        default="UTC", description="Of the logs and the warehouse. Times with an offset are converted."
    )
    language: Literal["en", "ru", "uk"] = Field(default="en", description="Of the report and the workbook.")
    observed_from: date | None = Field(
        default=None, description="The day from which the log is complete. Unset: the first day of the failure log."
    )
    as_of: date | Literal["today"] | None = Field(
        default=None,
        description="The last day analysed. Unset: the last day of the failure log. `--as-of` overrides it.",
    )
    before_log: Literal["auto", "original", "unknown"] = Field(
        default="auto", description="How to treat lives under way when the log starts. See [Records](records.md)."
    )
    repeat_window_hours: Literal["auto"] | Annotated[float, Field(ge=0, le=8760, strict=True)] = Field(
        default="auto",
        description="A report this soon after a stop of the same part is a follow-up, not a new incident. 0: never.",
    )
    max_open_days: float = Field(default=30, ge=0, description="Unclosed outages up to this age count as ongoing.")
    unclosed: Literal["auto", "ongoing", "unknown"] = Field(
        default="auto",
        description="An unclosed outage within `max_open_days`. `auto`: ongoing unless the asset has run since.",
    )
    downtime_from: Literal["auto", "dates", "stated"] = Field(
        default="auto",
        description="Which stands if a record has an end and a duration. `auto`: the dates, if the end has a time.",
    )
    service_from_log: bool = Field(
        default=False, description="An asset without dates is in service only over the span of its own records."
    )
    log_is_complete: bool = Field(
        default=False, description="A long silence at either end of the log is real, and not a missing export."
    )
    assets_move: Switch = Field(
        default="auto", description="Whether a name at several sites is one asset that moves. If not, a notice says so."
    )
    missing_usage: Literal["auto", "idle", "bridged"] = Field(
        default="auto", description="What a day or month without a usage amount is: unused, or used at the mean rate."
    )
    source: tuple[Source, ...] = Field(default=(), description="Which files hold what. See [Sources](sources.md).")
    asset_type: tuple[AssetType, ...] = Field(default=(), description="Declares parts that no log names.")
    life: LifeOptions = Field(default=LifeOptions(), description="Options of the fits. See [Life data](life-data.md).")
    reference: tuple[Reference, ...] = Field(
        default=(), description="Published figures to show beside the log's. See [The report](report.md)."
    )

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        return check_timezone(name)

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.observed_from and isinstance(self.as_of, date) and self.as_of < self.observed_from:
            raise ValueError(f"as_of ({self.as_of}) is before observed_from ({self.observed_from}). Correct one.")
        return self


class Project(
    OperationSettings,
    DeliverySettings,
    ActionSettings,
    FleetSettings,
    PlanningSettings,
    MaintenanceSettings,
    SystemSettings,
    GeneralSettings,
):
    """All the keys. The reference lists those of the last base class first."""

    def today(self) -> date:
        return datetime.now(ZoneInfo(self.timezone)).date()

    def stated_as_of(self) -> date | None:
        """The last day to analyse, or None where the failure log decides."""
        return self.today() if self.as_of == "today" else self.as_of
