"""How far the uncertainty of the fitted laws moves the system's figures."""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws import Law
from pipeline.life.laws.base import Array
from pipeline.systems.composition import Composer
from pipeline.systems.limits import TooLarge
from pipeline.systems.lives import StructureLife
from pipeline.systems.model import Model, Part
from pipeline.systems.quadrature import scattered_mean_lives
from pipeline.systems.standby import COARSE

DRAWS = 500

_FEWER_DRAWS = 100
_MOST_WORK = 1_000_000
_BOUNDS = (0.025, 0.975)


@dataclass(frozen=True)
class Uncertainty:
    """95% bounds, and for each unit the share of draws in which its criticality is the highest."""

    n_draws: int
    reliability: Array
    mean_life: Array
    weakest_link: Array


def uncertainty(model: Model, mission_time: float, mean_life: float) -> Uncertainty | None:
    """None where no block is fitted. Each part's `draws` must number `DRAWS`; `mean_life` is the fitted system's."""
    if all(part.draws is None for _, part in model.leaves()):
        return None
    try:
        whole = _drawn(model, DRAWS)
    except TooLarge:
        whole = _drawn(model, _FEWER_DRAWS)
    p, q, _ = (values[:, :, 0] for values in whole.units.state(np.array([mission_time])))
    reliability, _, birnbaum = whole.structure.birnbaum(p, q)
    blame = q * birnbaum
    is_weakest = (blame >= blame.max(axis=0) * (1 - 1e-10)) & (blame > 0)
    shares = (is_weakest / np.maximum(is_weakest.sum(axis=0), 1)).sum(axis=1)
    weakest_link = shares / shares.sum() if shares.any() else np.full(len(shares), np.nan)
    means = scattered_mean_lives(whole.survival, mean_life) if mean_life > 0 else np.array([np.nan])
    # A draw whose mean cannot be reached has a very long one, which still counts towards the bounds.
    mean_bounds = np.quantile(np.nan_to_num(means, nan=np.inf), _BOUNDS, method="nearest")
    return Uncertainty(whole.batch, np.quantile(reliability, _BOUNDS), mean_bounds, weakest_link)


def _drawn(model: Model, n: int) -> StructureLife:
    def sample(law: Law, part: Part) -> Law:
        if part.draws is None:
            return law
        return type(part.draws)(**{key: values[:n, None] for key, values in part.draws.parameters.items()})

    whole = Composer(COARSE).system(model.with_laws(sample))
    if whole.work * n > _MOST_WORK:
        raise TooLarge(f"It is too large to be evaluated for {n} draws of its fits.")
    return whole
