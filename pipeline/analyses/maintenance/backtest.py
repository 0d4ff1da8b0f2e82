"""Earlier forecasts set against what followed them."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import cast

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.fleet import failures_before
from pipeline.maintenance import counts
from pipeline.maintenance.ageing import ForecastOrigin
from pipeline.maintenance.forecast import Forecast


def outcomes(context: Context, points: Sequence[ForecastOrigin], forecasts: Sequence[Forecast]) -> pl.DataFrame:
    """A group counts once it has failed, since until then only hindsight says that it exists."""
    dates = np.unique([p.origin + side * horizon for p in points for horizon in p.horizons for side in (-1, 0, 1)])
    so_far = dict(zip(dates, failures_before(context, dates.astype(int)), strict=True))
    frames = []
    for point, made in zip(points, forecasts, strict=True):
        before = so_far[point.origin]
        for horizon, mean, variance in zip(point.horizons, made.mean, made.variance, strict=True):
            frame = context.groups.select("group_id").with_columns(
                origin=cast(date, context.observed_from) + timedelta(point.origin - 1),
                horizon_days=horizon,
                expected=mean,
                variance=variance,
                method=np.where(made.uses_ages, "ages", "rate"),
                last_period=before - so_far[point.origin - horizon],
                actual=so_far[point.origin + horizon] - before,
            )
            frames.append(frame.filter((before > 0) & (mean > 0)))
    tests = pl.concat(frames)
    lower, upper = counts.prediction_interval(tests["expected"].to_numpy(), tests.drop_in_place("variance").to_numpy())
    return tests.with_columns(lower=lower, upper=upper).with_columns(
        is_covered=pl.col("actual").is_between("lower", "upper")
    )


def accuracy(context: Context, tests: pl.DataFrame) -> pl.DataFrame:
    by_level = tests.join(context.groups.select("group_id", "level"), on="group_id", maintain_order="left")
    miss, plain_miss = pl.col("expected") - pl.col("actual"), pl.col("last_period") - pl.col("actual")
    return (
        pl.concat([by_level, by_level.with_columns(level=pl.lit("all"))])
        .group_by("level", "horizon_days")
        .agg(
            n_origins=pl.n_unique("origin"),
            n_forecasts=pl.len(),
            coverage=pl.mean("is_covered"),
            expected=pl.sum("expected"),
            actual=pl.sum("actual"),
            mean_absolute_error=miss.abs().mean(),
            last_period_mean_absolute_error=plain_miss.abs().mean(),
            root_mean_squared_error=(miss**2).mean().sqrt(),
            last_period_root_mean_squared_error=(plain_miss**2).mean().sqrt(),
        )
        .with_columns(error_ratio=pl.col("root_mean_squared_error") / pl.col("last_period_root_mean_squared_error"))
        .sort("level", "horizon_days")
    )
