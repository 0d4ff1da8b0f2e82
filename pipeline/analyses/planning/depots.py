"""A depot's availability in the plan: the share of its own vehicles' time that is not under repair."""

from datetime import date

import numpy as np
import polars as pl

from pipeline.analyses.depots.states import fleet_states, in_hours, outage_types
from pipeline.analyses.framework import Context
from pipeline.analyses.planning.allowances import Year
from pipeline.analyses.planning.history import History
from pipeline.analyses.planning.scopes import steady_sum
from pipeline.planning.failure_limits import Spread
from pipeline.planning.progress import Outages, compare_downtime

_CELL = ("site", "asset_type")


def depot_months(context: Context, history: History, sites: pl.DataFrame, rule: str | None) -> pl.DataFrame:
    """The depots' rows of mart.fleet_months for single types. With a counting `rule`, only its failures' repairs.

    `logged_hours` are the vehicle-hours that the log covers, and `seasonal_hours` weighs them by the baseline's season.
    """
    months = context.table("mart.fleet_months").join(sites.filter("is_depot"), on="site", how="semi")
    # Types whose repair time is unknown are left out of both the target and the actual.
    months = months.drop_nulls("repair_hours").join(history.months, on=(*_CELL, "month"))
    if rule and len(months):
        months = months.update(_counted_repairs(context, months), on=(*_CELL, "month"))
    logged = (pl.col("seasonal_exposure") / pl.col("exposure") / pl.col("factor")).fill_nan(1) * pl.col("service_hours")
    months = months.with_columns(logged_hours=logged, seasonal_hours=logged * pl.col("factor"))
    return months.select(*_CELL, "month", "repair_hours", "logged_hours", "seasonal_hours")


def _counted_repairs(context: Context, months: pl.DataFrame) -> pl.DataFrame:
    fleets = months.select(_CELL).unique().with_row_index("fleet_id")
    members = context.table("core.assets").drop_nulls("observed_from").join(fleets, on=_CELL)
    states = fleet_states(context, members.select("fleet_id", "asset_id"), outage_types(context))
    return (
        states.join(fleets, on="fleet_id")
        .group_by(*_CELL, "month")
        .agg(repair_hours=in_hours((pl.col("duration") * pl.col("repair")).sum()))
    )


def with_depot_availability(
    targets: pl.DataFrame, months: pl.DataFrame, history: History, sites: pl.DataFrame
) -> pl.DataFrame:
    """A depot's history target allows its recent share of time under repair, less the stated improvement."""
    past = _sums(months.filter(pl.col("month") >= history.since)).join(sites.filter(~pl.col("is_closed")), on="site")
    own = pl.col("repair_hours") / pl.col("seasonal_hours")
    # A depot that has had no repair takes the share of all the depots, since no target should forbid the first one.
    usual = (
        pl.when(own > 0).then(own).otherwise(steady_sum(pl.col("repair_hours")) / steady_sum(pl.col("seasonal_hours")))
    )
    allowed = usual * (1 - pl.col("improvement_percent").fill_null(0) / 100)
    found = past.filter(usual > 0).select("site", basis=pl.lit("history"), availability=(1 - allowed).clip(0))
    return targets.update(found, on=("site", "basis"))


def depot_downtime(
    context: Context, months: pl.DataFrame, history: History, plan: pl.DataFrame, year: Year
) -> pl.DataFrame:
    """The depots' columns of mart.plan_progress on availability. Chance is judged by the years before the plan's."""
    so_far = _sums(months.filter(pl.col("month").dt.year() == year.number)).with_columns(scope=pl.lit("site"))
    if so_far.is_empty():
        return so_far.select("scope", "site")
    opens, since = date(year.number, 1, 1), date(max(year.number - context.project.history_years, 1), 1, 1)
    outages = context.query("depots/outages", since=since, opens=opens, depots=so_far.select("site"))
    weight = pl.col("failures") + 1
    dispersions = history.homes.group_by("site").agg(
        dispersion=steady_sum(pl.col("dispersion") * weight) / weight.sum()
    )
    targets = plan.filter(scope="site").unique("site").select("site", planned_availability="availability")
    rows = so_far.join(targets, on="site", how="left").join(outages, on="site").join(dispersions, on="site")
    hours, planned_hours, mean, cv, count, dispersion = (
        rows.select(
            "repair_hours",
            (1 - pl.col("planned_availability")) * pl.col("seasonal_hours"),
            pl.coalesce("earlier_mean", "mean_so_far", 1.0),
            pl.col("earlier_cv").fill_null(1),
            "earlier_count",
            "dispersion",
        )
        .to_numpy()
        .T
    )
    spread = Spread(dispersion, np.sqrt(dispersion / (count + 1)), np.ones(len(rows)))
    p_value, verdict = compare_downtime(planned_hours, hours, Outages(mean, cv, count), spread)
    return rows.select(
        "scope",
        "site",
        availability=(1 - pl.col("repair_hours") / pl.col("logged_hours")).clip(0),
        restore_hours="mean_so_far",
        downtime_p=p_value,
        availability_verdict=pl.Series(verdict, dtype=pl.String).replace("", None),
    )


def _sums(months: pl.DataFrame) -> pl.DataFrame:
    sums = months.group_by("site").agg(steady_sum(pl.col("repair_hours", "logged_hours", "seasonal_hours")))
    return sums.filter(pl.col("logged_hours") > 0).sort("site")
