"""A system's evaluation at its mission time, and the tables of its reliability, blocks, curve and cut sets."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isfinite, nan, prod

import numpy as np

from pipeline.analyses.systems.resolved import ResolvedSystem, Row
from pipeline.life.comparison import AGE_REACH, MEAN_REACH
from pipeline.life.laws.base import Array, Law
from pipeline.notices import Message, sentences
from pipeline.systems.figures import curve, curve_ages, mean_life, round_below
from pipeline.systems.importance import MOST_CUT_SETS, minimal_cut_sets
from pipeline.systems.in_service import in_service_reliability
from pipeline.systems.limits import ModelError
from pipeline.systems.lives import Life, StructureLife
from pipeline.systems.model import LifeFactory, Model, availability
from pipeline.systems.sensitivity import Sensitivity, sensitivity
from pipeline.systems.uncertainty import Uncertainty
from pipeline.warehouse.tables import Column, Table, fields, flag, integer, message, number, text

SYSTEM = text("system", "The system's name; for an automatic system, its asset type's.")
RELIABILITY = number("reliability", "The probability that a new system survives its mission time.")
UNRELIABILITY = number("unreliability", "The probability that it does not, computed separately to keep its precision.")
FAILURE_RATE = number("failure_rate", "The system's hazard at the mission time, per unit of age.")
MEAN_LIFE = number(
    "mean_life",
    "The mean time to the first failure: the integral of reliability. NULL if it is far beyond the data.",
)
PROBABILITIES = ("reliability between 0 and 1", "unreliability between 0 and 1")


def _limits(name: str) -> Iterator[Column]:
    for end in ("lower", "upper"):
        yield number(f"{name}_{end}", f"The {end} 95% confidence limit of {name}; NULL where no block is fitted.")


SYSTEMS = Table(
    "mart.systems",
    "A system of the project file, or the automatic series system of an asset type.",
    grain=("system",),
    columns=(
        SYSTEM,
        text("origin", "stated for a system of the project file, automatic for an asset type's own."),
        text("asset_type", "The asset type of an automatic system; NULL for a stated one."),
        text("structure", "The structure, as written."),
        integer("n_units", "The physical units in the structure. A standby, an average or a nested system is one."),
        *fields("unit"),
        number("mission_time", "The age at which reliability and importance are given, in `unit`."),
        flag(
            "mission_time_is_default",
            "Whether none was stated, so a round age below the mean life, within the data, was taken.",
        ),
        RELIABILITY,
        *_limits("reliability"),
        UNRELIABILITY,
        FAILURE_RATE,
        MEAN_LIFE,
        *_limits("mean_life"),
        number("observed_mtbf", "For an automatic system, its asset type's exposure over failures, in `unit`."),
        integer("n_draws", "The Monte Carlo draws behind the confidence limits; NULL where no block is fitted."),
        number("availability", "The structure applied to the blocks' availabilities; NULL unless each has one."),
        number("base_reliability", "The reliability with every unit at 0.5, which depends only on the structure."),
        number("qualitative_gain", "What the units' own reliability adds: reliability less base_reliability."),
        integer("cut_set_order", "The order up to which mart.cut_sets lists every minimal cut set."),
        *fields("reason"),
        number(
            "in_service_reliability", "The probability that a system in steady service lasts a further mission time."
        ),
        number("oldest_age", "The age up to which the data supports every fitted block; NULL where none sets a limit."),
        message("caution", "The part of `reason` that should be quoted with the reliability."),
    ),
    checks=(
        *PROBABILITIES,
        "availability between 0 and 1",
        "in_service_reliability between 0 and 1",
        "failure_rate >= 0",
        "mean_life >= 0",
        "reason is not null or (reliability + failure_rate + mean_life + availability) is not null",
    ),
    sums=(),
)
SYSTEM_BLOCKS = Table(
    "mart.system_blocks",
    "A block of a system, and its data in this run.",
    grain=("system", "block"),
    columns=(
        SYSTEM,
        text("block", "The block's name."),
        text(
            "kind",
            "stated, fitted, fixed, system or assembly. An automatic system also has observed_rate (failures over "
            "exposure, where there is no fit) and never_failed.",
        ),
        *fields("group_id", "unit", "law"),
        text("parameters", "The distribution's parameters, to six digits."),
        number("mean_life", "The mean of the block's distribution, in `unit`."),
        number("availability", "The block's availability: stated, from restore_hours, or observed in its group."),
        number("cost", "The stated cost of one duplicate."),
        *fields("reason"),
    ),
    sums=(),
)
SYSTEM_CURVES = Table(
    "mart.system_curves",
    "A system at an age, in round steps until about 1% of systems are left or the data is far behind.",
    grain=("system", "age"),
    columns=(
        SYSTEM,
        number("age", "The age, in the system's unit."),
        number("reliability", "The probability that the system reaches this age."),
        number("unreliability", "The probability that it has failed by this age."),
        number("density", "The density of the system's life at this age."),
        number("failure_rate", "The system's hazard at this age."),
        *fields("reason"),
        number("in_service_reliability", "The probability that a system in steady service lasts this much longer."),
    ),
    checks=PROBABILITIES,
    sums=(),
)
CUT_SETS = Table(
    "mart.cut_sets",
    "A minimal cut set: units whose joint failure stops the system, while no subset of them does.",
    grain=("system", "cut_set"),
    columns=(
        SYSTEM,
        integer("cut_set", "The set's rank in its system, the most probable first."),
        integer("n_blocks", "The set's order: how many units it has."),
        text("blocks", "The units, separated by commas."),
        number("probability", "The probability that all of them have failed by the mission time."),
        number("share", "probability over the system's unreliability. Sets overlap, so shares may sum to over 1."),
        *fields("reason"),
    ),
    checks=("probability between 0 and 1",),
    sums=(),
)


@dataclass(frozen=True)
class Evaluation:
    """`p` and `q` are the units' at `age`. With `why_no_curve` there is no failure rate, mean life or curve."""

    resolved: ResolvedSystem
    model: Model
    factory: LifeFactory
    whole: StructureLife
    age: float
    mean_life: float
    p: Array
    q: Array
    why_no_curve: Message | None
    oldest_age: float

    @cached_property
    def raised(self) -> Sensitivity:
        return sensitivity(self.model, self.whole, self.factory.fork(), self.age)

    def in_service(self, ages: Array) -> Array:
        return in_service_reliability(self.model, self.factory.fork(), ages)

    def figures(self, life: Life) -> dict[str, float]:
        """The figures of the system's life, or of a variant of it."""
        at_mission = curve(life, np.array([self.age]))
        return {
            "reliability": float(at_mission.reliability[0]),
            "unreliability": float(at_mission.unreliability[0]),
            "failure_rate": nan if self.why_no_curve else float(at_mission.failure_rate[0]),
            "mean_life": self.mean_life if self.why_no_curve or life is self.whole else mean_life(life),
        }

    def why_null(self, figures: dict[str, float]) -> Message | None:
        if self.why_no_curve:
            return self.why_no_curve
        if not np.isfinite(figures["mean_life"]):
            return Message("system_no_mean_life")
        if not np.isfinite(figures.get("failure_rate", 0)):
            return Message("system_no_failure_rate")
        return None


