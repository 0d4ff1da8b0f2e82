"""The data dictionary: `meta.dictionary`, the comments on tables and columns, and the manual's page."""

from collections.abc import Sequence

import polars as pl

from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.tables import Table, flag, integer, text

DICTIONARY = Table(
    "meta.dictionary",
    "A column of a published table.",
    grain=("table_name", "column_name"),
    columns=(
        text("table_name", "The table, with its schema."),
        text("table_description", "What a row of the table is."),
        text("grain", "The columns that identify a row of the table."),
        integer("position", "The column's position in the table, from 1."),
        text("column_name", "The column."),
        text("data_type", "The column's SQL type."),
        text("description", "What the column holds."),
        flag("is_grain", "Whether the column is part of the grain."),
    ),
)


def write_dictionary(connection: Connection, tables: Sequence[Table]) -> None:
    rows = [
        (t.name, t.description, ", ".join(t.grain), position, c.name, c.type, c.description, c.name in t.grain)
        for t in tables
        for position, c in enumerate(t.columns, start=1)
    ]
    create_table(connection, DICTIONARY)
    insert_frame(connection, DICTIONARY, pl.DataFrame(rows, [c.name for c in DICTIONARY.columns], orient="row"))


def write_comments(connection: Connection, tables: Sequence[Table]) -> None:
    comments = []
    for table in tables:
        name = quoted(table.name)
        comments.append(f"comment on table {name} is {_literal(_summary(table))}")
        comments += [f"comment on column {name}.{quoted(c.name)} is {_literal(c.description)}" for c in table.columns]
    connection.execute(";".join(["begin", *comments, "commit"]))


def as_markdown(tables: Sequence[Table]) -> str:
    lines = []
    for table in tables:
        lines += ["", f"## {table.name}", "", _summary(table), "", "| Column | Type | Meaning |", "|---|---|---|"]
        for column in table.columns:
            meaning = column.description.replace("|", r"\|")
            lines.append(f"| `{column.name}` | {column.type} | {meaning} |")
    return "\n".join(lines) + "\n"


def _summary(table: Table) -> str:
    return f"{table.description} Grain: {', '.join(table.grain)}."


def _literal(description: str) -> str:
    """COMMENT takes no parameters. The text is always the product's own."""
    return "'" + description.replace("'", "''") + "'"
