"""Monte Carlo propagation of the fitted parameters' uncertainty to the system's figures."""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array, Law
from pipeline.notices import Message
from pipeline.systems.figures import mean_lives_of_draws
from pipeline.systems.limits import TooLarge
from pipeline.systems.lives import StructureLife
from pipeline.systems.model import LifeFactory, Model, Part
from pipeline.systems.standby import COARSE

DRAWS = 500

_FEWER_DRAWS = 100
_MOST_WORK = 1_000_000
_BOUNDS = (0.025, 0.975)


@dataclass(frozen=True)
class Uncertainty:
    """95% confidence intervals, and for each unit the share of draws in which its criticality is the highest."""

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
    criticality = q * birnbaum
    is_weakest = (criticality >= criticality.max(axis=0) * (1 - 1e-10)) & (criticality > 0)
    shares = (is_weakest / np.maximum(is_weakest.sum(axis=0), 1)).sum(axis=1)
    weakest_link = shares / shares.sum() if shares.any() else np.full(len(shares), np.nan)
    means = mean_lives_of_draws(whole.survival, mean_life) if mean_life > 0 else np.array([np.nan])
    # A draw whose mean cannot be computed has a very long one, so it counts as infinite.
    mean_bounds = np.quantile(np.nan_to_num(means, nan=np.inf), _BOUNDS, method="nearest")
    return Uncertainty(whole.batch, np.quantile(reliability, _BOUNDS), mean_bounds, weakest_link)


def _drawn(model: Model, n: int) -> StructureLife:
    def sample(law: Law, part: Part) -> Law:
        return law if part.draws is None else part.draws.map_parameters(lambda values: values[:n, None])

    whole = LifeFactory(COARSE).system(model.with_laws(sample))
    if whole.work * n > _MOST_WORK:
        raise TooLarge(Message("system_draws_limit", n=n))
    return whole
