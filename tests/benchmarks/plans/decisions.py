"""Are decisions and chosen measures right as often as they claim? Simulated sites, three years of log each.

`python -m tests.benchmarks.plans.decisions`
"""

from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from pipeline.planning.budget import allocate
from pipeline.planning.posterior import draw_rates, draw_restorations, uniform_levels
from tests.planning.builds import build_plan
from tests.planning.every_set import allowed_sets, figures
from tests.planning.worked_example import ASSUMED, MEASURES, MENU, VALUES, as_sections

SITES, YEARS, RESTORE_HOURS, ASSETS = 1000, 3, 4.0, 4
BUDGET_A_SITE = 100_000
OPENS, CLOSES = datetime(2021, 1, 1), datetime(2024, 1, 1)
SETTINGS = "observed_from = 2021-01-01\nas_of = 2023-12-31\n"
TRAFFIC = {key: value for key, value in VALUES.items() if not key.startswith(("failures", "restore"))}
NAMES = dict(zip(MENU, ("circuits", "inspections", "crew"), strict=True))


def simulate(folder, rng, rates, hours, permitted, sigma=1.0, open_days=0, own_types=False, extra=""):
    """Sites with these true rates a year and mean lognormal outages, and `permitted` hours of downtime a year."""
    failures, assets, sections = ["asset,failed_at,restored_at"], ["asset,asset_type,site"], []
    for at, (rate, mean, most) in enumerate(zip(*np.broadcast_arrays(rates, hours, permitted), strict=True)):
        site = f"S{at:04}"
        assets += [f"{site}-{n},{site if own_types else 'relay'},{site}" for n in range(ASSETS)]
        sections.append(f'[[section]]\nsite = "{site}"\nmin_availability = {1 / (1 + most / 8760)}')
        for share in rng.random(rng.poisson(rate * YEARS)):
            start = OPENS + (CLOSES - OPENS) * share
            end = start + timedelta(hours=mean * rng.lognormal(-(sigma**2) / 2, sigma))
            failures.append(f"{site}-{rng.integers(1, ASSETS)},{start:%F %T},{end:%F %T}")
        if open_days:
            failures.append(f"{site}-0,{CLOSES - timedelta(days=open_days):%F %T},")
    files = {"failures.csv": "\n".join(failures), "assets.csv": "\n".join(assets)}
    return build_plan(folder, files, "\n".join([SETTINGS, extra, *sections]))


def decisions(folder, rng, rates, hours, permitted, **options):
    built = simulate(folder, rng, rates, hours, permitted, **options)
    rows = built.frame(
        "select decision like 'keep%' as is_kept, decision_probability as p from mart.sections order by site"
    )
    return rows.with_columns(is_right=pl.col("is_kept") == pl.Series(rates * hours <= permitted))


def fleets(rng, n, rate):
    """By name, the true rates and mean outages, the permitted downtime, and options."""
    alike, usual = np.full(n, float(rate)), rate * RESTORE_HOURS
    ratios = rng.choice([0.5, 0.7, 0.9, 1.1, 1.4, 2], n)
    by_rate = rng.random(n)
    mixed = rate * ratios**by_rate, RESTORE_HOURS * ratios ** (1 - by_rate), usual
    return {
        "all at 1.4": (alike, RESTORE_HOURS, usual / 1.4, {}),
        "all at 0.7": (alike, RESTORE_HOURS, usual / 0.7, {}),
        "a tenth at 1.4, the rest at 0.7": (alike * np.where(np.arange(n) % 10, 0.7, 1.4), RESTORE_HOURS, usual, {}),
        "0.5 to 2": (*mixed, {}),
        "0.5 to 2, long-tailed outages": (*mixed, {"sigma": 1.5}),
        "0.5 to 2, no shared types": (*mixed, {"own_types": True}),
    }


def small_fleets(rng, n, replicates):
    """Whether each confident decision is right, in many fleets of `n` sites at 0.5 to 2 with two failures a year.

    A project for each fleet would be slow, so this calls the posteriors directly.
    """
    levels, outcomes = uniform_levels(), []
    for _ in range(replicates):
        rates, hours, permitted, _ = fleets(rng, n, 2)["0.5 to 2"]
        outages = [
            mean * rng.lognormal(-0.5, 1, rng.poisson(rate * YEARS)) for rate, mean in zip(rates, hours, strict=True)
        ]
        counts, sums = (np.array([figure(each) for each in outages], float) for figure in (len, sum))
        cv = np.array([each.std(ddof=1) / each.mean() if len(each) > 1 else np.nan for each in outages])
        drawn = draw_rates(counts, np.full(n, YEARS), np.zeros(n, int), *levels[:2])
        drawn *= draw_restorations(counts, sums, cv, levels[2:5])[0]
        is_kept = sums / YEARS <= permitted
        is_sure = ((drawn <= permitted) == is_kept).mean(axis=0) >= 0.9
        outcomes.extend((is_kept == (rates * hours <= permitted))[is_sure])
    return np.array(outcomes)


