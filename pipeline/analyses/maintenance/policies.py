"""Evaluates each `[[policy]]` of the project file. Ages, intervals and rates are in the life's unit."""

from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.fitted_laws import FIT_TABLES, BlockLaw, FittedLaws, block_law, parameters_text
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance import repair_cycles
from pipeline.analyses.maintenance.imperfect_policies import imperfect_repair_policy
from pipeline.analyses.maintenance.overhauls import restored_age_from_log
from pipeline.life.laws.base import Law, Values
from pipeline.maintenance import policy
from pipeline.maintenance.policy import TOLERANCE, Boundary, NoBoundary
from pipeline.notices import Message, MessageError, sentences
from pipeline.notices.expressions import encoded
from pipeline.project.maintenance import Policy
from pipeline.warehouse.tables import GROUP, Table, fields, flag, integer, number, text

_STATED = {"interval", "repairs", "target_mtbf", "target_failure_rate"}
# What an undetermined policy keeps: its figures at the stated interval, but no advice.
_DESCRIPTIVE = ("repair_factor", "mean_failure_rate", "mtbf", "mtbf_ratio", "cost_rate", "no_policy_cost_rate")
_GRID_INTERVALS = np.linspace(0.05, 1, 20)
_GRID_AGES = np.linspace(0, 1, 6)
_NOTABLE_MASS = 0.01

# By column: the boundary, the reason if its condition is never met, and the reason if it always is.
Boundaries = dict[str, tuple[Boundary, Message, Message]]

_POLICY = text("policy", "The policy's name in the project file.")
_INTERVAL = number("interval", "The time or use between exchanges.")
_MTBF = number("mtbf", "Mean time between failures under the policy.")
_MTBF_RATIO = number("mtbf_ratio", "mtbf over that without exchanges; above 1 the exchanges make failures rarer.")
_RESTORED_AGE = number("restored_age", "The virtual age of a repaired unit; 0 is as good as new.")
_RATE = number("mean_failure_rate", "The hazard averaged from one new unit to the next.")
_COST_RATE = number("cost_rate", "The cost of exchanges and failures per unit of age; NULL without costs.")

REPAIR_POLICIES = Table(
    "mart.repair_policies",
    "A policy of exchanging units for repaired ones: what it achieves, and its limits.",
    grain=("policy",),
    columns=(
        _POLICY,
        *GROUP,
        *fields("law"),
        text("law_parameters", "The parameters used: as concluded for a new part, unless restored_age is estimated."),
        number("repair_factor", "The concluded repair factor, where failures are repaired imperfectly; else NULL."),
        number("mean_life", "The distribution's mean: the MTBF with no policy."),
        _INTERVAL,
        _RESTORED_AGE,
        number("restored_age_lower", "The lower 95% profile likelihood confidence limit of an estimated restored_age."),
        number("restored_age_upper", "The upper limit; NULL where it is unbounded."),
        integer("n_overhauls", "The lives after an overhaul that restored_age was estimated from."),
        integer("repairs", "Exchanges for repaired units before one for a new unit; NULL for unlimited."),
        _RATE,
        _MTBF,
        _MTBF_RATIO,
        flag("is_worthwhile", "Whether the hazard rises and mtbf_ratio is above 1."),
        text("verdict", "worthwhile, not_worthwhile, repair_too_shallow, no_wear_out, undetermined or unknown."),
        number("boundary_interval", "The interval at which mtbf_ratio falls to 1, at this restored age."),
        number("boundary_age", "The restored age at which mtbf_ratio falls to 1, at this interval."),
        number("limit_age", "The age at which the hazard rises to 1 / mean_life: from there on no interval helps."),
        number("target_mtbf", "The MTBF wanted."),
        number("interval_for_target_mtbf", "The longest interval that meets target_mtbf, at this restored age."),
        number("age_for_target_mtbf", "The highest restored age that meets target_mtbf, at this interval."),
        number("target_failure_rate", "The mean failure rate wanted."),
        number("interval_for_target_rate", "The longest interval that meets target_failure_rate, at this age."),
        number("age_for_target_rate", "The highest restored age that meets target_failure_rate, at this interval."),
        _COST_RATE,
        number("cheapest_interval", "The interval with the least cost_rate, at this restored age."),
        number("cheapest_cost_rate", "The cost_rate at cheapest_interval."),
        number("no_policy_cost_rate", "failure_cost over the MTBF without exchanges."),
        *fields("reason"),
        text("repairs_advice", "limited, unlimited or target_missed; needs target_failure_rate or new_unit_cost."),
        integer("best_repairs", "If limited: the cheapest number of repairs that meets target_failure_rate."),
    ),
    checks=("mtbf >= 0", "restored_age >= 0"),
    sums=(),
)
POLICY_GRIDS = Table(
    "mart.policy_grids",
    "A policy at another interval and depth of repair, for plotting.",
    grain=("policy", "restored_age", "interval"),
    columns=(
        _POLICY,
        *fields("unit"),
        _RESTORED_AGE,
        _INTERVAL,
        flag("is_policy_age", "Whether this is the policy's own restored age."),
        flag("is_policy_interval", "Whether this is the policy's own interval."),
        _RATE,
        _MTBF,
        _MTBF_RATIO,
        _COST_RATE,
    ),
    sums=(),
)
POLICY_PARAMETERS = Table(
    "mart.policy_parameters",
    "A parameter of the distribution that a policy uses.",
    grain=("policy", "parameter"),
    columns=(_POLICY, text("parameter", "The parameter's name."), number("value", "Its value, in full precision.")),
    sums=(),
)


