"""The rows that say how reliable a system is."""

from math import isfinite, prod

import numpy as np

from pipeline.analyses.systems.evaluation import Evaluation
from pipeline.analyses.systems.subjects import Row
from pipeline.analyses.wording import sentences, some_of
from pipeline.systems.availability import availability
from pipeline.systems.cut_sets import MOST_CUT_SETS, minimal_cut_sets
from pipeline.systems.figures import curve, curve_ages
from pipeline.systems.uncertainty import Uncertainty


def headline(system: Evaluation, base_reliability: float) -> tuple[Row, str | None]:
    """Columns of `mart.systems`, and why any of them is NULL."""
    subject, figures = system.subject, system.figures(system.whole)
    is_default = subject.options.mission_time is None and system.age > 0
    up = availability(system.model)
    row: Row = {
        "n_units": len(system.p),
        "mission_time": system.age if is_default else subject.options.mission_time,
        "mission_time_is_default": is_default,
        **figures,
        "availability": up,
        "base_reliability": base_reliability,
        "qualitative_gain": figures["reliability"] - base_reliability,
    }
    why_no_availability = None if isfinite(up) else _why_no_availability(system)
    return row, sentences(system.why_null(figures), why_no_availability, _against_the_log(system))


def _against_the_log(system: Evaluation) -> str | None:
    """Failures that come in bursts, or parts that wear out, set a renewed system far apart from one in service."""
    observed = system.subject.observed_mtbf
    if observed and (system.mean_life > 2 * observed or system.mean_life < observed / 2):
        return (
            f"The mean life starts with every part just renewed, and is far from the observed MTBF of {observed:.6g}. "
            "For assets in service, go by the MTBF."
        )
    return None


def _why_no_availability(system: Evaluation) -> str:
    lacking = system.model.without_availability()
    if system.subject.asset_type is not None:
        return f"No availability has been observed for {some_of(lacking)}, so the system has none."
    return (
        f"No availability is known for {some_of(lacking)}, so the system has none: "
        "state availability, or restore_hours beside a law in hours."
    )


def bounds(system: Evaluation, spread: Uncertainty) -> tuple[Row, str | None]:
    reliability, mean_life = spread.reliability.tolist(), spread.mean_life.tolist()
    row: Row = {"n_draws": spread.n_draws, "reliability_lower": reliability[0], "reliability_upper": reliability[1]}
    if isfinite(system.mean_life):
        row |= {"mean_life_lower": mean_life[0], "mean_life_upper": mean_life[1]}
    is_bounded = isfinite(sum(reliability)) and isfinite(sum(mean_life)) == isfinite(system.mean_life)
    return row, None if is_bounded else "The fits are too uncertain to give every bound."


def curve_rows(system: Evaluation) -> list[Row]:
    if not system.mean_life > 0:
        return []
    ages = curve_ages(system.whole, system.mean_life)
    values = curve(system.whole, ages)
    rows: list[Row] = []
    for age, *figures in np.column_stack([ages, *values]).tolist():
        reason = None if isfinite(sum(figures)) else "There is no finite failure rate at this age."
        rows.append({"age": age, **dict(zip(values._fields, figures, strict=True)), "reason": reason})
    return rows


def cut_set_rows(system: Evaluation) -> tuple[list[Row], int, str | None]:
    """The rows, the order up to which they are complete, and why that is less than was asked."""
    structure, asked = system.whole.structure, system.subject.options.cut_set_order
    cuts, order = minimal_cut_sets(structure, asked)
    q = system.q.tolist()
    risk = float(structure.chances(system.p[:, None], system.q[:, None])[1][0])
    ranked = sorted(((prod(q[unit] for unit in cut), cut) for cut in cuts), key=lambda pair: -float(f"{pair[0]:.10g}"))
    rows: list[Row] = [
        {
            "cut_set": place,
            "n_blocks": len(cut),
            "blocks": ", ".join(structure.labels[unit] for unit in cut),
            "probability": min(chance, 1.0),
            "share": min(chance / risk, 1.0) if risk else None,
            "reason": None if risk else "The system cannot fail within the mission time.",
        }
        for place, (chance, cut) in enumerate(ranked, 1)
    ]
    why = f"Cut sets of order {order + 1} are left out: the search passes its budget of work or {MOST_CUT_SETS:,} sets."
    return rows, order, why if order < asked else None
