"""The cheapest set of measures that meets a section's limits, on each basis, and the runners-up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pipeline.planning.limits import BASES, BUDGET, is_solvable, shortfalls
from pipeline.planning.measures import Measure, effects_of, efficient_sets, single_sets
from pipeline.planning.sections import Performance, Sections, performance
from pipeline.planning.traffic import Values

_SETS_RANKED = 4

_TIE_TOLERANCE = 1e-12
_HALVINGS = 48
_SLOPE_STEP = 1e-6
_DANGER_DECIMALS = 9


@dataclass(frozen=True)
class Options:
    """Sets of measures on one basis, and the section that results from each.

    `added_cost` is the change in the annual cost, and `misses` has the violation of each of the basis's limits.
    """

    basis: str
    sets: Values
    sections: Sections
    result: Performance
    added_cost: Values
    misses: dict[str, Values]
    objective: Values

    @cached_property
    def shortfall(self) -> Values:
        return sum(self.misses.values())

    @property
    def ranking(self) -> tuple[Values, ...]:
        """What is minimised, in order. A budget sums each key over the sections, so they have absolute units there."""
        if self.basis != BUDGET:
            return self.misses["max_dangerous_per_year"], self.shortfall, self.objective
        missed = {limit: miss > 0 for limit, miss in self.misses.items()}
        excess = (self.sections.dangerous_per_year - self.sections.max_dangerous_per_year).round(_DANGER_DECIMALS)
        return (
            np.where(missed["max_dangerous_per_year"], np.maximum(excess, 10.0**-_DANGER_DECIMALS), 0),
            1.0 * missed["overloaded"],
            1.0 * missed["required_trains_per_day"],
            1.0 * missed["max_damage_per_failure"] + missed["min_availability"],
            self.objective,
        )

    def take(self, rows: Values) -> Self:
        result = Performance(**{name: values[rows] for name, values in vars(self.result).items()})
        misses = {limit: miss[rows] for limit, miss in self.misses.items()}
        taken = self.sets.take(rows), self.sections.take(rows), result, self.added_cost[rows]
        return type(self)(self.basis, *taken, misses, self.objective[rows])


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
    everything = AppliedSets.of(sections, np.concatenate([efficient, singles]), effects)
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
class AppliedSets:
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

    def on_basis(self, basis: str, is_wanted: Values, halvings: int = _HALVINGS) -> Options:
        """The wanted sets get their best recovery cost, and the others their lowest."""
        return self.at(basis, self.best_spending(basis, is_wanted, basis in ("total_cost", BUDGET), halvings))

    def best_spending(self, basis: str, is_wanted: Values, weighs_damage: bool, halvings: int = _HALVINGS) -> Values:
        spent = self.recoveries["lowest"]
        if (is_ranged := is_wanted & (self.recoveries["highest"] > spent)).any():
            spent = np.broadcast_to(spent, is_ranged.shape).copy()
            ranges = self.recoveries[np.nonzero(is_ranged)[-1]]
            sections = self.before_recovery.where(is_ranged)
            spent[is_ranged] = _best_recovery_cost(basis, sections, ranges, weighs_damage, halvings)
        return spent

    def added_cost(self, spent: Values) -> Values:
        return self.sets["cost"] + np.where(np.isnan(spent), 0, spent - self.before_recovery.recovery_cost)

    def at(self, basis: str, spent: Values) -> Options:
        """With these recovery costs, which are NaN for the sets that have no recovery measure."""
        after, result = self.after, self.result
        if (spent > self.recoveries["lowest"]).any():
            after = _with_recovery(self.before_recovery, self.recoveries["effect"], spent)
            result = performance(after)
        objective = added = self.added_cost(spent)
        if basis == "total_cost":
            objective = added + result.annual_damage
        elif basis == BUDGET:
            objective = added + np.where(np.isfinite(result.annual_damage), result.annual_damage, 0)
        return Options(basis, self.sets, after, result, added, shortfalls(basis, after, result), objective)

    @np.errstate(all="ignore")
    def is_fundable(self, options: Options) -> Values:
        """A budget takes a set that makes a section worse only if the damage is priced, or a floor is still met."""
        slowing = np.nan_to_num(options.sections.restore_hours / self.before_recovery.restore_hours, nan=1)
        is_worse = self.sets["failure"] * np.maximum(slowing, 1) > 1 + _TIE_TOLERANCE
        keeps_floor = ~np.isnan(options.sections.min_availability) & (options.shortfall == 0)
        return ~is_worse | np.isfinite(options.result.annual_damage) | keeps_floor


def _with_recovery(sections: Sections, effect: Values, spent: Values) -> Sections:
    """Multiply the restoration rate by effect · new cost / old cost. NaN leaves a section unchanged."""
    is_kept = np.isnan(spent)
    speed = np.where(is_kept, 1.0, effect * spent / sections.recovery_cost)
    cost = np.where(is_kept, sections.recovery_cost, spent)
    return replace(sections, restore_hours=sections.restore_hours / speed, recovery_cost=cost)


@np.errstate(invalid="ignore")
def _best_recovery_cost(basis: str, sections: Sections, ranges: Values, weighs_damage: bool, halvings: int) -> Values:
    """The optimal recovery cost, by bisection: more spending only helps the limits, and total cost is convex in it."""
    effect, lowest, highest = (ranges[name] for name in ("effect", "lowest", "highest"))

    def is_enough(among: Sections, effect: Values, spent: Values) -> Values:
        after = _with_recovery(among, effect, spent)
        result = performance(after)
        misses = shortfalls(basis, after, result)
        del misses["max_dangerous_per_year"]
        enough = sum(misses.values()) == 0
        if weighs_damage:
            step = spent * _SLOPE_STEP
            less, more = (performance(_with_recovery(among, effect, spent + by)).annual_damage for by in (-step, step))
            enough &= ~(less - more > 2 * step)
        return enough

    best: Values = np.where(is_enough(sections, effect, lowest), lowest, highest)
    inside = np.flatnonzero((best > lowest) & is_enough(sections, effect, highest))
    sections, effect, low, high = sections.take(inside), effect[inside], lowest[inside], highest[inside]
    for _ in range(halvings):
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
        *options.ranking,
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
