"""The SQL runner: each model is built after those that it reads, and a staging table is dropped after its last reader.

A sort or a join of a whole large log would spill to disk, so the largest models are built in batches. Those with the
same kind of batches are built together, one batch at a time, and what only they read holds just that batch.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter

from pipeline.resources import shipped
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.frames import create_table
from pipeline.warehouse.models import Model, models_in, references
from pipeline.warehouse.predecessors import with_predecessors

ROWS_IN_BATCH = 2_000_000
_FINISHED_IN_POLARS = {"staging.events": with_predecessors}
_LAYER_OF_SCHEMA = {"staging": 0, "core": 1, "meta": 1, "mart": 2}
_LAYERS = ("staging", "core", "mart")


@dataclass(frozen=True)
class _Step:
    """One model, or all those with one kind of batches."""

    layer: int
    models: tuple[Model, ...]

    @property
    def reads(self) -> set[str]:
        return _tables_read(model.query for model in self.models if not model.is_view)


def build_layer(connection: Connection, layer: str, progress: Callable[[str], None] = lambda name: None) -> None:
    """A staging model that depends on a published one waits for that one's layer."""
    steps = _steps()
    for place, step in enumerate(steps):
        if _LAYERS[step.layer] == layer:
            progress(step.models[-1].name)
            wanted = _read_by_queries().union(*(later.reads for later in steps[place + 1 :]))
            _build(connection, step.models, wanted)
            for name in sorted(step.reads - wanted):
                connection.execute(f"drop {'view' if name in _FINISHED_IN_POLARS else 'table'} {quoted(name)}")


def _build(connection: Connection, models: tuple[Model, ...], wanted: set[str]) -> None:
    for number, bounds in enumerate(_batches(connection, models[0].batches)):
        for model in models:
            name, values = quoted(model.name), bounds if "$first" in model.query else None
            if finish := _FINISHED_IN_POLARS.get(model.name):
                connection.register("batch", finish(connection.sql(model.query, params=values).pl()).to_arrow())
                connection.execute(f"create or replace view {name} as from batch")
            elif columns := ", ".join(quoted(column.name) for column in model.table.columns):
                # Declared columns are selected and cast, so the table cannot differ from its declaration.
                if number == 0:
                    create_table(connection, model.table, model.uncompressed)
                connection.execute(f"insert into {name} select {columns} from (\n{model.query}\n)", values)
            elif number and model.name in wanted:
                connection.execute(f"insert into {name}\n{model.query}", values)
            else:
                kind = "view" if model.is_view else "table"
                connection.execute(f"create or replace {kind} {name} as\n{model.query}", values)
    if any(model.name in _FINISHED_IN_POLARS for model in models):
        connection.unregister("batch")


def _batches(connection: Connection, kind: str | None) -> list[dict[str, int]]:
    """The parameters of each. There is always one, so that every table exists."""
    if kind is None:
        return [{}]
    query = (shipped("sql") / "batches" / f"{kind}.sql").read_text(encoding="utf-8")
    result = connection.execute(query, {"size": ROWS_IN_BATCH})
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall() or [[0] * len(names)]]


@cache
def _models() -> dict[str, Model]:
    return {model.name: model for model in models_in(*_LAYER_OF_SCHEMA)}


@cache
def _steps() -> list[_Step]:
    reads = {name: sorted(references(model.query) & _models().keys()) for name, model in _models().items()}
    step_of = {name: model.batches or name for name, model in _models().items()}
    members: dict[str, list[Model]] = {}
    for name in TopologicalSorter(reads).static_order():
        members.setdefault(step_of[name], []).append(_models()[name])
    needs = {
        key: sorted({step_of[name] for model in models for name in reads[model.name]} - {key})
        for key, models in members.items()
    }
    steps: dict[str, _Step] = {}
    for key in TopologicalSorter(needs).static_order():
        own = (_LAYER_OF_SCHEMA[model.name.partition(".")[0]] for model in members[key])
        steps[key] = _Step(max([*own, *(steps[need].layer for need in needs[key])]), tuple(members[key]))
    return sorted(steps.values(), key=lambda step: step.layer)


@cache
def _read_by_queries() -> set[str]:
    paths = [path for folder in ("queries", "checks") for path in (shipped("sql") / folder).glob("*.sql")]
    return _tables_read(path.read_text(encoding="utf-8") for path in paths)


def _tables_read(queries: Iterable[str]) -> set[str]:
    """The staging tables that these read, directly or through views."""
    found = [_models()[name] for query in queries for name in references(query) if name.startswith("staging.")]
    views = [model.query for model in found if model.is_view]
    return {model.name for model in found if not model.is_view} | (_tables_read(views) if views else set())
