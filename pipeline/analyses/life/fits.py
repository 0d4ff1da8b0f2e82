"""`mart.fits` and its parameters: every distribution fitted to every group. The same pass makes the curves."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.curves import KAPLAN_MEIER, LIFE_CURVES, LIFE_TABLES, CurveResolution, curve_frames
from pipeline.analyses.life.frames import (
    IS_BEST,
    STATUS,
    Columns,
    GroupRows,
    bounded,
    group_batches,
    named_laws,
    stacked,
)
from pipeline.life.comparison import MOST_BELOW_ZERO, SIGNIFICANCE, Candidate, Comparison, compare, failure_pattern
from pipeline.life.confidence import Estimate, Regions, mean_estimate, parameter_estimates, quantile_estimate
from pipeline.life.goodness_of_fit import LEAST_FAILURES
from pipeline.life.laws import LAWS
from pipeline.life.lives import Lives, lives_of
from pipeline.life.recurrence import renewal_z
from pipeline.notices import Message
from pipeline.notices.expressions import joined, message_expr, reason_from
from pipeline.warehouse.tables import GROUP, Column, Table, fields, flag, integer, number, text

_Z_OF_ONE_PERCENT = 2.5758
_FAILURES_FOR_RENEWAL_TEST = 10

Figures = Mapping[str, Callable[..., Estimate]]

LIFE_FIGURES: Figures = {"mean_life": mean_estimate, "b10_life": partial(quantile_estimate, share=0.1)}
_WHY_NOT_FITTED = {"no_failures": "fit_no_failures", "no_maximum": "fit_no_maximum", "failed": "fit_not_verified"}


def estimated(name: str, description: str) -> tuple[Column, ...]:
    return (*bounded(name, description), number(f"{name}_std_error", f"The standard error of {name}."))


FIT_QUALITY = (
    number("log_likelihood", "The maximised log-likelihood, with all constants, on the original scale."),
    number("aicc", "Akaike's criterion, corrected for the number of observations; NULL where they are too few."),
    number("delta_aicc", "aicc minus the group's least. Distributions within 2 fit about equally well."),
    IS_BEST,
    flag("is_sparse", "Whether the group has under five events, too few to choose a distribution."),
    number("gof_statistic", "χ² of the goodness-of-fit test."),
    integer("gof_freedom", "Its degrees of freedom."),
    number("gof_p", "Its p-value: below 0.05 the distribution is rejected. NULL where no valid test exists."),
    flag("no_law_fits", "Whether the test rejects all the group's distributions; NULL if none could be tested."),
    text("bounds_method", "The confidence intervals: wald, or likelihood_ratio below 50 events and for cosine."),
)
FIT_CHECKS = (
    "(status = 'ok') = (log_likelihood is not null)",
    "status = 'ok' or not is_best",
    "gof_p between 0 and 1",
)


FITS = Table(
    "mart.fits",
    "A life distribution fitted to a group's rows of core.lifetimes.",
    grain=("group_id", "law"),
    columns=(
        *GROUP,
        *fields("law"),
        STATUS,
        integer("n_lives", "The lives fitted, censored ones included."),
        integer("n_failures", "Those that ended in a failure."),
        *FIT_QUALITY,
        *estimated("mean_life", "The distribution's mean, in `unit`."),
        *estimated("b10_life", "The age by which a tenth have failed, in `unit`."),
        number("oldest_age", "The greatest age observed. Figures for later ages are extrapolated."),
        number("mass_below_zero", "The share of a normal distribution that lies below age zero; 0 for the others."),
        text("reading", "The failure pattern by Weibull shape: early_failures, random, wear_out or too_little_data."),
        number("renewal_z", "Standard normal if repairs renew; above zero where an asset's later lives are shorter."),
        flag("is_contradicted", "Whether renewal_z rejects, at the 1% level, that all lives have one distribution."),
        *fields("reason"),
    ),
    checks=(*FIT_CHECKS, "n_failures <= n_lives"),
    sums=(),
)
FIT_PARAMETERS = Table(
    "mart.fit_parameters",
    "A parameter of a fit whose status is ok.",
    grain=("group_id", "law", "parameter"),
    columns=(
        *GROUP,
        *fields("law"),
        text("parameter", "The parameter's name."),
        number("estimate", "The maximum-likelihood estimate."),
        number("std_error", "From the observed information; NULL where a cosine likelihood peaks at a kink."),
        number("lower", "The lower 95% confidence limit; NULL if unbounded."),
        number("upper", "The upper 95% confidence limit; NULL if unbounded."),
        text("bounds_method", "The confidence interval: wald, or likelihood_ratio below 30 events and for cosine."),
        IS_BEST,
        *fields("reason"),
    ),
    checks=("estimate is not null", 'estimate between "lower" and "upper"', "std_error >= 0"),
    sums=(),
)
FIT_COORDINATES = Table(
    "meta.fit_coordinates",
    "A fit in the solver's parametrisation, from which other analyses sample its uncertainty.",
    grain=("group_id", "law"),
    columns=(
        *fields("group_id", "law"),
        number("level_value", "The location coordinate. It rises with the failure probability at the typical age."),
        number("steepness", "The logarithm of the shape or inverse spread; 0 for a one-parameter distribution."),
        number("anchor_centre", "The typical age that ages are standardised by, or its logarithm."),
        number("anchor_width", "The second standardising constant, usually the spread of the ages."),
        number("level_variance", "The variance of level_value."),
        number("covariance", "The covariance of level_value and steepness."),
        number("steepness_variance", "The variance of steepness."),
    ),
    sums=(),
)
_TABLES = (FITS, FIT_PARAMETERS, FIT_COORDINATES, LIFE_CURVES, KAPLAN_MEIER, LIFE_TABLES)


def run(context: Context) -> Results:
    resolution = CurveResolution.of(context.project.life, len(context.groups))
    fit = partial(_fit_batch, resolution=resolution, named=named_laws(context))
    for frames in context.map(fit, group_batches(context, "life/fit_lives")):
        yield from zip(_TABLES, frames, strict=True)


def _fit_batch(batch: GroupRows, resolution: CurveResolution, named: Mapping[int, str]) -> list[pl.DataFrame]:
    comparison = compare(lives_in(batch.rows, len(batch.ids)), LAWS, [named.get(each, "") for each in batch.ids])
    fits, parameters = fit_frames(comparison, LIFE_FIGURES)
    fits = fits.with_columns(renewal_z=pl.lit(_renewal(batch)).gather("group"))
    is_contradicted = pl.col("renewal_z").abs() > _Z_OF_ONE_PERCENT
    caution = pl.when(is_contradicted & (pl.col("status") == "ok")).then(message_expr("fit_not_renewed"))
    fits = fits.with_columns(is_contradicted=is_contradicted, reason=joined(caution, pl.col("reason")))
    frames = fits, parameters, _coordinates(comparison), *curve_frames(comparison, resolution)
    return [batch.keyed(frame) for frame in frames]


def _renewal(batch: GroupRows) -> pl.Series:
    """Each group's `renewal_z`. Lives from files of lifetimes have no `start_clock`, and are left out."""
    rows = batch.rows.select("group", "age", "failed", "entry_age", "start_clock").drop_nulls()
    if not rows["group"].is_sorted():
        rows = rows.sort("group")
    group, *columns = (column.to_numpy() for column in rows)
    scores = np.full(len(batch.ids), np.nan)
    for place, (start, stop) in enumerate(pairwise(np.searchsorted(group, np.arange(len(scores) + 1)))):
        age, failed, entry_age, start_age = (column[start:stop] for column in columns)
        if np.count_nonzero(failed) >= _FAILURES_FOR_RENEWAL_TEST:
            scores[place] = renewal_z(age, failed, entry_age, start_age)
    # The last digits depend on the order of the rows.
    return pl.Series(scores.round(4) + 0.0, nan_to_null=True)


