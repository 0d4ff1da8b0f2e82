"""A comparison of laws as the rows of the fit tables. `group` is the group's number within the comparison."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import polars as pl

from pipeline.life.comparison import SIGNIFICANCE, Candidate, Comparison, reading
from pipeline.life.estimates import Estimate, mean_estimate, parameter_estimates, quantile_estimate
from pipeline.life.goodness import LEAST_FAILURES
from pipeline.life.lives import Lives, lives_of

Figures = Mapping[str, Callable[..., Estimate]]

LIFE_FIGURES: Figures = {"mean_life": mean_estimate, "b10_life": partial(quantile_estimate, share=0.1)}
WHY_NOT = {
    "no_failures": "No life ended in a failure, so no law can be fitted. The group's failure rate has an upper bound.",
    "no_maximum": "The likelihood has no maximum: it rises on towards a limit of this law. Use another law.",
    "failed": "The search for the maximum could not be verified, so no figure is given. Use another law.",
}
_ENDLESS = "The data leave a bound open, or a figure is too large to hold."


def lives_in(rows: pl.DataFrame, n_groups: int) -> Lives:
    """From `group`, `age` and any of the other columns of a file of lifetimes."""
    names = {"group", "age", "failed", "entry_age", "age_upper", "count"}.intersection(rows.columns)
    return lives_of(**{name: rows[name].to_numpy() for name in names}, n_groups=n_groups)


def stacked(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """By group, with NULL for what is not a finite number."""
    numbers = pl.col(pl.Float64)
    return pl.concat(frames).sort("group", maintain_order=True).with_columns(pl.when(numbers.is_finite()).then(numbers))


def fit_frames(comparison: Comparison, figures: Figures) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fits and their parameters."""
    fits, parameters, readings = [], [], None
    for name, candidate in comparison.candidates.items():
        keys = _keys(comparison, name)
        fits.append(keys.hstack(_fit_columns(candidate, figures)))
        for parameter, found in parameter_estimates(candidate.fits, candidate.regions).items():
            values = dict(zip(("estimate", "std_error", "lower", "upper"), found, strict=True))
            parameters.append(keys.with_columns(parameter=pl.lit(parameter), **values).filter(candidate.fits.is_ok))
            if (name, parameter) == ("weibull", "shape"):
                readings = pl.Series(reading(found, comparison.is_sparse))

    lives, group = comparison.lives, pl.col("group")
    by_group = {
        "n_lives": pl.Series(lives.n_lives).round().cast(pl.Int64),
        "n_failures": pl.Series(lives.n_failures).round().cast(pl.Int64),
        "is_sparse": pl.Series(comparison.is_sparse),
        "no_law_fits": pl.Series(comparison.best_gof_p, nan_to_null=True) < SIGNIFICANCE,
        "oldest_age": pl.Series(
            np.where(lives.n_lives > 0, np.maximum(lives.oldest, lives.uppers.greatest()), np.nan), nan_to_null=True
        ),
        "reading": pl.Series([None] * lives.n_groups, dtype=pl.String) if readings is None else readings,
    }
    rows = stacked(fits).with_columns(
        **{name: pl.lit(values).gather(group) for name, values in by_group.items()},
        delta_aicc=pl.col("aicc") - pl.col("aicc").min().over(group),
        gof_freedom=pl.col("gof_freedom").cast(pl.Int64),
    )
    why = pl.when(pl.col("lower").is_null() | pl.col("upper").is_null()).then(pl.lit("The data leave a bound open."))
    why = why.when(pl.col("std_error").is_null()).then(pl.lit("The law ends at the oldest failure: no standard error."))
    return rows.with_columns(reason=_reason(figures)), stacked(parameters).with_columns(reason=why)


def _keys(comparison: Comparison, name: str) -> pl.DataFrame:
    candidate, groups = comparison.candidates[name], np.arange(comparison.lives.n_groups)
    method = pl.when(pl.col("group").is_in(candidate.regions.groups.tolist())).then(pl.lit("likelihood_ratio"))
    return pl.DataFrame({"group": groups, "is_best": comparison.best == name}).with_columns(
        law=pl.lit(name), bounds_method=method.when(pl.Series(candidate.fits.is_ok)).then(pl.lit("wald"))
    )


def _fit_columns(candidate: Candidate, figures: Figures) -> pl.DataFrame:
    fits = candidate.fits
    columns = {
        "status": fits.status,
        "log_likelihood": fits.log_likelihood,
        "aicc": candidate.aicc,
        "gof_statistic": candidate.gof_statistic,
        "gof_freedom": candidate.gof_freedom,
        "gof_p": candidate.gof_p,
        "mass_below_zero": np.where(fits.is_ok, fits.law.unreliability(0.0), np.nan),
    }
    for name, figure in figures.items():
        found = figure(fits, regions=candidate.regions)
        columns |= dict(zip((name, f"{name}_std_error", f"{name}_lower", f"{name}_upper"), found, strict=True))
    return pl.DataFrame(columns)


def _reason(figures: Figures) -> pl.Expr:
    untested = pl.col("gof_p").is_null()
    is_open = pl.any_horizontal(pl.col(name + end).is_null() for name in figures for end in ("", "_lower", "_upper"))
    cautions = (
        (pl.col("is_sparse"), "Under five events: too few to choose a law."),
        (pl.col("aicc").is_null(), "Too few observations for AICc."),
        (untested & (pl.col("n_failures") < LEAST_FAILURES), "Too few events to test the fit."),
        (
            untested & (pl.col("n_failures") >= LEAST_FAILURES),
            "Ages are too tied, or intervals too mixed, to test the fit.",
        ),
        (pl.col("no_law_fits"), "No law fits: prefer the Kaplan-Meier figures."),
        (~pl.col("no_law_fits") & (pl.col("gof_p") < SIGNIFICANCE), "The test of fit rejects this law."),
        (pl.col("mass_below_zero") > 0.01, "Over 1% of this law lies below age zero."),
        (is_open, _ENDLESS),
    )
    said = sentences(*(pl.when(holds).then(pl.lit(words)) for holds, words in cautions))
    return pl.col("status").replace_strict(WHY_NOT, default=said)


def sentences(*parts: pl.Expr) -> pl.Expr:
    """Those that are not NULL, joined; NULL if all are."""
    return pl.concat_str(parts, separator=" ", ignore_nulls=True).replace("", None)
