"""The cheapest set of measures that meets a section's limits, on each basis, and its nearest rivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.planning.limits import BASES, is_solvable, shortfalls
from pipeline.planning.measures import Measure, efficient_sets, single_sets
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
    shortfall: Values
    objective: Values


@dataclass(frozen=True)
class Solution:
    """`options` holds the leading sets and then the singles; `rank` is 1 for the best, and 0 for a single."""

    options: Options
    rank: Values


def solve(sections: Sections, menus: Sequence[Sequence[Measure]]) -> tuple[dict[str, Solution], set[int]]:
    """A solution for each basis, over the sections that it applies to; and the sections with too many sets."""
    with np.errstate(all="ignore"):
        danger_allowed = np.nan_to_num(sections.max_dangerous_per_year / sections.dangerous_per_year, nan=np.inf)
    efficient, abandoned = efficient_sets(menus, danger_allowed)
    efficient = efficient[np.argsort(efficient["section"], kind="stable")]
    singles, recoveries, today = single_sets(menus), _recoveries(menus), performance(sections)
    solutions = {}
    for basis, key in BASES.items():
        applies = ~np.isnan(getattr(sections, key)) & is_solvable(basis, sections, today)
        applies[list(abandoned)] = False
        rivals = _evaluate(basis, sections, efficient[applies[efficient["section"]]], recoveries)
        leaders, rank = _leaders(rivals)
        shown = np.concatenate([rivals.sets[leaders], singles[applies[singles["section"]]]])
        ranks = np.pad(rank, (0, len(shown) - len(rank)))
        solutions[basis] = Solution(_evaluate(basis, sections, shown, recoveries), ranks)
    return solutions, abandoned


def _recoveries(menus: Sequence[Sequence[Measure]]) -> Values:
    """Lowest cost, highest cost and effect, by section and position. The last position, -1, has none."""
    table = np.full((3, len(menus), max(map(len, menus), default=0) + 1), np.nan)
    for section, menu in enumerate(menus):
        for at, measure in enumerate(menu):
            if measure.recovery_costs:
                table[:, section, at] = (*measure.recovery_costs, measure.recovery_effect)
    return table


def _evaluate(basis: str, sections: Sections, sets: Values, recoveries: Values) -> Options:
    before = sections.take(np.ascontiguousarray(sets["section"]))
    lowest, highest, effect = recoveries[:, sets["section"], sets["recovery"]]
    after = replace(
        before,
        failures_per_year=before.failures_per_year * sets["failure"],
        dangerous_per_year=before.dangerous_per_year * sets["danger"],
    )
    spent = lowest.copy()
    if (ranged := np.flatnonzero(highest > lowest)).size:
        spent[ranged] = _best_recovery_cost(basis, after.take(ranged), effect[ranged], lowest[ranged], highest[ranged])
    after = _recovering(after, effect, spent)
    result = performance(after)
    added = sets["cost"] + np.nan_to_num(spent - before.recovery_cost)
    objective = added + result.annual_damage if basis == "total_cost" else added
    return Options(sets, after, result, added, sum(shortfalls(basis, after, result).values()), objective)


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

    best = np.where(is_enough(sections, effect, lowest), lowest, highest)
    inside = np.flatnonzero((best > lowest) & is_enough(sections, effect, highest))
    sections, effect, low, high = sections.take(inside), effect[inside], lowest[inside], highest[inside]
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        enough = is_enough(sections, effect, middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    # A hair more, so that the limit holds without the allowance for rounding.
    best[inside] = np.minimum(high * (1 + 1e-10), highest[inside])
    return best


def _leaders(options: Options) -> tuple[Values, Values]:
    """Positions and ranks of each section's best sets: the least miss, then the objective, then total cost."""
    section = options.sets["section"]
    keys = (
        options.shortfall,
        options.objective,
        options.added_cost + np.where(np.isnan(options.result.annual_damage), 0, options.result.annual_damage),
        1 - options.result.availability,
        np.bitwise_count(options.sets["members"]),
    )
    left = np.ones(len(section), bool)
    leaders = []
    for _ in range(LEADING_SETS):
        best = np.flatnonzero(left)
        for key in keys:
            best = best[_is_least(key[best], section[best])]
        best = best[np.diff(section[best], prepend=-1) > 0]
        left[best] = False
        leaders.append(best)
    return np.concatenate(leaders), np.repeat(np.arange(1, LEADING_SETS + 1), [len(best) for best in leaders])


def _is_least(values: Values, groups: Values) -> Values:
    """Which values are their group's least, but for rounding. The groups are in order."""
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    least = np.minimum.reduceat(values.astype(float), starts)
    return values <= np.repeat(least + np.abs(least) * _SAME, np.diff(starts, append=len(values)))
