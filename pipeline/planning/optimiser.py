"""The cheapest set of measures that meets a section's limits, on each basis, and its nearest rivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.planning.limits import BASES, is_solvable, shortfalls
from pipeline.planning.measures import Measure, effects_of, efficient_sets, single_sets
from pipeline.planning.sections import Performance, Sections, performance
from pipeline.planning.traffic import Values

LEADING_SETS = 4

_SAME = 1e-12
_HALVINGS = 48
_SLOPE_STEP = 1e-6


@dataclass(frozen=True)
class Options:
    """Sets of measures and what each makes of its section. `added_cost` is the change in the annual cost."""

    sets: Values
    sections: Sections
    result: Performance
    added_cost: Values
    danger_shortfall: Values
    shortfall: Values
    objective: Values

    def take(self, rows: Values) -> Self:
        result = Performance(**{name: values[rows] for name, values in vars(self.result).items()})
        costs = self.added_cost[rows], self.danger_shortfall[rows], self.shortfall[rows], self.objective[rows]
        return type(self)(self.sets.take(rows), self.sections.take(rows), result, *costs)


@dataclass(frozen=True)
class Solution:
    """`options` holds the leading sets and then the singles; `rank` is 1 for the best, and 0 for a single."""

    options: Options
    rank: Values


def solve(sections: Sections, menus: Sequence[Sequence[Measure]]) -> tuple[dict[str, Solution], set[int]]:
    """A solution for each basis, over the sections that it applies to; and the sections with too many sets."""
    with np.errstate(all="ignore"):
        danger_allowed = np.nan_to_num(sections.max_dangerous_per_year / sections.dangerous_per_year, nan=np.inf)
    effects, today = effects_of(menus), performance(sections)
    efficient, abandoned = efficient_sets(menus, effects, danger_allowed)
    singles = single_sets(effects)
    # Rivals first, in order of section; what a set does to its section is the same on every basis.
    everything = _Applied.of(sections, np.concatenate([efficient, singles]), effects)
    section, is_single = everything.sets["section"], np.arange(len(everything.sets)) >= len(efficient)
    solutions = {}
    for basis, key in BASES.items():
        applies = ~np.isnan(getattr(sections, key)) & is_solvable(basis, sections, today)
        applies[list(abandoned)] = False
        options = everything.on_basis(basis, applies[section])
        leaders, rank = _leaders(options, np.flatnonzero(applies[section] & ~is_single))
        shown = np.concatenate([leaders, np.flatnonzero(applies[section] & is_single)])
        solutions[basis] = Solution(options.take(shown), np.pad(rank, (0, len(shown) - len(rank))))
    return solutions, abandoned


@dataclass(frozen=True)
class _Applied:
    """Sets applied to their sections: `unrecovered` but for the recovery measure, `after` with its lowest cost."""

    sets: Values
    recoveries: Values
    unrecovered: Sections
    after: Sections
    result: Performance

    @classmethod
    def of(cls, sections: Sections, sets: Values, effects: Values) -> Self:
        before = sections.take(np.ascontiguousarray(sets["section"]))
        recoveries = effects.take(sets["section"] * effects.shape[1] + sets["recovery"] % effects.shape[1])
        unrecovered = replace(
            before,
            failures_per_year=before.failures_per_year * sets["failure"],
            dangerous_per_year=before.dangerous_per_year * sets["danger"],
        )
        after = _recovering(unrecovered, recoveries["effect"], recoveries["lowest"])
        return cls(sets, recoveries, unrecovered, after, performance(after))

    def on_basis(self, basis: str, is_wanted: Values) -> Options:
        after, result, spent = self.after, self.result, self.recoveries["lowest"]
        if (ranged := np.flatnonzero(is_wanted & (self.recoveries["highest"] > spent))).size:
            effect, lowest, highest = (self.recoveries[name][ranged] for name in ("effect", "lowest", "highest"))
            spent = spent.copy()
            spent[ranged] = _best_recovery_cost(basis, self.unrecovered.take(ranged), effect, lowest, highest)
            after = _recovering(self.unrecovered, self.recoveries["effect"], spent)
            result = performance(after)
        added = self.sets["cost"] + np.where(np.isnan(spent), 0, spent - self.unrecovered.recovery_cost)
        objective = added + result.annual_damage if basis == "total_cost" else added
        misses = shortfalls(basis, after, result)
        return Options(
            self.sets, after, result, added, misses["max_dangerous_per_year"], sum(misses.values()), objective
        )


def _recovering(sections: Sections, effect: Values, spent: Values) -> Sections:
    """μ₂ times effect · new cost / old cost. NaN leaves a section's recovery as it is."""
    is_kept = np.isnan(spent)
    speed = np.where(is_kept, 1.0, effect * spent / sections.recovery_cost)
    cost = np.where(is_kept, sections.recovery_cost, spent)
    return replace(sections, restore_hours=sections.restore_hours / speed, recovery_cost=cost)


