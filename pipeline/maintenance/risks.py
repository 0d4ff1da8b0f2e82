"""Each asset's chance of failing soon: its type's rate and its units' ages, times its own proneness to fail."""

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.maintenance.age_tally import Indices


@np.errstate(all="ignore")
def proneness(kind: Indices, failures: Array, expected: Array) -> tuple[Array, Array]:
    """Each asset's rate over that of its kind, shrunk toward 1, and the relative variance of that estimate.

    Proneness is gamma with mean 1, and its variance within a kind is what the counts show beyond Poisson chance.
    """
    beyond_chance = np.bincount(kind, (failures - expected) ** 2 - failures)
    spread = np.clip(np.nan_to_num(beyond_chance / np.bincount(kind, expected**2), posinf=0), 0, 10)[kind]
    return (1 + spread * failures) / (1 + spread * expected), spread / (1 + spread * failures)


def chance_of_failure(hazard: Array, relative_variance: Array) -> Array:
    """1 - E exp(-H), where H is gamma with the given mean and relative variance."""
    spread = np.maximum(relative_variance, 1e-12)
    return -np.expm1(-np.log1p(hazard * spread) / spread)
