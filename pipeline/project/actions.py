"""`[[action]]`: what was done, where and when."""

from datetime import date
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.project.sections import Name
from pipeline.project.table_files import parse_action_column, read_rows
from pipeline.schema.base import Settings


class Action(Settings):
    name: Name = Field(description="What was done. Actions at different places or on different days may share it.")
    done_on: date = Field(description="The first day that counts as after it.")
    site: Name | None = Field(default=None, description="The site of the assets. Unset: any.")
    asset_type: Name | None = Field(default=None, description="Their type. Unset: any.")
    subsystem: Name | None = Field(default=None, description="Only this subsystem's failures are compared.")
    component: Name | None = Field(default=None, description="Only this component's failures are compared.")
    assets: tuple[Name, ...] = Field(
        default=(), description="Only these assets. In a table file, put `;` between them."
    )
    measure: Name | None = Field(default=None, description="The measure that it carries out. Unset: one of its name.")

    @field_validator("done_on", mode="before")
    @classmethod
    def _check_day(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise ValueError(f"{value} is not a day. Write it like 2025-04-01.")
        return value

    @model_validator(mode="after")
    def _check_scope(self) -> Self:
        if not (self.site or self.asset_type or self.subsystem or self.component or self.assets):
            raise ValueError("Say where it was done: add a site, asset_type, subsystem, component or assets.")
        return self


class ActionSettings(Settings):
    action: tuple[Action, ...] = Field(default=(), description="Something that was done. See [Actions](actions.md).")
    action_table: tuple[Action, ...] = Field(
        default=(), description="The path of a table file whose headers are keys of `[[action]]`."
    )

    @field_validator("action_table", mode="before", json_schema_input_type=str)
    @classmethod
    def _read_actions(cls, value: Any, info: ValidationInfo) -> Any:
        return read_rows(value, info, Action, parse_action_column) if isinstance(value, str) else value

    def actions(self) -> list[Action]:
        """Those of the project file, then those of the table. One that is listed twice counts once."""
        return list(dict.fromkeys((*self.action, *self.action_table)))
