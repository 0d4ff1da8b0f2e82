"""Lives binned by age on each of many dates, so that a Weibull distribution can be fitted as of any of them.

Refitting every group from its lives at every origin of a back-test would be too slow. The Weibull likelihood needs only
the number of failures, the sum of their log ages, and Σ (age^shape - entry_age^shape). With ages linearly binned on a
logarithmic grid, that sum is one matrix product for a whole grid of shapes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices
from pipeline.maintenance.timeline import Days

SHAPES = 2 ** (np.arange(-64, 137) / 32)
NO_AGEING = 64
_NODES_IN_OCTAVE = 12
_MOST_OCTAVES = 36


@dataclass(frozen=True)
class DatedLives:
    """Lives of known age. `start` and `end` are days; stated lives, which have no dates, have both below zero.

    While a life lasts, its age is `age_less_clock` plus its asset's clock.
    """

    group: Indices
    asset: Indices
    start: Array
    end: Array
    entry_age: Array
    age: Array
    age_less_clock: Array
    count: Array
    failed: Flags
    is_planned: Flags

    def in_progress(self, day: int, clock: Array) -> tuple[Indices, Array]:
        """The lives that had not ended at the start of the day, and their ages then."""
        which = np.flatnonzero((self.start < day) & (self.end >= day))
        ages = self.age_less_clock[which] + clock[self.asset[which]]
        return which, np.clip(ages, self.entry_age[which], self.age[which])


@dataclass(frozen=True)
class WeibullFits:
    """A fit for each group. `index` is the shape's index in SHAPES; `other_index` is one standard error away."""

    index: Indices
    other_index: Indices
    likelihood_ratio: Array


class BinnedLives:
    """Arrays are by date, then group. `clocks` holds each asset's cumulative usage on each date."""

    def __init__(self, lives: DatedLives, n_groups: int, dates: Days, clocks: Array) -> None:
        top = int(np.log2(lives.age.max()) * _NODES_IN_OCTAVE) + 2
        self._bottom = top - _MOST_OCTAVES * _NODES_IN_OCTAVE
        self._bottom = max(self._bottom, int(np.log2(lives.age.min()) * _NODES_IN_OCTAVE) - 4 * _NODES_IN_OCTAVE)
        self._nodes = np.concatenate([[0], 2 ** (np.arange(self._bottom, top + 1) / _NODES_IN_OCTAVE)])
        self._n_groups = n_groups

        began, ended = (
            np.searchsorted(dates, days, side="right") * n_groups + lives.group for days in (lives.start, lives.end)
        )
        size = (len(dates) + 1) * n_groups

        def cumulative(sums: NDArray[Any]) -> Array:
            return sums.reshape(len(dates) + 1, n_groups, *sums.shape[1:])[:-1].cumsum(axis=0)

        failures = lives.count * lives.failed
        self.failures = cumulative(np.bincount(ended, failures, size))
        self._log_ages = cumulative(np.bincount(ended, failures * np.log(lives.age / self._nodes[-1]), size))
        truncated = np.flatnonzero(lives.entry_age)
        entries = self._bin(began[truncated], lives.entry_age[truncated], lives.count[truncated], size)
        entries[:, 0] += np.bincount(began, lives.count * (lives.entry_age == 0), size)
        self._entries = cumulative(entries)
        self._exits = cumulative(self._bin(ended, lives.age, lives.count, size))
        planned = np.flatnonzero(lives.is_planned)
        self._planned = cumulative(self._bin(ended[planned], lives.age[planned], lives.count[planned], size))
        for at, day in enumerate(dates):
            which, ages = lives.in_progress(day, clocks[at])
            self._exits[at] += self._bin(lives.group[which], ages, lives.count[which], n_groups)

        net = self._exits - self._entries
        self.exposure = net @ self._nodes
        self._powers = np.maximum(net @ (self._nodes[:, None] / self._nodes[-1]) ** SHAPES, 1e-300)

    def _position(self, ages: Array) -> Array:
        """An age's fractional index in the logarithmic grid."""
        return np.log2(np.maximum(ages, 1e-300)) * _NODES_IN_OCTAVE - (self._bottom - 1)

    def _bin(self, row: Indices, ages: Array, weights: Array, n_rows: int) -> Array:
        node = np.maximum(self._position(ages), 0).astype(np.intp)
        upper = weights * (ages - self._nodes[node]) / np.diff(self._nodes)[node]
        cell, size = row * len(self._nodes) + node, n_rows * len(self._nodes)
        shares = np.bincount(cell, weights - upper, size) + np.bincount(cell + 1, upper, size)
        return shares.astype(float).reshape(n_rows, -1)

    def fit(self, at: int) -> WeibullFits:
        """`likelihood_ratio` is the test statistic against a constant hazard; zero where there is no maximum."""
        failures = self.failures[at][:, None]
        profile = failures * (np.log(SHAPES) - np.log(self._powers[at])) + SHAPES * self._log_ages[at][:, None]
        index = profile.argmax(axis=1)
        drop = profile.max(axis=1, keepdims=True) - profile
        has_maximum = (index > 0) & (drop[:, -1] > 0) | (drop[:, 0] > 50) & (failures[:, 0] >= 20)
        step = np.maximum(np.sum(drop <= 0.5, axis=1) // 2, 1)
        other_index = np.clip(np.where(index > NO_AGEING, index - step, index + step), 0, len(SHAPES) - 1)
        return WeibullFits(index, other_index, 2 * drop[:, NO_AGEING] * has_maximum)

    def hazard_so_far(self, index: Indices, at: int) -> Array:
        """By date and group, the lives' summed cumulative hazard, with the scale fitted on the date `at`."""
        powers = self._powers[:, np.arange(self._n_groups), index]
        return self.failures[at] * powers / powers[at]

    @np.errstate(all="ignore")
    def scale(self, index: Indices, at: int) -> Array:
        powers = self._powers[at, np.arange(self._n_groups), index]
        return self._nodes[-1] * (powers / self.failures[at]) ** (1 / SHAPES[index])

    def planned_hazard(self, at: int, groups: Indices) -> Callable[[Array], Array] | None:
        """The cumulative hazard of replacement or overhaul by age (Kaplan-Meier); None where there were none."""
        planned, exits = self._planned[at, groups], self._exits[at, groups]
        if not planned.any():
            return None
        at_risk = np.cumsum(self._entries[at, groups] - exits, axis=1) + exits
        table = np.cumsum(-np.log1p(-np.minimum(planned / np.maximum(at_risk, 1e-9), 0.999)), axis=1)
        values, rises = table.ravel(), np.diff(table, axis=1, append=table[:, -1:]).ravel()
        first = len(self._nodes) * np.arange(len(groups))[:, None, None]

        def hazard(ages: Array) -> Array:
            position = np.clip(self._position(ages) - 0.5, 0, len(self._nodes) - 1)
            node = position.astype(np.intp)
            return values[first + node] + (position - node) * rises[first + node]

        return hazard
