"""False alerts on simulated steady fleets of 2,000 groups, and how soon a tripled rate is caught.

`python -m tests.benchmarks.alerts` takes one fleet from files through the pipeline, night by night, and then many
fleets through the test of rates alone.
"""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance import alerts
from tests.maintenance import fleets
from tests.projects import build

GROUPS, DAYS, MONTH = 2000, 730, 30
TYPES, COMPONENTS, ASSETS = 100, 19, 20
NIGHTS, FLEETS = 30, 50


def usual_rates(rng, n):
    """Failures a day: two a month in the median group, and over ten in one group of twenty."""
    return rng.lognormal(np.log(2 / MONTH), 1, n)


def through_the_pipeline(folder, rng):
    """The steady nights are a week apart. After the last, one group of 20 failures a month triples."""
    steady_days = DAYS - MONTH
    registers, logs = [fleets.register(f"type {number}", ASSETS) for number in range(TYPES)], []
    for assets in registers:
        for number, rate in enumerate(usual_rates(rng, COMPONENTS) / 2):
            is_chosen = not logs
            part = {"component": f"part {number}"}
            logs.append(fleets.random_failures(rng, assets, 20 / MONTH if is_chosen else rate, 0, DAYS, **part))
    logs.append(fleets.random_failures(rng, registers[0], 40 / MONTH, steady_days, DAYS, component="part 0"))
    files = {"simulated-assets.csv": fleets.csv(*registers), "simulated-failures.csv": fleets.csv(*logs)}
    parts = str([f"part {number}" for number in range(COMPONENTS)])
    declared = "".join(f'[[asset_type]]\nname = "type {n}"\ncomponents = {parts}\n' for n in range(TYPES))

    def alerts_after(days):
        night = build(folder, files, fleets.window(days) + declared, until="core")
        context = Context(night.connection, night.project, map)
        assert len(context.groups) == GROUPS
        found = [*alerts.rate_rises(context), *alerts.worse_than_peers(context)]
        found += alerts.repeat_failures(context, alerts.recent_repairs(context))
        night.close()
        return found

    nights = Counter()
    for night in range(NIGHTS):
        nights.update({alert["kind"] for alert in alerts_after(steady_days - 7 * night)})
    for kind in ("rate_rise", "worse_than_peers", "repeat_failures"):
        print(f"Steady fleet, from files: {kind} on {nights[kind]} of {NIGHTS} nights")
    caught = (
        days
        for days in range(2, MONTH + 1, 2)
        if any(alert["subject_name"] == "type 0 / part 0" for alert in alerts_after(steady_days + days))
    )
    print(f"A tripled rate, from files, looked for every second day: caught after {next(caught, 'no number of')} days")


def false_alert_share(rng, days, burst=1.0, swing=0.0):
    """`burst` is the mean number of failures that come together; `swing` the spread of whole months."""
    raised = 0
    for _ in range(FLEETS):
        months = rng.gamma(swing**-2, swing**2, (days // MONTH + 1, GROUPS)) if swing else np.ones((days, 1))
        events = rng.poisson(usual_rates(rng, GROUPS) * months.repeat(MONTH, axis=0)[:days] / burst)
        events[events > 0] += rng.poisson(events[events > 0] * (burst - 1))
        raised += fleets.rate_alerts(fleets.summed(events), days).any()
    return raised / FLEETS


def days_to_catch(per_month, trials=200):
    """Each tripled group is judged as the only one in a steady fleet, every third day."""
    rng = np.random.default_rng(per_month)
    tripling = per_month / MONTH * np.where(np.arange(DAYS) < DAYS - MONTH, 1, 3)
    daily = [rng.poisson(tripling[:, None], (DAYS, trials)), rng.poisson(usual_rates(rng, GROUPS), (DAYS, GROUPS))]
    so_far, found = fleets.summed(np.hstack(daily)), np.full(trials, np.inf)
    for days in range(MONTH, 0, -3):
        tripled, steady = np.split(fleets.rate_p_values(so_far, DAYS - MONTH + days), [trials])
        found[[fleets.raised(np.append(p_value, steady[1:]))[0] for p_value in tripled]] = days
    return {"failures_a_month": per_month, "caught": np.isfinite(found).mean(), "median_days": np.median(found)}


def main():
    rng = np.random.default_rng(6)
    with tempfile.TemporaryDirectory() as folder:
        through_the_pipeline(Path(folder), rng)
    for name, settings in {
        "Poisson, two years": {"days": DAYS},
        "Poisson, 90 days": {"days": 90},
        "in bursts of 1.5 on average": {"days": DAYS, "burst": 1.5},
        "months that swing by 20%": {"days": DAYS, "swing": 0.2},
    }.items():
        print(f"{FLEETS} steady fleets, {name}: a rate alert in {false_alert_share(rng, **settings):.1%}")
    print(pl.DataFrame([days_to_catch(per_month) for per_month in (5, 10, 20, 50)]))


if __name__ == "__main__":
    main()
