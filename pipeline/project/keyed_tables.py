"""A table file whose headers are keys of the project file."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from pydantic import ValidationError

from pipeline.project.side_tables import read_side_table
from pipeline.schema.base import Settings
from pipeline.schema.names import nearest

Row = TypeVar("Row", bound=Settings)


def read_keyed_table(
    path: Path, keys: Collection[str], required: Collection[str]
) -> tuple[dict[str, pl.Series], pl.Series]:
    """Each key's cells as text, NULL where empty, and the rows' numbers. Raises ValueError with the remedy."""
    table = read_side_table(path)
    columns: dict[str, pl.Series] = {}
    for header in table.columns[:-1]:
        key = header.lower().replace(" ", "_")
        if key not in keys:
            raise ValueError(f'{path.name}: "{header}" is not a column of this table. {nearest(key, keys)}')
        if key in columns:
            raise ValueError(f'{path.name}: two columns are headed "{key}". Remove one.')
        columns[key] = table[header].cast(pl.String).str.strip_chars().replace("", None)
    if lacking := [key for key in required if key not in columns]:
        raise ValueError(f'{path.name} has no column "{lacking[0]}". Add it.')
    return columns, table["source_row"]


def models_of_rows(model: type[Row], columns: dict[str, list[Any]], numbers: pl.Series, path: Path) -> list[Row]:
    """An empty cell states nothing. Raises ValueError with the place and the remedy."""
    rows = zip(numbers, *columns.values(), strict=True)
    return [_row(model, dict(zip(columns, cells, strict=True)), f"{path.name}, row {row}") for row, *cells in rows]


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
