"""Validated life data of many groups, split by the kind of censoring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices, Ragged


@dataclass(frozen=True)
class Lives:
    """Ages by group: exact `failures`, right-censored `survivors` and left-truncation `entries`.

    `lowers` and `uppers` are the ends of interval-censored failures. A lower end of zero means left censoring.
    """

    failures: Ragged
    survivors: Ragged
    entries: Ragged
    lowers: Ragged
    uppers: Ragged

    @property
    def n_groups(self) -> int:
        return len(self.failures.sizes)

    @cached_property
    def n_failures(self) -> Array:
        return self.failures.count + self.lowers.count

    @cached_property
    def n_lives(self) -> Array:
        return self.n_failures + self.survivors.count

    @cached_property
    def oldest(self) -> Array:
        """The greatest age that some unit is known to have reached."""
        return np.max([self.failures.greatest(), self.survivors.greatest(), self.lowers.greatest()], axis=0)

    @cached_property
    def earliest(self) -> Array:
        """The least age by which some unit is known to have failed."""
        return np.minimum(self.failures.least(), self.uppers.least())

    @cached_property
    def failure_age_range(self) -> tuple[Array, Array]:
        """The least and greatest age at which a failure may have happened."""
        first = np.minimum(self.failures.least(), self.lowers.least())
        return first, np.maximum(self.failures.greatest(), self.uppers.greatest())

    @property
    def is_all_truncated(self) -> Flags:
        return self.entries.count == self.n_lives

    def take(self, groups: Indices) -> "Lives":
        parts = self.failures, self.survivors, self.entries, self.lowers, self.uppers
        return Lives(*(part.take(groups) for part in parts))

    def tallied(self) -> "Lives":
        """The same lives sorted, with tied exact ages merged. Estimates based on risk sets need this."""
        order = np.lexsort((self.lowers.weights, self.uppers.values, self.lowers.values, self.lowers.group))
        lowers = Ragged(self.lowers.values[order], self.lowers.weights[order], self.lowers.sizes)
        uppers = lowers.holding(self.uppers.values[order])
        return Lives(self.failures.tallied(), self.survivors.tallied(), self.entries.tallied(), lowers, uppers)


def lives_of(
    age: ArrayLike,
    failed: ArrayLike = True,
    entry_age: ArrayLike = 0.0,
    age_upper: ArrayLike = np.nan,
    count: ArrayLike = 1.0,
    group: ArrayLike = 0,
    n_groups: int | None = None,
) -> Lives:
    """Validates rows in any order. `group` is a zero-based group index. Lives of zero length are dropped.

    A failed row with `age_upper` is interval-censored between `age` and that; with `age` zero it is left-censored.
    """
    age = np.asarray(age, dtype=float)
    entry, upper, weight = (
        np.broadcast_to(np.asarray(x, dtype=float), age.shape) for x in (entry_age, age_upper, count)
    )
    is_failure = np.broadcast_to(np.asarray(failed, dtype=bool), age.shape) & (upper != np.inf)
    numbers = np.broadcast_to(np.asarray(group, dtype=np.intp), age.shape)
    for name, values in (("age", age), ("entry_age", entry), ("count", weight)):
        _refuse(~((values >= 0) & (values < np.inf)), f"{name} must be a finite number, zero or more")
    is_interval = is_failure & (upper > age)
    _refuse(upper < age, "age_upper is below age. Swap them, or leave age_upper empty")
    _refuse(~is_failure & (upper > age) & (upper < np.inf), "age_upper is given for a unit that did not fail. Empty it")
    end = np.where(is_interval, upper, age) if is_interval.any() else age
    _refuse(entry > end, "entry_age is above the age at the end. Count both from when the unit was new")

    is_kept = (entry < end) & (weight > 0)
    if (numbers[1:] < numbers[:-1]).any():
        order = np.argsort(numbers, kind="stable")
        age, entry, upper, weight, numbers = age[order], entry[order], upper[order], weight[order], numbers[order]
        is_failure, is_interval, is_kept = is_failure[order], is_interval[order], is_kept[order]
    edges = np.arange((int(numbers.max(initial=0)) + 1 if n_groups is None else n_groups) + 1)
    ages = Ragged(age, weight, np.diff(np.searchsorted(numbers, edges)))
    is_interval &= is_kept
    lowers = ages.where(is_interval)
    return Lives(
        failures=ages.where(is_kept & is_failure & ~is_interval),
        survivors=ages.where(is_kept & ~is_failure),
        entries=ages.holding(entry).where(is_kept & (entry > 0)),
        lowers=lowers.holding(np.maximum(lowers.values, entry[is_interval])),
        uppers=lowers.holding(upper[is_interval]),
    )


def _refuse(is_wrong: Flags, problem: str) -> None:
    if is_wrong.any():
        rows = np.flatnonzero(is_wrong)
        others = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        raise ValueError(f"Row {rows[0]} (counting from 0){others}: {problem}.")
