"""`mart.sensitivity_curves`: reliability by age once a block's mean life is raised (Mikhaylov's table 2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.analyses.systems.reliability import PROBABILITIES, SYSTEM, Evaluation
from pipeline.analyses.systems.resolved import ResolvedSystem, Row
from pipeline.life.comparison import AGE_REACH
from pipeline.systems.figures import curve_ages
from pipeline.systems.limits import ALL_BLOCKS
from pipeline.systems.sensitivity import UPLIFT_PERCENTS
from pipeline.warehouse.tables import Table, integer, number, text

_DEFAULT_BLOCKS, _DEFAULT_SYSTEMS = 10, 30
_INTEGRATION_ERROR = 1e-4

SENSITIVITY_CURVES = Table(
    "mart.sensitivity_curves",
    "A system at an age of mart.system_curves, once the mean life of one block, or of all, is raised.",
    grain=("system", "block", "uplift_percent", "age"),
    columns=(
        SYSTEM,
        text("block", "One of the blocks that gain most, raised in all its copies; or `all blocks`."),
        integer("uplift_percent", "As in mart.sensitivity; 0 for the system as it is."),
        number("age", "The age, in the system's unit."),
        number("reliability", "The probability that the system reaches this age."),
    ),
    checks=PROBABILITIES[:1],
    sums=(),
)


def with_default_curves(systems: Sequence[ResolvedSystem]) -> list[ResolvedSystem]:
    """A block has about 300 rows, so only the first systems get curves unasked."""
    return [
        replace(system, options=system.options.model_copy(update={"sensitivity_curves": _DEFAULT_BLOCKS}))
        if at < _DEFAULT_SYSTEMS and system.options.sensitivity_curves is None
        else system
        for at, system in enumerate(systems)
    ]


def sensitivity_curve_rows(system: Evaluation) -> list[Row]:
    most = system.resolved.options.sensitivity_curves
    if not most or not system.mean_life > 0:
        return []
    ages = curve_ages(system.whole, system.mean_life, AGE_REACH * system.oldest_age)
    unchanged, curves = system.whole.survival(ages), system.raised.curves(ages)
    gains = dict(zip(system.raised.blocks, system.raised.mean_life / system.mean_life - 1, strict=True))
    # As in mart.sensitivity, a block that lowers the average that it is part of has no figures.
    gaining = [block for block in curves if gains[block].min() > -_INTEGRATION_ERROR]
    blocks = sorted(gaining, key=lambda block: (block != ALL_BLOCKS, -round(gains[block][-1], 6)))[: most + 1]
    return [
        {"block": block, "uplift_percent": percent, "age": age, "reliability": reliability}
        for block in blocks
        for percent, curve in zip((0, *UPLIFT_PERCENTS), np.vstack([unchanged, curves[block]]).clip(0, 1), strict=True)
        for age, reliability in zip(ages.tolist(), curve.tolist(), strict=True)
    ]
