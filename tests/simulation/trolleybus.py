"""A simulated fleet of 47 trolleybuses over five years, with the laws that Mikhaylov (2016) published."""

from datetime import timedelta
from functools import partial

import numpy as np

from tests.simulation.fleet import month_starts, pick, renewals, repair_time, time_of, write_csv

ELEMENTS = ("stator winding", "rotor winding", "bearings")
LAWS = {  # mu and sigma of each element, in operating hours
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


def positive_normal(rng, mu, sigma):
    """A life cannot be negative, so such a draw is made again."""
    while (life := rng.normal(mu, sigma)) <= 0:
        pass
    return life


def write(inbox):
    rng = np.random.default_rng(2016)
    register, hours, failures = [], [], []
    for number in range(47):
        asset = f"{501 + number:04}"
        first, last = (0 if number < 41 else 6 * (number - 39)), (48 if number in (3, 17) else 60)
        months = MONTHS[first : last + 1]
        used = np.round(rng.normal(rng.uniform(150, 210), 20, last - first))
        depot = f"Depot {number % 2 + 1}"
        retired = months[-1].date() if last < 60 else ""
        register.append(
            (asset, "AKSM-321", depot, "City transport", months[0].date(), retired, f"batch {number % 3 + 1}")
        )
        hours += [(asset, f"{month:%Y-%m}", int(amount)) for month, amount in zip(months, used, strict=False)]
        readings = np.concatenate([[0], used.cumsum()])
        for drive, laws in LAWS.items():
            for element, law in zip(ELEMENTS, laws, strict=True):
                for reading in renewals(partial(positive_normal, rng, *law), readings[-1]):
                    start = time_of(reading, months, readings)
                    end = min(start + repair_time(rng, REPAIR_HOURS[drive]), MONTHS[-1] - timedelta(minutes=1))
                    cause = pick(rng, CAUSES[element], (0.55, 0.3, 0.15))
                    failures.append((f"{start:%Y-%m-%d %H:%M}", f"{end:%Y-%m-%d %H:%M}", asset, drive, element, cause))
    write_csv(
        inbox / "simulated-vehicles.csv",
        [("asset", "asset_type", "site", "division", "in_service_at", "retired_at", "batch"), *register],
    )
    write_csv(inbox / "simulated-hours.csv", [("asset", "date", "amount"), *hours])
    write_csv(
        inbox / "simulated-failures.csv",
        [("failed_at", "restored_at", "asset", "subsystem", "component", "cause"), *sorted(failures)],
    )
