"""The loads as they stand tonight: a file's earlier versions count only for what later ones have left of them."""

import polars as pl

from pipeline.warehouse.connection import Connection
from pipeline.warehouse.queries import run_query


def standing_loads(connection: Connection, files: pl.DataFrame) -> pl.DataFrame:
    """`meta.files` with the columns of `queries/earlier_loads.sql`, and `rows_still_rejected`."""
    loads = files.with_columns(
        rows_in_use="rows_loaded", is_replaced=False, settled_rejections=pl.lit([], pl.List(pl.Int64))
    )
    if not files["is_latest_version"].all():
        loads = loads.update(run_query(connection, "report/earlier_loads"), on="load_id")
    return loads.with_columns(rows_still_rejected=pl.col("rows_rejected") - pl.col("settled_rejections").list.len())
