"""The probability that a decision or a choice of measures is right: the share of posterior draws in which it is.

`drawn` is a `Sections` whose uncertain keys have a row for each draw. A probability is exactly 0 or 1 only where
nothing that it depends on is uncertain.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.planning.limits import BUDGET
from pipeline.planning.measures import Measure, effects_of, efficient_sets, sets_of
from pipeline.planning.optimiser import AppliedSets, Options
from pipeline.planning.sections import Sections, performance, permitted_availability
from pipeline.planning.traffic import Values

# Every rival set is evaluated in every draw, so a project with very many gets fewer draws.
_MOST_EVALUATIONS, _FEWEST_DRAWS = 4_000_000, 64
_EVALUATIONS_AT_ONCE = 50_000
_HALVINGS = 10
_TIE_TOLERANCE = 1e-9
_LEAST_DOUBT = 0.001


@dataclass(frozen=True)
class Choices:
    """The set chosen for each of some sections, the recovery cost with it, and its added cost."""

    section: Values
    members: Values
    recovery_cost: Values
    added_cost: Values


@np.errstate(all="ignore")
def side_probability(drawn: Sections, budget: Values, confidence: Values, is_short: Values) -> Values:
    """The probability that each section is on the side of its permitted availability that `is_short` says."""
    result = performance(drawn)
    margin = result.availability - permitted_availability(drawn, result, budget, confidence)[1]
    # An overloaded draw has no permitted availability, and is short.
    return _share(~(margin >= 0) == is_short, _varies(margin))


@np.errstate(all="ignore")
def choice_probabilities(
    drawn: Sections, menus: Sequence[Sequence[Measure]], choices: Mapping[str, Choices]
) -> dict[str, tuple[Values, Values]]:
    """By basis, the probabilities that each choice is the best, and that it meets its limits.

    The best is NaN for a section with too many sets. Under a budget, the rivals are the sets that cost no more.
    """
    allowed = np.atleast_2d(np.nan_to_num(drawn.max_dangerous_per_year / drawn.dangerous_per_year, nan=np.inf))
    effects = effects_of(menus)
    highest = np.full(len(menus), np.inf) if BUDGET in choices else allowed.max(axis=0)
    rivals, abandoned = efficient_sets(menus, effects, highest, allowed.min(axis=0))
    rivals = rivals[np.isin(rivals["section"], np.concatenate([choice.section for choice in choices.values()]))]
    fewer = drawn.first_draws(max(_MOST_EVALUATIONS // max(len(rivals), 1), _FEWEST_DRAWS))
    contests = {basis: _Contest(basis, fewer, effects, choice) for basis, choice in choices.items()}
    size = _EVALUATIONS_AT_ONCE // len(fewer.failures_per_year)
    for start in range(0, len(rivals), size):
        applied = AppliedSets.of(fewer, rivals[start : start + size], effects)
        for contest in contests.values():
            contest.challenge(applied)

    found = {}
    for basis, choice in choices.items():
        applied = AppliedSets.of(drawn, sets_of(effects, choice.section, choice.members), effects)
        chosen = applied.at(basis, np.where(np.isnan(applied.recoveries["lowest"]), np.nan, choice.recovery_cost))
        danger = np.where(np.isnan(chosen.sections.max_dangerous_per_year), 0, chosen.sections.dangerous_per_year)
        is_uncertain = _varies(chosen.result.availability) | _varies(chosen.result.annual_damage) | _varies(danger)
        has_rivals = np.array([bool(menus[section]) for section in choice.section], dtype=bool)
        best = _share(~contests[basis].is_beaten, is_uncertain & has_rivals)
        found[basis] = (
            np.where(np.isin(choice.section, list(abandoned)), np.nan, best),
            _share(chosen.shortfall == 0, is_uncertain),
        )
    return found


class _Contest:
    """The choices on one basis, and the draws in which a rival has beaten each. A recovery cost is chosen anew."""

    def __init__(self, basis: str, drawn: Sections, effects: Values, choices: Choices) -> None:
        self.basis, self.choices = basis, choices
        self.position = np.full(len(effects), -1)
        self.position[choices.section] = np.arange(len(choices.section))
        self.is_beaten = np.zeros((len(drawn.failures_per_year), len(choices.section)), bool)
        chosen = AppliedSets.of(drawn, sets_of(effects, choices.section, choices.members), effects)
        options = self._evaluate(chosen, ~self.is_beaten, choices.added_cost)
        self.keys = [np.broadcast_to(key, self.is_beaten.shape) for key in options.ranking]
        # A rival that costs more than this cannot win.
        self.ceiling = np.broadcast_to(np.where(options.shortfall > 0, np.inf, options.objective), self.is_beaten.shape)

    def challenge(self, rivals: AppliedSets) -> None:
        at = self.position[rivals.sets["section"]]
        is_open = (at >= 0) & (rivals.sets["members"] != self.choices.members[at]) & ~self.is_beaten[:, at]
        is_open &= rivals.added_cost(rivals.recoveries["lowest"]) <= self.ceiling[:, at]
        options = self._evaluate(rivals, is_open, self.choices.added_cost[at])
        if self.basis == BUDGET:
            allowance = self.choices.added_cost[at]
            is_open &= rivals.is_fundable(options) & (options.added_cost <= allowance + _TIE_TOLERANCE * abs(allowance))
        wins = np.zeros_like(is_open)
        for theirs, key in zip(options.ranking, self.keys, strict=True):
            ours = key[:, at]
            tolerance = _TIE_TOLERANCE * np.abs(ours)
            wins |= is_open & (theirs < ours - tolerance)
            is_open &= theirs <= ours + tolerance
        draw, rival = np.nonzero(wins)
        self.is_beaten[draw, at[rival]] = True

    def _evaluate(self, applied: AppliedSets, is_wanted: Values, allowance: Values) -> Options:
        if self.basis == BUDGET:
            recoveries, lowest = applied.recoveries.copy(), applied.recoveries["lowest"]
            recoveries["highest"] = np.minimum(recoveries["highest"], lowest + allowance - applied.added_cost(lowest))
            applied = replace(applied, recoveries=recoveries)
        return applied.on_basis(self.basis, is_wanted, _HALVINGS)


def _varies(values: Values) -> Values:
    values = np.atleast_2d(np.nan_to_num(values))
    return (values != values[0]).any(axis=0)


def _share(holds: Values, is_uncertain: Values) -> Values:
    share = holds.mean(axis=0).round(3)
    return np.where(is_uncertain, share.clip(_LEAST_DOUBT, 1 - _LEAST_DOUBT), share)
