"""Sections and measures listed in a table file, whose headers are their keys."""

from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from pydantic import ValidationError

from pipeline.project.base import Settings
from pipeline.project.keyed_tables import read_keyed_table
from pipeline.project.side_tables import side_number

Row = TypeVar("Row", bound=Settings)

_TEXT_KEYS = ("site", "division", "design_system", "plan_basis", "name", "choice")
_NESTED_KEYS = ("measure", "task")
_RANGE = ".."


def rows_in(path: Path, model: type[Row]) -> list[Row]:
    """An empty cell states nothing. Raises ValueError with the place and the remedy."""
    keys = [key for key in model.model_fields if key not in _NESTED_KEYS]
    texts, numbers = read_keyed_table(path, keys, [key for key in keys if model.model_fields[key].is_required()])
    columns = {
        key: cells.to_list() if key in _TEXT_KEYS else _numbers(cells, numbers, path) for key, cells in texts.items()
    }
    rows = zip(numbers, *columns.values(), strict=True)
    return [_row(model, dict(zip(columns, cells, strict=True)), f"{path.name}, row {row}") for row, *cells in rows]


def _numbers(cells: pl.Series, rows: pl.Series, path: Path) -> list[Any]:
    """A number for each cell, or a pair where it holds a range."""
    halves = cells.str.splitn(_RANGE, 2).struct.unnest()
    numbers = side_number(pl.concat(halves.get_columns()).str.strip_chars()).to_list()
    values = []
    for cell, row, low, high in zip(cells, rows, numbers[: len(cells)], numbers[len(cells) :], strict=True):
        if cell is not None and (low is None or (_RANGE in cell and high is None)):
            place = f"{path.name}, row {row}, {cells.name}"
            raise ValueError(f'{place}: "{cell[:80]}" cannot be read as one number. Write it like 1234 or 0.5.')
        values.append(low if high is None else (low, high))
    return values


def _row(model: type[Row], cells: dict[str, Any], place: str) -> Row:
    try:
        return model.model_validate({key: cell for key, cell in cells.items() if cell is not None})
    except ValidationError as error:
        fault = error.errors()[0]
    if fault["type"] == "missing":
        remedy = "The cell is empty. Fill it in."
    elif fault["type"] == "value_error":
        remedy = str(fault["ctx"]["error"])
    else:
        remedy = f"{fault['msg']}, not {str(fault['input'])[:80]}."
    raise ValueError(", ".join([place, *map(str, fault["loc"][:1])]) + f": {remedy}")
