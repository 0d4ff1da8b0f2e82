"""Logs that report a fault several times, and logs that give only the day or the month."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import special, stats

from tests.benchmarks.conclusions.harness import CONCLUSIONS, YEAR, Figure, conclusions, project, share, times, window

HOURS = 3 * YEAR + 24  # 2010 to 2012
ANALYSES = (CONCLUSIONS, "life.trends")
WEARING = stats.weibull_min(3, scale=5000)
PLANNED_COST, FAILURE_COST = 1, 10


class Fleet(NamedTuple):
    """Assets from new, which every repair renews. `frailty` is the variance of a gamma factor on each one's rate."""

    shape: float
    mean: float
    assets: int = 15
    frailty: float = 0
    repeated: float = 0


def logs(rng, replicates, fleets, dated_by=None):
    registers, records = [], []
    for cell, fleet in fleets.items():
        n = replicates * fleet.assets
        pace = rng.gamma(1 / fleet.frailty, fleet.frailty, n) if fleet.frailty else np.ones(n)
        scale = fleet.mean / special.gamma(1 + 1 / fleet.shape) / pace
        asset, hour, found = np.arange(n), np.zeros(n), []
        while len(asset):
            hour = hour + scale[asset] * rng.weibull(fleet.shape, len(asset))
            asset, hour = asset[hour < HOURS], hour[hour < HOURS]
            found.append((asset, hour))
            # A repeated fault is reported 2 to 4 times, 1 to 12 hours apart.
            repeats, later = (rng.random(len(asset)) < fleet.repeated) * rng.integers(1, 4, len(asset)), hour
            for number in 1, 2, 3:
                later = later + rng.uniform(1, 12, len(asset))
                found.append((asset[repeats >= number], later[repeats >= number]))
        register = pl.DataFrame({"n": np.arange(n)}).select(
            asset=pl.format("{} #{}", pl.lit(cell), "n"),
            asset_type=pl.format("{}/{}", pl.lit(cell), pl.col("n") // fleet.assets),
            in_service_at=times([0])[0],
        )
        asset, hour = map(np.concatenate, zip(*found, strict=True))
        registers.append(register)
        records.append(pl.DataFrame({"asset": register["asset"].gather(asset), "failed_at": times(hour)}))
    log = pl.concat(records).sort("failed_at", "asset")
    if dated_by:
        log = log.with_columns(pl.col("failed_at").dt.truncate(dated_by).dt.date())
    return {"assets.csv": pl.concat(registers), "failures.csv": log.with_row_index("record_id", 1000)}


def follow_up_reports(rng, replicates, shares=(0.1, 0.2)):
    fleets = {f"{each:.0%} repeated": Fleet(3, WEARING.mean(), repeated=each) for each in shares}
    policies = "".join(
        f'[[policy]]\nname = "{cell}/{n}"\nlife = {{ asset_type = "{cell}/{n}" }}\ninterval = 2000\n'
        f"planned_cost = {PLANNED_COST}\nfailure_cost = {FAILURE_COST}\n"
        for cell in fleets
        for n in range(replicates)
    )
    analyses = (CONCLUSIONS, "maintenance.policies")
    with project(logs(rng, replicates, fleets), window(0, HOURS) + policies, analyses) as built:
        advice = built.frame("select policy as asset_type, cheapest_interval from mart.repair_policies")
        found = conclusions(built).join(advice, on="asset_type")
    least = _cost_rate(np.linspace(500, 5000, 1000)).min()
    for cell in fleets:
        own = found.filter(cell=cell)
        excess = _cost_rate(own["cheapest_interval"].fill_null(10 * WEARING.mean()).to_numpy()) / least - 1
        yield Figure(f"{cell}: wear-out found", share(own, pl.col("pattern") == "wear_out"), 0.85)
        yield Figure(f"{cell}: mean cost of the advice above the optimum", excess.mean(), at_most=0.1)


def _cost_rate(interval):
    """Of replacing a wearing part at that age, or at failure."""
    failed = WEARING.cdf(interval)
    mean_cycle = WEARING.mean() * special.gammainc(1 / 3, -WEARING.logsf(interval))
    return (PLANNED_COST * (1 - failed) + FAILURE_COST * failed) / mean_cycle


WITHOUT_REPEATS = {
    "Poisson": Fleet(1, 3000),
    "shape 0.6": Fleet(0.6, 3000),
    "frailty of variance 1": Fleet(1, 3000, frailty=1),
}


def no_follow_up_reports(rng, replicates):
    with project(logs(rng, replicates, WITHOUT_REPEATS), window(0, HOURS), ["indicators"]) as built:
        found = built.frame(
            "select split_part(subject, '/', 1) as cell, value "
            "from meta.decisions where setting = 'repeat_window_hours'"
        )
    for cell in WITHOUT_REPEATS:
        merged = share(found.filter(cell=cell), pl.col("value") != "0")
        yield Figure(f"{cell}: follow-up reports falsely found", merged, at_most=0.02)


COARSE = {
    "day": ("1d", {"Poisson, mean 6 days": Fleet(1, 144, assets=2), "shape 3, mean 6 days": Fleet(3, 144, assets=1)}),
    "month": (
        "1mo",
        {
            "Poisson, mean 180 days": Fleet(1, 4320),
            "Poisson, mean 20 days": Fleet(1, 480, assets=8),
            "shape 3, mean 180 days": Fleet(3, 4320),
        },
    ),
}


def coarse_dates(rng, replicates, precisions=tuple(COARSE)):
    for precision in precisions:
        dated_by, fleets = COARSE[precision]
        with project(logs(rng, replicates, fleets, dated_by), window(0, HOURS), ANALYSES) as built:
            found = conclusions(built).join(built.frame("select group_id, trend from mart.trends"), on="group_id")
        for cell, fleet in fleets.items():
            own, name = found.filter(cell=cell), f"By the {precision}, {cell}"
            wears = share(own, pl.col("pattern") == "wear_out")
            if fleet.shape > 1:
                yield Figure(f"{name}: wear-out found", wears, 0.85)
            else:
                yield Figure(f"{name}: false wear-out", wears, at_most=0.1)
                early = share(own, pl.col("pattern") == "early_failures")
                yield Figure(f"{name}: false early failures", early, at_most=0.1)
                yield Figure(f"{name}: false trend", share(own, pl.col("trend") != "steady"), at_most=0.1)
            yield Figure(
                f"{name}: median mean life over the truth", own["mean_life"].median() / fleet.mean, 0.9, 1.1, ".2f"
            )


FLEETS = {
    "follow_up_reports": follow_up_reports,
    "no_follow_up_reports": no_follow_up_reports,
    "coarse_dates": coarse_dates,
}
