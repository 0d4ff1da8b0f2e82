"""A policy's curves in Volodarsky's paper: the boundary depth of repair, the number of repairs, and the hazard."""

from math import isinf
from typing import Any

import numpy as np
import polars as pl

from pipeline.life.laws.base import Array, Law
from pipeline.maintenance.policy import boundary_ages, mean_failure_rate
from pipeline.maintenance.repair_cycle import Costs, best_repairs, cycle_cost_rate, hazard_over_repairs
from pipeline.notices import Message
from pipeline.notices.expressions import reason_from
from pipeline.project.maintenance import Policy
from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

_MOST_REPAIRS_LISTED = 10
_REPAIRS_DRAWN_WITHOUT_END = 4
# More repairs than `repairs` may state are as good as unlimited.
_MOST_REPAIRS = 1_000_000_000
_POLICY = (text("policy", "The policy's name in the project file."), *fields("unit"))

POLICY_BOUNDARIES = Table(
    "mart.policy_boundaries",
    "The boundary depth of repair at an interval, for a policy whose life wears out.",
    grain=("policy", "interval"),
    columns=(
        *_POLICY,
        number("interval", "The time or use between exchanges."),
        number("boundary_age", "The restored age above which exchanges at this interval make failures more frequent."),
        *fields("reason"),
    ),
    checks=("boundary_age >= 0",),
    sums=(),
)
POLICY_REPAIRS = Table(
    "mart.policy_repairs",
    "A policy with another number of repairs before a new unit.",
    grain=("policy", "repairs"),
    columns=(
        *_POLICY,
        integer("repairs", "Exchanges for repaired units before one for a new unit; NULL for unlimited."),
        number("mean_failure_rate", "The hazard averaged from one new unit to the next."),
        number(
            "cycle_cost_rate", "The cost of the new unit, repairs and failures per unit of age; needs new_unit_cost."
        ),
        flag("is_best", "Whether this is the cheapest number that meets target_failure_rate."),
    ),
    sums=(),
)
POLICY_HAZARDS = Table(
    "mart.policy_hazards",
    "The hazard under a policy, from a new unit through successive repairs. An exchange has a point on either side.",
    grain=("policy", "point"),
    columns=(
        *_POLICY,
        integer("point", "The point's place on the curve, from 0."),
        integer("repairs_made", "The repairs since the last new unit."),
        number("elapsed", "The time or use since the first unit was new."),
        number("virtual_age", "The age of the unit in service."),
        number("hazard", "The hazard at that age; NULL where it is infinite."),
    ),
    sums=(),
)
TABLES = (POLICY_BOUNDARIES, POLICY_REPAIRS, POLICY_HAZARDS)


def repair_cycle(
    stated: Policy, law: Law, row: dict[str, Any], intervals: Array
) -> tuple[dict[str, Any], dict[Table, pl.DataFrame]]:
    """More columns for `row`, of mart.repair_policies, and the curves. An undetermined policy gets no advice."""
    age, is_advised = row["restored_age"], row["verdict"] != "undetermined"
    costs = None
    if stated.new_unit_cost is not None and stated.planned_cost is not None and stated.failure_cost is not None:
        costs = Costs(stated.new_unit_cost, stated.planned_cost, stated.failure_cost)
    advice: dict[str, Any] = {}
    if is_advised and (costs or stated.target_failure_rate) and np.isfinite(row["mean_failure_rate"]):
        best = best_repairs(law, stated.interval, age, stated.target_failure_rate, costs)
        if best is None:
            advice = {"repairs_advice": "target_missed"}
        elif isinf(best) or best > _MOST_REPAIRS:
            advice = {"repairs_advice": "unlimited", "best_repairs": None}
        else:
            advice = {"repairs_advice": "limited", "best_repairs": int(best)}
    frames = {POLICY_REPAIRS: _repairs(stated, law, age, costs, advice), POLICY_HAZARDS: _hazards(stated, law, age)}
    if is_advised and row["verdict"] != "no_wear_out":
        frames[POLICY_BOUNDARIES] = _boundaries(law, intervals)
    about = {"policy": pl.lit(stated.name), "unit": pl.lit(row["unit"], pl.String)}
    return advice, {table: frame.with_columns(**about) for table, frame in frames.items()}


def _boundaries(law: Law, intervals: Array) -> pl.DataFrame:
    rows = pl.DataFrame({"interval": intervals, "boundary_age": boundary_ages(law, intervals)})
    return rows.with_columns(reason=reason_from((pl.col("boundary_age").is_nan(), Message("policy_no_boundary_age"))))


def _repairs(stated: Policy, law: Law, age: float, costs: Costs | None, advice: dict[str, Any]) -> pl.DataFrame:
    counts = dict.fromkeys([*range(_MOST_REPAIRS_LISTED + 1), stated.repairs, advice.get("best_repairs"), None])
    columns = {
        "repairs": list(counts),
        "mean_failure_rate": [float(mean_failure_rate(law, stated.interval, age, n)) for n in counts],
        "cycle_cost_rate": [cycle_cost_rate(law, stated.interval, age, n, costs) if costs else np.nan for n in counts],
        "is_best": ["best_repairs" in advice and n == advice["best_repairs"] for n in counts],
    }
    return pl.DataFrame(columns)


def _hazards(stated: Policy, law: Law, age: float) -> pl.DataFrame:
    """A whole cycle and the next new unit; of a long cycle, only the start."""
    if stated.repairs is not None and stated.repairs <= _MOST_REPAIRS_LISTED:
        made = [*range(stated.repairs + 1), 0]
    else:
        made = list(range(_REPAIRS_DRAWN_WITHOUT_END + 1))
    unit, elapsed, ages = hazard_over_repairs(law, stated.interval, age, made)
    columns = {
        "repairs_made": np.array(made)[unit],
        "elapsed": elapsed,
        "virtual_age": ages,
        "hazard": law.hazard(ages),
    }
    return pl.DataFrame(columns).with_row_index("point")