def run(context: Context) -> Results:
    fits = FittedLaws(context)
    for stated in context.project.policy:
        life = block_law(stated.life, context, fits)
        law, row, reasons = _law_and_restored_age(context, stated, life)
        if law is not None:
            conclusion = life.fit.conclusion if life.fit else None
            figures, remarks, grid = _evaluated(stated, law, row["restored_age"], conclusion)
            parameters = parameters_text(law.parameters)
            row |= {"law": law.name, "law_parameters": parameters, "mean_life": float(law.mean()), **figures}
            reasons += remarks
            values = [(stated.name, name, float(value)) for name, value in law.parameters.items()]
            yield POLICY_PARAMETERS, pl.DataFrame(values, ["policy", "parameter", "value"], orient="row")
        if law is not None and grid is not None:
            yield (
                POLICY_GRIDS,
                grid.with_columns(
                    policy=pl.lit(stated.name),
                    unit=pl.lit(row["unit"], pl.String),
                    is_policy_age=pl.col("restored_age") == row["restored_age"],
                    is_policy_interval=pl.col("interval") == stated.interval,
                ),
            )
            if "repair_factor" not in row:
                advice, curves = repair_cycles.repair_cycle(stated, law, row, np.unique(grid["interval"]))
                row |= advice
                yield from curves.items()
        else:
            context.notify(Message("policy_not_computed", why=sentences(*reasons)), stated.name)
        row = {"policy": stated.name, "verdict": "unknown", **stated.model_dump(include=_STATED), **row}
        yield REPAIR_POLICIES, pl.DataFrame([{**row, "reason": encoded(sentences(*reasons))}])


def _evaluated(
    stated: Policy, law: Law, age: float, conclusion: dict[str, Any] | None
) -> tuple[dict[str, Any], list[Message], pl.DataFrame | None]:
    """Columns of `mart.repair_policies`, its reason's sentences, and the grid. A stated life has no `conclusion`."""
    if not 0 < law.mean() < np.inf:
        return {}, [Message("policy_no_mean_life")], None
    if np.isinf(law.cumulative_hazard(age)) or law.survival(age) == 0:
        return {}, [Message("policy_age_unreached", age=age)], None
    intervals = _including(2 * float(law.mean()) * _GRID_INTERVALS, stated.interval)
    is_concluded = conclusion and law.name == conclusion["law"] and stated.restored_age != "estimate"
    if conclusion and is_concluded and conclusion["repair_factor"] is not None:
        row, reasons, grid = imperfect_repair_policy(stated, law, conclusion, age, intervals)
        row["repair_factor"] = conclusion["repair_factor"]
    else:
        (row, reasons), grid = _figures(stated, law, age), _grid(stated, law, age, intervals)
    if conclusion and (why := _why_undetermined(stated, row, conclusion)):
        return {name: row[name] for name in _DESCRIPTIVE if name in row} | {"verdict": "undetermined"}, [why], grid
    return row, reasons, grid


def _why_undetermined(stated: Policy, row: dict[str, Any], conclusion: dict[str, Any]) -> Message | None:
    """Advice needs a model that the log supports, and a hazard whose trend it shows."""
    if conclusion["repair_factor"] is not None and "repair_factor" not in row:
        return Message("policy_model_contradicted")
    if stated.restored_age == "estimate":
        return None  # which refits the lives with a model of its own
    if conclusion["is_contradicted"] or (row["verdict"], conclusion["pattern"]) == ("no_wear_out", "wear_out"):
        return Message("policy_model_contradicted")
    if conclusion["pattern"] == "unknown" and conclusion["model"] != "mixture":
        return Message("policy_pattern_unknown")
    return None


def _law_and_restored_age(
    context: Context, stated: Policy, life: BlockLaw
) -> tuple[Law | None, dict[str, Any], list[Message]]:
    row = {"group_id": life.group and life.group["group_id"], "unit": life.unit, "law": stated.life.law}
    if stated.restored_age != "estimate":
        reason = life.fit.caution if life.fit else life.reason
        return life.law, {**row, "restored_age": stated.restored_age}, [reason] if reason else []
    try:
        law, columns, reasons = restored_age_from_log(context, stated, life)
    except MessageError as error:
        return None, row, [error.message]
    return law, row | columns, reasons


