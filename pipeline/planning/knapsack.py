"""The multiple-choice knapsack: one option from each group, within a budget, for the least sums of ordered keys.

The linear relaxation gives a price of money, and with it each option's reduced cost: how much worse it is than its
group's best at that price. A selection near the relaxation's bound has a small sum of reduced costs, so dynamic
programming over the few options that qualify is exact. A general MILP solver needs far longer for a thousand groups.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Self

import numpy as np

from pipeline.planning.traffic import Values

# Sums are rounded to this many digits, as whole numbers, so that they compare exactly.
_DIGITS = 14
_ROUNDING = 1e-13
_MOST_CANDIDATES = 2_000_000
_CORES = (8, 32, 128)


@dataclass(frozen=True)
class Selections:
    """Each is an option's index for each group.

    `following` is the cheapest selection that is better than `best`; None if none is. `unlimited` is the best at any
    cost. `is_exact` is false if the search had to be cut short, when `best` is within the budget but may not be best.
    `price` is the fall in the last key for a unit more of budget, were options divisible; infinite while the budget is
    short for an earlier key.
    """

    best: Values
    following: Values | None
    unlimited: Values
    price: float = 0.0
    is_exact: bool = True


@dataclass(frozen=True)
class _Front:
    """Options by group and rising cost, each better than the one before it. `keys` has a row for each key."""

    index: Values
    group: Values
    cost: Values
    keys: Values

    @property
    def firsts(self) -> Values:
        return np.flatnonzero(np.diff(self.group, prepend=-1))

    @property
    def lasts(self) -> Values:
        return np.flatnonzero(np.diff(self.group, append=-1))

    def take(self, rows: Values) -> Self:
        return type(self)(self.index[rows], self.group[rows], self.cost[rows], self.keys[:, rows])


def select(group: Values, cost: Values, keys: Values, budget: float) -> Selections:
    """Minimises the sum of `keys[0]`, then that of `keys[1]`, and so on. Of equal options, the earlier is taken.

    Groups are numbered from 0 with no gaps, and their cheapest options must fit the budget together.
    """
    unit = _unit(group, cost)
    whole = np.array([np.rint(key / _unit(group, key)) for key in keys])
    front = _undominated(_Front(np.arange(len(group)), group, np.rint(cost / unit), whole))
    # Each cost is off by up to half a unit, so sums that are this near may be equal.
    slack = len(front.lasts) + 1
    capacity, unlimited = np.rint(budget / unit) + slack, front.index[front.lasts]
    # While the budget lets every group reach its least of a key, only the options that do so remain.
    while len(front.keys):
        reaching = front.take(front.keys[0] == front.keys[0, front.lasts][front.group])
        if reaching.cost[reaching.firsts].sum() > capacity:
            found = _search(front, capacity, slack, unlimited)
            return replace(found, price=found.price * _unit(group, keys[-1]) / unit if len(front.keys) == 1 else np.inf)
        front = replace(reaching, keys=reaching.keys[1:])
    return Selections(unlimited, None, unlimited)


def _unit(group: Values, values: Values) -> float:
    largest = np.zeros(group.max() + 1)
    np.maximum.at(largest, group, np.abs(values))
    return 10.0 ** (np.ceil(np.log10(largest.sum() or 1)) - _DIGITS)


def _undominated(options: _Front) -> _Front:
    options = options.take(np.lexsort((options.cost, *options.keys[::-1], options.group)))
    # Each group's ranks are put below those of the one before, so one running minimum serves all.
    rank = np.unique(options.cost, return_inverse=True)[1] - options.group * len(options.cost)
    kept = np.flatnonzero(_is_new_low(rank))
    return options.take(kept[np.lexsort((options.cost[kept], options.group[kept]))])


def _is_new_low(values: Values) -> Values:
    is_low = np.ones(len(values), bool)
    is_low[1:] = values[1:] < np.minimum.accumulate(values)[:-1]
    return is_low


def _search(front: _Front, capacity: float, slack: int, unlimited: Values) -> Selections:
    """For a budget that is short of what the first key needs.

    Searches of a few groups soon find good selections, and these narrow the search of all the groups.
    """

    def cost(selection: Values) -> float:
        return float(front.cost[selection].sum())

    def rank(selection: Values) -> tuple[float, ...]:
        return *front.keys[:, selection].sum(axis=1), cost(selection)

    front = replace(front, keys=front.keys[(front.keys != front.keys[:, front.firsts[front.group]]).any(axis=1)])
    price, base = _relaxation(front, capacity)
    search, best, found = _Search(front, price, base), base, [front.lasts]
    searched = -1.0  # how far above the budget all the groups have been searched
    for core in chain(_CORES, repeat(len(base))):
        # One group's next option is an improvement too.
        improvable = best[best < front.lasts]
        stepped = best + (best == improvable[np.argmin(front.cost[improvable + 1] - front.cost[improvable])])
        better = [each for each in (*found, stepped) if rank(each) < rank(best)]
        cheapest = min(map(cost, better)) + slack
        following = min((each for each in better if cost(each) <= cheapest), key=rank)
        if (extra := max(cheapest - capacity, 0)) <= searched:
            break
        room = capacity - cost(base)
        margin = rank(best)[0] - rank(base)[0] + price * (room + extra)
        costs, selection = search.within(room + extra, margin, core)
        # The best that fits, the cheapest that does not, and the best at that cost.
        fits = int(np.sum(costs > room))
        wanted = [fits - 1, int(np.sum(costs > costs[fits - 1] + slack))] if fits else []
        found = [*better, *(selection(at) for at in (fits, *wanted) if at < len(costs))]
        best = min((each for each in (best, *found) if cost(each) <= capacity), key=rank)
        searched = extra if core >= len(base) else searched
    return Selections(front.index[best], front.index[following], unlimited, price, search.is_exact)


def _relaxation(front: _Front, capacity: float) -> tuple[float, Values]:
    """The price of money in the linear relaxation, and a selection that is best at that price and fits the budget."""
    key, firsts = front.keys[0], front.firsts
    fitting, exceeding = firsts, _least(key, front.group, firsts)
    while True:
        price = (key[fitting] - key[exceeding]).sum() / (front.cost[exceeding] - front.cost[fitting]).sum()
        chosen = _least(key + price * front.cost, front.group, firsts)
        spent = front.cost[chosen].sum()
        if not front.cost[fitting].sum() < spent < front.cost[exceeding].sum():
            break
        fitting, exceeding = (chosen, exceeding) if spent <= capacity else (fitting, chosen)
    # Groups that are alike tie at that price. As many as fit take the dearer option.
    steps = front.cost[exceeding] - front.cost[fitting]
    return price, np.where(steps.cumsum() <= capacity - front.cost[fitting].sum(), exceeding, fitting)


def _least(values: Values, group: Values, firsts: Values) -> Values:
    """Each group's first option with its least value."""
    found = np.flatnonzero(values == np.minimum.reduceat(values, firsts)[group])
    return found[np.diff(group[found], prepend=-1) > 0]


