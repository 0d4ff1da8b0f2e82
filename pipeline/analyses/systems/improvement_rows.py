"""The rows that say which part of a system to improve, duplicate or restore first."""

from math import isfinite, nan

import numpy as np

from pipeline.analyses.systems.evaluation import Evaluation
from pipeline.analyses.systems.subjects import Row
from pipeline.analyses.wording import sentences, some_of
from pipeline.life.laws.base import Array
from pipeline.systems.duplication import Plan, plan_within, plans_by_count
from pipeline.systems.importance import Importance
from pipeline.systems.limits import TooLarge
from pipeline.systems.redundancy import SCHEMES, with_spares
from pipeline.systems.sensitivity import UPLIFT_PERCENTS, sensitivity

_NOT_PROVEN = "There are too many combinations to try them all, so this plan is not proven to be the best."
_INTEGRATION_ERROR = 1e-4
# In order: the first measure that is missing explains those after it.
_WHY_NULL = {
    "criticality": "The system cannot fail within the mission time, so there are no shares of its risk.",
    "relative_contribution": "No unit contributes: the system is all but sure to fail.",
    "fussell_vesely": "Fussell-Vesely importance passes its budget of work on this structure.",
    "risk_achievement_worth": "The risk achievement worth is too large for a number.",
    "risk_reduction_worth": "With this unit perfect the system cannot fail, so its risk reduction worth has no bound.",
}


def importance_rows(system: Evaluation, measures: Importance, weakest_link: Array | None) -> list[Row]:
    columns = {name: values.tolist() for name, values in vars(measures).items() if name != "base_reliability"}
    columns |= {"block": system.whole.structure.labels, "block_reliability": system.p.tolist()}
    if weakest_link is not None:
        columns["weakest_link_probability"] = weakest_link.tolist()
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    for row in rows:
        missing = [why for name, why in _WHY_NULL.items() if not isfinite(row[name])]
        row["reason"] = sentences(*missing) if isfinite(row["criticality"]) else missing[0]
    return rows


def sensitivity_rows(system: Evaluation) -> list[Row]:
    raised = sensitivity(system.model, system.whole, system.composer.branch(), system.age)
    with np.errstate(all="ignore"):
        gains = raised.mean_life / system.mean_life - 1
        gains[(gains < 0) & (gains > -_INTEGRATION_ERROR)] = 0
    rows: list[Row] = []
    for block, *values in zip(
        raised.blocks, raised.reliability.tolist(), raised.mean_life.tolist(), gains.tolist(), strict=True
    ):
        for percent, reliability, mean_life, gain in zip(UPLIFT_PERCENTS, *values, strict=True):
            why = None if isfinite(gain) else system.timeless or "The system has no mean life to compare with."
            if gain < 0:
                reliability = mean_life = gain = np.nan
                why = "Raising this block lowers the law that it is averaged into, so there is no gain to show."
            rows.append(
                {
                    "block": block,
                    "uplift_percent": percent,
                    "reliability": reliability,
                    "mean_life": mean_life,
                    "relative_importance": gain,
                    "reason": raised.reasons.get(block, why),
                }
            )
    return rows


def duplication_rows(system: Evaluation) -> list[Row]:
    plans = plans_by_count(system.whole.structure, system.p, system.q, system.subject.options.max_duplicates)
    return _plan_rows(system, plans, system.model.costs())


def budget_rows(system: Evaluation) -> list[Row]:
    if (budget := system.subject.options.budget) is None:
        return []
    structure, costs = system.whole.structure, system.model.costs()
    [row] = _plan_rows(system, [plan_within(structure, system.p, system.q, costs, budget)], costs)
    if unpriced := [structure.labels[unit] for unit in np.flatnonzero(np.isnan(costs))]:
        row["reason"] = sentences(str(row["reason"] or ""), f"Left out for want of a cost: {some_of(unpriced)}.")
    return [{"budget": budget, **row}]


def _plan_rows(system: Evaluation, plans: list[Plan], costs: Array) -> list[Row]:
    structure = system.whole.structure
    p, q = (float(values[0]) for values in structure.chances(system.p[:, None], system.q[:, None]))
    return [
        {
            "n_duplicated": len(plan.units),
            "blocks": ", ".join(structure.labels[unit] for unit in plan.units),
            "reliability": plan.reliability,
            "unreliability": min(plan.unreliability, 1.0),
            # The difference of whichever pair is the smaller keeps its digits.
            "gain": (q - plan.unreliability if q < p else plan.reliability - p) if plan.units else 0.0,
            "cost": float(costs[list(plan.units)].sum()),
            "is_optimal": plan.is_optimal,
            "reason": None if plan.is_optimal else _NOT_PROVEN,
        }
        for plan in plans
    ]


def redundancy_rows(system: Evaluation) -> list[Row]:
    if not (most := system.subject.options.spares):
        return []
    composer = system.composer.branch()
    rows: list[Row] = []
    for spares, scheme in [(0, "none"), *((n, scheme) for n in range(1, most + 1) for scheme in SCHEMES)]:
        row: Row = {"spares": spares, "scheme": scheme}
        rows.append(row)
        if system.timeless and scheme.endswith("standby"):
            row["reason"] = "Cold standby needs a life law for every block."
            continue
        try:
            figures = system.figures(with_spares(system.whole, scheme, spares, composer) if spares else system.whole)
        except TooLarge as error:
            row["reason"] = str(error)
            continue
        ratio = figures["mean_life"] / system.mean_life if system.mean_life > 0 else nan
        row |= {**figures, "mean_life_ratio": ratio, "reason": system.why_null(figures)}
    return rows