def evaluate(resolved: ResolvedSystem, model: Model) -> Evaluation:
    """Raises ModelError if the system cannot be computed."""
    factory = LifeFactory()
    whole = factory.system(model)
    fixed = model.fixed_blocks()
    why_no_curve = Message("system_fixed_blocks", blocks=fixed) if fixed else None
    mean = nan if why_no_curve else mean_life(whole)
    age, oldest = resolved.options.mission_time, model.oldest_age()
    if age is None and (mean > 0 or (isfinite(oldest) and not fixed)):
        age = round_below(mean if mean <= AGE_REACH * oldest else oldest)
    if age is None and any(isinstance(part.source, Law) for _, part in model.leaves()):
        raise ModelError(Message("system_needs_mission_time"))
    p, q, _ = (values[:, 0, 0] for values in whole.units.state(np.array([age or 0.0])))
    return Evaluation(resolved, model, factory, whole, age or 0.0, mean, p, q, why_no_curve, oldest)


def summary_row(system: Evaluation, base_reliability: float) -> tuple[Row, Message | None]:
    """Columns of `mart.systems`, and why any of them is NULL."""
    resolved, figures = system.resolved, system.figures(system.whole)
    is_default = resolved.options.mission_time is None and system.age > 0
    up = availability(system.model)
    row: Row = {
        "n_units": len(system.p),
        "mission_time": system.age if is_default else resolved.options.mission_time,
        "mission_time_is_default": is_default,
        **figures,
        "in_service_reliability": nan
        if system.why_no_curve or not system.age
        else system.in_service(np.array([system.age]))[0],
        "oldest_age": system.oldest_age,
        "availability": up,
        "base_reliability": base_reliability,
        "qualitative_gain": figures["reliability"] - base_reliability,
    }
    key = "system_no_availability" if resolved.asset_type is None else "system_no_availability.automatic"
    why_no_availability = None if isfinite(up) else Message(key, blocks=system.model.without_availability())
    return row, sentences(system.why_null(figures), why_no_availability)


