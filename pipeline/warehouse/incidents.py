"""Joins failure records into stops, and stops into incidents. SQL window functions are several times slower."""

import numpy as np
import polars as pl


def with_stops(failures: pl.DataFrame) -> pl.DataFrame:
    """Finishes `staging.stops`. A record joins a stop if it begins by the time that the asset's earlier outages end.

    The last record of a part in a stop has the `gap` from the stop's end to the part's next stop, `next_stop_id`, or
    else to the end of observation. `n_stops` counts the part's stops in the window.
    """
    failure_id, stop_id = pl.col("failure_id"), pl.col("stop_id")
    restored = pl.col("restored")
    is_first = _differs("asset_id") | (pl.col("latest_start") > restored.shift())
    stops = (
        failures.sort(pl.col("asset_id").cast(pl.Int64) * 2**32 + failure_id)
        .with_columns(restored=pl.col("ends").cum_max().over("asset_id"))
        .with_columns(stop_id=pl.when(is_first).then(failure_id).forward_fill())
        .with_columns(
            starts=pl.when(_differs("stop_id")).then("starts").forward_fill(),
            ends=pl.when(_differs("stop_id", step=-1)).then(restored).backward_fill(),
        )
        .drop("restored", "latest_start")
        .sort("part", maintain_order=True)
    )
    ends_part, ends_stop = _differs("part", "asset_id", step=-1), _differs("part", "stop_id", step=-1)
    is_month = pl.col("is_month") | (~ends_part & pl.col("is_month").shift(-1))
    next_starts = pl.when(ends_part).then("till").otherwise(pl.col("starts").shift(-1))
    counted = (ends_stop & pl.col("in_window")).cum_sum()
    counted_before = pl.when(_differs("part", "asset_id")).then(counted.shift(fill_value=0)).forward_fill()
    return stops.select(
        "failure_id",
        "asset_id",
        "stop_id",
        "in_window",
        next_stop_id=pl.when(ends_stop & ~ends_part).then(stop_id.shift(-1)),
        gap=pl.when(ends_stop & ~is_month).then((next_starts - pl.col("ends")).clip(0)),
        n_stops=pl.when(ends_part).then(counted).backward_fill() - counted_before,
    )


def with_incidents(follow_ups: pl.DataFrame) -> pl.DataFrame:
    """Finishes `staging.follow_ups`, by pointer jumping: each pass halves the chains of `earlier_stop_id`."""
    follow_ups = follow_ups.sort("stop_id")
    stops, first = follow_ups["stop_id"].to_numpy(), follow_ups["earlier_stop_id"].to_numpy()
    while (is_follow_up := np.isin(first, stops)).any():
        first = np.where(is_follow_up, first[np.searchsorted(stops, first)], first)
    return follow_ups.with_columns(incident_id=first)


def _differs(*columns: str, step: int = 1) -> pl.Expr:
    """Whether a row differs from the one before it, or with a step of -1 from the one after."""
    return pl.any_horizontal(pl.col(columns).ne_missing(pl.col(columns).shift(step)))
