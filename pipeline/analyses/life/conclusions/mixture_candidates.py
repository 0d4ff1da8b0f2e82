"""A mixture, or the Kaplan-Meier estimate, for the groups whose best distribution departs from that estimate."""

import numpy as np
import polars as pl

from pipeline.analyses.life.conclusions.candidates import (
    OVERRIDING_SCORE,
    PARAMETER_PENALTY,
    candidates_of,
    chosen,
    combined,
    laws_of,
)
from pipeline.analyses.life.conclusions.group_data import GroupData
from pipeline.life.confidence import Z
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.models.mixtures import fit_mixture
from pipeline.life.models.model_fit import log_likelihood
from pipeline.life.nonparametric import kaplan_meier
from pipeline.life.ragged import Flags, Ragged

_LEAST_FAILURES = 30
_DOUBTFUL_P = 0.2
# The cumulative hazards are compared at these shares of the failures. A gap counts if it is both significant and large.
_SHARES = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
_SUSPECT = {"z": 2.0, "least_gap": 0.1}
_REJECTED = {"z": 3.5, "least_gap": 0.2}
# Kaplan-Meier says nothing of new parts if more than this share fail before any life is observed.
_UNSEEN_SHARE = 0.02
# Nor of the mean, if more than this share outlive the data.
_SURVIVING_SHARE = 0.05


def mixture_candidates(data: GroupData, renewals: pl.DataFrame) -> pl.DataFrame:
    """`renewals` has the chosen candidate of each group that no other model has taken."""
    doubtful = data.ranked_fits.filter(
        "is_best", pl.col("n_failures") >= _LEAST_FAILURES, pl.col("gof_p").fill_null(0) < _DOUBTFUL_P
    )
    best = renewals.filter(
        ~pl.col("is_contradicted"),
        pl.col("group").is_in(doubtful["group"].implode()),
        pl.col("group").is_in(data.summary.filter(n_stated_intervals=0)["group"].implode()),
    )
    if best.is_empty():
        return combined()
    lives = data.lives_of(best["group"])
    is_suspect = _departs(best, lives, **_SUSPECT)
    if not is_suspect.any():
        return combined()
    best, lives = best.filter(is_suspect), lives.take(np.flatnonzero(is_suspect))

    single = np.empty(len(best))
    for rows, law in laws_of(best):
        single[rows] = log_likelihood(law, lives.take(rows)) - len(law.parameters)
    fit = fit_mixture(lives)
    score = PARAMETER_PENALTY - 2 * (fit.log_likelihood - fit.point.shape[1] - single)
    mixtures = candidates_of(fit, best["group"], "mixture", score=score, is_contradicted=False)
    mixtures = combined(mixtures.hstack(best.select("n_failures", "^shape.*$")))
    best = chosen(combined(best, mixtures))

    # Where it is not chosen, the nonparametric estimate still widens B10's interval.
    is_rejected = pl.Series(_departs(best, lives, **_REJECTED))
    observed = best.with_columns(model=pl.lit("kaplan_meier"), is_contradicted=True, **_observed_figures(lives))
    rivals = observed.filter(~is_rejected & observed["b10_life"].is_not_nan())
    rivals = rivals.drop("^mean_life.*$").join(best.select("group", "^mean_life.*$"), on="group")
    return combined(mixtures, observed.filter(is_rejected).with_columns(score=OVERRIDING_SCORE), rivals)


@np.errstate(all="ignore")
def _departs(candidates: pl.DataFrame, lives: Lives, z: float, least_gap: float) -> Flags:
    observed, failures = kaplan_meier(lives), lives.failures
    ranks = failures.holding(failures.running_weights).rank(Ragged.of_rows(failures.count[:, None] * _SHARES))
    steps = failures.starts + ranks.reshape(lives.n_groups, -1).T
    from_age = np.where(lives.is_all_truncated, lives.entries.least(), 0)
    fitted, unseen = np.empty(steps.shape), np.empty(lives.n_groups)
    for rows, law in laws_of(candidates):
        unseen[rows] = np.where(from_age[rows] > 0, law.cumulative_hazard(from_age[rows]), 0)
        fitted[:, rows] = law.cumulative_hazard(failures.values[steps[:, rows]]) - unseen[rows]
    before, after = -np.log(observed.before(steps)), -np.log(observed.survival[steps])
    gap = np.abs(np.log(fitted / np.clip(fitted, before, after)))
    allowed = np.maximum(z * np.sqrt(observed.variance[steps]) / after, least_gap)
    return (gap > allowed).any(axis=0) & (unseen < _UNSEEN_SHARE)


def _observed_figures(lives: Lives) -> dict[str, Array]:
    """A figure that Kaplan-Meier does not reach has only a lower limit."""
    observed = kaplan_meier(lives)
    lower, upper = observed.quantile_limits(0.1)
    area, error = observed.restricted_mean(lives.oldest)
    mean = np.where(observed.steps.holding(observed.survival).least() <= _SURVIVING_SHARE, area, np.nan)
    return {
        "b10_life": observed.quantile(0.1),
        "b10_life_lower": np.fmin(lower, lives.oldest),
        "b10_life_upper": upper,
        "mean_life": mean,
        "mean_life_lower": area * np.exp(-Z * error / area),
        "mean_life_upper": mean * np.exp(Z * error / area),
    }
