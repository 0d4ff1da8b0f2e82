"""The tables of importance, sensitivity and redundancy: which part of a system to improve, duplicate or restore."""

from math import isfinite

import numpy as np

from pipeline.analyses.systems.reliability import (
    MEAN_LIFE,
    PROBABILITIES,
    RELIABILITY,
    SYSTEM,
    UNRELIABILITY,
    Evaluation,
)
from pipeline.analyses.systems.resolved import Row
from pipeline.life.laws.base import Array
from pipeline.notices import Message, sentences
from pipeline.systems.importance import Importance
from pipeline.systems.redundancy import Plan, plan_within, plans_by_count
from pipeline.systems.sensitivity import UPLIFT_PERCENTS
from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

_PLAN = (
    integer("n_duplicated", "How many units get one active duplicate each."),
    text("blocks", "Those units, separated by commas."),
    RELIABILITY,
    UNRELIABILITY,
    number("gain", "The quantitative gain: reliability with the duplicates less reliability without them."),
    number("cost", "What the duplicates cost; NULL where one of the blocks has no stated cost."),
    flag("is_optimal", "Whether the plan is proven the best. If not, it is the best that a bounded search found."),
    *fields("reason"),
)

IMPORTANCE = Table(
    "mart.importance",
    "A unit of a system, and how much it matters at the mission time. R is the system's reliability, p the unit's.",
    grain=("system", "block"),
    columns=(
        SYSTEM,
        text("block", "The unit: a block's name, name#2 for its second copy, or a whole standby or average."),
        number("block_reliability", "p: the probability that the unit lasts the mission time."),
        number("structural_weight", "The Birnbaum importance with every p at 0.5."),
        number("birnbaum", "Significance: R with the unit working less R with it failed."),
        number("contribution", "p times birnbaum: what R regains when the failed unit is restored."),
        number("relative_contribution", "The unit's share of the system's contributions."),
        number("duplication_gain", "p (1 - p) birnbaum: what one active duplicate of the unit adds to R."),
        number("criticality", "(1 - p) birnbaum / (1 - R): the share of unreliability that a perfect unit removes."),
        number(
            "fussell_vesely", "The probability that a minimal cut set with the unit has failed, given system failure."
        ),
        number("risk_achievement_worth", "Unreliability with the unit failed, over unreliability."),
        number("risk_reduction_worth", "Unreliability over unreliability with the unit perfect."),
        integer("restoration_order", "1 for the unit to restore first: by contribution, then by criticality."),
        number(
            "weakest_link_probability",
            "The share of the fits' draws in which the unit has the highest criticality; NULL without fits.",
        ),
        *fields("reason"),
    ),
    checks=("birnbaum between 0 and 1 + 1e-9", "criticality between 0 and 1", "fussell_vesely between 0 and 1"),
    sums=(),
)
SENSITIVITY = Table(
    "mart.sensitivity",
    "A system once the mean life of one block, or of all, is raised.",
    grain=("system", "block", "uplift_percent"),
    columns=(
        SYSTEM,
        text("block", "The block that is raised, in all its copies; or `all blocks`."),
        integer("uplift_percent", "The rise in the time scale; or in mu only, for a normal whose mean depends on it."),
        RELIABILITY,
        MEAN_LIFE,
        number("relative_importance", "The relative gain in the system's mean life."),
        *fields("reason"),
    ),
    checks=PROBABILITIES[:1],
    sums=(),
)
DUPLICATION_PLANS = Table(
    "mart.duplication_plans",
    "The best units of a system to duplicate, for a number of duplicates.",
    grain=("system", "n_duplicated"),
    columns=(SYSTEM, *_PLAN),
    checks=PROBABILITIES,
    sums=(),
)
BUDGET_PLANS = Table(
    "mart.budget_plans",
    "The best units to duplicate in a system that has a budget.",
    grain=("system",),
    columns=(SYSTEM, number("budget", "The most that the duplicates may cost."), *_PLAN),
    checks=PROBABILITIES,
    sums=(),
)

_INTEGRATION_ERROR = 1e-4
# In order: the first measure that is missing explains those after it.
_WHY_NULL = {
    "criticality": "importance_no_risk",
    "relative_contribution": "importance_no_contribution",
    "fussell_vesely": "importance_fussell_vesely_limit",
    "risk_achievement_worth": "importance_achievement_overflow",
    "risk_reduction_worth": "importance_reduction_unbounded",
}


def importance_rows(system: Evaluation, measures: Importance, weakest_link: Array | None) -> list[Row]:
    columns = {name: values.tolist() for name, values in vars(measures).items() if name != "base_reliability"}
    columns |= {"block": system.whole.structure.labels, "block_reliability": system.p.tolist()}
    if weakest_link is not None:
        columns["weakest_link_probability"] = weakest_link.tolist()
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    for row in rows:
        missing = [Message(key) for name, key in _WHY_NULL.items() if not isfinite(row[name])]
        row["reason"] = sentences(*missing) if isfinite(row["criticality"]) else missing[0]
    return rows


def sensitivity_rows(system: Evaluation) -> list[Row]:
    raised = system.raised
    with np.errstate(all="ignore"):
        gains = raised.mean_life / system.mean_life - 1
        gains[(gains < 0) & (gains > -_INTEGRATION_ERROR)] = 0
    rows: list[Row] = []
    by_block = np.stack([raised.reliability, raised.mean_life, gains], axis=2).tolist()
    no_gain = system.why_no_curve or Message("sensitivity_no_mean_life")
    for block, uplifts in zip(raised.blocks, by_block, strict=True):
        for percent, (reliability, mean_life, gain) in zip(UPLIFT_PERCENTS, uplifts, strict=True):
            figures = {"reliability": reliability, "mean_life": mean_life, "relative_importance": gain}
            why = None if isfinite(gain) else no_gain
            if gain < 0:
                figures, why = {}, Message("sensitivity_lowers_average")
            reason = raised.reasons.get(block, why)
            rows.append({"block": block, "uplift_percent": percent, **figures, "reason": reason})
    return rows


def duplication_rows(system: Evaluation) -> list[Row]:
    plans = plans_by_count(system.whole.structure, system.p, system.q, system.resolved.options.max_duplicates)
    return _plan_rows(system, plans, system.model.costs())


def budget_rows(system: Evaluation) -> list[Row]:
    if (budget := system.resolved.options.budget) is None:
        return []
    structure, costs = system.whole.structure, system.model.costs()
    [row] = _plan_rows(system, [plan_within(structure, system.p, system.q, costs, budget)], costs)
    if unpriced := [structure.labels[unit] for unit in np.flatnonzero(np.isnan(costs))]:
        row["reason"] = sentences(row["reason"], Message("duplication_unpriced", blocks=unpriced))
    return [{"budget": budget, **row}]


def _plan_rows(system: Evaluation, plans: list[Plan], costs: Array) -> list[Row]:
    structure = system.whole.structure
    p, q = (float(values[0]) for values in structure.probabilities(system.p[:, None], system.q[:, None]))
    return [
        {
            "n_duplicated": len(plan.units),
            "blocks": ", ".join(structure.labels[unit] for unit in plan.units),
            "reliability": plan.reliability,
            "unreliability": min(plan.unreliability, 1.0),
            # Subtracting the smaller pair of probabilities keeps more precision.
            "gain": (q - plan.unreliability if q < p else plan.reliability - p) if plan.units else 0.0,
            "cost": float(costs[list(plan.units)].sum()),
            "is_optimal": plan.is_optimal,
            "reason": None if plan.is_optimal else Message("duplication_not_proven"),
        }
        for plan in plans
    ]
