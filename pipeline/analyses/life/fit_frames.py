"""A comparison of laws as the rows of the fit tables. `group` is the group's number within the comparison."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.wording import reason_from
from pipeline.life.comparison import SIGNIFICANCE, Candidate, Comparison, reading
from pipeline.life.estimates import Estimate, mean_estimate, parameter_estimates, quantile_estimate
from pipeline.life.goodness import LEAST_FAILURES
from pipeline.life.lives import Lives, lives_of
from pipeline.life.regions import Regions

# Arrays of one length, `group` among them; a single value stands for a whole column.
Columns = dict[str, Any]
Figures = Mapping[str, Callable[..., Estimate]]

LIFE_FIGURES: Figures = {"mean_life": mean_estimate, "b10_life": partial(quantile_estimate, share=0.1)}
WHY_NOT = {
    "no_failures": "No life ended in a failure, so no law can be fitted. The group's failure rate has an upper bound.",
    "no_maximum": "The likelihood has no maximum: it rises on towards a limit of this law. Use another law.",
    "failed": "The search for the maximum could not be verified, so no figure is given. Use another law.",
}
_CORNER = "The maximum is a corner, so it has no standard error."
_ENDLESS = "The data leave a bound open, or a figure is too large to hold."


def lives_in(rows: pl.DataFrame, n_groups: int) -> Lives:
    """From `group`, `age` and any of the other columns of a file of lifetimes."""
    names = {"group", "age", "failed", "entry_age", "age_upper", "count"}.intersection(rows.columns)
    return lives_of(**{name: rows[name].to_numpy() for name in names}, n_groups=n_groups)


def stacked(parts: list[Columns]) -> pl.DataFrame:
    """One frame in order of group, with NULL for a number that is not finite and for empty text."""
    order = np.argsort(np.concatenate([part["group"] for part in parts]), kind="stable")
    columns = []
    for name in parts[0]:
        values = np.concatenate([np.broadcast_to(part[name], len(part["group"])) for part in parts])[order]
        if values.dtype.kind == "U":
            columns.append(pl.Series(name, [text or None for text in values.tolist()], pl.String))
        else:
            is_float = values.dtype.kind == "f"
            columns.append(
                pl.Series(name, np.where(np.isinf(values), np.nan, values) if is_float else values, nan_to_null=True)
            )
    return pl.DataFrame(columns)


def fit_frames(comparison: Comparison, figures: Figures) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fits and their parameters."""
    fits, parameters, readings = [], [], np.array("")
    for name, candidate in comparison.candidates.items():
        fits.append(_keys(comparison, name, candidate.regions) | _fit_columns(candidate, figures))
        keys = _keys(comparison, name, candidate.regions.for_parameters())
        for parameter, found in parameter_estimates(candidate.fits, candidate.regions).items():
            values = dict(zip(("estimate", "std_error", "lower", "upper"), found, strict=True))
            parameters.append(keys | {"parameter": parameter} | values)
            if (name, parameter) == ("weibull", "shape"):
                readings = reading(found, comparison.is_sparse)

    lives = comparison.lives
    by_group = {
        "n_lives": lives.n_lives,
        "n_failures": lives.n_failures,
        "is_sparse": comparison.is_sparse,
        "best_gof_p": comparison.best_gof_p,
        "oldest_age": np.maximum(lives.oldest, lives.uppers.greatest()),
        "least_aicc": np.fmin.reduce([candidate.aicc for candidate in comparison.candidates.values()]),
        "reading": readings,
        "first_event": lives.failing_ages[0],
        "last_event": lives.failing_ages[1],
    }
    rows = stacked([columns | by_group for columns in fits]).with_columns(
        pl.col("n_lives", "n_failures", "gof_freedom").cast(pl.Int64),
        no_law_fits=pl.col("best_gof_p") < SIGNIFICANCE,
        delta_aicc=pl.col("aicc") - pl.col("least_aicc"),
    )
    unbounded = pl.when(pl.col("lower").is_null() | pl.col("upper").is_null()).then(
        pl.lit("The data leave a bound open.")
    )
    why = unbounded.when(pl.col("std_error").is_null()).then(pl.lit(_CORNER))
    return (
        rows.with_columns(reason=_reason(figures)).drop("best_gof_p", "least_aicc", "first_event", "last_event"),
        stacked(parameters).drop_nulls("estimate").with_columns(reason=why),
    )


def _keys(comparison: Comparison, name: str, regions: Regions) -> Columns:
    groups = np.arange(comparison.lives.n_groups)
    method = np.where(np.isin(groups, regions.groups), "likelihood_ratio", "wald")
    is_ok = comparison.candidates[name].fits.is_ok
    return {
        "group": groups,
        "law": name,
        "is_best": comparison.best == name,
        "bounds_method": np.where(is_ok, method, ""),
    }


def _fit_columns(candidate: Candidate, figures: Figures) -> Columns:
    fits = candidate.fits
    columns: Columns = {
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
    return columns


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
        (pl.col(next(iter(figures))) > 2 * pl.col("oldest_age"), "The mean is far beyond all that was observed."),
        (
            ~pl.col("is_sparse") & (pl.col(next(iter(figures))) < 0.99 * pl.col("first_event")),
            "The mean is below the age of every event: it rests on the law's shape, not on the data.",
        ),
        (
            ~pl.col("is_sparse") & (pl.col("first_event") == pl.col("last_event")),
            "All events are at one age, so the spread is the law's own.",
        ),
        (is_open, _ENDLESS),
        (~is_open & pl.col(f"{next(iter(figures))}_std_error").is_null(), _CORNER),
    )
    return pl.col("status").replace_strict(WHY_NOT, default=reason_from(*cautions))
