"""What the simulated fleets share: months, renewals on a usage clock, planned work, and CSV files."""

import csv
from datetime import datetime, timedelta

import numpy as np


def month_starts(year, month, count):
    return [datetime(year + (month - 1 + i) // 12, (month - 1 + i) % 12 + 1, 1) for i in range(count)]


def renewals(draw_life, total_use):
    """The readings at which a part that is replaced on failure fails."""
    reading = draw_life()
    while reading < total_use:
        yield reading
        reading += draw_life()


def time_of(reading, times, readings):
    """When a meter that runs evenly between the given readings shows this one, to the minute."""
    minutes = [(time - times[0]).total_seconds() / 60 for time in times]
    return times[0] + timedelta(minutes=int(np.interp(reading, readings, minutes)))


def repair_time(rng, median_hours):
    return timedelta(minutes=max(5, round(60 * median_hours * rng.lognormal(0, 0.6))))


def planned_work(rng, since, till, every_days, median_hours):
    """The start and end of each job, which begins at eight in the morning, about so many days after the last."""
    start = since + timedelta(days=int(rng.integers(every_days)), hours=8)
    while (end := start + repair_time(rng, median_hours)) < till:
        yield start, end
        start += timedelta(days=round(every_days * rng.uniform(0.8, 1.2)))


def pick(rng, options, weights=None):
    return options[rng.choice(len(options), p=weights)]


def write_csv(path, rows, encoding="utf-8", delimiter=",", newline="\n"):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter, lineterminator=newline).writerows(rows)
