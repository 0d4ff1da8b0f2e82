"""A simulated fleet of 47 trolleybuses over five years, whose log gives back table 1 of Mikhaylov (2016).

A motor is exchanged whole at any failure. Its three elements end equally many lives, and the lives that an element ends
have the published mean and standard deviation. They are gamma-distributed, since normal ones would often be negative.
"""

from datetime import timedelta

import numpy as np
from scipy import stats

from tests.simulation.fleet import month_starts, pick, planned_work, repair_time, time_of, write_csv

ELEMENTS = ("stator winding", "rotor winding", "bearings")
TABLE_1 = {  # the mean and standard deviation of each element, in operating hours
    "traction": ((747.2, 704.4), (987.9, 633.9), (1131, 553.3)),
    "steering": ((1235.6, 680.3), (1516.9, 951.2), (1462.2, 854.2)),
    "compressor": ((1073.5, 728.8), (1121.4, 781.1), (1122.4, 610.3)),
}
CAUSES = {
    "stator winding": ("insulation breakdown", "moisture", "overheating"),
    "rotor winding": ("insulation breakdown", "overheating", "commutator wear"),
    "bearings": ("wear", "lack of grease", "misalignment"),
}
REPAIR_HOURS = {"traction": 5, "steering": 2.5, "compressor": 2}
MONTHS = month_starts(2019, 1, 61)


def motor_lives(rng, elements, n):
    """Endless pairs of a life and the element that ends it.

    Each `n` of them are a stratified sample in random order, so that the result hardly depends on the seed.
    """
    each = n // len(elements)
    while True:
        lives = [
            (life, name)
            for name, (mean, sd) in zip(ELEMENTS, elements, strict=True)
            for life in stats.gamma.ppf((np.arange(each) + 0.5) / each, (mean / sd) ** 2, scale=sd**2 / mean).round(1)
        ]
        yield from (lives[at] for at in rng.permutation(len(lives)))


def write(inbox):
    rng = np.random.default_rng(2016)
    register, hours, meters, failures = [], [], {}, []
    for number in range(47):
        asset = f"{501 + number:04}"
        first, last = (0 if number < 41 else 6 * (number - 39)), (48 if number in (3, 17) else 60)
        months = MONTHS[first : last + 1]
        used = np.round(rng.normal(rng.uniform(270, 330), 25, last - first))
        depot = f"Depot {number % 2 + 1}"
        retired = months[-1].date() if last < 60 else ""
        register.append(
            (asset, "AKSM-321", depot, "City transport", months[0].date(), retired, f"batch {number % 3 + 1}")
        )
        hours += [(asset, f"{month:%Y-%m}", int(amount)) for month, amount in zip(months, used, strict=False)]
        meters[asset] = months, np.concatenate([[0], used.cumsum()])
    fleet_hours = sum(amount for _, _, amount in hours)
    for drive, elements in TABLE_1.items():
        motors = motor_lives(rng, elements, int(fleet_hours / np.mean(elements, axis=0)[0]) + len(meters))
        for asset, (months, readings) in meters.items():
            reading = 0
            for life, element in motors:
                if (reading := reading + life) >= readings[-1]:
                    break
                start = time_of(reading, months, readings)
                end = min(start + repair_time(rng, REPAIR_HOURS[drive]), MONTHS[-1] - timedelta(minutes=1))
                cause = pick(rng, CAUSES[element], (0.55, 0.3, 0.15))
                failures.append((f"{start:%Y-%m-%d %H:%M}", f"{end:%Y-%m-%d %H:%M}", asset, drive, element, cause))
    write_csv(
        inbox / "simulated-vehicles.csv",
        [("asset", "asset_type", "site", "division", "in_service_at", "retired_at", "batch"), *register],
    )
    inspections = [
        (asset, f"{start:%Y-%m-%d %H:%M}", f"{end:%Y-%m-%d %H:%M}", "inspection")
        for asset, (months, _) in meters.items()
        for start, end in planned_work(rng, months[0], months[-1], every_days=90, median_hours=48)
    ]
    write_csv(inbox / "simulated-inspections.csv", [("asset", "done_at", "finished_at", "action"), *inspections])
    write_csv(inbox / "simulated-hours.csv", [("asset", "date", "amount"), *hours])
    write_csv(
        inbox / "simulated-failures.csv",
        [("failed_at", "restored_at", "asset", "subsystem", "component", "cause"), *sorted(failures)],
    )
