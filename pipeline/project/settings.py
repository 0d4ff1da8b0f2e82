"""The project file as a whole."""

from datetime import date, datetime
from typing import Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from pipeline.project.life import LifeSettings
from pipeline.project.maintenance import MaintenanceSettings
from pipeline.project.operation import OperationSettings
from pipeline.project.sections import PlanningSettings
from pipeline.project.systems import SystemSettings
from pipeline.schema.base import Settings
from pipeline.schema.names import nearest
from pipeline.schema.sources import Source


class AssetType(Settings):
    """Parts that every asset of a type has, whether or not the logs mention them."""

    name: str
    subsystems: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    components: tuple[str, ...] = ()


class Project(LifeSettings, SystemSettings, MaintenanceSettings, PlanningSettings, OperationSettings):
    title: str | None = None
    timezone: str = "UTC"
    language: Literal["en", "ru", "uk"] = "en"
    observed_from: date | None = None
    as_of: date | Literal["today"] | None = None
    before_log: Literal["auto", "original", "unknown"] = "auto"
    max_open_days: float = Field(default=30, ge=0)
    source: tuple[Source, ...] = ()
    asset_type: tuple[AssetType, ...] = ()

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone. {nearest(name, available_timezones())}') from None
        return name

    @model_validator(mode="after")
    def _opens_before_it_ends(self) -> Self:
        if self.observed_from and isinstance(self.as_of, date) and self.as_of < self.observed_from:
            raise ValueError(f"as_of ({self.as_of}) is before observed_from ({self.observed_from}). Correct one.")
        return self

    def today(self) -> date:
        return datetime.now(ZoneInfo(self.timezone)).date()

    def stated_as_of(self) -> date | None:
        """The last day to analyse, or None where the failure log decides."""
        return self.today() if self.as_of == "today" else self.as_of
