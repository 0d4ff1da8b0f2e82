"""The SQL runner: each model is built after those that it reads, and a staging table is dropped after its last reader.

A sort or a join of a whole large log would spill to disk, so the largest models are built in batches. Those with the
same kind of batches are built together, one batch at a time, and what only they read holds just that batch.
"""

from collections.abc import Callable

from pipeline.resources import sql_text
from pipeline.warehouse.connection import Connection, quoted
from pipeline.warehouse.frames import create_table, insert_frame
from pipeline.warehouse.models import Model
from pipeline.warehouse.predecessors import with_predecessors
from pipeline.warehouse.steps import steps

ROWS_IN_BATCH = 2_000_000
# Such a model is a view of the finished frame, which DuckDB then reads without a copy.
_FINISHED_IN_POLARS = {"staging.events": with_predecessors}


def build_layer(connection: Connection, layer: str, progress: Callable[[str], None] = lambda name: None) -> None:
    for step in steps():
        if step.layer != layer:
            continue
        for number, batch in enumerate(_batches(connection, step.models[0].batches)):
            for model in step.models:
                if number == 0:
                    progress(model.name)
                    if model.table.columns:
                        create_table(connection, model.table, model.uncompressed)
                _build(connection, model, batch, appends=number > 0 and model.name in step.kept)
        for name in sorted(step.freed):
            if name in _FINISHED_IN_POLARS:
                connection.unregister(_frame_of(name))
            connection.execute(f"drop {'view' if name in _FINISHED_IN_POLARS else 'table'} {quoted(name)}")


def _build(connection: Connection, model: Model, batch: dict[str, int], appends: bool) -> None:
    name, query = quoted(model.name), model.query
    values = {key: value for key, value in batch.items() if f"${key}" in query} or None
    if finish := _FINISHED_IN_POLARS.get(model.name):
        connection.register(_frame_of(model.name), finish(connection.sql(query, params=values).pl()).to_arrow())
        connection.execute(f"create or replace view {name} as from {_frame_of(model.name)}")
    elif columns := ", ".join(quoted(column.name) for column in model.table.columns):
        # Declared columns are selected and cast, so the table cannot differ from its declaration.
        rows = f"select {columns} from (\n{query}\n)"
        if any(column.is_message for column in model.table.columns):
            insert_frame(connection, model.table, connection.sql(rows, params=values).pl())
        else:
            connection.execute(f"insert into {name} {rows}", values)
    elif appends:
        connection.execute(f"insert into {name}\n{query}", values)
    else:
        connection.execute(f"create or replace {'view' if model.is_view else 'table'} {name} as\n{query}", values)


def _frame_of(name: str) -> str:
    return name.replace(".", "_")


def _batches(connection: Connection, kind: str | None) -> list[dict[str, int]]:
    """The parameters of each. There is always one, so that every table exists."""
    if kind is None:
        return [{}]
    result = connection.execute(sql_text(f"batches/{kind}"), {"size": ROWS_IN_BATCH})
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall() or [(0,) * len(names)]]
