"""`[[assembly]]`: a parts list for a parts-count prediction, with the handbook's correction factors."""

import tomllib
from functools import cache
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.project.table_files import parse_part_column, read_rows
from pipeline.resources import shipped
from pipeline.schema.base import Settings
from pipeline.schema.names import nearest
from pipeline.systems.parts_count import temperature_factor


@cache
def _handbook() -> dict[str, Any]:
    return tomllib.loads((shipped("data") / "handbook" / "coefficients.toml").read_text(encoding="utf-8"))


def _factor(value: Any, table: str) -> Any:
    """Looks a name up in the handbook. A number is returned as it is."""
    if not isinstance(value, str):
        return value
    factors = _handbook()[table]
    if (name := value.strip().lower()) not in factors:
        raise ValueError(f'The handbook has no {table} "{value}". {nearest(name, factors)} A number will also do.')
    return factors[name]


class AssemblyPart(Settings):
    name: str = Field(min_length=1, description="The part's name.")
    count: int = Field(default=1, ge=0, le=1_000_000_000, description="How many the assembly has.")
    rate: float = Field(ge=0, le=1e6, description="The base failure rate of one part.")
    temperature_c: float | None = Field(default=None, description="Selects the handbook's factor; 0 to 100 °C.")
    temperature_factor: float | None = Field(default=None, gt=0, le=1e6, description="Overrides that factor.")
    load_factor: float = Field(
        default=1.0, gt=0, le=1e6, description="A factor on the rate, or its name in the handbook."
    )

    @field_validator("load_factor", mode="before", json_schema_input_type=float | str)
    @classmethod
    def _named_load(cls, value: Any) -> Any:
        return _factor(value, "load")

    @model_validator(mode="after")
    def _check_temperature(self) -> Self:
        try:
            self.factor_for_temperature()
        except ValueError as error:
            raise ValueError(f"{error} Give this part a temperature_factor of your own.") from None
        return self

    def factor_for_temperature(self) -> float:
        if self.temperature_factor is not None or self.temperature_c is None:
            return self.temperature_factor or 1.0
        return temperature_factor(self.temperature_c, _handbook()["temperature"]["bands"])


class Assembly(Settings):
    name: str = Field(min_length=1, description="The name that blocks refer to.")
    environment: float = Field(default=1.0, gt=0, le=1e6, description="A factor on all rates, or its handbook name.")
    mission_time: float | None = Field(default=None, ge=0, description="The age at which reliability is given.")
    unit: str = Field(default="hours", description="The unit of time that the rates are per.")
    parts: tuple[AssemblyPart, ...] = Field(description="The parts, or the path of a table file of them.")

    @field_validator("environment", mode="before", json_schema_input_type=float | str)
    @classmethod
    def _named_environment(cls, value: Any) -> Any:
        return _factor(value, "environment")

    @field_validator("parts", mode="before", json_schema_input_type=tuple[AssemblyPart, ...] | str)
    @classmethod
    def _read_parts(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str):
            value = read_rows(value, info, AssemblyPart, parse_part_column)
        if value in ([], ()):
            raise ValueError('It has no parts. List some, as in parts = [{ name = "relay", count = 5, rate = 1e-6 }].')
        return value
