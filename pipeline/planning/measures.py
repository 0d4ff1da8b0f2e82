"""The Pareto-efficient sets of improvement measures, among which the optimum must lie.

Every limit and objective worsens with cost, with the failure rate and with the dangerous failure rate. So a set that is
dominated in all three is pruned, with all its extensions, and the search stays exact. A set is also pruned once it can
neither meet the limit on dangerous failures nor come as near to it as the best set does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from pipeline.planning.traffic import Values

_FEW_SETS = 16
_ROUNDING = 1e-9
_SETS_IN_BATCH = 2**19
_FREE_IN_CLASS = 13
_MOST_SETS = 300_000
_MOST_SETS_WITH_DANGER = 20_000
_COLUMNS_AT_ONCE = 32
_IS_EARLIER = np.tri(_COLUMNS_AT_ONCE, k=-1, dtype=bool)


class TooManySets(Exception):
    """The Pareto front is too large to search in reasonable time."""


@dataclass(frozen=True)
class Measure:
    """`cost` is yearly and excludes the recovery cost, which is chosen within the range `recovery_costs`."""

    cost: float
    failure_rate_factor: float = 1.0
    dangerous_rate_factor: float = 1.0
    recovery_costs: tuple[float, float] | None = None
    recovery_effect: float = 1.0
    choice: str | None = None


# A set of measures. `members` has a bit for each measure of the section's menu, and `recovery` is the position
# there of the one that replaces the recovery cost, or -1.
SET = np.dtype(
    [("section", "i8"), ("members", "i8"), ("recovery", "i8"), ("cost", "f8"), ("failure", "f8"), ("danger", "f8")]
)

_EFFECTS = np.dtype([(name, "f8") for name in ("cost", "failure", "danger", "lowest", "highest", "effect")])
_NO_RECOVERY = (np.nan, np.nan)
_NOTHING, _PADDING = -1, -2


class _Branch(NamedTuple):
    """A search over a section's measures, given by index: one from each of `choices`, and any subset of `free`.

    Every set found is then tried with each of `recoveries`, since those cannot be ranked by cost and rates alone.
    """

    section: int
    choices: list[list[int]]
    free: list[int]
    recoveries: list[int]
    danger_allowed: float
    danger_met: float


def effects_of(menus: Sequence[Sequence[Measure]]) -> Values:
    """The measures' figures by section and position. The last position, -1, is doing nothing."""
    sizes = np.array([len(menu) for menu in menus], dtype=int)
    table = np.empty((len(menus), sizes.max(initial=0) + 1), _EFFECTS)
    table[:] = (0, 1, 1, *_NO_RECOVERY, np.nan)
    table[np.arange(table.shape[1]) < sizes[:, None]] = [
        (m.cost, m.failure_rate_factor, m.dangerous_rate_factor, *(m.recovery_costs or _NO_RECOVERY), m.recovery_effect)
        for menu in menus
        for m in menu
    ]
    return table


def single_sets(effects: Values) -> Values:
    """Doing nothing, and each measure alone."""
    is_shown = ~np.isnan(effects["effect"])
    is_shown[:, _NOTHING] = True
    section, position = np.nonzero(is_shown)
    position[position == effects.shape[1] - 1] = _NOTHING
    measures = effects[is_shown]
    recovery = np.where(np.isnan(measures["lowest"]), _NOTHING, position)
    return _sets(section, _bit(position), recovery, measures["cost"], measures["failure"], measures["danger"])


def sets_of(effects: Values, section: Values, members: Values) -> Values:
    """The set that each of `members` stands for in its section."""
    measures = effects[section, :-1]
    is_member = (members[:, None] >> np.arange(measures.shape[1]) & 1).astype(bool)
    recovers = is_member & ~np.isnan(measures["lowest"])
    recovery = np.where(recovers, np.arange(measures.shape[1]), _NOTHING).max(axis=1, initial=_NOTHING)
    factors = (measures[name].prod(axis=1, where=is_member) for name in ("failure", "danger"))
    return _sets(section, members, recovery, measures["cost"].sum(axis=1, where=is_member), *factors)


