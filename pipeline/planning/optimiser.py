"""The cheapest set of measures that meets a section's limits, on each basis, and the runners-up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.planning.limits import BASES, is_solvable, shortfalls
from pipeline.planning.measures import Measure, effects_of, efficient_sets, single_sets
from pipeline.planning.sections import Performance, Sections, performance
from pipeline.planning.traffic import Values

_SETS_RANKED = 4

_TIE_TOLERANCE = 1e-12
_HALVINGS = 48
_SLOPE_STEP = 1e-6


@dataclass(frozen=True)
class Options:
    """Sets of measures, and the section that results from each. `added_cost` is the change in the annual cost."""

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
    """`options` holds the ranked sets, then each measure alone. `rank` is 1 for the best, and 0 for the unranked."""

    options: Options
    rank: Values


def solve(sections: Sections, menus: Sequence[Sequence[Measure]]) -> tuple[dict[str, Solution], set[int]]:
    """A solution for each basis, over the sections that it applies to; and the sections with too many sets."""
    with np.errstate(all="ignore"):
        danger_allowed = np.nan_to_num(sections.max_dangerous_per_year / sections.dangerous_per_year, nan=np.inf)
    effects, today = effects_of(menus), performance(sections)
    efficient, abandoned = efficient_sets(menus, effects, danger_allowed)
    singles = single_sets(effects)
    # Efficient sets first, in order of section. A set's effect is the same on every basis.
    everything = _AppliedSets.of(sections, np.concatenate([efficient, singles]), effects)
    section, is_single = everything.sets["section"], np.arange(len(everything.sets)) >= len(efficient)
    solutions = {}
    for basis, key in BASES.items():
        applies = ~np.isnan(getattr(sections, key)) & is_solvable(basis, sections, today)
        applies[list(abandoned)] = False
        options = everything.on_basis(basis, applies[section])
        ranked, rank = _best_sets(options, np.flatnonzero(applies[section] & ~is_single))
        shown = np.concatenate([ranked, np.flatnonzero(applies[section] & is_single)])
        solutions[basis] = Solution(options.take(shown), np.pad(rank, (0, len(shown) - len(rank))))
    return solutions, abandoned


@dataclass(frozen=True)
class _AppliedSets:
    """Sets applied to their sections: `before_recovery` without the recovery measure, `after` at its lowest cost."""

    sets: Values
    recoveries: Values
    before_recovery: Sections
    after: Sections
    result: Performance

    @classmethod
    def of(cls, sections: Sections, sets: Values, effects: Values) -> Self:
        before = sections.take(np.ascontiguousarray(sets["section"]))
        recoveries = effects.take(sets["section"] * effects.shape[1] + sets["recovery"] % effects.shape[1])
        before_recovery = replace(
            before,
            failures_per_year=before.failures_per_year * sets["failure"],
            dangerous_per_year=before.dangerous_per_year * sets["danger"],
        )
        after = _with_recovery(before_recovery, recoveries["effect"], recoveries["lowest"])
        return cls(sets, recoveries, before_recovery, after, performance(after))

    def on_basis(self, basis: str, is_wanted: Values) -> Options:
        after, result, spent = self.after, self.result, self.recoveries["lowest"]
        if (ranged := np.flatnonzero(is_wanted & (self.recoveries["highest"] > spent))).size:
            effect, lowest, highest = (self.recoveries[name][ranged] for name in ("effect", "lowest", "highest"))
            spent = spent.copy()
            spent[ranged] = _best_recovery_cost(basis, self.before_recovery.take(ranged), effect, lowest, highest)
            after = _with_recovery(self.before_recovery, self.recoveries["effect"], spent)
            result = performance(after)
        added = self.sets["cost"] + np.where(np.isnan(spent), 0, spent - self.before_recovery.recovery_cost)
        objective = added + result.annual_damage if basis == "total_cost" else added
        misses = shortfalls(basis, after, result)
        return Options(
            self.sets, after, result, added, misses["max_dangerous_per_year"], sum(misses.values()), objective
        )


def _with_recovery(sections: Sections, effect: Values, spent: Values) -> Sections:
    """Multiply the restoration rate by effect · new cost / old cost. NaN leaves a section unchanged."""
    is_kept = np.isnan(spent)
    speed = np.where(is_kept, 1.0, effect * spent / sections.recovery_cost)
    cost = np.where(is_kept, sections.recovery_cost, spent)
    return replace(sections, restore_hours=sections.restore_hours / speed, recovery_cost=cost)


@np.errstate(invalid="ignore")
def _best_recovery_cost(basis: str, sections: Sections, effect: Values, lowest: Values, highest: Values) -> Values:
    """The optimal recovery cost, by bisection: more spending only helps the limits, and total cost is convex in it."""

    def is_enough(among: Sections, effect: Values, spent: Values) -> Values:
        after = _with_recovery(among, effect, spent)
        result = performance(after)
        misses = shortfalls(basis, after, result)
        del misses["max_dangerous_per_year"]
        enough = sum(misses.values()) == 0
        if basis == "total_cost":
            step = spent * _SLOPE_STEP
            less, more = (performance(_with_recovery(among, effect, spent + by)).annual_damage for by in (-step, step))
            enough &= less - more <= 2 * step
        return enough

    best: Values = np.where(is_enough(sections, effect, lowest), lowest, highest)
    inside = np.flatnonzero((best > lowest) & is_enough(sections, effect, highest))
    sections, effect, low, high = sections.take(inside), effect[inside], lowest[inside], highest[inside]
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        enough = is_enough(sections, effect, middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    # Round up, so that the limit holds without its tolerance.
    best[inside] = np.minimum(high * (1 + 1e-10), highest[inside])
    return best


def _best_sets(options: Options, candidates: Values) -> tuple[Values, Values]:
    """Indices and ranks of each section's best sets: by violation (safety first), then objective and total cost."""
    section, damage = np.ascontiguousarray(options.sets["section"]), options.result.annual_damage
    keys = (
        options.danger_shortfall,
        options.shortfall,
        options.objective,
        options.added_cost + np.where(np.isnan(damage), 0, damage),
        1 - options.result.availability,
        np.bitwise_count(options.sets["members"]),
    )
    candidates, is_left = _shortlist(options, candidates, section), np.ones(len(section), bool)
    ranked = []
    for _ in range(_SETS_RANKED):
        best = candidates = candidates[is_left[candidates]]
        for key in keys:
            best = best[_is_least(key[best], section[best])]
        best = best[np.diff(section[best], prepend=-1) > 0]
        is_left[best] = False
        ranked.append(best)
    return np.concatenate(ranked), np.repeat(np.arange(1, _SETS_RANKED + 1), [len(best) for best in ranked])


def _shortlist(options: Options, candidates: Values, section: Values) -> Values:
    """Drop the candidates that enough feasible sets beat. This only saves time."""
    if not len(candidates):
        return candidates
    starts = np.flatnonzero(np.diff(section[candidates], prepend=-1))
    sizes = np.diff(starts, append=len(candidates))
    objective = np.where(options.shortfall[candidates] == 0, options.objective[candidates], np.inf)
    is_listed = np.zeros(len(candidates), bool)
    for _ in range(_SETS_RANKED):
        least = np.minimum.reduceat(np.where(is_listed, np.inf, objective), starts)
        is_listed |= objective <= np.repeat(least + np.abs(least) * _TIE_TOLERANCE, sizes)
    return candidates[is_listed]


def _is_least(values: Values, groups: Values) -> Values:
    """Which values are the minimum of their group, within rounding. The groups are sorted."""
    starts = np.flatnonzero(np.append(len(groups) > 0, groups[1:] != groups[:-1]))
    least = np.minimum.reduceat(values, starts).astype(float)
    return values <= np.repeat(least + np.abs(least) * _TIE_TOLERANCE, np.diff(starts, append=len(values)))
