"""Simulated depots whose vehicles are out alone or together, and a direct count of the reserve that they need."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from tests.planning.builds import build_plan, publish_tables

OPENS = datetime(2021, 1, 1)


@dataclass(frozen=True)
class Depot:
    """Each vehicle starts `per_year` outages of its own. Each of the `storms` a year stops `hit` of the vehicles."""

    vehicles: int
    required: int
    per_year: float
    hours: float
    storms: float = 0
    hit: float = 0

    def outages(self, rng, vehicles, years):
        """Each outage's vehicle, start and end, in whole hours. A vehicle's outages may overlap."""
        span = 8760 * years
        own = rng.poisson(self.per_year * years * vehicles)
        storms = rng.integers(0, span, rng.poisson(self.storms * years))
        storm, struck = np.nonzero(rng.random((len(storms), vehicles)) < self.hit)
        starts = np.concatenate([rng.integers(0, span, own), storms[storm]])
        ends = np.minimum(starts + np.ceil(rng.gamma(2, self.hours / 2, len(starts))).astype(int), span)
        return np.concatenate([rng.integers(0, vehicles, own), struck]), starts, ends

    def shortages(self, rng, years=60, most=25):
        """The share of the time short with each reserve from 0, counted hour by hour in a fleet of that size."""
        vehicle, starts, ends = self.outages(rng, self.required + most, years)
        ready, shares = np.zeros(8760 * years, int), []
        for number in range(self.required + most):
            steps = [np.bincount(times[vehicle == number], minlength=len(ready) + 1) for times in (starts, ends)]
            ready += (steps[0] - steps[1]).cumsum()[:-1] == 0
            shares.append((ready < self.required).mean())
        return np.array(shares[self.required - 1 :])


def project(rng, depots, years):
    """The files and the project file of depots given by name."""
    register, log = ["asset,asset_type,site"], ["asset,failed_at,restored_at"]
    toml = f"observed_from = {OPENS:%F}\nas_of = {OPENS + timedelta(days=365 * years - 1):%F}\n"
    for site, depot in depots.items():
        register += [f"{site}-{number},bus,{site}" for number in range(depot.vehicles)]
        for number, *hours in zip(*depot.outages(rng, depot.vehicles, years), strict=True):
            log.append(f"{site}-{number}," + ",".join(f"{OPENS + timedelta(hours=int(at)):%F %R}" for at in hours))
        toml += f'[[fleet]]\nsite = "{site}"\nrequired = {depot.required}\n'
    return {"register.csv": "\n".join(register), "failures.csv": "\n".join(log)}, toml


def verdicts(folder, rng, depot, copies):
    """The share with `real_excess` in the year after three: of steady depots, and where repairs take twice as long."""
    files, toml = project(rng, {f"{kind}{copy}": depot for kind in ("steady", "slower") for copy in range(copies)}, 4)
    starts, ends = pl.col("failed_at"), pl.col("restored_at")
    is_slower = pl.col("asset").str.starts_with("slower") & (starts.dt.year() == 2024)
    log = pl.read_csv(files["failures.csv"].encode(), try_parse_dates=True)
    log = log.with_columns(restored_at=pl.when(is_slower).then(ends + (ends - starts)).otherwise(ends))
    publish_tables(folder, files | {"failures.csv": log.write_csv()}, toml, "2023-12-31", approve_years=[2024])
    built = build_plan(folder)
    found = built.rows(
        """select avg((availability_verdict = 'real_excess')::int) from mart.plan_progress
        where scope = 'site' and is_current_year group by site[:6] order by site[:6] desc"""
    )
    built.close()
    return [share for (share,) in found]
