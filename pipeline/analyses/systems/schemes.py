"""The tables of the four redundancy schemes: each at the mission time, and as a curve over age."""

from math import isfinite, nan

import numpy as np

from pipeline.analyses.systems.reliability import (
    FAILURE_RATE,
    MEAN_LIFE,
    PROBABILITIES,
    RELIABILITY,
    SYSTEM,
    UNRELIABILITY,
    Evaluation,
)
from pipeline.analyses.systems.resolved import Row
from pipeline.life.comparison import AGE_REACH
from pipeline.notices import Message
from pipeline.systems.figures import curve, curve_ages
from pipeline.systems.limits import TooLarge
from pipeline.systems.lives import Life
from pipeline.systems.redundancy import SCHEMES, with_spares
from pipeline.warehouse.tables import Table, fields, integer, number, text

_SCHEME = (
    SYSTEM,
    integer("spares", "The spares of the whole system, or of each unit."),
    text("scheme", "whole_active, element_active, whole_standby or element_standby; none, with no spares."),
)
_MEANS = (MEAN_LIFE, number("mean_life_ratio", "mean_life over the mean life with no spares."))

REDUNDANCY_SCHEMES = Table(
    "mart.redundancy_schemes",
    "A system of the project file with a number of spares, arranged by one of the four schemes.",
    grain=("system", "spares", "scheme"),
    columns=(*_SCHEME, RELIABILITY, UNRELIABILITY, FAILURE_RATE, *_MEANS, *fields("reason")),
    checks=PROBABILITIES,
    sums=(),
)
REDUNDANCY_CURVES = Table(
    "mart.redundancy_curves",
    "A row of mart.redundancy_schemes at an age. A system's schemes share their ages, the mission time among them.",
    grain=("system", "spares", "scheme", "age"),
    columns=(
        *_SCHEME,
        number("age", "The age, in the system's unit."),
        number("reliability", "The probability that the system reaches this age."),
        number("unreliability", "The probability that it has failed by this age."),
        number("failure_rate", "The system's hazard at this age."),
        *_MEANS,
        *fields("reason"),
    ),
    checks=PROBABILITIES,
    sums=(),
)
TABLES = (REDUNDANCY_SCHEMES, REDUNDANCY_CURVES)


def scheme_rows(system: Evaluation) -> dict[Table, list[Row]]:
    most, factory = system.resolved.options.spares, system.factory.fork()
    rows: list[Row] = []
    computed: list[tuple[Row, Life]] = []
    for spares, scheme in [(0, "none"), *((n, each) for n in range(1, most + 1) for each in SCHEMES)] if most else []:
        row: Row = {"spares": spares, "scheme": scheme}
        rows.append(row)
        if system.why_no_curve and scheme.endswith("standby"):
            row["reason"] = Message("standby_needs_laws")
            continue
        try:
            life = with_spares(system.whole, scheme, spares, factory) if spares else system.whole
            figures = system.figures(life)
        except TooLarge as error:
            row["reason"] = error.message
            continue
        ratio = figures["mean_life"] / system.mean_life if system.mean_life > 0 else nan
        row |= {**figures, "mean_life_ratio": ratio, "reason": system.why_null(figures)}
        if figures["mean_life"] > 0:
            computed.append((row, life))
    return {REDUNDANCY_SCHEMES: rows, REDUNDANCY_CURVES: _curve_rows(system, computed) if computed else []}


def _curve_rows(system: Evaluation, schemes: list[tuple[Row, Life]]) -> list[Row]:
    best, longest = max(schemes, key=lambda scheme: scheme[0]["mean_life"])
    limit = AGE_REACH * system.oldest_age
    # The plain system's ages are finer, since it fails far sooner than the best scheme.
    early = curve_ages(system.whole, system.mean_life, limit) if system.mean_life > 0 else np.zeros(1)
    ages = np.unique([*early, *curve_ages(longest, best["mean_life"], limit), system.age])
    rows = []
    for row, life in schemes:
        for age, p, q, _, rate in np.column_stack([ages, *curve(life, ages)]).tolist():
            reason = None if isfinite(rate) else Message("system_no_failure_rate.at_age")
            rows.append(
                row | {"age": age, "reliability": p, "unreliability": q, "failure_rate": rate, "reason": reason}
            )
    return rows
