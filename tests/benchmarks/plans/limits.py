"""False and true breaches of approved plans, on simulated sites that are steady, have a winter, grow or shrink.

`python -m tests.benchmarks.plans.limits`. Each replicate is a site of one project, whose plan for 2024 is approved on
the last day of 2023. Sites are pooled where they share an asset type, and `alone` where each has a type of its own.
"""

import tempfile
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from pipeline.planning.failure_limits import Spread
from pipeline.planning.progress import Allowance, compare_failures, is_breach
from pipeline.project.maintenance import Alerts
from tests.planning.builds import publish_tables
from tests.projects import build

ASSETS = 10
NEW_YEAR, YEAR_END = date(2024, 1, 1), date(2024, 12, 31)
_OUTCOMES = """
    select p.*, p.site in (select site from mart.alerts where kind = 'plan_breach' and site is not null) as is_alerted
    from mart.plan_progress as p where is_current_year and scope = 'site'
"""


@dataclass(frozen=True)
class Sites:
    """`per_year` is a site's rate until 2024, when its assets are multiplied by `size` and their rate by `change`."""

    name: str
    per_year: float
    count: int
    size: float = 1
    change: float = 1
    winter: float = 1
    is_alone: bool = False


def simulate(rng, sites, opens):
    """The register and the log. Outages are lognormal, with a median of two hours and σ = 0.8."""
    before, days = (NEW_YEAR - opens).days, (YEAR_END - opens).days + 1
    after, swing = round(ASSETS * sites.size), (sites.winter - 1) / (sites.winter + 1)
    site, number = np.divmod(np.arange(sites.count * max(ASSETS, after)), max(ASSETS, after))
    names = pl.Series([f"{sites.name} #{each}" for each in site])
    register = pl.DataFrame({"site": names, "number": number}).select(
        "site",
        asset=pl.format("{}-{}", "site", "number"),
        asset_type="site" if sites.is_alone else pl.lit(f"winter {sites.winter}"),
        in_service_at=pl.when(pl.col("number") < ASSETS).then(opens).otherwise(NEW_YEAR),
        retired_at=pl.when(pl.col("number") >= after).then(NEW_YEAR),
    )
    peak = sites.per_year / ASSETS / 365 * (1 + swing) * max(sites.change, 1)
    asset = np.repeat(np.arange(len(register)), rng.poisson(peak * days, len(register)))
    day = rng.uniform(0, days, len(asset))
    factor = np.where(day < before, number[asset] < ASSETS, sites.change * (number[asset] < after))
    factor = factor * (1 + swing * np.cos(2 * np.pi * (day - 14) / 365.25))
    is_kept = rng.random(len(asset)) * (1 + swing) * max(sites.change, 1) < factor
    starts = np.datetime64(opens, "us") + (day[is_kept] * 86400).astype("timedelta64[s]")
    ends = starts + (7200 * rng.lognormal(0, 0.8, len(starts))).astype("timedelta64[s]")
    log = register[asset[is_kept]].select("asset", "site").with_columns(failed_at=starts, restored_at=ends)
    return register, log


def approved_project(folder, rng, fleets, opens=date(2021, 1, 1)):
    """Returns the log. The approval knows neither the failures of 2024 nor the changes to the register."""
    register, log = (pl.concat(parts) for parts in zip(*(simulate(rng, each, opens) for each in fleets), strict=True))

    def files(assets, failures):
        frames = {"assets.csv": assets, "failures.csv": failures}
        return {name: frame.write_csv(datetime_format="%F %T").encode() for name, frame in frames.items()}

    known = register.filter(pl.col("in_service_at") < NEW_YEAR).drop("retired_at")
    earlier = files(known, log.filter(pl.col("failed_at") < NEW_YEAR))
    publish_tables(folder, earlier, f"observed_from = {opens}", "2023-12-31", approve_years=[2024])
    for name, content in files(register, log).items():
        (folder / "inbox" / name).write_bytes(content)
    return log


