"""Settings listed in a CSV file or workbook whose headers are keys: parts, sections, measures and actions.

Errors are ValueError, with the file, the row and a remedy.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from pydantic import ValidationError, ValidationInfo

from pipeline.ingest.parsing.times import parse_times
from pipeline.project.side_tables import read_side_table, side_number
from pipeline.schema.base import Settings
from pipeline.schema.names import nearest

Row = TypeVar("Row", bound=Settings)
# Takes a column's text, named by its key, and the place of each row for error messages.
ColumnParser = Callable[[pl.Series, list[str]], list[Any]]

_TEXT_KEYS = ("site", "division", "region", "design_system", "design_from_devices", "plan_basis", "name", "choice")
_NESTED_KEYS = ("measure", "task")
_RANGE = ".."


def read_rows(file: str, info: ValidationInfo, model: type[Row], parse: ColumnParser) -> list[Row]:
    """A model for each row of the file, whose path is relative to the project folder. An empty cell is an unset key."""
    path = (info.context or {}).get("folder", Path()) / file
    table = read_side_table(path)
    keys = [key for key in model.model_fields if key not in _NESTED_KEYS]
    texts: dict[str, pl.Series] = {}
    for header in table.columns[:-1]:
        key = header.lower().replace(" ", "_")
        if key not in keys:
            raise ValueError(f'{path.name}: "{header}" is not a column of this table. {nearest(key, keys)}')
        if key in texts:
            raise ValueError(f'{path.name}: two columns are headed "{key}". Remove one.')
        texts[key] = table[header].cast(pl.String).str.strip_chars().replace("", None).alias(key)
    if missing := [key for key in keys if key not in texts and model.model_fields[key].is_required()]:
        raise ValueError(f'{path.name} has no column "{missing[0]}". Add it.')
    places = [f"{path.name}, row {row}" for row in table["source_row"]]
    rows = zip(places, *(parse(cells, places) for cells in texts.values()), strict=True)
    return [_validate(model, dict(zip(texts, cells, strict=True)), place) for place, *cells in rows]


def parse_part_column(cells: pl.Series, places: list[str]) -> list[Any]:
    """Numbers, except for names and named load factors."""
    key = cells.name
    numbers = cells if key == "name" else side_number(cells)
    for cell, number, place in zip(cells, numbers, places, strict=True):
        if cell is None and key in ("name", "count", "rate"):
            raise ValueError(f"{place}: the {key} is empty. Fill it in.")
        if cell is not None and number is None and key != "load_factor":
            raise ValueError(f'{place}: the {key} "{cell}" cannot be read as one number. Write it like 1234 or 5e-7.')
    return [cell if number is None else number for cell, number in zip(cells, numbers, strict=True)]


def parse_section_column(cells: pl.Series, places: list[str]) -> list[Any]:
    """Text, or else a number for each cell, or a pair where the cell holds a range."""
    if cells.name in _TEXT_KEYS:
        return cells.to_list()
    halves = cells.str.splitn(_RANGE, 2).struct.unnest()
    numbers = side_number(pl.concat(halves.get_columns()).str.strip_chars()).to_list()
    values = []
    for cell, place, low, high in zip(cells, places, numbers[: len(cells)], numbers[len(cells) :], strict=True):
        if cell is not None and (low is None or (_RANGE in cell and high is None)):
            remedy = "Write it like 1234 or 0.5."
            raise ValueError(f'{place}, {cells.name}: "{cell[:80]}" cannot be read as one number. {remedy}')
        values.append(low if high is None else (low, high))
    return values


def parse_action_column(cells: pl.Series, places: list[str]) -> list[Any]:
    """Text, except for the day and the list of assets. A day that could be read in two ways is refused."""
    if cells.name == "assets":
        return [cell and [name for name in cell.split(";" if ";" in cell else ",") if name.strip()] for cell in cells]
    if cells.name != "done_on":
        return cells.to_list()
    days = []
    for cell, place, *readings in zip(cells, places, _days(cells, True), _days(cells, False), strict=True):
        possible = set(readings) - {None}
        if cell is not None and len(possible) != 1:
            raise ValueError(f'{place}, done_on: "{cell[:80]}" cannot be read as one day. Write it like 2025-04-01.')
        days.append(min(possible, default=None))
    return days


def _days(cells: pl.Series, is_day_first: bool) -> pl.Series:
    """A date with dots always has its day first. A month or a year alone is no day."""
    times = parse_times(cells, lambda written: is_day_first or "." in written)
    return times.select(pl.when(pl.col("precision").is_null()).then(pl.col("written").dt.date())).to_series()


def _validate(model: type[Row], cells: dict[str, Any], place: str) -> Row:
    try:
        return model.model_validate({key: cell for key, cell in cells.items() if cell is not None})
    except ValidationError as error:
        first = error.errors()[0]
    if first["type"] == "missing":
        remedy = "The cell is empty. Fill it in."
    elif first["type"] == "value_error":
        remedy = str(first["ctx"]["error"])
    else:
        remedy = f"{first['msg']}, not {str(first['input'])[:80]}."
    raise ValueError(", ".join([place, *map(str, first["loc"][:1])]) + f": {remedy}")
