"""False alarms and power of the test for silences, on simulated fleets: `python -m tests.benchmarks.silences`.

Each fleet goes straight into the tables that `meta.log_gaps` reads, which is much quicker than loading files.
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from pipeline.warehouse.models import models_in
from tests.maintenance.fleets import OPENS
from tests.projects import build

DAYS, SITES, ASSETS_AT_SITE, FLEETS = 720, 40, 3, 100
ASSETS = SITES * ASSETS_AT_SITE
TIME = np.arange(DAYS) / DAYS
TABLES = f"""
    create or replace table staging.assets as
    select
        range::integer as asset_id, 'asset ' || range as asset, 'type ' || range % {ASSETS_AT_SITE} as asset_type,
        'site ' || range // {ASSETS_AT_SITE} as site, 1 as quantity, true as is_observed,
        epoch_us(date '{OPENS}') as since, epoch_us(date '{OPENS}' + {DAYS}) as till
    from range({ASSETS});
    create or replace table core.exposure_intervals as
    select asset_id, 24.0::double as use_per_day, make_timestamp(since) as starts_at_utc,
        make_timestamp(till) as ends_at_utc
    from staging.assets;
    create table staging.no_records (asset varchar, kind varchar, day date);
    create or replace view staging.other_records as from staging.no_records;
"""
FAILURES = f"""
    create or replace table staging.failures as
    select asset_id, (date '{OPENS}' + day::integer)::timestamp as failed_at, epoch_us(failed_at) as ends,
        true as in_window
    from failure_days
"""


def at_each_site(factors):
    return np.repeat(factors, ASSETS_AT_SITE, axis=0)


def by_month(rng, variance):
    """A gamma factor for each site and month, so that monthly counts are negative binomial."""
    return at_each_site(np.repeat(rng.gamma(1 / variance, variance, (SITES, DAYS // 30)), 30, axis=1))


def in_bursts(rng):
    """Each site fails only on one day in ten, in spells of a week."""
    return at_each_site(np.repeat(10.0 * (rng.random((SITES, DAYS // 7 + 1)) < 0.1), 7, axis=1)[:, :DAYS])


PATTERNS = {
    "Poisson": lambda rng: 1,
    "monthly rate varies, variance 0.5": lambda rng: by_month(rng, 0.5),
    "monthly rate varies, variance 2": lambda rng: by_month(rng, 2),
    "bursts of a week": in_bursts,
    "seasonal, 1 to 4": lambda rng: 1 + 0.6 * np.cos(4 * np.pi * TIME + rng.uniform(0, 2 * np.pi)),
    "rate triples": lambda rng: 0.5 + TIME,
}


def rates(rng, pattern):
    """Failures a day of each asset. The median site has 30 in the window, and one in twenty has over 150."""
    return at_each_site(rng.lognormal(np.log(30 / DAYS / ASSETS_AT_SITE), 1, (SITES, 1))) * pattern(rng) + 0 * TIME


def silences(connection, rng, daily_rates):
    asset_id, day = np.nonzero(rng.poisson(daily_rates))
    connection.register("failure_days", pl.DataFrame({"asset_id": asset_id, "day": day}))
    connection.execute(FAILURES)
    [model] = (model for model in models_in("meta") if model.name == "meta.log_gaps")
    return {name for _, name, *_ in connection.execute(model.query).fetchall()}


def is_caught(connection, rng, pattern, missing):
    """The first site leaves the log half way, and so many of its failures are missing."""
    daily_rates = rates(rng, pattern)
    daily_rates[:ASSETS_AT_SITE] = (missing / ASSETS_AT_SITE / (DAYS / 2) * pattern(rng) + 0 * daily_rates)[0]
    daily_rates[:ASSETS_AT_SITE, DAYS // 2 :] = 0
    return "site 0" in silences(connection, rng, daily_rates)


def main():
    rng = np.random.default_rng(15)
    with tempfile.TemporaryDirectory() as folder:
        connection = build(Path(folder), {"log.csv": "asset,failed_at\na,2022-01-01\n"}, until="core").connection
        connection.execute(TABLES)
        for name, pattern in PATTERNS.items():
            false = sum(bool(silences(connection, rng, rates(rng, pattern))) for _ in range(FLEETS))
            print(f"{name}: a false notice in {false} of {FLEETS} fleets", flush=True)
        for name in list(PATTERNS)[:2]:
            for missing in 20, 40:
                caught = sum(is_caught(connection, rng, PATTERNS[name], missing) for _ in range(FLEETS // 4))
                print(f"{name}: {missing} missing failures caught in {caught} of {FLEETS // 4} fleets", flush=True)


if __name__ == "__main__":
    main()
