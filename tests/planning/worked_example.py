"""The worked example of planned reliability, as a project file and as arrays."""

from dataclasses import fields

import numpy as np

from pipeline.planning.measures import Measure
from pipeline.planning.sections import Sections

VALUES = {
    "trains_per_hour": 6,
    "pass_minutes": 5,
    "pass_cv": 0.5,
    "failures_per_year": 24,
    "restore_hours": 1.5,
    "restore_cv": 1,
    "delay_cost_per_train_hour": 1158,
    "maintenance_cost": 900_000,
    "recovery_cost": 100_000,
    "required_trains_per_day": 200,
}
MENU = [
    Measure(240_000, failure_rate_factor=0.5),
    Measure(150_000, failure_rate_factor=0.8),
    Measure(0, recovery_costs=(400_000, 400_000), recovery_effect=0.4),
]
MEASURES = """
measure = [
    { name = "circuits", failure_rate_factor = 0.5, capital_cost = 2e6, capital_share = 0.12 },
    { name = "inspections", failure_rate_factor = 0.8, extra_maintenance_cost = 150000 },
    { name = "crew", recovery_cost = 400000, recovery_effect = 0.4 },
]
"""
ASSUMED = {"stopping_share": 1, "blocking_share": 1, "window_hours": 0, "annual_factor": 1.35}
NO_OTHER_ROUTE = {"queued_share": 1, "diversion_hours": 0}


def as_sections(*rows):
    """Each row is a dictionary of a section's keys."""
    rows = [ASSUMED | NO_OTHER_ROUTE | row for row in rows]
    return Sections(**{f.name: np.array([row.get(f.name, np.nan) for row in rows], float) for f in fields(Sections)})


def section(site, measures=MEASURES, **changes):
    """The example's `[[section]]`. A change to None leaves the key out."""
    lines = [f"{key} = {value!r}" for key, value in (VALUES | changes).items() if value is not None]
    return "\n".join(["[[section]]", f"site = {site!r}", *lines, measures, ""])
