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
    # Ages are negated, so that the units at risk at any age come first.
    order = np.argsort(-age)
    age, x = -age[order], began_at[order] - began_at.mean()
    failures = np.flatnonzero(failed[order])
    at_risk = age.searchsorted(age[failures], "right")
    first, second = x.cumsum()[at_risk - 1], (x * x).cumsum()[at_risk - 1]
    if entry_age.any():
        late = np.argsort(-entry_age)[: np.count_nonzero(entry_age)]
        late_x, absent = began_at[late] - began_at.mean(), (-entry_age[late]).searchsorted(age[failures], "right")
        at_risk = at_risk - absent
        first -= np.append(0, late_x.cumsum())[absent]
        second -= np.append(0, (late_x * late_x).cumsum())[absent]
    mean = first / at_risk
    variance = (second / at_risk - mean * mean).sum()
    return float((x[failures] - mean).sum() / np.sqrt(variance)) if variance > 1e-9 * (began_at**2).sum() else np.nan