def _coordinates(comparison: Comparison) -> pl.DataFrame:
    names, parts = [column.name for column in FIT_COORDINATES.columns[2:]], []
    for law, candidate in comparison.candidates.items():
        fits = candidate.fits
        columns = dict(zip(names, np.vstack([fits.point, fits.anchor, fits.covariance]), strict=True))
        parts.append({"group": np.arange(len(fits.status)), "law": law} | columns)
    return stacked(parts).drop_nulls()


def lives_in(rows: pl.DataFrame, n_groups: int) -> Lives:
    """From `group`, `age` and any other columns of a file of lifetimes."""
    names = {"group", "age", "failed", "entry_age", "age_upper", "count"}.intersection(rows.columns)
    return lives_of(**{name: rows[name].to_numpy() for name in names}, n_groups=n_groups)


def fit_frames(comparison: Comparison, figures: Figures) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of the fits and of their parameters. `group` is the group's index within the comparison."""
    fits, parameters, patterns = [], [], np.array("")
    for name, candidate in comparison.candidates.items():
        fits.append(_keys(comparison, name, candidate.regions) | _fit_columns(candidate, figures))
        keys = _keys(comparison, name, candidate.regions.for_parameters())
        for parameter, found in parameter_estimates(candidate.fits, candidate.regions).items():
            values = dict(zip(("estimate", "std_error", "lower", "upper"), found, strict=True))
            parameters.append(keys | {"parameter": parameter} | values)
            if (name, parameter) == ("weibull", "shape"):
                patterns = failure_pattern(found, comparison.is_sparse)

    lives = comparison.lives
    by_group = {
        "n_lives": lives.n_lives,
        "n_failures": lives.n_failures,
        "is_sparse": comparison.is_sparse,
        "best_gof_p": comparison.best_gof_p,
        "oldest_age": np.maximum(lives.oldest, lives.uppers.greatest()),
        "least_aicc": np.fmin.reduce([candidate.aicc for candidate in comparison.candidates.values()]),
        "reading": patterns,
        "first_event": lives.failure_age_range[0],
        "last_event": lives.failure_age_range[1],
    }
    rows = stacked([columns | by_group for columns in fits]).with_columns(
        pl.col("n_lives", "n_failures", "gof_freedom").cast(pl.Int64),
        no_law_fits=pl.col("best_gof_p") < SIGNIFICANCE,
        delta_aicc=pl.col("aicc") - pl.col("least_aicc"),
    )
    is_unbounded = pl.col("lower").is_null() | pl.col("upper").is_null()
    unbounded = pl.when(is_unbounded).then(message_expr("fit_parameter_unbounded"))
    why = unbounded.when(pl.col("std_error").is_null()).then(message_expr("fit_not_smooth"))
    return (
        rows.with_columns(reason=_reason(figures)).drop("best_gof_p", "least_aicc", "first_event", "last_event"),
        stacked(parameters).drop_nulls("estimate").with_columns(reason=why),
    )


