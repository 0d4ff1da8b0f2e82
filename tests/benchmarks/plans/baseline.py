"""Spares, rate alerts and trends on simulated fleets with a winter, long outages or a log that stops.

`python -m tests.benchmarks.plans.baseline`. Each replicate is an asset type of one project.
"""

import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

from tests.maintenance import fleets
from tests.projects import build

ASSETS = 20


def days_to(last_day):
    return (last_day - fleets.OPENS).days + 1


def winter(days):
    """The daily factor: mid-January is 2.5 times mid-July, and the mean is 1."""
    return 1 + 3 / 7 * np.cos(2 * np.pi * (np.asarray(days) - 14) / 365.25)


def simulated(folder, rng, daily_rates, analyses):
    """`daily_rates` is by type and day."""
    registers, logs = [fleets.register(f"t{number}", ASSETS) for number in range(len(daily_rates))], []
    for assets, rates in zip(registers, daily_rates, strict=True):
        days = np.arange(len(rates)).repeat(rng.poisson(rates))
        days = days + rng.random(len(days))
        logs.append(fleets.failures(assets, rng.integers(ASSETS, size=len(days)), days, component="part"))
    return _built(folder, registers, logs, len(daily_rates[0]), analyses)


def _built(folder, registers, logs, days, analyses):
    files = {"simulated-assets.csv": fleets.csv(*registers), "simulated-failures.csv": fleets.csv(*logs)}
    return build(folder, files, fleets.window(days), analyses=analyses)


def service_of_october_spares(folder, rng, per_year, n):
    """The mean probability that a stock for 90 days at 95%, set on 15 October, lasts."""
    days = days_to(date(2025, 10, 15))
    built = simulated(folder, rng, [per_year / 365.25 * winter(np.arange(days))] * n, ["maintenance.forecasts"])
    demand = per_year / 365.25 * winter(days + np.arange(90)).sum()
    return stats.poisson(demand).cdf(built.frame("select spares from mart.spares")["spares"]).mean()


def _alerted_types(built):
    return {name for (name,) in built.rows("select asset_type from mart.alerts where kind = 'rate_rise'")}


def tripled_july(folder, rng, n):
    """One type in four, of 600 failures a year, triples on 1 July. The shares caught and falsely raised."""
    days = days_to(date(2026, 7, 31))
    rates = np.tile(600 / 365.25 * winter(np.arange(days)), (4 * n, 1))
    rates[:n, -31:] *= 3
    raised, tripled = _alerted_types(simulated(folder, rng, rates, ["maintenance.alerts"])), {f"t{i}" for i in range(n)}
    return len(raised & tripled) / n, len(raised - tripled) / (3 * n)


def steady_winter(folder, rng, per_year, n):
    """The shares with a rate alert, and with a trend, on 15 January of a log that opened in January."""
    rates = [per_year / 365.25 * winter(np.arange(days_to(date(2026, 1, 15))))] * n
    built = simulated(folder, rng, rates, ["maintenance.alerts", "life.trends"])
    trends = built.one("select avg((trend <> 'steady')::int) from mart.trends where level = 'asset'")
    return len(_alerted_types(built)) / n, trends


def long_outages(folder, rng, n):
    """The share with a rate alert. An asset fails every 20 days up. Outages last a month, but lately a day."""
    days, registers, logs = 1095, [fleets.register(f"t{number}", ASSETS) for number in range(n)], []
    for assets in registers:
        rows = []
        for asset in range(ASSETS):
            up_since = 0.0
            while (failed := up_since + rng.exponential(20)) < days:
                up_since = failed + rng.gamma(4, (30 if failed < days - 90 else 1) / 4)
                rows.append((asset, failed, up_since))
        which, failed, restored = zip(*rows, strict=True)
        logs.append(fleets.failures(assets, list(which), failed, restored_at=fleets.moments(restored)))
    return len(_alerted_types(_built(folder, registers, logs, days, ["maintenance.alerts"]))) / n


def stopped_logs(folder, rng, per_year, n):
    """Half the types' logs stop 180 days early. Their mean forecast over the truth, the share that reads "improving",
    and the share that does so without a warning."""
    rates = np.full((2 * n, 1095), per_year / 365)
    rates[:n, -180:] = 0
    built = simulated(folder, rng, rates, ["maintenance.forecasts", "life.trends"])
    is_stopped = pl.col("asset_type").str.slice(1).cast(int) < n
    made = built.frame("from mart.forecasts where horizon_days = 365 and level = 'asset'").filter(is_stopped)
    trends = built.frame("from mart.trends where level = 'asset'").filter(is_stopped)
    improving = trends.filter(trend="improving")
    unwarned = improving.filter(~pl.col("reason").fill_null("").str.contains("is silent after"))
    return made["expected"].mean() / per_year, len(improving) / n, len(unwarned) / n


def main():
    rng = np.random.default_rng(18)

    def run(simulation, *arguments):
        with tempfile.TemporaryDirectory() as folder:
            print(simulation.__name__, arguments, np.round(simulation(Path(folder), rng, *arguments), 3), flush=True)

    for per_year in (30, 120, 600):
        run(service_of_october_spares, per_year, 100)
        run(steady_winter, per_year, 100)
    run(tripled_july, 40)
    run(long_outages, 100)
    for per_year in (10, 30, 120):
        run(stopped_logs, per_year, 100)


if __name__ == "__main__":
    main()