def outcomes(folder, as_of):
    """Each site's row of `mart.plan_progress`, with its fleet's name and whether it has a breach alert."""
    built = build(folder, as_of=str(as_of), analyses=["maintenance.alerts"])
    rows = built.frame(_OUTCOMES).with_columns(fleet=pl.col("site").str.extract("(.*) #"))
    built.close()
    return rows


def alerted_on_any_night(plan, log):
    """The sites of a steady fleet that the alert's rule names on some night, from their rows of the approved plan."""
    target, spread = plan["failures_per_year"].to_numpy(), Spread.of(plan)
    log = log.filter(pl.col("failed_at") >= NEW_YEAR).join(plan.select("site").with_row_index("row"), on="site")
    counts = np.zeros((366, len(plan)))
    np.add.at(counts, (log["failed_at"].dt.ordinal_day().to_numpy() - 1, log["row"].to_numpy()), 1)
    is_alerted = np.zeros(len(plan), dtype=bool)
    for day, failures in enumerate(counts.cumsum(axis=0), start=1):
        elapsed, remaining = day / 365, (366 - day) / 365
        allowance = Allowance(target * elapsed, target * remaining, elapsed, remaining, 0)
        found = compare_failures(failures, allowance, spread, (target * (3 - elapsed) + failures) / 3)
        threshold = Alerts().breach_probability
        is_alerted |= is_breach(failures, found.failure_limit, found.breach_probability, found.excess_p, threshold)
    return plan["site"].filter(is_alerted)


def shares(rows, **others):
    """By fleet, the share of its sites with each outcome."""
    flags = {
        "alerted": pl.col("is_alerted"),
        "over_limit": pl.col("verdict") == "real_excess",
        "downtime_excess": pl.col("availability_verdict").eq_missing("real_excess"),
    }
    means = {name: flag.mean() for name, flag in (flags | others).items()}
    return rows.group_by("fleet").agg(sites=pl.len(), least_limit=pl.min("failure_limit"), **means).sort("fleet")


def steady(folder, rng, count, looks):
    fleets = [Sites(f"steady {rate:2}", rate, count) for rate in (1, 3, 10, 30)]
    fleets += [Sites(f"steady {rate:2} alone", rate, count, is_alone=True) for rate in (1, 3, 10, 30)]
    log = approved_project(folder, rng, [*fleets, Sites("doubles from 30", 30, count // 2, change=2)])
    built = build(folder, until="core")
    plan = built.frame("from raw.plans where scope = 'site'")
    built.close()
    found = [outcomes(folder, as_of) for as_of in looks]
    seen = pl.concat(found).filter("is_alerted")["site"]
    site = pl.col("site")
    return shares(
        found[-1], any_look=site.is_in(seen.implode()), any_night=site.is_in(alerted_on_any_night(plan, log).implode())
    )


def winter(folder, rng, count, rates=(30, 120, 600)):
    approved_project(
        folder, rng, [Sites(f"winter {rate:3}", rate, count, winter=2.5) for rate in rates], date(2020, 1, 1)
    )
    return shares(outcomes(folder, date(2024, 3, 31)))


def resized(folder, rng, count):
    changes = {"grows by half": {"size": 1.5}, "halves, rate doubles": {"size": 0.5, "change": 2}}
    fleets = [
        Sites(name + " alone" * is_alone, 50, count, is_alone=is_alone, **change)
        for name, change in changes.items()
        for is_alone in (False, True)
    ]
    approved_project(folder, rng, fleets)
    return shares(outcomes(folder, YEAR_END))


def main():
    quarters = [date(2024, month, 1) - timedelta(1) for month in (4, 7, 10)] + [YEAR_END]
    runs = (
        lambda folder, rng: steady(folder, rng, 400, quarters),
        lambda folder, rng: winter(folder, rng, 100),
        lambda folder, rng: resized(folder, rng, 300),
    )
    for seed, run in enumerate(runs):
        with (
            tempfile.TemporaryDirectory() as folder,
            pl.Config(tbl_rows=-1, tbl_cols=-1, float_precision=3, tbl_width_chars=160),
        ):
            print(run(Path(folder), np.random.default_rng(seed)))


if __name__ == "__main__":
    main()
