"""Builds the SQL models in dependency order, and drops each staging table after its last reader to free memory.

Sorting or joining a whole large log would spill to disk, so the largest models are built in batches. Models with the
same kind of batches form one step and are built one batch at a time. A table that only they read holds just that batch.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter

from pipeline.notices.expressions import rendered
from pipeline.resources import sql_text
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.follow_ups import detected_windows
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.incidents import with_incidents, with_stops
from pipeline.warehouse.models import Model, models_in, sql_files
from pipeline.warehouse.previous_events import with_previous_events

ROWS_IN_BATCH = 2_000_000

_LAYERS = ("staging", "core", "mart")
_LAYER_OF_SCHEMA = {"staging": 0, "core": 1, "meta": 1, "mart": 2}
# These models are finished in Python. Each is a view of the resulting frame, which DuckDB reads without a copy.
_FINISHED_BY = {
    "staging.stops": with_stops,
    "staging.detected_windows": detected_windows,
    "staging.follow_ups": with_incidents,
    "staging.events": with_previous_events,
}


@dataclass
class _Step:
    """`kept` names the staging tables that are read after the step, and `freed` those that it is the last to read."""

    layer: int = 0
    models: list[Model] = field(default_factory=list)
    kept: frozenset[str] = frozenset()
    freed: frozenset[str] = frozenset()


def build_layer(connection: Connection, layer: str, progress: Callable[[str], None] = lambda name: None) -> None:
    for step in (step for step in _steps() if _LAYERS[step.layer] == layer):
        for number, batch in enumerate(_batches(connection, step.models[0].batches)):
            for model in step.models:
                if number == 0:
                    progress(model.name)
                    if model.table.columns:
                        create_table(connection, model.table, model.uncompressed)
                build_model(connection, model, batch, appends=number > 0 and model.name in step.kept)
        for name in sorted(step.freed):
            if name in _FINISHED_BY:
                connection.unregister(_frame_of(name))
            connection.execute(f"drop {'view' if name in _FINISHED_BY else 'table'} {quoted(name)}")


def build_model(connection: Connection, model: Model, batch: dict[str, int], appends: bool) -> None:
    name, query = quoted(model.name), model.query
    values = {key: value for key, value in batch.items() if f"${key}" in query} or None
    if finish := _FINISHED_BY.get(model.name):
        connection.register(_frame_of(model.name), finish(connection.sql(query, params=values).pl()).to_arrow())
        connection.execute(f"create or replace view {name} as from {_frame_of(model.name)}")
    elif columns := ", ".join(quoted(column.name) for column in model.table.columns):
        # Declared columns are selected and cast, so the table cannot differ from its declaration.
        select = f"select {columns} from (\n{query}\n)"
        if messages := [column.name for column in model.table.columns if column.is_message]:
            rows = connection.sql(select, params=values).pl()
            if set(messages) & set(model.table.grain):  # messages with different parameters can have the same text
                english = rows.with_columns(rendered(rows[each]) for each in messages)
                rows = rows.filter(english.to_struct().is_first_distinct())
            insert_frame(connection, model.table, rows)
        else:
            connection.execute(f"insert into {name} {select}", values)
    elif appends:
        connection.execute(f"insert into {name}\n{query}", values)
    else:
        connection.execute(f"create or replace {'view' if model.is_view else 'table'} {name} as\n{query}", values)


def _frame_of(name: str) -> str:
    return name.replace(".", "_")


def _batches(connection: Connection, kind: str | None) -> list[dict[str, int]]:
    """The parameters of each batch. There is always one, so that every table exists."""
    if kind is None:
        return [{}]
    result = connection.execute(sql_text(f"batches/{kind}"), {"size": ROWS_IN_BATCH})
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall() or [(0,) * len(names)]]


@cache
def _steps() -> list[_Step]:
    """A staging model that reads a published table is built in that table's layer.

    A mart that reads only `raw` is built with core, so that the analyses can read it.
    """
    reads = {name: _models_read(model.query) for name, model in _models().items()}
    step_of = {name: model.batches or name for name, model in _models().items()}
    steps: dict[str, _Step] = {}
    for name in TopologicalSorter(reads).static_order():
        step = steps.setdefault(step_of[name], _Step())
        step.models.append(_models()[name])
        schema = name.partition(".")[0]
        if schema == "mart" and not re.search(r"\b(?:staging|core|meta|mart)\.", _models()[name].query):
            schema = "core"
        step.layer = max(step.layer, _LAYER_OF_SCHEMA[schema])
    needs = {
        key: sorted({step_of[name] for model in step.models for name in reads[model.name]} - {key})
        for key, step in steps.items()
    }
    order = list(TopologicalSorter(needs).static_order())
    for key in order:
        steps[key].layer = max(steps[each].layer for each in (key, *needs[key]))
    ordered = sorted((steps[key] for key in order), key=lambda step: step.layer)
    kept = _staging_tables_read(path.read_text(encoding="utf-8") for path in sql_files("checks"))
    for step in reversed(ordered):
        read = _staging_tables_read(model.query for model in step.models if not model.is_view)
        step.kept, step.freed, kept = kept, read - kept, kept | read
    return ordered


@cache
def _models() -> dict[str, Model]:
    return {model.name: model for model in models_in(*_LAYER_OF_SCHEMA)}


def _models_read(query: str) -> list[str]:
    return sorted(_models().keys() & re.findall(r"\b\w+\.\w+", re.sub("--.*", "", query)))


def _staging_tables_read(queries: Iterable[str]) -> frozenset[str]:
    """Directly or through views."""
    found = [_models()[name] for query in queries for name in _models_read(query) if name.startswith("staging.")]
    tables = frozenset(model.name for model in found if not model.is_view)
    views = [model.query for model in found if model.is_view]
    return tables | _staging_tables_read(views) if views else tables
