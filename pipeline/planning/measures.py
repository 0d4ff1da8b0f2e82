"""The sets of measures among which the best must lie.

Every limit and objective worsens with cost, with the failure rate and with the dangerous rate. So a set that another
matches or beats in all three can be dropped, with everything that would be built on it, and the search stays exact.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import prod

import numpy as np

from pipeline.planning.traffic import Values

MOST_SETS = 300_000
MOST_SETS_WITH_DANGER = 20_000

_FEW_SETS = 32
_SETS_IN_BATCH = 2**19
_COLUMNS_AT_ONCE = 64


@dataclass(frozen=True)
class Measure:
    """`cost` is yearly, and apart from the recovery cost, which lies between the two of `recovery_costs`."""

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

# Cost, the two factors, and members. Sixty bits do not fit a float, so members are kept apart in the search.
_Option = tuple[float, float, float, int]
_NOTHING: _Option = (0.0, 1.0, 1.0, 0)


@dataclass(frozen=True)
class _Branch:
    """A section with its recovery settled. Each step is a choice of one option."""

    section: int
    recovery: int
    steps: list[list[_Option]]
    safe_danger: float

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.steps))


class _TooManySets(Exception):
    pass


def single_sets(menus: Sequence[Sequence[Measure]]) -> Values:
    """Doing nothing, and each measure alone."""
    rows = [(section, 0, -1, 0.0, 1.0, 1.0) for section in range(len(menus))]
    rows += [
        (section, 1 << at, at if one.recovery_costs else -1, *_option(at, one)[:3])
        for section, menu in enumerate(menus)
        for at, one in enumerate(menu)
    ]
    return np.array(rows, dtype=SET)


def efficient_sets(menus: Sequence[Sequence[Measure]], danger_allowed: Values) -> tuple[Values, set[int]]:
    """The sets worth evaluating, and the sections where they were too many to find.

    `danger_allowed` is each section's highest permitted factor on dangerous failures; infinite with no limit.
    """
    branches = [branch for at, menu in enumerate(menus) for branch in _branches(at, menu, danger_allowed[at])]
    found, abandoned = [np.empty(0, SET)], set()
    for shape, group in groupby(sorted(branches, key=lambda branch: branch.shape), key=lambda branch: branch.shape):
        alike = list(group)
        size = max(1, _SETS_IN_BATCH // prod(shape))
        batches = [alike[start : start + size] for start in range(0, len(alike), size)]
        while batches:
            batch = batches.pop()
            try:
                found.append(_search(batch))
            except _TooManySets:
                if len(batch) > 1:
                    batches += [[branch] for branch in batch]
                else:
                    abandoned.add(batch[0].section)
    return np.concatenate(found), abandoned


def _option(position: int, measure: Measure) -> _Option:
    return measure.cost, measure.failure_rate_factor, measure.dangerous_rate_factor, 1 << position


def _branches(section: int, menu: Sequence[Measure], danger_allowed: float) -> Iterator[_Branch]:
    choices: dict[str | int, list[_Option]] = {}
    for at, measure in enumerate(menu):
        if not measure.recovery_costs:
            choices.setdefault(measure.choice or at, [_NOTHING]).append(_option(at, measure))
    safe = danger_allowed / prod(max(measure.dangerous_rate_factor, 1) for measure in menu)
    yield _Branch(section, -1, [[_NOTHING], *sorted(choices.values(), key=len)], safe)
    for at, measure in enumerate(menu):
        if measure.recovery_costs:
            others = [options for choice, options in choices.items() if choice != measure.choice]
            yield _Branch(section, at, [[_option(at, measure)], *sorted(others, key=len)], safe)


def _search(branches: list[_Branch]) -> Values:
    """A row for each branch and a column for each of its sets; an infinite cost pads the shorter rows."""
    count = len(branches)
    safe = np.array([[branch.safe_danger] for branch in branches])
    cost, failure, danger, members = (np.full((count, 1), value) for value in _NOTHING)
    for step in zip(*(branch.steps for branch in branches), strict=True):
        effects = np.array([[option[:3] for option in options] for options in step])[..., None]
        bits = np.array([[option[3] for option in options] for options in step])[..., None]
        cost = (effects[:, :, 0] + cost[:, None]).reshape(count, -1)
        failure = (effects[:, :, 1] * failure[:, None]).reshape(count, -1)
        danger = (effects[:, :, 2] * danger[:, None]).reshape(count, -1)
        members = (bits | members[:, None]).reshape(count, -1)
        if cost.shape[1] > _FEW_SETS:
            kept, is_padding = _undominated(cost, failure, np.maximum(danger, safe))
            cost, failure, danger, members = (values.take(kept) for values in (cost, failure, danger, members))
            cost[is_padding] = np.inf
    is_set = np.isfinite(cost)
    sets = np.empty(is_set.sum(), SET)
    owners = np.array([(branch.section, branch.recovery) for branch in branches]).repeat(is_set.sum(axis=1), axis=0)
    sets["section"], sets["recovery"] = owners.T
    for name, values in {"members": members, "cost": cost, "failure": failure, "danger": danger}.items():
        sets[name] = values[is_set]
    return sets


def _undominated(cost: Values, failure: Values, danger: Values) -> tuple[Values, Values]:
    """Flat positions of each row's undominated sets, cheapest first, and which of the positions only pad the row."""
    starts = np.arange(len(cost))[:, None] * cost.shape[1]
    order = np.argsort(cost, axis=1, kind="stable") + starts
    failure, danger = failure.take(order), danger.take(order)
    keep = np.isfinite(cost.take(order))
    is_plain = (danger == danger[:, :1]).all(axis=1)
    keep[:, 1:] &= ~is_plain[:, None] | (failure[:, 1:] < np.minimum.accumulate(failure, axis=1)[:, :-1])
    if not is_plain.all():
        keep[~is_plain] &= ~_is_beaten(failure[~is_plain], danger[~is_plain])
    counts = keep.sum(axis=1, keepdims=True)
    if counts.max() > MOST_SETS:
        raise _TooManySets
    is_padding = np.arange(counts.max()) >= counts
    kept = np.zeros(is_padding.shape, int)
    kept[~is_padding] = order[keep]
    return kept, is_padding


def _is_beaten(failure: Values, danger: Values) -> Values:
    """Whether an earlier column of the row is no higher in both."""
    if failure.shape[1] > 2 * MOST_SETS_WITH_DANGER:
        raise _TooManySets
    beaten = np.zeros(failure.shape, bool)
    for start in range(0, failure.shape[1], _COLUMNS_AT_ONCE):
        end = min(start + _COLUMNS_AT_ONCE, failure.shape[1])
        pairs = failure[:, None, :end] <= failure[:, start:end, None]
        pairs &= danger[:, None, :end] <= danger[:, start:end, None]
        pairs[:, :, start:] &= np.tri(end - start, k=-1, dtype=bool)
        beaten[:, start:end] = pairs.any(axis=2)
    return beaten
