"""Tables as compact JSON, with their cells already written in the report's language."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipeline.report.page.links import unmarked
from pipeline.report.page.listings import Cell, cells, heading, is_blank, is_ordered
from pipeline.report.translations import Translator

# Columns that the script writes from a row's fields, since nearly every cell differs: as a link, a date or as it is.
_DRAWN = {
    **{name: name for name in ("asset", "site", "asset_type", "group_label")},
    **dict.fromkeys(("failed_at", "done_at"), "date"),
    **dict.fromkeys(("record_id", "row_number"), "plain"),
}


@dataclass(frozen=True)
class DataTable:
    """Rows that several views share, in order of importance: a table that is too large loses its last ones.

    `fields` are the values that the script reads, such as those that a view selects its rows by. `columns` are shown,
    as in a listing. `source` is the start of the SQL query for all the rows, up to its last condition.
    """

    rows: pl.DataFrame
    fields: Sequence[str]
    columns: Sequence[str] = ()
    source: str = ""
    most: int = 3000
    total: int | None = None  # where the query has already cut the rows
    descending: Sequence[str] = ()  # the order in which they are shown
    weight: int = 1  # its share of the room, where that is short


def encode_tables(tr: Translator, tables: Mapping[str, DataTable], most_bytes: int) -> str:
    """A JSON object of the tables. The largest for its weight is cut until they fit."""
    kept = {name: min(len(table.rows), table.most) for name, table in tables.items()}
    texts = {name: _encoded(tr, table, kept[name]) for name, table in tables.items()}
    sizes = {name: len(text.encode()) for name, text in texts.items()}
    while (excess := sum(sizes.values()) - most_bytes) > 0 and any(kept.values()):
        name = max(filter(kept.__getitem__, kept), key=lambda name: sizes[name] / tables[name].weight)
        kept[name] = int(kept[name] * max(0.5, 0.95 - excess / sizes[name]))
        texts[name] = _encoded(tr, tables[name], kept[name])
        sizes[name] = len(texts[name].encode())
    return "{" + ",".join(f'"{name}":{text}' for name, text in texts.items()) + "}"


def script_json(value: object) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _encoded(tr: Translator, table: DataTable, most: int) -> str:
    rows = table.rows.head(most)
    if table.descending:
        rows = rows.sort(table.descending, descending=True, nulls_last=True, maintain_order=True)
    shown = [name for name in table.columns if name in _DRAWN or _has_values(rows, name)]
    return script_json(
        {
            "size": len(rows),
            "total": table.total or len(table.rows),
            "source": table.source,
            "fields": {name: _field(rows[name]) for name in table.fields},
            "columns": [_column(tr, rows, name) for name in shown],
        }
    )


def _has_values(rows: pl.DataFrame, name: str) -> bool:
    return not all(is_blank(rows[column]) for column in (name, f"{name}_lower") if column in rows.columns)


def _field(column: pl.Series) -> dict[str, Any]:
    """Repeated texts are stored once, with a code for each row."""
    if column.dtype != pl.String or 2 * column.n_unique() > len(column):
        return {"values": column.to_list()}
    distinct, codes = _distinct(column.to_frame())
    return {"values": distinct.to_series().to_list(), "codes": codes}


def _column(tr: Translator, rows: pl.DataFrame, name: str) -> dict[str, Any]:
    is_number = name in rows.columns and is_ordered(rows.schema[name])
    about = {"name": name, "heading": heading(tr, name), "isNumber": is_number or _DRAWN.get(name) == "date"}
    if name in _DRAWN:
        return about | {"drawn": _DRAWN[name]}
    related = (name, "unit", f"{name}_lower", f"{name}_upper") if is_number else (name,)
    distinct, codes = _distinct(rows.select(column for column in related if column in rows.columns))
    return about | {"values": [_shortest(cell) for cell in cells(tr, distinct, name)], "codes": codes}


def _shortest(cell: Cell) -> list[str | None]:
    """The cell's text, order, bounds and tone, without the last ones where they are not set."""
    values = [unmarked(cell.text), cell.order, cell.bounds, None if cell.tone == "plain" else cell.tone]
    while values[-1] is None:
        values.pop()
    return values


def _distinct(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """The distinct rows, and each row's place among them."""
    places = rows.with_row_index("row").group_by(rows.columns, maintain_order=True).agg("row").with_row_index("code")
    return places.select(rows.columns), places.select("code", "row").explode("row").sort("row")["code"].to_list()
