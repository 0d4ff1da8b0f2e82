"""For how long each fleet had so many vehicles in service, and so many of them out."""

import polars as pl

from pipeline.analyses.framework import Context

# Each includes the one before.
_STOPS = ("timed", "repair", "out")
_COUNTS = ("in_service", *_STOPS)


def outage_types(context: Context) -> pl.DataFrame:
    stated_hours = context.project.untimed_outage_hours
    return context.query("depots/types", stated_hours=None if stated_hours == "auto" else stated_hours)


def fleet_states(context: Context, members: pl.DataFrame, types: pl.DataFrame) -> pl.DataFrame:
    """A row for each span of a month in which a fleet's counts stay the same, with its `duration` in microseconds.

    A vehicle is counted once. Each record takes one vehicle of an asset that stands for several, and a failure counts
    against the vehicle's own fleet, wherever it happened. Every count returns to zero at the end of an asset or a
    fleet, so one running sum serves them all.
    """
    spans = context.query("depots/stops", members=members, types=types)
    spans = spans.with_columns(pl.col("in_service") * pl.col("quantity"))
    steps = pl.concat(
        spans.select("asset_id", "quantity", pl.col(_COUNTS) * sign, instant=side)
        for side, sign in (("starts", 1), ("ends", -1))
    )
    # A placeholder, of quantity 0, stands for any of the fleet's vehicles.
    out = pl.col(_STOPS).cum_sum().clip(upper_bound=pl.col("quantity").replace(0, None))
    steps = steps.sort("asset_id", "instant").with_columns(out - out.shift(fill_value=0))
    steps = steps.join(members, on="asset_id").select("fleet_id", "instant", *_COUNTS)
    months = members.select("fleet_id").unique().join(context.query("depots/months"), how="cross")
    return (
        pl.concat([steps, months], how="diagonal")
        .sort("fleet_id", "instant")
        .select(
            "fleet_id",
            pl.col("month").forward_fill(),
            pl.col(_COUNTS).fill_null(0).cum_sum(),
            duration=(pl.col("instant").shift(-1) - pl.col("instant")).cast(pl.Int128),
        )
        .filter(pl.col("in_service") > 0, pl.col("duration") > 0)
        .with_columns(pl.col(_STOPS).clip(upper_bound="in_service"))
    )


def in_hours(microseconds: pl.Expr) -> pl.Expr:
    return microseconds.cast(pl.Float64) / 3.6e9
