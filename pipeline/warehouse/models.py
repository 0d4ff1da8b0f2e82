"""The SQL runner: one file in `sql/` is one table, built after the tables that it reads.

A file opens with comment lines: its description, then for a published table its declaration.

    -- grain: asset, month                  the columns that tell rows apart
    -- check: failures >= 0                 a condition that no row may make false
    -- shared: asset, month                 columns defined in sql/fields.toml
    -- stops BIGINT: What the column is.    a column of this table alone
    -- uncompressed: asset, age             in a long table, columns that are slow to compress and gain little
    -- view                                 staging only: not stored
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from itertools import takewhile
from pathlib import Path

from pipeline.resources import shipped
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.tables import Column, Table, fields

LAYERS = {"staging": ("staging",), "core": ("core", "meta"), "mart": ("mart",)}

_COLUMN = re.compile(r"(\w+) (BIGINT|DOUBLE|VARCHAR|BOOLEAN|DATE|TIMESTAMP): (.+)")
_REFERENCE = re.compile(r"\b(?:staging|core|meta|mart)\.\w+")


@dataclass(frozen=True)
class Model:
    table: Table
    query: str
    is_view: bool
    uncompressed: Sequence[str] = ()

    def statement(self) -> str:
        """Declared columns are selected and cast, so the table cannot differ from its declaration."""
        name, columns = quoted(self.table.name), self.table.columns
        if not columns:
            return f"create {'view' if self.is_view else 'table'} {name} as\n{self.query}"
        return (
            f"create table {name} ({', '.join(map(self._definition, columns))}); "
            f"insert into {name} select {', '.join(quoted(column.name) for column in columns)} from (\n{self.query}\n)"
        )

    def _definition(self, column: Column) -> str:
        """Naming a column's compression saves DuckDB from trying each kind."""
        definition = f"{quoted(column.name)} {column.type}"
        if column.name in self.uncompressed:
            return f"{definition} using compression uncompressed"
        return f"{definition} using compression dictionary" if column.type == "VARCHAR" else definition


def read_model(path: Path) -> Model:
    lines = path.read_text(encoding="utf-8").splitlines()
    header = [line[2:].strip() for line in takewhile(lambda line: line.startswith("--"), lines)]
    description: list[str] = []
    grain: list[str] = []
    checks: list[str] = []
    uncompressed: list[str] = []
    columns: list[Column] = []
    for line in header:
        key, _, value = line.partition(": ")
        if key == "grain":
            grain += value.split(", ")
        elif key == "check":
            checks.append(value)
        elif key == "uncompressed":
            uncompressed += value.split(", ")
        elif key == "shared":
            columns += fields(*value.split(", "))
        elif column := _COLUMN.fullmatch(line):
            columns.append(Column(*column.groups()))
        elif line != "view":
            description.append(line)
    table = Table(f"{path.parent.name}.{path.stem}", " ".join(description), grain, columns, checks)
    return Model(table, "\n".join(lines[len(header) :]).strip().rstrip(";"), "view" in header, uncompressed)


@cache
def models_of(layer: str) -> tuple[Model, ...]:
    """The layer's models in an order in which they can be built."""
    paths = sorted(path for folder in LAYERS[layer] for path in (shipped("sql") / folder).glob("*.sql"))
    models = {model.table.name: model for model in map(read_model, paths)}
    reads = {name: sorted(_references(model.query) & set(models)) for name, model in models.items()}
    return tuple(models[name] for name in TopologicalSorter(reads).static_order())


def build_layer(connection: Connection, layer: str, progress: Callable[[str], None] = lambda name: None) -> None:
    for model in models_of(layer):
        progress(model.table.name)
        connection.execute(model.statement())
        for name, reader in _last_readers().items():
            if reader == model.table.name:
                connection.execute(f"drop table {quoted(name)}")


@cache
def _last_readers() -> dict[str, str]:
    """For each staging table, the model after which its memory can be freed. Those that a query reads are kept."""
    staging = {model.table.name: model for model in models_of("staging")}

    def tables_read(query: str) -> set[str]:
        found = [staging[name] for name in _references(query) & set(staging)]
        return {name for model in found for name in (tables_read(model.query) if model.is_view else [model.table.name])}

    stored = [model for layer in LAYERS for model in models_of(layer) if not model.is_view]
    readers = {name: model.table.name for model in stored for name in tables_read(model.query)}
    paths = [path for folder in ("queries", "checks") for path in (shipped("sql") / folder).glob("*.sql")]
    kept = tables_read("\n".join(path.read_text(encoding="utf-8") for path in paths))
    return {name: reader for name, reader in readers.items() if name not in kept}


def _references(query: str) -> set[str]:
    return set(_REFERENCE.findall(re.sub("--.*", "", query)))
