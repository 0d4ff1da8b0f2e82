"""Turns each group's chosen model into its conclusion: the figures that may be shown, the grade and the cautions."""

import numpy as np
import polars as pl
from scipy.special import betaincinv

from pipeline.analyses.life.conclusions.candidates import FIGURES, RIVAL_AICC, laws_of
from pipeline.analyses.life.conclusions.group_data import GroupData
from pipeline.life.comparison import AGE_REACH, MEAN_REACH, SPARSE_FAILURES, failure_pattern
from pipeline.life.confidence import Estimate
from pipeline.notices import Message
from pipeline.notices.expressions import joined, message_expr, reason_from

# A figure beyond these multiples of the oldest age is withheld.
_REACH = {"b10_life": AGE_REACH, "mean_life": MEAN_REACH}
_REACH_OF_LIMITS = 100
_STRONG_FAILURES, _STRONG_NEW_LIVES, _STRONG_B10_RATIO = 20, 5, 4
_REJECTING_P = 0.01
_RATE_RATIO = 2
# B10 over the mean time between failures is 0.1 at a constant rate, and still 0.0055 at a Weibull shape of 0.5.
_CLUSTERED_B10 = 0.004

_MODEL, _PATTERN = pl.col("model"), pl.col("pattern")
_IS_KIJIMA = _MODEL.str.starts_with("kijima")
# Seasons whose factor has the variance v lower a constant hazard's Weibull shape, but not below 1 / (1 + v).
_MAY_BE_SEASON = (pl.col("shape_upper") < 1) & (pl.col("shape_upper") > 1 / (1 + pl.col("seasonal_variance")))
_HAS_BETTER_LAW = (
    (_MODEL == "renewal")
    & (pl.col("law") == pl.col("named"))
    & (pl.col("best_aicc") > pl.col("least_aicc") + RIVAL_AICC)
)
_HAS_BETTER_MODEL = (pl.col("preferred_model") != _MODEL) & pl.col("preferred_model").is_in(
    ["frailty", "kijima_1", "kijima_2", "mixture", "kaplan_meier"]
)


def graded(data: GroupData, models: pl.DataFrame) -> pl.DataFrame:
    """Takes the rows of `select_models`."""
    best = data.ranked_fits.filter("is_best").select(
        "group", "gof_p", "no_law_fits", best_aicc="aicc", fit_reason="reason"
    )
    rows = _with_age_zero(models.join(best, on="group", how="left", maintain_order="left"))
    # So short a B10 is the gap between reports of one event, which says nothing about a new part.
    is_clustered = (
        (pl.col("b10_life") < _CLUSTERED_B10 * pl.col("mean_gap"))
        & (pl.col("b10_life") > 0)
        & (2 * pl.col("n_repaired") > pl.col("n_fitted"))
    ).fill_null(False)
    rows = rows.with_columns(pl.when(~is_clustered).then("^b10_life.*$"), is_clustered=is_clustered)
    is_overruled = (_HAS_BETTER_LAW & (pl.col("gof_p") < _REJECTING_P)) | (
        _HAS_BETTER_MODEL & pl.col("preferred_model").str.starts_with("kijima")
    )
    rows = rows.with_columns(
        *(limit for name in FIGURES for limit in _within_reach(name)),
        pl.col("n_failures").fill_null(0).cast(pl.Int64),
        pattern=_patterns(rows),
        is_contradicted=pl.col("is_contradicted").fill_null(False) | is_overruled.fill_null(False),
        gap_ratio=pl.col("mean_life") / pl.col("mean_gap"),
    )
    doubts = _doubts()
    is_weak = pl.any_horizontal(condition.fill_null(False) for condition, _ in doubts)
    is_none = pl.col("n_failures") < SPARSE_FAILURES
    return rows.with_columns(
        evidence=pl.when(is_none).then(pl.lit("none")).when(is_weak).then(pl.lit("weak")).otherwise(pl.lit("strong")),
        reason=reason_from(*_explanations(), *doubts, *_remarks()),
    )


