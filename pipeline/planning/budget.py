"""A yearly budget spread over sections: one set of measures for each, for the least total cost, with limits first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.planning.knapsack import select
from pipeline.planning.limits import BUDGET
from pipeline.planning.measures import Measure, effects_of, efficient_sets, sets_of
from pipeline.planning.optimiser import AppliedSets, Options
from pipeline.planning.sections import Sections
from pipeline.planning.traffic import Values

LIMITS = ("max_dangerous_per_year", "required_trains_per_day", "max_damage_per_failure", "min_availability")

# A range of recovery costs is tried in steps of a power of ten, of which it holds at least this many.
_STEPS_IN_RANGE, _STEPS_IF_MANY, _MANY_RANGES = 100, 5, 1000


@dataclass(frozen=True)
class Allocation:
    """Each `Options` has a row for each section.

    `following` is what the least larger budget would buy, None if money buys nothing more; `unlimited` is what any
    budget could. `limits_budget` is the least that meets the limits as far as they can be met. `shadow_price` is the
    net saving from a unit more of money, were measures divisible; infinite while limits are short of money. The
    `abandoned` sections had too many sets to search, and get no measures.
    """

    chosen: Options
    following: Options | None
    unlimited: Options
    limits_budget: float
    shadow_price: float
    is_exact: bool
    abandoned: set[int]


@np.errstate(all="ignore")
def allocate(sections: Sections, menus: Sequence[Sequence[Measure]], budget: float) -> Allocation:
    """Every limit that `sections` sets is binding. Savings add to the budget."""
    effects, everyone = effects_of(menus), np.arange(len(menus))
    danger_met = np.nan_to_num(sections.max_dangerous_per_year / sections.dangerous_per_year, nan=np.inf)
    # A set that misses the limit on dangerous failures may be all that the budget affords.
    sets, abandoned = efficient_sets(menus, effects, np.full(len(menus), np.inf), danger_met)
    sets = np.concatenate([sets_of(effects, everyone, 0 * everyone), sets[~np.isin(sets["section"], list(abandoned))]])
    sets = sets[np.argsort(np.bitwise_count(sets["members"]), kind="stable")]
    applied = AppliedSets.of(sections, sets, effects)
    rows, spent = _spending_levels(applied)
    if len(rows) > len(sets):
        applied = AppliedSets.of(sections, sets[rows], effects)
    options = applied.at(BUDGET, spent)
    rows = np.flatnonzero(applied.is_fundable(options))
    section, cost, keys = options.sets["section"][rows], options.added_cost[rows], np.array(options.ranking)[:, rows]
    found = select(section, cost, keys, budget)

    meets_limits = (keys[:-1] == keys[:-1, found.unlimited][:, section]).all(axis=0)
    least = np.full(len(menus), np.inf)
    np.minimum.at(least, section[meets_limits], cost[meets_limits])
    return Allocation(
        options.take(rows[found.best]),
        None if found.following is None else options.take(rows[found.following]),
        options.take(rows[found.unlimited]),
        max(float(least.sum()), 0.0),
        found.price,
        found.is_exact,
        abandoned,
    )


def _spending_levels(applied: AppliedSets) -> tuple[Values, Values]:
    """Rows of the sets, each with a recovery cost to try.

    A range is tried at its lowest, at the least that meets the limits, at its optimum, and in steps up to that.
    """
    lowest, highest = applied.recoveries["lowest"], applied.recoveries["highest"]
    is_ranged, everything = highest > lowest, np.arange(len(lowest))
    ranged = everything[is_ranged]
    enough, best = (applied.best_spending(BUDGET, is_ranged, weighs)[ranged] for weighs in (False, True))
    steps = _STEPS_IN_RANGE if len(ranged) <= _MANY_RANGES else _STEPS_IF_MANY
    step = 10 ** np.floor(np.log10((highest - lowest)[ranged] / steps))
    first = np.floor(lowest[ranged] / step) + 1
    counts = np.maximum(np.ceil(best / step) - first, 0).astype(int)
    at = np.arange(len(ranged)).repeat(counts)
    stepped = (first[at] + np.arange(len(at)) - (counts.cumsum() - counts)[at]) * step[at]
    rows = np.concatenate([everything, ranged, ranged, ranged[at]])
    order = np.argsort(rows, kind="stable")
    return rows[order], np.concatenate([lowest, enough, best, stepped])[order]
