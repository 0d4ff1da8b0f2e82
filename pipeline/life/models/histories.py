"""The successive lives of each asset, their virtual ages, and tests on a model's residuals."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.special import chdtrc

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices, Ragged

Repair = Literal["renewal", "kijima_1", "kijima_2"]

# The edges of the bands of the goodness-of-fit test, in mean residuals.
_BAND_EDGES = np.array([0, 0.1, 0.4, 1, 2, np.inf])


@dataclass(frozen=True)
class Histories:
    """A row is a life, in the order of group, asset and time. `sizes` is each group's number of rows.

    Ages count from the start of the life. A life that `is_repaired` follows a repair; any other starts from a new part.
    `time_before` is the operating time since new where the earlier failures are not in the rows, and otherwise zero.
    A life that is not `is_modelled` has no known age, and gets a constant hazard of its own.
    """

    entry_age: Array
    age: Array
    failed: Flags
    is_repaired: Flags
    time_before: Array
    is_modelled: Flags
    starts_asset: Flags
    sizes: Indices

    @cached_property
    def by_group(self) -> Ragged:
        return Ragged(self.age, self.failed.astype(float), self.sizes)

    @cached_property
    def by_asset(self) -> Ragged:
        return replace(self.by_group, sizes=np.diff(np.flatnonzero(self.starts_asset), append=len(self.age)))

    @cached_property
    def assets(self) -> Ragged:
        """A value for each asset, by group: its failures."""
        failures = self.by_asset.count
        return Ragged(
            failures, np.ones_like(failures), self.by_group.total(self.starts_asset.astype(float)).astype(np.intp)
        )

    @cached_property
    def earlier_failures(self) -> Array:
        return self._earlier_in_asset(self.by_group.weights)

    @cached_property
    def _continues(self) -> Flags:
        return self.is_repaired & ~self.starts_asset & (self.time_before == 0)

    @cached_property
    def time_since_new(self) -> Array:
        """The operating time from the last new part to the start of each life."""
        return _linear_recurrence(
            self._continues.astype(float), self._continues * np.roll(self.age, 1) + self.time_before
        )

    def take(self, groups: Indices) -> Self:
        rows = self.by_group.holding(np.arange(len(self.age), dtype=float)).take(groups).values.astype(np.intp)
        return replace(
            self, **{each.name: getattr(self, each.name)[rows] for each in fields(self)[:-1]}, sizes=self.sizes[groups]
        )

    @np.errstate(all="ignore")
    def virtual_age(self, repair: Repair, repair_factor: Array) -> Array:
        """At the start of each life. After a life of length x, type I gives v + q x, and type II gives q (v + x)."""
        if repair == "renewal":
            return np.zeros_like(self.age)
        q = self.by_group.spread(repair_factor)
        if repair == "kijima_1":
            return q * self.time_since_new
        ages = self._continues * q * np.roll(self.age, 1)
        # Failures before the log are taken as evenly spaced, at the group's mean gap.
        first = np.flatnonzero(self.time_before)
        gap = self.by_group.total(self.age - self.entry_age) / self.by_group.count
        n = np.maximum(self.time_before[first] / gap[self.by_group.group[first]], 1)
        ages[first] = self.time_before[first] * np.where(
            q[first] < 1, q[first] * (1 - q[first] ** n) / (1 - q[first]) / n, 1
        )
        return _linear_recurrence(self._continues * q, ages)

    @np.errstate(all="ignore")
    def residuals(self, hazard: Array, heterogeneity: Array) -> Array:
        """Cox-Snell residuals: each life's cumulative hazard, given the asset's past. They are unit exponential."""
        theta = self.by_group.spread(heterogeneity)
        scale = 1 + theta * self._earlier_in_asset(hazard)
        return (1 / theta + self.earlier_failures) * np.log1p(theta * hazard / scale)

    @np.errstate(all="ignore")
    def dispersion_z(self, hazard: Array) -> Array:
        """The score test of a frailty: above zero where assets differ more than the cumulative hazards explain."""
        failures, expected = self.assets.values, self.by_asset.total(hazard)
        return self.assets.total((failures - expected) ** 2 - failures) / np.sqrt(2 * self.assets.total(expected**2))

    @np.errstate(all="ignore")
    def trend_z(self, residuals: Array) -> Array:
        """The larger in size of two score tests: whether lives differ after any repair, or with the time since new."""
        total, exposed = self.by_group.total, residuals * self.is_modelled
        excess, scores = self.failed * self.is_modelled - exposed, []
        for covariate in (self.is_repaired.astype(float), np.sqrt(self.time_since_new)):
            centred = covariate - self.by_group.spread(total(covariate * exposed) / total(exposed))
            variance = total(centred**2 * exposed)
            is_varied = variance > 1e-9 * total(covariate**2 * exposed)
            scores.append(np.where(is_varied, total(centred * excess) / np.sqrt(variance), 0))
        return np.abs(scores).max(axis=0)

    @np.errstate(all="ignore")
    def misfit(self, residuals: Array) -> tuple[Array, Array]:
        """Pearson's χ² of failures against exposure in bands of the residuals, and its p-value."""
        total, residuals = self.by_group.total, residuals * self.is_modelled
        edges = np.multiply.outer(
            _BAND_EDGES, self.by_group.spread(total(residuals) / total(self.is_modelled.astype(float)))
        )
        expected = np.diff(total(np.minimum(residuals, edges)), axis=0)
        observed = np.diff(total((residuals <= edges) * self.by_group.weights * self.is_modelled), axis=0)
        statistic = ((observed - expected) ** 2 / np.maximum(expected, 3)).sum(axis=0)
        return statistic, chdtrc(len(expected) - 1, statistic)

    def _earlier_in_asset(self, terms: Array) -> Array:
        follows = ~self.starts_asset
        return _linear_recurrence(follows.astype(float), follows * np.roll(np.nan_to_num(terms, posinf=0), 1))


def _linear_recurrence(factor: Array, term: Array) -> Array:
    """x[i] = factor[i] x[i - 1] + term[i], by a prefix scan, in place. The first factor must be zero."""
    lag = 1
    while factor.any():
        term[lag:] += factor[lag:] * term[:-lag]
        factor[lag:] *= factor[:-lag]
        lag *= 2
    return term