def _keys(comparison: Comparison, name: str, regions: Regions) -> Columns:
    groups = np.arange(comparison.lives.n_groups)
    method = np.where(np.isin(groups, regions.groups), "likelihood_ratio", "wald")
    method[~comparison.candidates[name].fits.is_ok] = ""
    return {"group": groups, "law": name, "is_best": comparison.best == name, "bounds_method": method}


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
    mean, untested, has_enough = next(iter(figures)), pl.col("gof_p").is_null(), ~pl.col("is_sparse")
    is_open = pl.any_horizontal(pl.col(name + end).is_null() for name in figures for end in ("", "_lower", "_upper"))
    cautions = reason_from(
        (pl.col("is_sparse"), Message("fit_sparse")),
        (pl.col("aicc").is_null(), Message("fit_no_aicc")),
        (untested & (pl.col("n_failures") < LEAST_FAILURES), Message("fit_too_few_to_test")),
        (untested & (pl.col("n_failures") >= LEAST_FAILURES), Message("fit_untestable")),
        (pl.col("no_law_fits"), Message("fit_all_rejected")),
        (~pl.col("no_law_fits") & (pl.col("gof_p") < SIGNIFICANCE), Message("fit_rejected")),
        (pl.col("mass_below_zero") > MOST_BELOW_ZERO, Message("fit_mass_below_zero")),
        (pl.col(mean) > 2 * pl.col("oldest_age"), Message("fit_mean_extrapolated")),
        (has_enough & (pl.col(mean) < 0.99 * pl.col("first_event")), Message("fit_mean_below_events")),
        (has_enough & (pl.col("first_event") == pl.col("last_event")), Message("fit_one_age")),
        (is_open, Message("fit_figure_unbounded")),
        (~is_open & pl.col(f"{mean}_std_error").is_null(), Message("fit_not_smooth")),
    )
    not_fitted = {status: Message(key).encode() for status, key in _WHY_NOT_FITTED.items()}
    return pl.col("status").replace_strict(not_fitted, default=cautions)


ANALYSIS = Analysis(run, tables=_TABLES)
