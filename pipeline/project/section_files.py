"""Sections and measures listed in a table file, whose headers are their keys."""

from pathlib import Path
from typing import Any

import polars as pl

from pipeline.project.keyed_tables import Row, models_of_rows, read_keyed_table
from pipeline.project.side_tables import side_number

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
    return models_of_rows(model, columns, numbers, path)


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
