"""The `raw` catalog: the parsed rows, the load log and the store's history, as staging reads them."""

from typing import Any

import duckdb
import polars as pl

from pipeline.folder import Folder, in_utf8
from pipeline.ingest.decisions import Decision
from pipeline.notices import Message
from pipeline.notices.expressions import encoded, rendered
from pipeline.schema.record_kinds import REJECTED_SCHEMA, ROW_SCHEMAS, STATE
from pipeline.schema.sources import STAGING_CHOICES, STAGING_SWITCHES
from pipeline.store.database import open_store, store_sql
from pipeline.store.joined_ids import colliding_ids, renamed
from pipeline.store.load_log import ROW_COUNTS, LoadLog
from pipeline.store.state_logs import with_ends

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
    tables["plans"] = _with_assumed_limits(tables["plans"])
    loaded = [load for load in flat if load["status"] == "loaded"]
    colliding = colliding_ids(_scan(load) for load in loaded if load["extra_columns"])
    tables["joined_ids"] = colliding.select("field", "spelling", "key").unique(["field", "spelling"])
    for field, names in tables["joined_ids"].sort("key").group_by("field", maintain_order=True).agg("spelling").rows():
        load_log.notices.append((field, Message("joined_ids_alike", column=field, names=names)))
    notices = [(subject, message.encode()) for subject, message in dict.fromkeys(load_log.notices)]
    tables |= {"loads": loads, "notices": pl.DataFrame(notices, schema=_NOTICES, orient="row")}
    decisions = [(load["load_id"], *map(encoded, each)) for load in flat for each in load.get("decisions", ())]
    tables["decisions"] = pl.DataFrame(decisions, schema=_DECISIONS, orient="row")
    # Nobody sees this warehouse unless the present run publishes it.
    tables["runs"] = tables["runs"].with_columns(pl.col("status").replace("running", "published"))
    wall_clock = pl.col(pl.Datetime).dt.replace_time_zone("UTC").dt.convert_time_zone(timezone)
    for name, frame in tables.items():
        _add_table(connection, name, frame.with_columns(wall_clock.dt.replace_time_zone(None)))
    for kind in ROW_SCHEMAS:
        _add_records(connection, kind, [load for load in loaded if load["kind"] == kind], colliding)
    _add_view(connection, "rejected_rows", REJECTED_SCHEMA, flat, "rejected_file")
    _add_view(connection, "filtered_rows", REJECTED_SCHEMA, flat, "filtered_file")
    _add_view(connection, "ignored_values", REJECTED_SCHEMA, flat, "ignored_file")


def _with_assumed_limits(plans: pl.DataFrame) -> pl.DataFrame:
    """Gives a limit to the plans that were approved before there were limits. The store keeps them as approved."""
    from pipeline.planning.failure_limits import with_limits  # scipy, which a night without change never needs

    approved = plans["failure_limit"]
    return with_limits(plans).with_columns(
        failure_limit=pl.coalesce(approved, "failure_limit"), is_limit_assumed=approved.is_null()
    )


def _add_records(connection: duckdb.DuckDBPyConnection, kind: str, loads: list[dict], colliding: pl.DataFrame) -> None:
    """Rows that depend on other files are revised in memory: those of logs of states, and those with renamed ids."""
    schema = ROW_SCHEMAS[kind]
    renames = colliding.filter(pl.col("spelling") != pl.col("joined"))
    of_states = [load for load in loads if STATE in load["extra_columns"]]
    with_ids = [load for load in loads if len(renames) and load["extra_columns"] and load not in of_states]
    if not of_states and not with_ids:
        _add_view(connection, kind, schema, loads, "rows_file")
        return
    revised = [renamed(_scan(load), renames).collect() for load in with_ids]
    if of_states:
        tables = (
            renamed(_scan(load), renames).with_columns(is_exact=pl.lit(load.get("merge_spellings") is False))
            for load in of_states
        )
        revised.append(with_ends(pl.concat(tables, how="diagonal").collect(), colliding))
    _add_table(connection, f"{kind}_revised", pl.concat(rows.select("load_id", *schema) for rows in revised))
    others = [load for load in loads if load not in of_states and load not in with_ids]
    _add_view(connection, f"{kind}_as_parsed", schema, others, "rows_file")
    connection.execute(store_sql("raw_union").format(name=kind))


def _scan(load: dict[str, Any]) -> pl.LazyFrame:
    rows = pl.scan_parquet(in_utf8(load["cache"] / load["rows_file"]), glob=False, hive_partitioning=False)
    return rows.with_columns(load_id=pl.lit(load["load_id"], pl.Int64))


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
    connection.execute(store_sql("raw_view").format(name=name, columns=", ".join(f'"{each}"' for each in schema)))