@np.errstate(invalid="ignore")
def _best_recovery_cost(basis: str, sections: Sections, effect: Values, lowest: Values, highest: Values) -> Values:
    """The least spending that is enough. More only helps the limits, and total cost is convex in it, so halve."""

    def is_enough(among: Sections, effect: Values, spent: Values) -> Values:
        after = _recovering(among, effect, spent)
        result = performance(after)
        misses = shortfalls(basis, after, result)
        del misses["max_dangerous_per_year"]
        enough = sum(misses.values()) == 0
        if basis == "total_cost":
            step = spent * _SLOPE_STEP
            less, more = (performance(_recovering(among, effect, spent + by)).annual_damage for by in (-step, step))
            enough &= less - more <= 2 * step
        return enough

    best: Values = np.where(is_enough(sections, effect, lowest), lowest, highest)
    inside = np.flatnonzero((best > lowest) & is_enough(sections, effect, highest))
    sections, effect, low, high = sections.take(inside), effect[inside], lowest[inside], highest[inside]
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        enough = is_enough(sections, effect, middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    # A hair more, so that the limit holds without the allowance for rounding.
    best[inside] = np.minimum(high * (1 + 1e-10), highest[inside])
    return best


def _leaders(options: Options, rivals: Values) -> tuple[Values, Values]:
    """Positions and ranks of each section's best sets: by the miss, safety first, then objective and total cost."""
    section, damage = np.ascontiguousarray(options.sets["section"]), options.result.annual_damage
    keys = (
        options.danger_shortfall,
        options.shortfall,
        options.objective,
        options.added_cost + np.where(np.isnan(damage), 0, damage),
        1 - options.result.availability,
        np.bitwise_count(options.sets["members"]),
    )
    rivals, is_left = _shortlist(options, rivals, section), np.ones(len(section), bool)
    leaders = []
    for _ in range(LEADING_SETS):
        best = rivals = rivals[is_left[rivals]]
        for key in keys:
            best = best[_is_least(key[best], section[best])]
        best = best[np.diff(section[best], prepend=-1) > 0]
        is_left[best] = False
        leaders.append(best)
    return np.concatenate(leaders), np.repeat(np.arange(1, LEADING_SETS + 1), [len(best) for best in leaders])


def _shortlist(options: Options, rivals: Values, section: Values) -> Values:
    """The rivals without those that enough feasible sets beat outright. This only saves time."""
    if not len(rivals):
        return rivals
    starts = np.flatnonzero(np.diff(section[rivals], prepend=-1))
    sizes = np.diff(starts, append=len(rivals))
    objective = np.where(options.shortfall[rivals] == 0, options.objective[rivals], np.inf)
    is_listed = np.zeros(len(rivals), bool)
    for _ in range(LEADING_SETS):
        least = np.minimum.reduceat(np.where(is_listed, np.inf, objective), starts)
        is_listed |= objective <= np.repeat(least + np.abs(least) * _SAME, sizes)
    return rivals[is_listed]


def _is_least(values: Values, groups: Values) -> Values:
    """Which values are their group's least, but for rounding. The groups are in order."""
    starts = np.flatnonzero(np.append(len(groups) > 0, groups[1:] != groups[:-1]))
    least = np.minimum.reduceat(values, starts).astype(float)
    return values <= np.repeat(least + np.abs(least) * _SAME, np.diff(starts, append=len(values)))
