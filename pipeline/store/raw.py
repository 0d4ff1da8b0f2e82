"""The `raw` catalog: the parsed rows, the load log and the store's history, as staging reads them."""

import duckdb
import polars as pl

from pipeline.folder import Folder, in_utf8
from pipeline.ingest.decisions import Decision
from pipeline.notices.expressions import encoded, rendered
from pipeline.schema.record_kinds import REJECTED_SCHEMA, ROW_SCHEMAS
from pipeline.schema.sources import STAGING_CHOICES, STAGING_SWITCHES
from pipeline.store.database import open_store, store_sql
from pipeline.store.load_log import ROW_COUNTS, LoadLog

_LOADS: dict[str, pl.DataType | type[pl.DataType]] = {
    **dict.fromkeys(("load_id", "file_id", "source", *ROW_COUNTS), pl.Int64),
    **dict.fromkeys(("file", "kind", "status", "reason", "unit", "sha256", "stored_as"), pl.String),
    **dict.fromkeys(("replaces_period", "has_restoration"), pl.Boolean),
    **dict.fromkeys(STAGING_SWITCHES, pl.Boolean),
    **dict.fromkeys(STAGING_CHOICES, pl.String),
    "loaded_at": pl.Datetime("us"),
    "picked": pl.List(pl.String),
}
_NOTICES = {"subject": pl.String, "message": pl.String}
_DECISIONS = {"load_id": pl.Int64, **dict.fromkeys(Decision._fields, pl.String)}
_STORE_QUERIES = ("read_plans", "read_previous_alerts", "read_history", "read_runs")


def fill_raw(connection: duckdb.DuckDBPyConnection, folder: Folder, load_log: LoadLog, timezone: str) -> None:
    """Records are views of the cached Parquet files. The store's times become wall-clock times."""
    flat = [load | load.get("staging_settings", {}) for load in load_log.loads]
    loads = pl.DataFrame([{name: encoded(load.get(name)) for name in _LOADS} for load in flat], schema=_LOADS)
    loads = loads.with_columns(pl.col("replaces_period", "has_restoration").fill_null(False))
    with open_store(folder) as store:
        store.execute("write_loads", tonight=loads.with_columns(rendered(loads["reason"])))
        tables = {name.removeprefix("read_"): store.connection.sql(store_sql(name)).pl() for name in _STORE_QUERIES}
    notices = [(subject, message.encode()) for subject, message in dict.fromkeys(load_log.notices)]
    tables |= {"loads": loads, "notices": pl.DataFrame(notices, schema=_NOTICES, orient="row")}
    decisions = [(load["load_id"], *map(encoded, each)) for load in flat for each in load.get("decisions", ())]
    tables["decisions"] = pl.DataFrame(decisions, schema=_DECISIONS, orient="row")
    # Nobody sees this warehouse unless the present run publishes it.
    tables["runs"] = tables["runs"].with_columns(pl.col("status").replace("running", "published"))
    wall_clock = pl.col(pl.Datetime).dt.replace_time_zone("UTC").dt.convert_time_zone(timezone)
    for name, frame in tables.items():
        _add_table(connection, name, frame.with_columns(wall_clock.dt.replace_time_zone(None)))
    for kind, schema in ROW_SCHEMAS.items():
        rows = [load for load in load_log.loads if load["status"] == "loaded" and load["kind"] == kind]
        _add_view(connection, kind, schema, rows, "rows_file")
    _add_view(connection, "rejected_rows", REJECTED_SCHEMA, load_log.loads, "rejected_file")


def _add_table(connection: duckdb.DuckDBPyConnection, name: str, frame: pl.DataFrame) -> None:
    connection.register("frame", frame)
    connection.execute(store_sql("raw_table").format(name=name))
    connection.unregister("frame")


def _add_view(
    connection: duckdb.DuckDBPyConnection, name: str, schema: dict[str, pl.DataType], loads: list[dict], which: str
) -> None:
    files = {load["load_id"]: in_utf8(load["cache"] / load[which]) for load in loads if load.get(which)}
    if not files:
        _add_table(connection, name, pl.DataFrame(schema={"load_id": pl.Int64(), **schema}))
        return
    # A view takes no parameters, so the paths reach it through variables.
    connection.execute(f"set variable {name}_files = $files", {"files": list(files.values())})
    connection.execute(f"set variable {name}_loads = $loads", {"loads": list(files)})
    connection.execute(store_sql("raw_view").format(name=name))
