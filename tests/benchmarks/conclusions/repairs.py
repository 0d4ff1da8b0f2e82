"""Logs of repairable assets: imperfect repair, unlike assets, and old devices with first lives of unknown start."""

import numpy as np
import polars as pl
from scipy import special

from tests.benchmarks.conclusions.harness import (
    CONCLUSIONS,
    START,
    YEAR,
    Figure,
    conclusions,
    covers,
    project,
    share,
    times,
    window,
)

SHAPE, SCALE, ASSETS = 3, 10_000, 15
PLANNED_COST, FAILURE_COST = 1, 5
POLICIES = (CONCLUSIONS, "maintenance.policies")
B10 = SCALE * (-np.log(0.9)) ** (1 / SHAPE)


def failure_times(rng, n_assets, until, q=0.0, kijima=1, shape=SHAPE, scale=SCALE, frailty=1.0):
    """The asset and the hour of each failure of new assets."""
    asset, time, age = np.arange(n_assets), np.zeros(n_assets), np.zeros(n_assets)
    frailty, found = np.broadcast_to(frailty, n_assets), []
    while len(asset):
        life = scale * ((age / scale) ** shape + rng.exponential(size=len(asset)) / frailty[asset]) ** (1 / shape) - age
        time, age = time + life, age + q * life if kijima == 1 else q * (age + life)
        asset, time, age = (x[time < until] for x in (asset, time, age))
        found.append((asset, time))
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def log_of(cells, replicates, n_assets, opens=0, is_dated=True):
    """The files of a log that opens at this hour. `cells` gives `failure_times` by name."""
    registers, logs = [], []
    for cell, (asset, time) in cells.items():
        number = pl.int_range(replicates * n_assets)
        register = pl.select(
            asset=pl.format("{}:{}", pl.lit(cell), number),
            asset_type=pl.format("{}/{}", pl.lit(cell), number // n_assets),
        )
        registers.append(register.with_columns(in_service_at=START) if is_dated else register)
        logs.append(register[asset[time >= opens]].with_columns(failed_at=times(time[time >= opens])))
    return {"assets.csv": pl.concat(registers), "failures.csv": pl.concat(logs)}


def policies_of(frames):
    entry = '[[policy]]\nname = "{0}"\nlife = {{ asset_type = "{0}" }}\ninterval = {1}\n'
    entry += "planned_cost = {2}\nfailure_cost = {3}\n"
    names = frames["assets.csv"]["asset_type"].unique(maintain_order=True)
    return "".join(entry.format(name, SCALE / 2, PLANNED_COST, FAILURE_COST) for name in names)


def advised(built):
    advice = built.frame("select asset_type, verdict, cheapest_interval from mart.repair_policies")
    return conclusions(built).join(advice, on="asset_type")


def excess_cost(rng, intervals, q, kijima=1, paths=40_000):
    """The true cost of exchanging at each interval, over the least. No interval means none in three years."""
    grid = np.linspace(0, 3 * YEAR, 1000)[1:]
    failures = np.searchsorted(np.sort(failure_times(rng, paths, grid[-1], q, kijima)[1]), grid) / paths
    costs = (PLANNED_COST + FAILURE_COST * failures) / grid
    return np.interp(intervals.fill_null(np.inf), grid, costs) / costs.min() - 1


def _kijima_fleets(rng, replicates, factors, opens, kijima=1, is_dated=True, analyses=POLICIES):
    until = (opens + 3) * YEAR
    cells = {f"q = {q}": failure_times(rng, replicates * ASSETS, until, q, kijima) for q in factors}
    frames = log_of(cells, replicates, ASSETS, opens * YEAR, is_dated)
    has_policies = analyses == POLICIES
    with project(frames, window(opens * YEAR, until) + has_policies * policies_of(frames), analyses) as built:
        found = advised(built) if has_policies else conclusions(built)
    return [(q, cell, found.filter(cell=cell)) for q, cell in zip(factors, cells, strict=True)]


def repairs_from_new(rng, replicates, factors=(0, 0.1, 0.3, 0.5, 1)):
    for q, cell, found in _kijima_fleets(rng, replicates, factors, opens=0):
        excess = excess_cost(rng, found.filter(pl.col("verdict") != "undetermined")["cheapest_interval"], q)
        yield Figure(f"{cell}: a new part's B10 covered", share(found, covers("b10_life", B10)), 0.85)
        yield Figure(f"{cell}: mean cost of the advice above the optimum", excess.mean(), at_most=0.05)
        yield Figure(f"{cell}: undetermined", share(found, pl.col("verdict") == "undetermined"), at_most=0.1)
        yield Figure(
            f"{cell}: median error of q", (found["repair_factor"].fill_null(0) - q).abs().median(), style=".2f"
        )


def repairs_from_fourth_year(rng, replicates, factors=(0, 0.3, 0.5, 1), dated=(True, False)):
    no_help = (pl.col("verdict") != "undetermined") & (
        (pl.col("verdict") != "worthwhile") | pl.col("cheapest_interval").is_null()
    )
    for is_dated in dated:
        for q, cell, found in _kijima_fleets(rng, replicates, factors, opens=3, is_dated=is_dated):
            name = cell if is_dated else f"{cell}, undated"
            yield Figure(f'{name}: "no policy helps"', share(found, no_help), at_most=0.1)
            yield Figure(f"{name}: undetermined", share(found, pl.col("verdict") == "undetermined"))
            if is_dated:
                excess = excess_cost(rng, found.filter(pl.col("verdict") != "undetermined")["cheapest_interval"], q)
                yield Figure(f"{name}: median cost of the advice above the optimum", np.median(excess))
                yield Figure(f"{name}: a new part's B10 covered", share(found, covers("b10_life", B10)))


def repairs_from_ninth_year(rng, replicates, factors=(0.3, 0.6, 0.9)):
    for _, cell, found in _kijima_fleets(rng, replicates, factors, opens=8, kijima=2, analyses=(CONCLUSIONS,)):
        yield Figure(f"Kijima II, {cell}: strong evidence", share(found, pl.col("evidence") == "strong"), at_most=0)


def unlike_assets(rng, replicates, n_assets=30, dated=(True, False)):
    """About five failures an asset."""
    n, until, mean = replicates * n_assets, 3 * YEAR, 5000
    for is_dated in dated:
        cells = {
            f"variance {variance}": failure_times(
                rng, n, until, shape=1, scale=mean, frailty=rng.gamma(1 / variance, variance, n)
            )
            for variance in (0.5, 1)
        }
        cells["shape 0.6"] = failure_times(rng, n, until, shape=0.6, scale=mean / special.gamma(1 + 1 / 0.6))
        with project(log_of(cells, replicates, n_assets, is_dated=is_dated), window(0, until)) as built:
            found = conclusions(built)
        for cell in cells:
            own, name = found.filter(cell=cell), cell if is_dated else f"{cell}, undated"
            aim = {"at_least": 0.8} if cell == "shape 0.6" else {"at_most": 0.15}
            yield Figure(f'{name}: "early failures"', share(own, pl.col("pattern") == "early_failures"), **aim)
            yield Figure(f"{name}: mean life covered", share(own, covers("mean_life", mean)))


def old_devices(rng, replicates, shapes=(1, 2, 3), n_assets=100):
    """Undated devices in steady state, watched for 0.6 of a mean life: most failures end a life of unknown start."""
    opens, until, mean = 30 * YEAR, 33 * YEAR, 5 * YEAR
    scales = {shape: mean / special.gamma(1 + 1 / shape) for shape in shapes}
    cells = {f"shape {x}": failure_times(rng, replicates * n_assets, until, shape=x, scale=scales[x]) for x in shapes}
    with project(log_of(cells, replicates, n_assets, opens, is_dated=False), window(opens, until)) as built:
        found = conclusions(built)
    for shape, cell in zip(shapes, cells, strict=True):
        own, b10 = found.filter(cell=cell), scales[shape] * (-np.log(0.9)) ** (1 / shape)
        yield Figure(f"{cell}: mean life covered", share(own, covers("mean_life", mean)), 0.85)
        yield Figure(f"{cell}: B10 covered", share(own, covers("b10_life", b10)), 0.85)
        yield Figure(f"{cell}: wear-out found", share(own, pl.col("pattern") == "wear_out"))


FLEETS = {
    fleet.__name__: fleet
    for fleet in (repairs_from_new, repairs_from_fourth_year, repairs_from_ninth_year, unlike_assets, old_devices)
}
