"""`mart.improvements`: the gain from changes that the project file states for chosen blocks (Krasheninin's 8 and 9)."""

from dataclasses import replace
from math import isnan, nan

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
from pipeline.life.laws import Law
from pipeline.notices import Message, sentences
from pipeline.project.systems import Improvement
from pipeline.systems.figures import mean_life
from pipeline.systems.limits import ModelError
from pipeline.systems.lives import Life
from pipeline.systems.model import Model, Part
from pipeline.systems.tree import read_structure
from pipeline.warehouse.tables import Table, fields, number, text

IMPROVEMENTS = Table(
    "mart.improvements",
    "A system with one improvement of the project file, at the mission time.",
    grain=("system", "improvement"),
    columns=(
        SYSTEM,
        text("improvement", "The improvement's name."),
        text("blocks", "The blocks that it changes, separated by commas."),
        RELIABILITY,
        UNRELIABILITY,
        number("gain", "Reliability with the improvement less reliability without it."),
        number("qualitative_gain", "The part of gain that the better blocks give, before any duplicate."),
        number("quantitative_gain", "The rest, which the duplicates give."),
        MEAN_LIFE,
        number("cost", "The improvement's stated cost."),
        *fields("reason"),
    ),
    checks=PROBABILITIES,
    sums=(),
)


def improvement_rows(system: Evaluation) -> list[Row]:
    rows = []
    for stated in system.resolved.options.improvement:
        row: Row = {"improvement": stated.name, "blocks": ", ".join(stated.changed_blocks()), "cost": stated.cost}
        try:
            rows.append(row | _figures(system, stated))
        except ModelError as error:
            rows.append(row | {"reason": error.message})
    return rows


def _figures(system: Evaluation, stated: Improvement) -> Row:
    better = _with_better_blocks(system.model, stated)
    pair = read_structure("parallel(unit, duplicate)")
    pairs = {name: Model(pair, dict.fromkeys(("unit", "duplicate"), better.parts[name])) for name in stated.duplicate}
    improved = replace(better, parts={**better.parts, **{name: Part(model) for name, model in pairs.items()}})
    factory = system.factory.fork()
    whole = factory.system(improved)
    before, between, after = (
        _probabilities(life, system.age) for life in (system.whole, factory.system(better), whole)
    )
    fixed, gain = improved.fixed_blocks(), _gain(before, after)
    mean = nan if fixed else mean_life(whole)
    why_no_mean = Message("improvement_no_mean_life") if fixed else Message("system_no_mean_life")
    return {
        "reliability": after[0],
        "unreliability": after[1],
        "gain": gain,
        "qualitative_gain": _gain(before, between),
        "quantitative_gain": _gain(between, after),
        "mean_life": mean,
        "reason": sentences(
            Message("improvement_lowers") if gain < -1e-9 * min(before) else None, why_no_mean if isnan(mean) else None
        ),
    }


def _with_better_blocks(model: Model, stated: Improvement) -> Model:
    model = replace(model, parts={**model.parts, **{name: Part(p) for name, p in stated.reliability.items()}})
    for name, percent in stated.uplift_percent.items():
        if not any(isinstance(part.source, Law) for _, part in model.leaves([name])):
            raise ModelError(Message("sensitivity_no_law"))
        model = _uplifted(model, name, 1 + percent / 100)
    return model


def _uplifted(model: Model, block: str, factor: float) -> Model:
    return model.with_laws(lambda law, _: law.uplifted(factor).map_parameters(float), [block])


def _probabilities(life: Life, age: float) -> tuple[float, float]:
    p, q, _ = life.state(np.array([age]))
    return min(float(p[0, 0]), 1.0), min(float(q[0, 0]), 1.0)


def _gain(before: tuple[float, float], after: tuple[float, float]) -> float:
    """Subtracting the smaller pair of probabilities keeps more precision."""
    return before[1] - after[1] if before[1] < before[0] else after[0] - before[0]
