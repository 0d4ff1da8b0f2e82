"""Conditional reliability of the parts in service: P(v + x) / P(v) at each part's virtual age v.

Under a gamma frailty of variance θ, an asset with n failures against a cumulative hazard of H has a multiplier of shape
1 / θ + n and rate 1 / θ + H. Its part then survives a further hazard h with probability (1 + h / rate) ^ -shape.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pipeline.life.laws.base import Array, Law, Values
from pipeline.life.models.histories import Histories, Repair
from pipeline.life.ragged import Flags


@dataclass(frozen=True)
class PartModel:
    """`oldest_age` is the greatest virtual age in the data, and `restored_age` the virtual age after an overhaul."""

    law: Law
    oldest_age: float
    repair: Repair = "renewal"
    repair_factor: float = 0.0
    heterogeneity: float = 0.0
    restored_age: float = 0.0


@dataclass(frozen=True)
class PartLives:
    """One group's lives, by asset and time. Each asset ends in its open life. An unknown age is NaN.

    `age_in_service` is the asset's age at the end of a life whose start is unknown.
    """

    entry_age: Array
    age: Array
    exposure: Array
    age_in_service: Array
    failed: Flags
    is_repaired: Flags
    is_overhauled: Flags
    is_pooled: Flags
    is_open: Flags

    def histories(self) -> tuple[Histories, Flags]:
        """The histories, and which lives have a known time since the part was new."""
        starts_asset, is_unknown = np.roll(self.is_open, 1), np.isnan(self.age)
        continues = self.is_repaired & ~starts_asset
        follows_unknown = continues & np.roll(is_unknown, 1)
        before = np.where(follows_unknown, np.roll(self.age_in_service, 1), 0)
        is_origin_known = np.where(continues, ~np.isnan(before), ~self.is_repaired)
        origin = np.maximum.accumulate(np.where(continues & ~follows_unknown, 0, np.arange(len(self.age))))
        is_known = is_origin_known[origin] & ~is_unknown
        age, sizes = np.where(is_unknown, self.exposure, self.age), np.array([len(self.age)])
        columns = self.entry_age, age, self.failed, self.is_repaired, np.nan_to_num(before), is_known, starts_asset
        return Histories(*columns, sizes), is_known

    def since_new(self) -> Array:
        """Each part's age since it was last exchanged, through any repairs."""
        histories, is_known = self.histories()
        return np.where(is_known, histories.time_since_new + self.age, np.nan)[self.is_open]


@dataclass(frozen=True)
class Parts:
    """`virtual_age` is NaN where unknown. `frailty` is each asset's shape and rate."""

    law: Law
    oldest_age: float
    virtual_age: Array
    frailty: tuple[Array, Array] | None

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, lives: PartLives, model: PartModel) -> Self:
        """A constant hazard needs no ages."""
        law, repair, repair_factor, heterogeneity = model.law, model.repair, model.repair_factor, model.heterogeneity
        start = model.restored_age * lives.is_overhauled
        if repair != "renewal":
            histories, is_known = lives.histories()
            start = np.where(is_known, histories.virtual_age(repair, np.array([repair_factor])), np.nan)
        entry, end = start + lives.entry_age, start + lives.age
        if law.name == "exponential":
            entry, end = np.zeros(len(end)), lives.exposure
        frailty: tuple[Values, Values] | None = None
        if heterogeneity:
            hazard = law.cumulative_hazard(end) - law.cumulative_hazard(entry)
            asset: Values = np.cumsum(lives.is_open) - lives.is_open
            is_counted = np.isfinite(hazard) & ~lives.is_pooled
            failures, expected = (np.bincount(asset, np.where(is_counted, each, 0)) for each in (lives.failed, hazard))
            frailty = 1 / heterogeneity + failures, 1 / heterogeneity + expected
        return cls(law, model.oldest_age, end[lives.is_open], frailty)

    @cached_property
    def hazard_so_far(self) -> Array:
        return self.law.cumulative_hazard(self.virtual_age)

    @np.errstate(all="ignore")
    def reliability(self, further: Values) -> Array:
        """The probability of no failure over a further age. Its last axis is the part."""
        hazard = self.law.cumulative_hazard(self.virtual_age + further) - self.hazard_so_far
        if self.frailty:
            shape, rate = self.frailty
            hazard = shape * np.log1p(hazard / rate)
        return np.exp(-np.maximum(hazard, 0))

    @np.errstate(all="ignore")
    def median_remaining(self) -> Array:
        hazard: Values = np.log(2)
        if self.frailty:
            shape, rate = self.frailty
            hazard = rate * np.expm1(hazard / shape)
        return np.maximum(self.law.age_at(self.hazard_so_far + hazard) - self.virtual_age, 0)
