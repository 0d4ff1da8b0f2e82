"""The availability that a damage budget permits, and what follows from comparing it with design and fact."""

import numpy as np
from scipy.special import gammaincinv

from pipeline.planning.traffic import Values

# A margin is wide where the section is down for no more than this share of the time permitted.
WIDE_MARGIN = 0.25


@np.errstate(all="ignore")
def permitted_failures(budget: Values, damage_per_failure: Values, confidence: Values) -> Values:
    """The highest mean of a Poisson count whose damage stays within the budget with that confidence."""
    affordable = np.floor(np.divide(budget, damage_per_failure) * (1 + 1e-12))
    is_harmless = (damage_per_failure == 0) & ~np.isnan(budget)
    mean = np.where(is_harmless, np.inf, gammaincinv(affordable + 1, 1 - confidence))
    return np.where(np.isinf(damage_per_failure), np.nan, mean)


def decide(actual: Values, permitted: Values, design: Values) -> Values:
    """A code for each section; empty where the actual or the permitted availability is unknown."""
    is_short = actual < permitted
    cases = {
        "": np.isnan(actual) | np.isnan(permitted),
        "improve_maintenance_or_modernise": is_short & np.isnan(design),
        "improve_maintenance": is_short & (design >= permitted),
        "modernise_and_improve_maintenance": is_short & (actual < design),
        "modernise": is_short,
        "keep_and_plan_modernisation": design < permitted,
        "keep_and_watch": actual < design,
        "keep_and_economise": 1 - actual < WIDE_MARGIN * (1 - permitted),
    }
    return np.select(list(cases.values()), list(cases), "keep")
