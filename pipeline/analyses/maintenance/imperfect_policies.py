"""A policy for a group whose repairs do not renew: the unit is exchanged at fixed intervals, and repaired between."""

from typing import Any

import numpy as np
import polars as pl

from pipeline.life.laws.base import Array, Law, Values
from pipeline.maintenance.imperfect_repair import FAILURES_WITHOUT_EXCHANGE, Cycles
from pipeline.maintenance.policy import hazard_trend
from pipeline.notices import Message
from pipeline.project.maintenance import Policy


def imperfect_repair_policy(
    stated: Policy, law: Law, conclusion: dict[str, Any], age: float, intervals: Array
) -> tuple[dict[str, Any], list[Message], pl.DataFrame]:
    """Columns of `mart.repair_policies`, the sentences of its reason, and the grid at `intervals`."""
    model, factor = conclusion["model"], conclusion["repair_factor"]
    cycles = Cycles.simulated(law, model, factor, age, stated.interval)
    from_new = Cycles.simulated(law, model, factor, 0.0, 0.0) if age else cycles
    cycles = Cycles(cycles.intervals, cycles.failures, from_new.unexchanged_mtbf)

    def metrics(interval: Values) -> dict[str, Values]:
        mtbf = cycles.mtbf(interval)
        found = {"mean_failure_rate": 1 / mtbf, "mtbf": mtbf, "mtbf_ratio": mtbf / cycles.unexchanged_mtbf}
        if stated.planned_cost is not None and stated.failure_cost is not None:
            found["cost_rate"] = cycles.cost_rate(interval, stated.planned_cost, stated.failure_cost)
        return found

    row: dict[str, Any] = {name: float(value) for name, value in metrics(stated.interval).items()}
    reasons = [Message("policy_imperfect_repair", n=FAILURES_WITHOUT_EXCHANGE)]
    if np.isnan(row["mtbf"]):
        reasons.append(Message("policy_interval_not_simulated"))
    rises, _ = hazard_trend(law)
    row["is_worthwhile"] = rises and bool(row["mtbf_ratio"] > 1 or stated.interval < cycles.intervals[0])
    row["verdict"] = "worthwhile" if row["is_worthwhile"] else "not_worthwhile" if rises else "no_wear_out"
    if not rises:
        reasons.append(Message("policy_no_wear_out"))

    targets = {
        "boundary_interval": cycles.unexchanged_mtbf if rises else None,
        "interval_for_target_mtbf": stated.target_mtbf,
        "interval_for_target_rate": stated.target_failure_rate and 1 / stated.target_failure_rate,
    }
    row |= {name: cycles.longest_interval_for_mtbf(target) for name, target in targets.items() if target}
    if stated.planned_cost is not None and stated.failure_cost is not None:
        row["no_policy_cost_rate"] = stated.failure_cost / cycles.unexchanged_mtbf
        cheapest = cycles.cheapest_interval(stated.planned_cost, stated.failure_cost)
        if cheapest is None:
            reasons.append(Message("policy_run_to_failure_cheapest"))
        elif cheapest == cycles.intervals[0]:
            reasons.append(Message("policy_free_exchange"))
        else:
            row |= {"cheapest_interval": cheapest, "cheapest_cost_rate": float(metrics(cheapest)["cost_rate"])}
    grid = pl.DataFrame({"restored_age": age, "interval": intervals, **metrics(intervals)})
    return row, reasons, grid.drop_nans("mtbf")