class _Search:
    """Dynamic programming over the changes to a base selection. Costs and keys are relative to the base's."""

    def __init__(self, front: _Front, price: float, base: Values) -> None:
        self.group, self.price, self.base, self.is_exact = front.group, price, base, True
        self.cost = front.cost - front.cost[base][front.group]
        self.keys = front.keys - front.keys[:, base][:, front.group]
        self.reduced = np.maximum(self.keys[0] + price * self.cost, 0)
        self.rounding = _ROUNDING * (np.abs(front.keys[0, base]).sum() + price * np.abs(front.cost[front.lasts]).sum())

    @np.errstate(all="ignore")
    def within(self, room: float, margin: float, core: int) -> tuple[Values, Callable[[int], Values]]:
        """The undominated selections that add at most `room` and are within `margin` of the bound, the best first.

        Only the `core` groups that are cheapest to change do so. Returns the selections' costs, and a function that
        gives one by its position.
        """
        margin += self.rounding
        groups, more, less = self._groups_to_search(margin, core)
        most_states = _MOST_CANDIDATES // max(len(groups) // 10, 1, *map(len, groups))
        cost, keys, steps = np.zeros(1), np.zeros((len(self.keys), 1)), []
        for step, each in enumerate(groups, 1):
            # A row for each option keeps the states in sorted runs, which sort quickly.
            spent = self.cost[each, None] + cost
            bound = self.keys[0, each, None] + keys[0] + self.price * spent
            bound += np.where(spent > room, (spent - room) * less[step], (room - spent) * more[step])
            option, state = np.nonzero(bound <= margin)
            cost, keys = spent[option, state], keys.take(state, axis=1) + self.keys.take(each[option], axis=1)
            order = np.lexsort((cost, *keys[::-1]))
            kept = order[_is_new_low(cost[order])]
            if len(kept) > most_states and step < len(groups):
                kept = kept[np.argsort(bound[option[kept], state[kept]], kind="stable")[:most_states]]
                self.is_exact &= core < len(self.base)
            cost, keys = cost[kept], keys.take(kept, axis=1)
            steps.append((state[kept], each[option[kept]]))

        def selection(state: int) -> Values:
            chosen = self.base.copy()
            for earlier, taken in reversed(steps):
                chosen[self.group[taken[state]]], state = taken[state], earlier[state]
            return chosen

        return cost, selection

    def _groups_to_search(self, margin: float, core: int) -> tuple[list[Values], Values, Values]:
        """The options within the margin, for each group that has a choice, in the order of search.

        Also the least reduced cost at which each group or a later one can spend a unit more, and a unit less.
        """
        options = np.flatnonzero(self.reduced <= margin)
        groups, seen = [], Counter[bytes]()
        for each in np.split(options, np.flatnonzero(np.diff(self.group[options])) + 1):
            if len(each) > 1:
                # Identical groups can swap options, so the kth need not use more than a kth of the margin.
                seen[kind := self.cost[each].tobytes() + self.keys[:, each].tobytes()] += 1
                groups.append(each[self.reduced[each] * seen[kind] <= margin + self.rounding * seen[kind]])
        options = np.concatenate([self.base, *groups])
        rates = np.full((2, len(self.base)), np.inf)
        for rate, change in zip(rates, (self.cost[options], -self.cost[options]), strict=True):
            np.minimum.at(rate, self.group[options], np.where(change > 0, self.reduced[options] / change, np.inf))
        # Ties are scattered, so that a core has groups that can spend more and groups that can spend less.
        priority = list(zip(rates.min(axis=0).tolist(), (np.arange(len(self.base)) * 0.618 % 1).tolist(), strict=True))
        groups = sorted((each for each in groups if len(each) > 1), key=lambda each: priority[self.group[each[0]]])[
            :core
        ]
        rates = np.column_stack([rates[:, self.group[[each[0] for each in groups]]], [self.price, np.inf]])
        more, less = np.minimum.accumulate(rates[:, ::-1], axis=1)[:, ::-1]
        return groups, more, less
