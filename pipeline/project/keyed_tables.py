"""A table file whose headers are keys of the project file."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from pipeline.project.names import nearest
from pipeline.project.side_tables import read_side_table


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