def _figures(stated: Policy, law: Law, age: float) -> tuple[dict[str, Any], list[Message]]:
    """Where a failure renews the unit."""
    row = {name: float(value) for name, value in _metrics(stated, law, stated.interval, age).items()}
    reasons = []
    if np.isinf(row["mean_failure_rate"]):
        reasons.append(Message("policy_infinite_rate"))
    if np.isinf(row["mtbf"]):
        reasons.append(Message("policy_infinite_mtbf"))
    if (mass := law.unreliability(0.0)) > _NOTABLE_MASS:
        reasons.append(Message("policy_negative_lives", share=float(mass)))

    rises, falls = policy.hazard_trend(law)
    limits = _break_even_points(law, stated.interval, age) if rises else {}
    if not rises:
        reasons.append(Message("policy_no_wear_out"))
    elif falls:
        reasons.append(Message("policy_hazard_not_monotonic"))
    for name, (found, never, always) in (limits | _target_boundaries(stated, law, age)).items():
        if isinstance(found, NoBoundary):
            reasons.append(never if found is NoBoundary.NEVER_MET else always)
        else:
            row[name] = found

    is_worthwhile = rises and row["mtbf_ratio"] > 1 + TOLERANCE
    verdict = "worthwhile" if is_worthwhile else "not_worthwhile" if rises else "no_wear_out"
    if verdict == "not_worthwhile" and age >= row.get("limit_age", np.inf):
        verdict = "repair_too_shallow"
    costs, advice = _costs(stated, law, age)
    return {**row, **costs, "is_worthwhile": is_worthwhile, "verdict": verdict}, reasons + advice


def _grid(stated: Policy, law: Law, age: float, intervals: Values) -> pl.DataFrame:
    """Ages up to the mean life, with the policy's own among them."""
    ages = _including(float(law.mean()) * _GRID_AGES, age)
    intervals, ages = (values.ravel() for values in np.meshgrid(intervals, ages))
    return pl.DataFrame({"restored_age": ages, "interval": intervals, **_metrics(stated, law, intervals, ages)})


def _including(values: Values, value: float) -> Values:
    return np.union1d(values[~np.isclose(values, value, atol=0)], value)


def _metrics(stated: Policy, law: Law, interval: Values, age: Values) -> dict[str, Values]:
    mtbf = policy.mtbf(law, interval, age)
    metrics = {
        "mean_failure_rate": policy.mean_failure_rate(law, interval, age, stated.repairs),
        "mtbf": mtbf,
        "mtbf_ratio": mtbf / law.mean(),
    }
    if stated.planned_cost is not None and stated.failure_cost is not None:
        metrics["cost_rate"] = policy.cost_rate(law, interval, age, stated.planned_cost, stated.failure_cost)
    return metrics


def _break_even_points(law: Law, interval: float, age: float) -> Boundaries:
    return {
        "boundary_interval": (
            policy.boundary_interval(law, age),
            Message("policy_no_interval_helps"),
            Message("policy_any_interval_helps"),
        ),
        "boundary_age": (
            policy.boundary_age(law, interval),
            Message("policy_no_repair_helps"),
            Message("policy_any_repair_helps"),
        ),
        "limit_age": (
            policy.limit_age(law),
            Message("policy_hazard_always_high"),
            Message("policy_hazard_always_low"),
        ),
    }


def _target_boundaries(stated: Policy, law: Law, age: float) -> Boundaries:
    found: Boundaries = {}

    def add(name: str, key: str, interval: Boundary, oldest: Boundary) -> None:
        never, always = (Message(why, setting=key) for why in ("policy_no_interval_meets", "policy_any_interval_meets"))
        found[f"interval_for_target_{name}"] = interval, never, always
        never, always = (Message(why, setting=key) for why in ("policy_no_repair_meets", "policy_any_repair_meets"))
        found[f"age_for_target_{name}"] = oldest, never, always

    if target := stated.target_mtbf:
        longest = policy.longest_interval_for_mtbf(law, age, target)
        add("mtbf", "target_mtbf", longest, policy.oldest_age_for_mtbf(law, stated.interval, target))
    if target := stated.target_failure_rate:
        longest = policy.longest_interval_for_rate(law, age, stated.repairs, target)
        oldest = policy.oldest_age_for_rate(law, stated.interval, stated.repairs, target)
        add("rate", "target_failure_rate", longest, oldest)
    return found


def _costs(stated: Policy, law: Law, age: float) -> tuple[dict[str, float], list[Message]]:
    if stated.planned_cost is None or stated.failure_cost is None:
        return {}, []
    costs = {"no_policy_cost_rate": stated.failure_cost / float(law.mean())}
    cheapest = policy.cheapest_interval(law, age, stated.planned_cost, stated.failure_cost)
    if cheapest is None:
        return costs, [Message("policy_run_to_failure_cheapest")]
    if stated.planned_cost == 0 and cheapest < 1e-3 * law.mean():
        return costs, [Message("policy_free_exchange")]
    least = float(policy.cost_rate(law, cheapest, age, stated.planned_cost, stated.failure_cost))
    is_dearer = least > costs["no_policy_cost_rate"]
    advice = [Message("policy_dearer_than_none")] if is_dearer else []
    return {**costs, "cheapest_interval": cheapest, "cheapest_cost_rate": least}, advice


ANALYSIS = Analysis(
    run, tables=(REPAIR_POLICIES, POLICY_GRIDS, POLICY_PARAMETERS, *repair_cycles.TABLES), needs=FIT_TABLES
)
