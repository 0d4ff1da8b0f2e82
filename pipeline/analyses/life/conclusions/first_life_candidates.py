"""Models for groups whose fitted lives are only a part of the log: the steady state, and the constant rate."""

import numpy as np
import polars as pl

from pipeline.analyses.life.conclusions.candidates import (
    OVERRIDING_SCORE,
    PARAMETER_PENALTY,
    candidates_of,
    combined,
)
from pipeline.analyses.life.conclusions.group_data import IS_FIRST, GroupData
from pipeline.life.comparison import SPARSE_FAILURES
from pipeline.life.laws.weibull import Weibull
from pipeline.life.models.first_lives import FirstLives, fit_with_first_lives
from pipeline.life.models.model_fit import ModelFit, log_likelihood
from pipeline.life.ragged import Ragged
from pipeline.life.rates import poisson_bounds

FIRST_LIVES_MATTER = pl.col("first_share") >= 0.2
# A falling hazard that only one or two assets of a fleet show is theirs, and not a new part's.
FEW_REPEATERS = pl.col("n_failed_assets").is_between(1, 2) & (pl.col("n_assets") >= 6) & (pl.col("n_stated") == 0)

_IS_POOLED = pl.col("n_counted") > 2 * (pl.col("n_fitted") + pl.col("n_first"))
_SELF_SUFFICIENT_FAILURES, _CLEAR_DEVIANCE = 30, 10
# Where a log says nothing of the shape, B10's interval spans these Weibull shapes.
_USUAL_SHAPES = np.array([0.5, 3])
_UNBINNED_LIVES = 100


def first_life_candidates(data: GroupData, renewals: pl.DataFrame) -> pl.DataFrame:
    """`renewals` has the chosen candidate of each group that no repair model has taken."""
    groups = data.summary.filter(
        FIRST_LIVES_MATTER, ~_IS_POOLED, ~pl.col("is_often_replaced"), pl.col("n_counted") >= SPARSE_FAILURES
    )
    groups = groups.join(renewals.select("group", "mean_life"), on="group", maintain_order="left").drop_nulls(
        "mean_gap"
    )
    if groups.is_empty():
        return combined()
    lives, mean_gap = data.lives_of(groups["group"]), groups["mean_gap"].to_numpy()
    own = data.parameters.filter(law="weibull")
    own_weibull = Weibull(
        *(
            groups.join(own.filter(parameter=name), on="group", how="left", maintain_order="left")[
                "estimate"
            ].to_numpy()
            for name in Weibull.parameter_names
        )
    )
    own_likelihood, rows = log_likelihood(own_weibull, lives), data.rows_of(groups["group"], IS_FIRST)
    n_failures = groups["n_fitted"] + groups["n_first"]

    parts = []
    # An undated fleet may also have been new when the log opened.
    for model, unknown_age, penalty in (("steady_state", np.inf, 2), ("new_at_start", 0.0, 2 + PARAMETER_PENALTY / 2)):
        if model == "new_at_start" and not rows["age_at_start"].has_nulls():
            continue
        fit = fit_with_first_lives(lives, _first_lives(rows, unknown_age, len(groups)), mean_gap)
        disagrees = 2 * (own_likelihood - log_likelihood(fit.law, lives)) > _CLEAR_DEVIANCE
        score = OVERRIDING_SCORE + penalty - 2 * fit.log_likelihood
        parts.append(
            candidates_of(fit, groups["group"], model, score=score, is_contradicted=disagrees, n_failures=n_failures)
        )
    constant = _constant_rate(groups, OVERRIDING_SCORE).hstack(parts[0].select("^shape.*$"))
    constant = constant.with_columns(model=pl.lit("steady_state"), is_contradicted=False).filter(
        pl.col("shape").is_not_nan()
    )

    # Plenty of fitted lives stand alone if they reject this model and roughly agree with the rate.
    is_rejected = pl.col("is_contradicted").sort_by("score").first().over("group")
    stands_alone = (
        (pl.col("n_fitted") >= _SELF_SUFFICIENT_FAILURES)
        & (is_rejected | (pl.col("weibull_deficit") > _CLEAR_DEVIANCE))
        & (pl.col("own_mean") / pl.col("mean_gap")).is_between(1 / 3, 3)
    )
    rows = combined(constant, *parts).join(groups.rename({"mean_life": "own_mean"}), on="group", maintain_order="left")
    rows = rows.filter(~stands_alone.fill_null(False))
    return combined(rows.with_columns(pl.col("is_contradicted") | pl.col("has_trend")))


def _first_lives(rows: pl.DataFrame, unknown_age: float, n_groups: int) -> FirstLives:
    """A large group's lives are merged into cells, 10% wide in length and 25% in the asset's age."""
    rows = rows.with_columns(pl.col("age_at_start").fill_null(unknown_age))
    cell = pl.when(pl.len().over("group") > _UNBINNED_LIVES).then((pl.col("age").log() * 10).floor()).otherwise("age")
    rows = rows.with_columns(cell=cell, asset_cell=(pl.col("age_at_start").log() * 4).floor())
    keys = "group", "failed", "cell", "asset_cell"
    cells = rows.sort("asset_id").group_by(keys).agg(pl.mean("age", "age_at_start"), pl.sum("count"))
    cells = cells.sort(keys)
    age, count, failed, asset_age = cells.select("age", "count", "failed", "age_at_start").cast(pl.Float64).to_numpy().T
    return FirstLives(Ragged(age, count, np.bincount(cells["group"], minlength=n_groups)), failed, asset_age)


def constant_rate_candidates(data: GroupData, renewals: pl.DataFrame) -> pl.DataFrame:
    """Where the fitted lives cannot stand for the group, only its rate is known."""
    is_thin = (pl.col("n_fitted") < SPARSE_FAILURES) & (
        (pl.col("n_counted") > pl.col("n_fitted")) | (pl.col("first_exposure") > 0)
    )
    groups = data.summary.drop_nulls("mean_gap").join(renewals.select("group", "shape"), on="group", how="left")
    is_theirs = FEW_REPEATERS & (pl.col("n_fitted") >= SPARSE_FAILURES) & ((pl.col("shape") < 1) | FIRST_LIVES_MATTER)
    groups = groups.filter(is_thin | _IS_POOLED | is_theirs)
    if groups.is_empty():
        return combined()
    shapes = Weibull(_USUAL_SHAPES, 1.0)
    least, most = shapes.quantile(0.1) / shapes.mean()
    return combined(
        _constant_rate(groups, OVERRIDING_SCORE / 2).with_columns(
            b10_life_lower=least * pl.col("mean_life_lower"), b10_life_upper=most * pl.col("mean_life_upper")
        )
    )


def _constant_rate(groups: pl.DataFrame, score: float) -> pl.DataFrame:
    n, mean = groups["n_counted"].to_numpy(), groups["mean_gap"].to_numpy()
    least, most = poisson_bounds(n, n * mean)
    means = {"": mean, "_lower": 1 / most, "_upper": 1 / least}
    figures = {f"mean_life{end}": x for end, x in means.items()} | {
        f"b10_life{end}": -np.log(0.9) * x for end, x in means.items()
    }
    fit = ModelFit("exponential", np.zeros(len(n)), -np.log(mean)[:, None], 1 / n[:, None, None], figures)
    return candidates_of(fit, groups["group"], "constant_rate", score=score, n_failures=n)
