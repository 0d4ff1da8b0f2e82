"""The SQL models. Each file in sql/staging, core, meta and mart is one table, named after the file.

A file starts with a header of comment lines: the description, and then these keys.

    -- grain: asset, month                  required: the columns that identify a row, or () for a single row
    -- batches: groups                      built once for each range, $first to $last, of sql/batches/groups.sql
    -- view                                 staging only: not stored
    -- stops BIGINT: What the column is.    the rest are for published tables: a column
    -- shared: asset, month                 columns defined in sql/fields.toml
    -- check: failures >= 0                 a condition that no row may make false
    -- sums: failures within level          columns that may be summed, as in sums.py; () for none
    -- uncompressed: asset, age             in a long table, columns that are slow to compress and gain little
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import takewhile
from pathlib import Path

from pipeline.errors import RailrelError
from pipeline.resources import shipped
from pipeline.schema.names import nearest
from pipeline.warehouse.tables import TYPES, Column, Table, column_of_type, shared_fields

_STAGING_KEYS = ("grain", "batches", "view")
_PUBLISHED_KEYS = ("grain", "batches", "shared", "check", "sums", "uncompressed")
_KEY = re.compile(r"(\w+) *:(.*)|(view)")
_COLUMN = re.compile(r"(\w+) +([^\s:]+): *(.*)")


class ModelError(RailrelError):
    """A mistake in a model's header."""


@dataclass(frozen=True)
class Model:
    table: Table
    query: str
    is_view: bool
    uncompressed: Sequence[str]
    batches: str | None

    @property
    def name(self) -> str:
        return self.table.name


@dataclass
class _Header:
    """`values` has the line number and the items of each key that may be given only once."""

    path: Path
    keys: Sequence[str]
    description: list[str] = field(default_factory=list)
    columns: dict[str, Column] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)
    sums: list[str] | None = None
    values: dict[str, tuple[int, list[str]]] = field(default_factory=dict)

    def error(self, number: int, problem: str) -> ModelError:
        return ModelError(f"{self.path}, line {number}: {problem}")

    def require(self, number: int, what: str, name: str, choices: Collection[str]) -> None:
        if name not in choices:
            raise self.error(number, f'"{name}" is not {what}. {nearest(name, choices)}')

    def add_line(self, number: int, line: str) -> None:
        if key := _KEY.fullmatch(line):
            self._add_key(number, key[1] or key[3], (key[2] or "").strip())
        elif (column := _COLUMN.fullmatch(line)) and (column[2] in TYPES or line[0].islower()):  # not "A group: …"
            self.require(number, "a column type", column[2], TYPES)
            self._add_column(number, column_of_type(*column.groups()))
        elif self.values or self.columns or self.checks:
            raise self.error(number, "Expected `key: value` or `name TYPE: description`. Put the description first.")
        else:
            self.description.append(line)

    def _add_key(self, number: int, key: str, value: str) -> None:
        self.require(number, "a header key in this schema", key, self.keys)
        items = [item.strip() for item in value.split(",")]
        if bool(value) == (key == "view"):
            raise self.error(number, "Write `-- view` alone." if value else f"Give `{key}` a value.")
        if key == "check":
            self.checks.append(value)
        elif key == "sums":
            self.sums = self.sums or []
            self.sums += [] if value == "()" else [value]
        elif key == "shared":
            for name in items:
                self.require(number, "a field of sql/fields.toml", name, shared_fields())
                self._add_column(number, shared_fields()[name])
        elif key in self.values:
            raise self.error(number, f"`{key}` is also on line {self.values[key][0]}. Keep one line.")
        else:
            self.values[key] = number, [value] if key == "batches" else [] if value == "()" else items

    def _add_column(self, number: int, column: Column) -> None:
        if "shared" not in self.keys:
            raise self.error(number, "A staging model declares no columns. Remove this line, or reword it.")
        if not column.description or column.name in self.columns:
            raise self.error(number, f'Declare "{column.name}" once, with a description.')
        self.columns[column.name] = column

    def items(self, key: str, what: str, choices: Collection[str] | None) -> list[str]:
        number, items = self.values.get(key, (0, []))
        if choices is not None:
            for item in items:
                self.require(number, what, item, choices)
        return items


def read_model(path: Path, schema: str) -> Model:
    header = _Header(path, _STAGING_KEYS if schema == "staging" else _PUBLISHED_KEYS)
    try:
        lines = path.read_text(encoding="utf-8-sig").split("\n")
    except UnicodeDecodeError as error:
        number = error.object.count(b"\n", 0, error.start) + 1
        raise header.error(number, "This line is not UTF-8 text. Save the file as UTF-8.") from None
    size = len(list(takewhile(lambda line: line.startswith("--"), lines)))
    for number, line in enumerate(lines, start=1):
        text = line[2:].strip() if line.startswith("--") else ""
        if text and number <= size:
            header.add_line(number, text)
        elif text.partition(":")[0] in header.keys or ((column := _COLUMN.fullmatch(text)) and column[2] in TYPES):
            raise header.error(number, "This line is below the header, which ends at the first blank line. Move it up.")
    if not header.description or "grain" not in header.values:
        raise header.error(1, "Start with a description, and then `-- grain:` with the columns that identify a row.")
    names = None if schema == "staging" else header.columns
    if names == {}:
        raise header.error(size, "Declare the table's columns, each as `-- name TYPE: description`.")
    grain, uncompressed = (header.items(key, "a declared column", names) for key in ("grain", "uncompressed"))
    batches = header.items("batches", "a file of sql/batches", [each.stem for each in sql_files("batches")])
    description = " ".join(header.description)
    table = Table(
        f"{schema}.{path.stem}", description, grain, list(header.columns.values()), header.checks, header.sums
    )
    query = "\n".join(lines[size:]).strip().rstrip(";")
    return Model(table, query, "view" in header.values, uncompressed, next(iter(batches), None))


@cache
def sql_files(folder: str) -> list[Path]:
    return sorted((shipped("sql") / folder).rglob("*.sql"))


@cache
def models_in(*schemas: str) -> tuple[Model, ...]:
    return tuple(read_model(path, schema) for schema in schemas for path in sql_files(schema))
