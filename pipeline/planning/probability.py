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


@dataclass(frozen=True)
class SharedBudget:
    """`estimated` is the sections that the budget was spread over, and `funds` the most that one of them could get."""

    estimated: Sections
    shadow_price: float
    funds: float


@np.errstate(all="ignore")
def side_probability(drawn: Sections, budget: Values, confidence: Values, is_short: Values) -> Values:
    """The probability that each section is on the side of its permitted availability that `is_short` says."""
    result = performance(drawn)
    margin = result.availability - permitted_availability(drawn, result, budget, confidence)[1]
    # An overloaded draw has no permitted availability, and is short.
    return _share(~(margin >= 0) == is_short, _varies(margin))


@np.errstate(all="ignore")
def choice_probabilities(
    drawn: Sections,
    menus: Sequence[Sequence[Measure]],
    choices: Mapping[str, Choices],
    budget: SharedBudget | None = None,
) -> dict[str, tuple[Values, Values]]:
    """By basis, the probabilities that each choice is the best, and that it meets its limits.

    The best is NaN for a section with too many sets. Under a budget, a choice is beaten by a better set that
    costs no more, or by one that is better when money has its shadow price.
    """
    allowed = np.atleast_2d(np.nan_to_num(drawn.max_dangerous_per_year / drawn.dangerous_per_year, nan=np.inf))
    effects = effects_of(menus)
    highest = np.full(len(menus), np.inf) if BUDGET in choices else allowed.max(axis=0)
    rivals, abandoned = efficient_sets(menus, effects, highest, allowed.min(axis=0))
    rivals = rivals[np.isin(rivals["section"], np.concatenate([choice.section for choice in choices.values()]))]
    fewer = drawn.first_draws(max(_MOST_EVALUATIONS // max(len(rivals), 1), _FEWEST_DRAWS))
    contests = {basis: _Contest(basis, fewer, effects, choice, choice.added_cost) for basis, choice in choices.items()}
    _run(list(contests.values()), fewer, rivals, effects)
    if budget and np.isfinite(budget.shadow_price):
        contests[BUDGET].is_beaten |= _beaten_at_shadow_price(fewer, effects, rivals, choices[BUDGET], budget)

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


def _beaten_at_shadow_price(
    drawn: Sections, effects: Values, rivals: Values, choices: Choices, budget: SharedBudget
) -> Values:
    """Dearer money is cheaper delay. A rival that wins on the estimates too lost for not fitting, and is left out."""
    keys = {
        key: np.vstack([getattr(budget.estimated, key), values]) if values.ndim > 1 else values
        for key, values in vars(drawn).items()
    }
    for key in ("delay_cost_per_train_hour", "max_damage_per_failure"):
        keys[key] = keys[key] / (1 + budget.shadow_price)
    priced = Sections(**keys)
    contest = _Contest(
        BUDGET, priced, effects, choices, np.full(len(choices.section), budget.funds), has_estimates=True
    )
    _run([contest], priced, rivals, effects)
    return contest.is_beaten[1:]


def _run(contests: list["_Contest"], drawn: Sections, rivals: Values, effects: Values) -> None:
    size = _EVALUATIONS_AT_ONCE // len(drawn.failures_per_year)
    for start in range(0, len(rivals), size):
        applied = AppliedSets.of(drawn, rivals[start : start + size], effects)
        for contest in contests:
            contest.challenge(applied)


class _Contest:
    """The choices on one basis, and the draws in which a rival has beaten each. A recovery cost is chosen anew.

    Under a budget no set may cost more than `allowance`. With `has_estimates`, the first draw is the estimates.
    """

    def __init__(
        self,
        basis: str,
        drawn: Sections,
        effects: Values,
        choices: Choices,
        allowance: Values,
        has_estimates: bool = False,
    ) -> None:
        self.basis, self.choices, self.allowance, self.has_estimates = basis, choices, allowance, has_estimates
        self.position = np.full(len(effects), -1)
        self.position[choices.section] = np.arange(len(choices.section))
        self.is_beaten = np.zeros((len(drawn.failures_per_year), len(choices.section)), bool)
        chosen = AppliedSets.of(drawn, sets_of(effects, choices.section, choices.members), effects)
        options = self._evaluate(chosen, ~self.is_beaten, allowance)
        self.keys = [np.broadcast_to(key, self.is_beaten.shape) for key in options.ranking]
        # A rival that costs more than this cannot win.
        self.ceiling = np.broadcast_to(np.where(options.shortfall > 0, np.inf, options.objective), self.is_beaten.shape)

    def challenge(self, rivals: AppliedSets) -> None:
        at = self.position[rivals.sets["section"]]
        is_open = (at >= 0) & (rivals.sets["members"] != self.choices.members[at]) & ~self.is_beaten[:, at]
        is_open &= rivals.added_cost(rivals.recoveries["lowest"]) <= self.ceiling[:, at]
        options = self._evaluate(rivals, is_open, self.allowance[at])
        if self.basis == BUDGET:
            allowance = self.allowance[at]
            is_open &= rivals.is_fundable(options) & (options.added_cost <= allowance + _TIE_TOLERANCE * abs(allowance))
        wins = np.zeros_like(is_open)
        for theirs, key in zip(options.ranking, self.keys, strict=True):
            ours = key[:, at]
            tolerance = _TIE_TOLERANCE * np.abs(ours)
            wins |= is_open & (theirs < ours - tolerance)
            is_open &= theirs <= ours + tolerance
        draw, rival = np.nonzero(wins & ~wins[0] if self.has_estimates else wins)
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
