"""A second opinion on a fit, from lifelines."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pipeline.life.laws import Law, make_law
from pipeline.life.quiet import without_warnings

AUDITED_LAWS = ("weibull", "lognormal")
_SAME_LIKELIHOOD = 1e-6
_SAME_ERROR = 0.02


@dataclass(frozen=True)
class Opinion:
    """`verdict` is agrees, disagrees, or inconclusive where lifelines does not reach as high a likelihood."""

    verdict: str
    log_likelihood: float
    largest_gap: float


def second_opinion(lives: pl.DataFrame, law: Law, log_likelihood: float, std_errors: dict[str, float]) -> Opinion:
    """`lives` has age, failed, entry_age and count. The gap between parameters is measured in standard errors."""
    import lifelines
    from lifelines.exceptions import ConvergenceError

    age, failed, entry, count = (lives[name].to_numpy() for name in ("age", "failed", "entry_age", "count"))
    # lifelines searches best where ages are near one.
    unit = np.median(age)
    fitter = lifelines.WeibullFitter() if law.name == "weibull" else lifelines.LogNormalFitter()
    with without_warnings(), np.errstate(all="ignore"):
        try:
            fitter.fit(age / unit, failed, entry=entry / unit, weights=count, timeline=[1.0])
        except (ConvergenceError, np.linalg.LinAlgError):
            return Opinion("inconclusive", np.nan, np.nan)
    names = ("scale", "shape") if law.name == "weibull" else ("mu", "sigma")
    theirs = make_law(law.name, **dict(zip(names, fitter.params_, strict=True))).rescaled(unit)
    their_value = fitter.log_likelihood_ - count[failed].sum() * np.log(unit)
    gap = max(abs(theirs.parameters[name] - law.parameters[name]) / std_errors[name] for name in names)
    allowed = _SAME_LIKELIHOOD * abs(log_likelihood) + _SAME_ERROR**2
    if gap <= _SAME_ERROR:
        verdict = "agrees" if abs(their_value - log_likelihood) <= allowed else "disagrees"
    else:
        ours = count @ (np.where(failed, law.log_density(age), law.log_survival(age)) + law.cumulative_hazard(entry))
        verdict = "inconclusive" if their_value < ours and abs(ours - log_likelihood) <= allowed else "disagrees"
    return Opinion(verdict, their_value, gap)
