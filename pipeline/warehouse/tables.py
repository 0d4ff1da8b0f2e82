"""Table declarations. The schema, the comments, the checks and the data dictionary are generated from them."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from pipeline.resources import shipped

TYPES = ("BIGINT", "DOUBLE", "VARCHAR", "BOOLEAN", "DATE", "TIMESTAMP", "MESSAGE")


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str
    is_message: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """`grain` names the columns that identify a row. Each of `checks` is SQL that no row may make false.

    `sums` says which columns may be summed: see `pipeline.warehouse.sums`.
    """

    name: str
    description: str
    grain: Sequence[str]
    columns: Sequence[Column]
    checks: Sequence[str] = ()
    sums: Sequence[str] | None = None


def text(name: str, description: str) -> Column:
    return Column(name, "VARCHAR", description)


def message(name: str, description: str) -> Column:
    """A text of the notice registry. Frames and models give it encoded, and the table holds its English."""
    return Column(name, "VARCHAR", description, is_message=True)


def integer(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description)


def number(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description)


def flag(name: str, description: str) -> Column:
    return Column(name, "BOOLEAN", description)


def day(name: str, description: str) -> Column:
    return Column(name, "DATE", description)


def moment(name: str, description: str) -> Column:
    return Column(name, "TIMESTAMP", description)


def column_of_type(name: str, type_name: str, description: str) -> Column:
    return message(name, description) if type_name == "MESSAGE" else Column(name, type_name, description)


@cache
def shared_fields() -> dict[str, Column]:
    declared = tomllib.loads((shipped("sql") / "fields.toml").read_text(encoding="utf-8"))
    return {name: column_of_type(name, *definition) for name, definition in declared.items()}


def fields(*names: str) -> tuple[Column, ...]:
    """Columns that mean the same in every table, defined once in `sql/fields.toml`."""
    return tuple(shared_fields()[name] for name in names)


GROUP = fields("group_id", "level", "asset_type", "subsystem", "component", "unit", "group_label")
