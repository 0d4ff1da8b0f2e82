"""`[[assembly]]`: a list of parts, with the handbook's factors on their rates."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.resources import shipped
from pipeline.schema.base import Settings
from pipeline.schema.names import nearest
from pipeline.systems.parts_count import temperature_factor


@cache
def _handbook() -> dict[str, Any]:
    return tomllib.loads((shipped("data") / "handbook" / "coefficients.toml").read_text(encoding="utf-8"))


def _factor(value: Any, table: str) -> Any:
    """A name becomes the handbook's number for it."""
    if not isinstance(value, str):
        return value
    factors = _handbook()[table]
    if (name := value.strip().lower()) not in factors:
        raise ValueError(f'The handbook has no {table} "{value}". {nearest(name, factors)} A number will also do.')
    return factors[name]


class AssemblyPart(Settings):
    name: str = Field(min_length=1)
    count: int = Field(default=1, ge=0, le=1_000_000_000)
    rate: float = Field(ge=0, le=1e6)
    temperature_c: float | None = None
    temperature_factor: float | None = Field(default=None, gt=0, le=1e6)
    load_factor: float = Field(default=1.0, gt=0, le=1e6)

    @field_validator("load_factor", mode="before")
    @classmethod
    def _named_load(cls, value: Any) -> Any:
        return _factor(value, "load")

    @model_validator(mode="after")
    def _has_a_temperature_factor(self) -> Self:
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
    name: str = Field(min_length=1)
    environment: float = Field(default=1.0, gt=0, le=1e6)
    mission_time: float | None = Field(default=None, ge=0)
    unit: str = "hours"
    parts: tuple[AssemblyPart, ...]

    @field_validator("environment", mode="before")
    @classmethod
    def _named_environment(cls, value: Any) -> Any:
        return _factor(value, "environment")

    @field_validator("parts", mode="before")
    @classmethod
    def _listed_or_in_a_file(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str):
            value = _parts_in((info.context or {}).get("folder", Path()) / value)
        if value in ([], ()):
            raise ValueError('It has no parts. List some, as in parts = [{ name = "relay", count = 5, rate = 1e-6 }].')
        return value


def _parts_in(path: Path) -> list[AssemblyPart]:
    from pipeline.project.keyed_tables import models_of_rows, read_keyed_table
    from pipeline.project.side_tables import side_number

    texts, row_numbers = read_keyed_table(path, AssemblyPart.model_fields, required=("name", "rate"))
    columns: dict[str, list[Any]] = {}
    for key, text in texts.items():
        numbers = text if key == "name" else side_number(text)
        columns[key] = [cell if number is None else number for cell, number in zip(text, numbers, strict=True)]
        for row, cell in zip(row_numbers, columns[key], strict=True):
            _check_cell(key, cell, f"{path.name}, row {row}")
    return models_of_rows(AssemblyPart, columns, row_numbers, path)


def _check_cell(key: str, cell: Any, place: str) -> None:
    if key in ("name", "count", "rate") and cell is None:
        raise ValueError(f"{place}: the {key} is empty. Fill it in.")
    if key not in ("name", "load_factor") and isinstance(cell, str):
        raise ValueError(f'{place}: the {key} "{cell}" cannot be read as one number. Write it like 1234 or 5e-7.')