def cautions(system: Evaluation) -> Message | None:
    """A mission time far beyond the data, and a new system's mean life that differs from the MTBF in service."""
    observed, mean, oldest = system.resolved.between_incidents, system.mean_life, system.oldest_age
    is_apart = observed and mean <= MEAN_REACH * oldest and (mean > 2 * observed or mean < observed / 2)
    return sentences(
        Message("system_mission_beyond_data", age=oldest) if system.age > AGE_REACH * oldest else None,
        Message("system_far_from_mtbf", mtbf=float(f"{observed:.3g}"), unit=system.resolved.unit) if is_apart else None,
    )


def withhold_mean_lives(system: Evaluation, rows: list[Row]) -> None:
    """Removes each mean life that is far beyond the data. Ratios of such lives stay."""
    why = Message("system_mean_beyond_data", age=system.oldest_age)
    for row in rows:
        if row.get("mean_life", nan) > MEAN_REACH * system.oldest_age:
            row |= {"mean_life": nan, "reason": sentences(why, row.get("reason"))}
            if "mean_life_lower" in row:
                row |= {"mean_life_lower": min(row["mean_life_lower"], system.oldest_age), "mean_life_upper": nan}


def bounds(system: Evaluation, spread: Uncertainty) -> tuple[Row, Message | None]:
    reliability, mean_life = spread.reliability.tolist(), spread.mean_life.tolist()
    row: Row = {"n_draws": spread.n_draws, "reliability_lower": reliability[0], "reliability_upper": reliability[1]}
    if isfinite(system.mean_life):
        row |= {"mean_life_lower": mean_life[0], "mean_life_upper": mean_life[1]}
    is_bounded = isfinite(sum(reliability)) and isfinite(sum(mean_life)) == isfinite(system.mean_life)
    return row, None if is_bounded else Message("system_too_uncertain")


def curve_rows(system: Evaluation) -> list[Row]:
    if not system.mean_life > 0:
        return []
    ages = curve_ages(system.whole, system.mean_life, AGE_REACH * system.oldest_age)
    values = curve(system.whole, ages)._asdict() | {"in_service_reliability": system.in_service(ages)}
    rows: list[Row] = []
    for age, *figures in np.column_stack([ages, *values.values()]).tolist():
        reason = None if isfinite(sum(figures)) else Message("system_no_failure_rate.at_age")
        rows.append({"age": age, **dict(zip(values, figures, strict=True)), "reason": reason})
    return rows


def cut_set_rows(system: Evaluation) -> tuple[list[Row], int, Message | None]:
    """The rows, the order up to which they are complete, and why that is less than was asked."""
    structure, asked = system.whole.structure, system.resolved.options.cut_set_order
    cuts, order = minimal_cut_sets(structure, asked)
    q = system.q.tolist()
    risk = float(structure.probabilities(system.p[:, None], system.q[:, None])[1][0])
    ranked = sorted(((prod(q[unit] for unit in cut), cut) for cut in cuts), key=lambda pair: -float(f"{pair[0]:.10g}"))
    rows: list[Row] = [
        {
            "cut_set": place,
            "n_blocks": len(cut),
            "blocks": ", ".join(structure.labels[unit] for unit in cut),
            "probability": min(probability, 1.0),
            "share": min(probability / risk, 1.0) if risk else None,
            "reason": None if risk else Message("system_cannot_fail"),
        }
        for place, (probability, cut) in enumerate(ranked, 1)
    ]
    why = Message("cut_sets_limit", order=order + 1, most=MOST_CUT_SETS)
    return rows, order, why if order < asked else None
