"""The SQL models: one file in `sql/` is one table.

A file opens with comment lines: its description, then for a published table its declaration.

    -- grain: asset, month                  the columns that tell rows apart
    -- check: failures >= 0                 a condition that no row may make false
    -- shared: asset, month                 columns defined in sql/fields.toml
    -- stops BIGINT: What the column is.    a column of this table alone
    -- uncompressed: asset, age             in a long table, columns that are slow to compress and gain little
    -- batches: groups                      built for each range, $first to $last, that sql/batches/groups.sql gives
    -- view                                 staging only: not stored
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path

from pipeline.resources import shipped
from pipeline.warehouse.tables import Column, Table, fields, message

_COLUMN = re.compile(r"(\w+) (BIGINT|DOUBLE|VARCHAR|BOOLEAN|DATE|TIMESTAMP|MESSAGE): (.+)")
_REFERENCE = re.compile(r"\b(?:staging|core|meta|mart)\.\w+")


@dataclass(frozen=True)
class Model:
    table: Table
    query: str
    is_view: bool
    uncompressed: Sequence[str] = ()
    batches: str | None = None

    @property
    def name(self) -> str:
        return self.table.name


def read_model(path: Path, schema: str) -> Model:
    lines = path.read_text(encoding="utf-8").splitlines()
    header = [line[2:].strip() for line in takewhile(lambda line: line.startswith("--"), lines)]
    description: list[str] = []
    grain: list[str] = []
    checks: list[str] = []
    uncompressed: list[str] = []
    columns: list[Column] = []
    batches = None
    for line in header:
        key, _, value = line.partition(": ")
        if key == "grain":
            grain += value.split(", ")
        elif key == "check":
            checks.append(value)
        elif key == "uncompressed":
            uncompressed += value.split(", ")
        elif key == "batches":
            batches = value
        elif key == "shared":
            columns += fields(*value.split(", "))
        elif column := _COLUMN.fullmatch(line):
            columns.append(
                message(column[1], column[3]) if column[2] == "MESSAGE" else Column(column[1], column[2], column[3])
            )
        elif line != "view":
            description.append(line)
    table = Table(f"{schema}.{path.stem}", " ".join(description), grain, columns, checks)
    query = "\n".join(lines[len(header) :]).strip().rstrip(";")
    return Model(table, query, "view" in header, uncompressed, batches)


@cache
def models_in(*schemas: str) -> tuple[Model, ...]:
    return tuple(
        read_model(path, schema) for schema in schemas for path in sorted((shipped("sql") / schema).rglob("*.sql"))
    )


def references(query: str) -> frozenset[str]:
    return frozenset(_REFERENCE.findall(re.sub("--.*", "", query)))
