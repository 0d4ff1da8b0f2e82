"""The data dictionary: `meta.dictionary`, the comments on tables and columns, and the manual's page."""

from collections.abc import Sequence

import polars as pl

from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.sums import SumRule, require_sums, sum_rules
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
        flag("is_summable", "Whether the column may be summed, over the rows that sum_within and sum_where allow."),
        text("sum_within", "Sum only rows that agree in these columns, such as `year, scope`; NULL for any rows."),
        text("sum_where", "Sum only rows that meet this SQL condition; NULL for any rows."),
    ),
    sums=(),
)


def write_dictionary(connection: Connection, tables: Sequence[Table]) -> None:
    rows = []
    for table in tables:
        about, rules = (table.name, table.description, ", ".join(table.grain)), sum_rules(table)
        for position, column in enumerate(table.columns, start=1):
            rule = rules.get(column.name, SumRule((), None))
            sums = (column.name in rules, ", ".join(rule.within) or None, rule.where)
            rows.append(
                (*about, position, column.name, column.type, column.description, column.name in table.grain, *sums)
            )
    frame = pl.DataFrame(rows, [column.name for column in DICTIONARY.columns], orient="row", infer_schema_length=None)
    create_table(connection, DICTIONARY)
    insert_frame(connection, DICTIONARY, frame)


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
        require_sums(table)
        rules = sum_rules(table)
        lines += ["", f"## {table.name}", "", _summary(table), ""]
        lines += ["| Column | Type | Meaning | Sum |", "|---|---|---|---|"]
        for column in table.columns:
            meaning = column.description.replace("|", r"\|")
            lines.append(f"| `{column.name}` | {column.type} | {meaning} | {_in_words(rules.get(column.name))} |")
    return "\n".join(lines) + "\n"


def _in_words(rule: SumRule | None) -> str:
    if rule is None:
        return ""
    within = "within one " + " and ".join(f"`{name}`" for name in rule.within) if rule.within else ""
    return ", ".join(filter(None, ["yes", within, rule.where and f"where `{rule.where}`"]))


def _summary(table: Table) -> str:
    return f"{table.description} Grain: {', '.join(table.grain)}."


def _literal(description: str) -> str:
    """COMMENT takes no parameters. The text is always the product's own."""
    return "'" + description.replace("'", "''") + "'"
