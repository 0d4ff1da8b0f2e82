"""Simulated logs for the tests and benchmarks of forecasts and alerts."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.maintenance import significance
from pipeline.maintenance.significance import benjamini_hochberg
from pipeline.project.maintenance import Alerts

OPENS = date(2022, 1, 1)


def day(number):
    return OPENS + timedelta(number)


def window(days):
    return f"observed_from = {OPENS}\nas_of = {day(days - 1)}\n"


def moments(days):
    return pl.Series(np.datetime64(OPENS, "us") + (np.asarray(days) * 86400).astype("timedelta64[s]"))


def csv(*frames):
    return pl.concat(frames, how="diagonal_relaxed").write_csv(datetime_format="%Y-%m-%d %H:%M:%S").encode()


def register(asset_type, n, enters=0.0):
    names = [f"{asset_type}-{number}" for number in range(n)]
    return pl.DataFrame({"asset": names, "asset_type": asset_type, "in_service_at": moments(enters + np.zeros(n))})


def failures(assets, which, days, **columns):
    return pl.DataFrame({"asset": assets["asset"].gather(which), "failed_at": moments(days), **columns})


def random_failures(rng, assets, per_day, first, last, **columns):
    """A Poisson process over the whole of these assets."""
    n = rng.poisson(per_day * (last - first))
    return failures(assets, rng.integers(len(assets), size=n), rng.uniform(first, last, n), **columns)


def renewals(rng, starts, shape, scale, until):
    """Which units fail, and on what days, when each is new at its start and after each failure."""
    which, days, found = np.arange(len(starts)), starts, []
    while len(which):
        days = days + scale * rng.weibull(shape, len(which))
        which, days = which[days < until], days[days < until]
        found.append((which, days))
    return map(np.concatenate, zip(*found, strict=True))


def rate_p_values(so_far, days):
    """After so many days, from failures summed by day and group, at the default settings."""
    windows = significance.rise_windows(days, Alerts().recent_days)
    dates = significance.window_dates(windows)
    exposure = np.outer(dates, np.ones(so_far.shape[1]))
    return significance.rise_tests(windows, so_far[dates], exposure, np.full(so_far.shape[1], -1), 0).p_value


def raised(p_values):
    return benjamini_hochberg(p_values, Alerts().false_discovery_rate)


def rate_alerts(so_far, days):
    return raised(rate_p_values(so_far, days))


def summed(daily):
    return np.concatenate([np.zeros((1, daily.shape[1])), daily.cumsum(axis=0)])


@np.errstate(all="ignore")
def analysed(analysis, built):
    """One analysis's tables by name, from a project built up to its core tables."""
    frames = {}
    for table, frame in analysis.run(Context(built.connection, built.project, map)):
        frames.setdefault(table.name, []).append(frame)
    return {name: pl.concat(parts) for name, parts in frames.items()}