@np.errstate(all="ignore")
def _with_age_zero(rows: pl.DataFrame) -> pl.DataFrame:
    """A share of new parts fails at once. Each limit moves with the matching exact limit of that share."""
    affected = rows.filter(pl.col("n_age_zero") > 0, pl.col("model").is_not_null())
    if affected.is_empty():
        return rows
    zeros, others = affected["n_age_zero"].to_numpy(), np.maximum(affected["n_from_zero"].to_numpy(), 1)
    shares = np.array(
        [zeros / (zeros + others), betaincinv(zeros + 1, others, 0.975), betaincinv(zeros, others + 1, 0.025)]
    )
    factors = {"mean_life": 1 - shares, "b10_life": np.zeros_like(shares)}
    for some, law in laws_of(affected):
        left = (0.1 - shares[:, some]) / (1 - shares[:, some])
        factors["b10_life"][:, some] = np.where(left > 0, np.clip(law.quantile(left) / law.quantile(0.1), 0, 1), 0)
    columns = {
        name + end: np.where(factor > 0, factor * affected[name + end].to_numpy(), 0)
        for name in FIGURES
        for end, factor in zip(("", "_lower", "_upper"), factors[name], strict=True)
    }
    return rows.update(affected.select("group", **columns).fill_nan(None), on="group")


def _within_reach(name: str) -> list[pl.Expr]:
    """No figure is negative, or far beyond the data. Such a figure is only more than its lower limit."""
    oldest = pl.col("oldest_age")
    value, lower, upper = (pl.col(name + end).clip(0) for end in ("", "_lower", "_upper"))
    is_shown = value <= _REACH[name] * oldest
    return [
        pl.when(is_shown).then(value),
        pl.when(is_shown)
        .then(lower.fill_null(0))
        .when(_MODEL.is_not_null() & ~(pl.col("is_clustered") & (name == "b10_life")))
        .then(pl.min_horizontal(lower, oldest))
        .alias(f"{name}_lower"),
        pl.when(is_shown & (upper <= _REACH_OF_LIMITS * oldest)).then(upper),
    ]


def _patterns(rows: pl.DataFrame) -> pl.Expr:
    def pattern_of(shape: str) -> pl.Expr:
        lower, upper = (rows[f"{shape}_{end}"].to_numpy() for end in ("lower", "upper"))
        is_sparse = (rows["n_failures"].fill_null(0) < SPARSE_FAILURES).to_numpy()
        return pl.lit(
            pl.Series(failure_pattern(Estimate(lower, lower, lower, upper), is_sparse)).replace(
                "too_little_data", "unknown"
            )
        )

    own = pattern_of("shape")
    # Unlike assets and trends mimic a falling or a constant hazard, and a mixture's hazard is not constant.
    may_be_frailty = (own == "early_failures") & pl.col("frailty_shape_upper").is_not_null() & ~_IS_KIJIMA
    pattern = pl.when(may_be_frailty).then(pattern_of("frailty_shape")).otherwise(own)
    is_mixed = _MODEL.is_in(["mixture", "kaplan_meier"])
    is_masked = (
        pl.when(is_mixed).then(pattern == "random").otherwise(pl.col("is_contradicted") & (pattern != "wear_out"))
    )
    is_masked |= (pl.col("may_age") & (pattern != "wear_out")) | (is_mixed & pl.col("is_clustered"))
    is_masked |= _MAY_BE_SEASON & (pattern == "early_failures")
    return pl.when(is_masked).then(pl.lit("unknown")).otherwise(pattern)


def _explanations() -> list[tuple[pl.Expr, Message | pl.Expr]]:
    """What the model is, where it is not a plain renewal."""
    return [
        (_MODEL.is_null() & (pl.col("n_counted") + pl.col("n_age_zero") == 0), Message("fit_no_failures")),
        (_MODEL.is_null() & (pl.col("n_counted") > 0), Message("conclusion_none")),
        (_IS_KIJIMA, message_expr("conclusion_kijima", factor=pl.col("repair_factor"))),
        (pl.col("heterogeneity").is_not_null(), Message("conclusion_frailty")),
        ((_MODEL == "mixture") & ~pl.col("is_clustered"), Message("conclusion_mixture")),
        (_MODEL == "renewal", pl.col("fit_reason")),
        ((_MODEL != "renewal") & (pl.col("n_failures") < SPARSE_FAILURES), Message("fit_sparse")),
    ]