def choices(folder, rng, n):
    """The worked example's measures at unlike sites: each target, and whether it is best and feasible in truth."""
    rates, hours = 8 * rng.lognormal(0, 0.5, n), 3 * rng.lognormal(0, 0.3, n)
    defaults = "\n".join(["[section_defaults]", *(f"{key} = {value}" for key, value in TRAFFIC.items()), MEASURES])
    built = simulate(folder, rng, rates, hours, 18, sigma=0.8, extra=f"plan_budget = {BUDGET_A_SITE * n}\n{defaults}")
    truth, sections = [], []
    for at, (rate, mean) in enumerate(zip(rates, hours, strict=True)):
        section = ASSUMED | TRAFFIC | {"failures_per_year": rate, "restore_hours": mean, "dangerous_per_year": 0}
        section["restore_cv"] = np.expm1(0.8**2) ** 0.5
        sets = {", ".join(map(NAMES.get, each)): figures(section, each) for each in allowed_sets(MENU)}
        meeting = {name: found for name, found in sets.items() if found[2] >= 1 / (1 + 18 / 8760)}
        floor = (
            min(meeting, key=lambda name: meeting[name][0]) if meeting else max(sets, key=lambda name: sets[name][2])
        )
        truth.append((f"S{at:04}", "total_cost", min(sets, key=lambda name: sets[name][1]), list(sets)))
        truth.append((f"S{at:04}", "availability_floor", floor, list(meeting)))
        sections.append(section)
    for at, members in enumerate(
        allocate(as_sections(*sections), [MENU] * n, BUDGET_A_SITE * n).chosen.sets["members"]
    ):
        names = [name for bit, name in enumerate(NAMES.values()) if members >> bit & 1]
        truth.append((f"S{at:04}", "budget", ", ".join(names), []))
    known = pl.DataFrame(truth, ["site", "basis", "best", "feasible"], orient="row")
    targets = built.frame("from mart.targets where probability_best is not null").join(known, on=("site", "basis"))
    return targets.with_columns(
        is_best=pl.col("measures") == pl.col("best"), meets=pl.col("measures").is_in("feasible")
    )


def calibration(rows, probability, outcome):
    band = pl.sum_horizontal(pl.col(probability) >= edge for edge in (0.5, 0.7, 0.9))
    bands = rows.group_by(band.alias("band")).agg(pl.len(), pl.mean(probability, outcome)).sort(probability)
    return "; ".join(f"{said:.0%} said, {seen:.0%} seen (n = {n})" for _, n, said, seen in bands.rows())


def main():
    rng, everything = np.random.default_rng(18), []
    with TemporaryDirectory() as scratch:
        folders = (Path(scratch, str(n)) for n in range(100))
        for rate in (2, 5):
            for name, (*truth, options) in fleets(rng, SITES, rate).items():
                rows = decisions(next(folders), rng, *truth, **options)
                sure = rows.filter(pl.col("p") >= 0.9)
                print(
                    f"{rate} a year, {name}: {1 - rows['is_right'].mean():.1%} of all are wrong; "
                    f"{len(sure) / SITES:.0%} have 0.9 or more, of which {1 - sure['is_right'].mean():.1%} are wrong"
                )
                assert sure["is_right"].mean() >= 0.9
                everything += [rows] * name.startswith("0.5 to 2")
        print("Decisions at 0.5 to 2:", calibration(pl.concat(everything), "p", "is_right"))
        for n, replicates in ((10, 600), (100, 100)):
            right = small_fleets(rng, n, replicates)
            print(f"Fleets of {n} sites: {1 - right.mean():.1%} of {len(right)} decisions with 0.9 or more are wrong")
        targets = choices(next(folders), np.random.default_rng(19), SITES)
        for (basis,), rows in targets.sort("basis").group_by("basis", maintain_order=True):
            print(f"probability_best, {basis}:", calibration(rows, "probability_best", "is_best"))
        floors = targets.filter(basis="availability_floor")
        print("probability_feasible:", calibration(floors, "probability_feasible", "meets"))
        built = simulate(next(folders), rng, np.full(60, 5), RESTORE_HOURS, 40, open_days=29)
        kept, least, sure = built.one(
            "select count_if(decision like 'keep%'), min(failures_per_year * restore_hours), min(decision_probability) "
            "from mart.sections"
        )
        print(f"An asset down for 29 days ({29 * 24} hours): {kept} of 60 sites are kept", end="; ")
        print(f"the least downtime counted is {least * YEARS:.0f} hours, and the least probability {sure}")
        assert kept == 0
        assert least * YEARS >= 29 * 24


if __name__ == "__main__":
    main()
