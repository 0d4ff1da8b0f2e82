"""Whether repairs renew: do lives that begin later in an asset's service differ from those that begin earlier?

Laplace's test cannot tell. A new fleet of parts that wear out fails faster and faster at first, though every repair is
perfect. This is the score test of a Cox model with the asset's age at the start of the life as its covariate, so it
compares lives at equal ages and holds whatever their law.
"""

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags


def renewal_z(age: Array, failed: Flags, entry_age: Array, began_at: Array) -> float:
    """One group's lives. Standard normal under renewal; above zero where later lives are shorter."""
    if not failed.any() or not np.ptp(began_at):
        return np.nan
    order = np.argsort(-age)
    age, failed, entry_age, x = age[order], failed[order], entry_age[order], began_at[order] - began_at.mean()
    powers = np.array([np.ones_like(x), x, x * x])
    at_failures = np.searchsorted(-age, -age[failed], "right") - 1
    sums = np.cumsum(powers, axis=1)[:, at_failures]
    if len(late := np.flatnonzero(entry_age)):
        late = late[np.argsort(-entry_age[late])]
        absent = np.cumsum(np.column_stack([np.zeros(3), powers[:, late]]), axis=1)
        sums -= absent[:, np.searchsorted(-entry_age[late], -age[failed], "right")]
    mean = sums[1] / sums[0]
    variance = np.sum(sums[2] / sums[0] - mean * mean)
    return float(np.sum(x[failed] - mean) / np.sqrt(variance)) if variance > 1e-9 * powers[2].sum() else np.nan
