"""Sensitivity analysis: the system's gain when the mean life of one block, or of all, is raised."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.life.laws.base import Array, Law
from pipeline.notices import Message
from pipeline.systems.figures import mean_lives
from pipeline.systems.limits import ALL_BLOCKS, TooLarge
from pipeline.systems.lives import Life, StructureLife, Units
from pipeline.systems.model import LifeFactory, Model
from pipeline.systems.tree import blocks_in

UPLIFT_PERCENTS = (5, 10, 15, 20, 25, 30)

_FACTORS = 1 + np.array(UPLIFT_PERCENTS)[:, None] / 100
_MOST_WORK = 50_000


@dataclass(frozen=True)
class Sensitivity:
    """A row for each block and a column for each uplift. `reasons` says, by block, why a row is NaN.

    `curves` takes ages, and gives the reliability at each by uplift, for the blocks that have no reason.
    """

    blocks: list[str]
    reliability: Array
    mean_life: Array
    reasons: dict[str, Message]
    curves: Callable[[Array], dict[str, Array]]


def sensitivity(model: Model, whole: StructureLife, factory: LifeFactory, mission_time: float) -> Sensitivity:
    """A block is raised in all its copies, and a nested system in all its blocks."""
    units = whole.structure.units
    contents = [set(blocks_in(unit)) for unit in units]
    places = defaultdict(list)
    for index, names in enumerate(contents):
        for name in names:
            places[name].append(index)
    reasons: dict[str, Message] = {}
    local: dict[str, Life] = {}
    spread: dict[str, Life] = {}
    work = 0
    for name in (ALL_BLOCKS, *model.parts):
        only = None if name == ALL_BLOCKS else [name]
        try:
            if not any(isinstance(part.source, Law) for _, part in model.leaves(only)):
                reasons[name] = Message("sensitivity_no_law")
            elif only and len(places[name]) == 1:
                index = places[name][0]
                around = replace(model, parts={block: model.parts[block] for block in contents[index]})
                local[name] = factory.life(_raised(around, only), units[index])
            elif only and (work := work + whole.work) > _MOST_WORK:
                reasons[name] = Message("sensitivity_limit")
            else:
                spread[name] = factory.system(_raised(model, only))
        except TooLarge as error:
            reasons[name] = error.message

    variants = _Variants(whole, [places[name][0] for name in local], list(local.values()), list(spread.values()))
    blocks = [*model.parts, ALL_BLOCKS]
    row = {name: index for index, name in enumerate(blocks)}
    reliability, mean_life = np.full((2, len(blocks), len(UPLIFT_PERCENTS)), np.nan)
    if rows := [row[name] for name in (*local, *spread)]:
        reliability[rows] = variants.survival(np.array([mission_time])).reshape(len(rows), -1)
        if not model.fixed_blocks():
            mean_life[rows] = mean_lives(variants.survival, 1e-6).reshape(len(rows), -1)

    def curves(ages: Array) -> dict[str, Array]:
        values = variants.survival(ages).reshape(len(rows), -1, len(ages)) if rows else ()
        return dict(zip((*local, *spread), values, strict=True))

    return Sensitivity(blocks, reliability, mean_life, reasons, curves)


def _raised(model: Model, only: list[str] | None) -> Model:
    return model.with_laws(lambda law, _: law.uplifted(_FACTORS), only)


class _Variants:
    """P is linear in each unit's p, so one pass for the Birnbaum values serves every change to a single unit."""

    def __init__(self, whole: StructureLife, places: list[int], raised: Sequence[Life], others: Sequence[Life]) -> None:
        self.whole, self.places, self.others = whole, places, others
        self.raised = Units(raised) if raised else None

    def survival(self, t: Array) -> Array:
        curves = [life.survival(t) for life in self.others]
        if self.raised:
            p = self.whole.units.survival(t)[:, 0]
            base, _, birnbaum = self.whole.structure.birnbaum(p, 1 - p)
            changed = base + birnbaum[self.places, None] * (self.raised.survival(t) - p[self.places, None])
            curves.insert(0, np.clip(changed, 0, 1).reshape(-1, len(t)))
        return np.concatenate(curves)
