"""Observed indicators: the rate of unlike assets, lognormal outages, and parts with few failures."""

from datetime import timedelta

import numpy as np
import polars as pl

from tests.benchmarks.conclusions.harness import YEAR, Figure, covers, project, share, times, window

INDICATORS = ("indicators",)
ONE_YEAR = window(0, YEAR)
MTTR = 4.0


def register(replicates, n_assets):
    numbers = pl.int_range(replicates * n_assets)
    return pl.select(asset=pl.format("A{}", numbers), asset_type=pl.format("type {}", numbers // n_assets))


def poisson_log(rng, owners, means):
    """A year of failures for each row of `owners`, with the given mean counts."""
    rows = owners[np.repeat(np.arange(len(owners)), rng.poisson(means))]
    return rows.with_columns(failed_at=times(rng.uniform(0, YEAR, len(rows))))


def indicators_of(frames, toml=ONE_YEAR):
    with project(frames, toml, INDICATORS) as built:
        named = built.frame("select subject, message from meta.notices where code = 'dominant_record'")
        return built.frame("from mart.group_indicators"), named


def rates_of_unlike_assets(rng, replicates, variances=(0.5, 1), n_assets=15, failures_each=8):
    for variance in variances:
        assets = register(replicates, n_assets)
        failures = poisson_log(rng, assets, failures_each * rng.gamma(1 / variance, variance, len(assets)))
        found, _ = indicators_of({"assets.csv": assets, "failures.csv": failures})
        rate = failures_each / YEAR
        yield Figure(f"Variance {variance}: the Poisson interval covers", share(found, covers("failure_rate", rate)))
        yield Figure(f"Variance {variance}: the type's interval covers", share(found, covers("type_rate", rate)), 0.88)


def lognormal_outages(rng, replicates, sigmas=(0.5, 1, 1.5), outages=60, n_assets=4):
    """Exponential uptimes and lognormal outages. Then each type's last outage is made to end a month late."""
    assets, cycle = register(replicates, n_assets), n_assets * YEAR / outages
    for sigma in sigmas:
        shape = (len(assets), outages)
        down = rng.lognormal(np.log(MTTR) - sigma**2 / 2, sigma, shape)
        ends = np.cumsum(rng.exponential(cycle - MTTR, shape) + down, axis=1)
        is_logged = ends - down < YEAR
        failures = assets[np.nonzero(is_logged)[0]].with_columns(
            failed_at=times((ends - down)[is_logged]), restored_at=times(ends[is_logged])
        )
        found, named = indicators_of({"assets.csv": assets, "failures.csv": failures})
        yield Figure(f"σ {sigma}: availability covered", share(found, covers("availability", 1 - MTTR / cycle)), 0.9)
        yield Figure(f"σ {sigma}: MTTR covered", share(found, covers("mttr_hours", MTTR)), 0.9)
        yield Figure(f"σ {sigma}: a sound record is named", share(found, pl.col("reason").str.contains("One outage")))

    is_mistyped = pl.col("failed_at") == pl.max("failed_at").over("asset_type")
    late = pl.col("restored_at") + pl.when(is_mistyped).then(timedelta(days=30)).otherwise(timedelta())
    failures = failures.filter(pl.col("asset_type").rank("dense") <= 20).with_columns(restored_at=late)
    _, named = indicators_of({"failures.csv": failures}, window(0, YEAR + 60 * 24))
    rows = failures.with_row_index("row", 2).filter(is_mistyped)["row"]
    is_named = [named["message"].str.starts_with(f"failures.csv, row {row}:").any() for row in rows]
    yield Figure("An end that is a month late is named", float(np.mean(is_named)), 0.95)


def similar_parts(rng, _replicates, layouts=((1, 600), (30, 20), (600, 1)), variance=0.3, failures_each=1.5):
    """Parts with gamma-distributed rates. The error is the root mean square, over the mean rate."""
    for n_types, n_parts in layouts:
        assets, names = register(n_types, 1), [f"part {number}" for number in range(n_parts)]
        parts = assets.join(pl.DataFrame({"component": names}), how="cross", maintain_order="left_right")
        means = failures_each * rng.gamma(1 / variance, variance, len(parts))
        declared = "".join(f"[[asset_type]]\nname = '{name}'\ncomponents = {names}\n" for name in assets["asset_type"])
        frames = {"assets.csv": assets, "failures.csv": poisson_log(rng, parts, means)}
        found, _ = indicators_of(frames, ONE_YEAR + declared)
        found = parts.with_columns(truth=means).join(found, on=("asset_type", "component"), how="left")
        for column, at_most in (("failure_rate", np.inf), ("pooled_rate", 0.55)):
            error = np.sqrt(np.mean((found[column] * YEAR - found["truth"]).to_numpy() ** 2)) / failures_each
            yield Figure(f"{n_types} types of {n_parts} parts: the error of {column}", error, at_most=at_most)


FLEETS = {
    "rates_of_unlike_assets": rates_of_unlike_assets,
    "lognormal_outages": lognormal_outages,
    "similar_parts": similar_parts,
}