def efficient_sets(
    menus: Sequence[Sequence[Measure]], effects: Values, danger_allowed: Values, danger_met: Values | None = None
) -> tuple[Values, set[int]]:
    """The Pareto-efficient sets, in order of section, and the sections that had too many to search.

    A menu lists a section's available measures. `danger_allowed` is each section's highest permitted factor on
    dangerous failures; infinite with no limit. Where the factor that is surely enough is lower, it is `danger_met`.
    """
    danger_met = danger_allowed if danger_met is None else danger_met
    # Branches are searched side by side, so those of about one size go together.
    is_wide = ((danger_met < np.finfo(float).max) & ((effects["danger"] != 1).sum(axis=1) > 1)).tolist()
    alike: dict[tuple[int, ...], list[_Branch]] = {}
    for section, (menu, *danger) in enumerate(zip(menus, danger_allowed.tolist(), danger_met.tolist(), strict=True)):
        for branch in _branches(section, menu, *danger):
            size_class = len(branch.free) // _FREE_IN_CLASS, is_wide[section]
            alike.setdefault((*size_class, *map(len, branch.choices)), []).append(branch)
    batches = []
    for (_, _, *shape), branches in alike.items():
        size = max(1, _SETS_IN_BATCH // (prod(shape) * 2 ** max(len(branch.free) for branch in branches)))
        batches += [branches[start : start + size] for start in range(0, len(branches), size)]
    found, abandoned = [np.empty(0, SET)], set()
    while batches:
        batch = batches.pop()
        try:
            found.append(_search(batch, effects))
        except TooManySets:
            if len(batch) > 1:
                batches += [[branch] for branch in batch]
            else:
                abandoned.add(batch[0].section)
    sets = np.concatenate(found)
    return sets.take(np.argsort(sets["section"], kind="stable")), abandoned


def _bit(position: Values) -> Values:
    return np.where(position < 0, 0, 1 << np.maximum(position, 0))


def _sets(*columns: Values) -> Values:
    sets = np.empty(len(columns[0]), SET)
    for name, values in zip(SET.names or (), columns, strict=True):
        sets[name] = values
    return sets


def _branches(section: int, menu: Sequence[Measure], danger_allowed: float, danger_met: float) -> Iterator[_Branch]:
    """One search, and one more for each choice group that contains a recovery measure."""
    choices: dict[str, list[int]] = {}
    plain, with_danger, recovering = [], [], []
    for at, measure in enumerate(menu):
        if measure.recovery_costs:
            recovering.append(at)
        elif measure.choice:
            choices.setdefault(measure.choice, [_NOTHING]).append(at)
        elif measure.dangerous_rate_factor == 1:
            plain.append(at)
        else:
            with_danger.append(at)
    recoveries: dict[str | None, list[int]] = {None: [_NOTHING]}
    for at in recovering:
        recoveries.setdefault(menu[at].choice if menu[at].choice in choices else None, []).append(at)
    for taken, positions in recoveries.items():
        left = [options for choice, options in choices.items() if choice != taken]
        # Measures that change the danger go last, since sets are far quicker to compare without it.
        free = plain + [options[1] for options in left if len(options) == 2] + with_danger
        exclusive = sorted((options for options in left if len(options) > 2), key=len)
        yield _Branch(section, exclusive, free, positions, danger_allowed, danger_met)


def _search(branches: list[_Branch], effects: Values) -> Values:
    """A row for each branch and a column for each of its sets; an infinite cost pads the shorter rows."""
    count, sections = len(branches), np.array([[branch.section] for branch in branches])
    n_free = max(len(branch.free) for branch in branches)
    free = np.full((count, 2 * n_free), _NOTHING)
    free[:, 1::2] = [[_PADDING] * (n_free - len(branch.free)) + branch.free for branch in branches]
    positions = np.hstack([np.array([list(chain(*branch.choices)) for branch in branches], dtype=int), free])
    measures, bits = effects[sections, np.maximum(positions, _NOTHING)][..., None], _bit(positions)[..., None]
    measures["cost"][positions == _PADDING] = np.inf
    steps = [slice(*ends) for ends in pairwise(accumulate([*map(len, branches[0].choices), *[2] * n_free], initial=0))]
    row, recovery = np.array([(at, position) for at, b in enumerate(branches) for position in b.recoveries]).T
    last = effects[sections[row, 0], recovery]

    def remaining_factors(extreme: np.ufunc) -> Values:
        """Before each step and after the last, the extreme factor on danger of all that is left to choose."""
        factors = [extreme.reduce(measures["danger"][:, step], axis=1) for step in steps]
        factors.append(extreme.reduceat(last["danger"], row.searchsorted(range(count)))[:, None])
        return np.cumprod(factors[::-1], axis=0)[::-1]

    least, most = remaining_factors(np.minimum), remaining_factors(np.maximum)
    allowed = np.maximum([[branch.danger_allowed] for branch in branches], least[0])
    met = np.maximum([[branch.danger_met] for branch in branches], least[0])

    cost, failure, danger, members = (np.full((count, 1), value) for value in (0.0, 1.0, 1.0, 0))
    for step, at_best, at_worst in zip(steps, least[1:], most[1:], strict=True):
        cost = (measures["cost"][:, step] + cost[:, None]).reshape(count, -1)
        failure = (measures["failure"][:, step] * failure[:, None]).reshape(count, -1)
        danger = (measures["danger"][:, step] * danger[:, None]).reshape(count, -1)
        members = (bits[:, step] | members[:, None]).reshape(count, -1)
        if cost.shape[1] > _FEW_SETS:
            cost[danger * (at_best * (1 - _ROUNDING)) > allowed] = np.inf
            # Sets that meet the limit whatever follows are all equally safe.
            kept, is_padding = _pareto_front(cost, failure, np.maximum(danger, met / np.maximum(at_worst, 1)))
            cost, failure, danger, members = (values.take(kept) for values in (cost, failure, danger, members))
            cost[is_padding] = np.inf
    pair, column = np.nonzero(np.isfinite(cost)[row])
    at = row[pair] * cost.shape[1] + column
    return _sets(
        sections[row, 0][pair],
        members.take(at) | _bit(recovery)[pair],
        recovery[pair],
        cost.take(at) + last["cost"][pair],
        failure.take(at) * last["failure"][pair],
        danger.take(at) * last["danger"][pair],
    )


def _pareto_front(cost: Values, failure: Values, danger: Values) -> tuple[Values, Values]:
    """Flat indices of each row's undominated sets, cheapest first, and a mask of the indices that are padding."""
    starts = np.arange(len(cost))[:, None] * cost.shape[1]
    order = np.argsort(cost, axis=1, kind="stable") + starts
    failure, danger = failure.take(order), danger.take(order)
    keep = np.isfinite(cost.take(order))
    is_plain = ((danger == danger[:, :1]) | ~keep).all(axis=1)
    keep[:, 1:] &= ~is_plain[:, None] | (failure[:, 1:] < np.minimum.accumulate(failure, axis=1)[:, :-1])
    if not is_plain.all():
        keep[~is_plain] &= ~_is_dominated(failure[~is_plain], danger[~is_plain], keep[~is_plain].sum(axis=1))
    counts = keep.sum(axis=1, keepdims=True)
    if counts.max() > _MOST_SETS:
        raise TooManySets
    is_padding = np.arange(counts.max()) >= counts
    kept = np.zeros(is_padding.shape, int)
    kept[~is_padding] = order[keep]
    return kept, is_padding


def _is_dominated(failure: Values, danger: Values, lengths: Values) -> Values:
    """Whether an earlier column of the row is no higher in both."""
    longest = lengths.max()
    if longest > 2 * _MOST_SETS_WITH_DANGER:
        raise TooManySets
    dominated = np.zeros(failure.shape, bool)
    for start in range(0, longest, _COLUMNS_AT_ONCE):
        end, rows = min(start + _COLUMNS_AT_ONCE, longest), lengths > start
        failures, dangers = failure[rows, :end], danger[rows, :end]
        pairs = failures[:, None] <= failures[:, start:, None]
        pairs &= dangers[:, None] <= dangers[:, start:, None]
        pairs[:, :, start:] &= _IS_EARLIER[: end - start, : end - start]
        dominated[rows, start:end] = pairs.any(axis=2)
    return dominated
