"""A site's design availability from its own devices, taken in series as its actual availability takes them."""

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.logs import mean_restoration, spelled_as
from pipeline.analyses.planning.scopes import steady_sum
from pipeline.planning.traffic import HOURS_IN_YEAR

_STATED = {"asset_type": pl.String, "design_failures_per_year": pl.Float64, "design_restore_hours": pl.Float64}


def design_of_devices(context: Context, cells: pl.DataFrame, observed_sites: list[str]) -> pl.DataFrame:
    """By site: `design_of_devices` = 1 / (1 + Σ devices λ x), and the first `type_without_design`, if any.

    At `observed_sites`, a type that states no design takes the log's figures. No rows where neither is asked for.
    """
    types = context.project.asset_type
    rows = [(each.name, each.design_failures_per_year, each.design_restore_hours) for each in types]
    stated = pl.DataFrame(rows, _STATED, orient="row").drop_nulls()
    loads = stated.select(
        asset_type=spelled_as(stated["asset_type"], cells["asset_type"]),
        load=pl.col("design_failures_per_year") * pl.col("design_restore_hours") / HOURS_IN_YEAR,
    )
    takes_observed = pl.col("site").is_in(observed_sites)
    devices = cells.drop_nulls("site").filter(pl.col("devices") > 0, takes_observed | (len(stated) > 0))
    devices = devices.join(loads.unique("asset_type", keep="first"), on="asset_type", how="left")
    if observed_sites:
        devices = devices.join(_observed_loads(context, cells), on="asset_type", how="left", suffix="_observed")
        devices = devices.with_columns(load=pl.coalesce("load", pl.when(takes_observed).then("load_observed")))
    sums = devices.group_by("site").agg(
        load=steady_sum(pl.col("devices") * pl.col("load")),
        type_without_design=pl.col("asset_type").filter(pl.col("load").is_null()).min(),
    )
    availability = pl.when(pl.col("type_without_design").is_null()).then(1 / (1 + pl.col("load")))
    return sums.select("site", "type_without_design", design_of_devices=availability)


def _observed_loads(context: Context, cells: pl.DataFrame) -> pl.DataFrame:
    """λ x of one device of each type, over all sites. A log without restoration times gives none."""
    hours = context.table("core.asset_totals").group_by("asset_type").agg(steady_sum(pl.col("service_hours")))
    sums = pl.col("stops", "restorations", "restore_sum", "open_outages", "open_hours")
    types = cells.group_by("asset_type").agg(steady_sum(sums))
    is_unfailed = (pl.col("stops") == 0) & (pl.sum("restorations") > 0)
    load = pl.col("stops") / pl.col("service_hours") * mean_restoration()
    loads = types.join(hours, on="asset_type").select("asset_type", load=pl.when(is_unfailed).then(0.0).otherwise(load))
    return loads.filter(pl.col("load").is_finite())