def _doubts() -> list[tuple[pl.Expr, Message | pl.Expr]]:
    """Each of these makes the evidence weak."""
    n, has_model = pl.col("n_failures"), _MODEL.is_not_null()
    is_wide = (pl.col("b10_life_upper") > _STRONG_B10_RATIO * pl.col("b10_life_lower")).fill_null(True)
    is_rejected = pl.col("no_law_fits").fill_null(False) | (pl.col("gof_p") < _REJECTING_P)
    is_explained = (_MODEL == "kaplan_meier") | ((_MODEL == "renewal") & pl.col("has_trend"))
    is_explained |= (_HAS_BETTER_LAW & (pl.col("gof_p") < _REJECTING_P)).fill_null(False)
    # These two are compared with the named distribution alone, so they may fit no better than the better one.
    is_said = (_HAS_BETTER_LAW & pl.col("preferred_model").is_in(["mixture", "kaplan_meier"])).fill_null(False)
    return [
        (pl.col("n_age_zero") > 0, message_expr("conclusion_age_zero", n=pl.col("n_age_zero"))),
        (pl.col("is_clustered"), Message("conclusion_clustered")),
        (
            has_model & pl.col("b10_life").is_null() & ~pl.col("is_clustered"),
            _beyond_data("b10_life", "conclusion_b10_beyond"),
        ),
        (_MODEL == "steady_state", Message("conclusion_steady_state")),
        (_MODEL == "new_at_start", Message("conclusion_new_at_start")),
        (_MODEL == "constant_rate", Message("conclusion_constant_rate")),
        (_MODEL == "kaplan_meier", Message("conclusion_kaplan_meier")),
        (pl.col("is_contradicted"), pl.when(~is_explained).then(message_expr("conclusion_contradicted"))),
        ((_MODEL == "renewal") & is_rejected, pl.lit(None, pl.String)),  # the fit's own reason says so
        (_HAS_BETTER_LAW, message_expr("conclusion_better_law", law=pl.col("least_aicc_law"))),
        (_HAS_BETTER_MODEL & ~is_said, message_expr("conclusion_better_model", model=pl.col("preferred_model"))),
        (
            has_model & (_MODEL != "constant_rate") & (pl.col("n_new") < _STRONG_NEW_LIVES) & (pl.col("n_stated") == 0),
            Message("conclusion_no_new_parts"),
        ),
        (n.is_between(SPARSE_FAILURES, _STRONG_FAILURES - 1), message_expr("conclusion_few_failures", n=n)),
        ((n >= _STRONG_FAILURES) & pl.col("b10_life").is_not_null() & is_wide, Message("conclusion_wide")),
    ]


def _remarks() -> list[tuple[pl.Expr, Message | pl.Expr]]:
    ratio = pl.col("gap_ratio")
    why = (
        pl.when(_IS_KIJIMA)
        .then(message_expr("rate_differs_by_repairs"))
        .when(pl.col("heterogeneity").is_not_null() & (ratio > 1))
        .then(message_expr("rate_differs_by_assets"))
        .when(pl.col("first_share") > 0.5)
        .then(message_expr("rate_differs_by_first_lives"))
        .when(ratio < 1)
        .then(message_expr("rate_differs_by_youth"))
        .otherwise(message_expr("rate_differs_by_survivors"))
    )
    gap = pl.col("mean_gap").round_sig_figs(3)
    is_far = pl.col("mean_life") > 2 * pl.col("oldest_age")
    return [
        (_MODEL.is_not_null() & pl.col("mean_life").is_null(), _beyond_data("mean_life", "conclusion_mean_beyond")),
        (is_far & (_MODEL != "renewal"), Message("fit_mean_extrapolated")),
        (
            pl.col("mean_life").is_not_null() & ~ratio.is_between(1 / _RATE_RATIO, _RATE_RATIO),
            message_expr("conclusion_rate_differs", gap=gap, unit=pl.col("unit"), why=why),
        ),
        (_MAY_BE_SEASON, Message("conclusion_seasons")),
        (pl.col("named") != pl.col("law"), message_expr("conclusion_named_unfitted", law=pl.col("named"))),
        (pl.col("n_sampled").is_not_null(), message_expr("conclusion_sampled", n=pl.col("n_sampled"))),
    ]


def _beyond_data(name: str, key: str) -> pl.Expr:
    """Of a figure that it does not reach, Kaplan-Meier gives only the lower limit."""
    age = pl.when(_MODEL == "kaplan_meier").then(f"{name}_lower").otherwise("oldest_age")
    said, is_uncertain = message_expr(key, age=age, unit=pl.col("unit")), pl.col(f"{name}_lower") < age
    return joined(said, pl.when(is_uncertain).then(message_expr("conclusion_may_be_less")))
