"""Fits distributions to a section's four logged intervals, to test the queueing model's exponential assumption."""

import numpy as np
import polars as pl

from pipeline.analyses.fitted_laws import parameters_text
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.planning.logs import spelled_as
from pipeline.life.comparison import SIGNIFICANCE, SPARSE_FAILURES, compare
from pipeline.life.lives import lives_of
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr, reason_from
from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

_LAWS = ("exponential", "weibull", "gamma", "lognormal", "normal")
# Enough to tell these distributions apart. With many more, the rounding of times makes the fit test reject them all.
_LATEST = 300
_SAMPLES_IN_BATCH = 1000

SECTION_INTERVALS = Table(
    "mart.section_intervals",
    "The distribution that best describes one of a section's four logged intervals.",
    grain=("site", "interval_name"),
    columns=(
        *fields("site"),
        text("interval_name", "between_trains, passing, between_failures or restoration."),
        integer("n_intervals", "The intervals fitted: the latest of those in the log."),
        *fields("law"),
        text("parameters", "The distribution's parameters, for times in hours."),
        number("mean_hours", "The distribution's mean."),
        number("gof_p", "The p-value of the goodness-of-fit test."),
        number("exponential_gof_p", "The same for the exponential, which the model assumes for both arrivals."),
        flag("is_exponential_rejected", "Whether exponential_gof_p is below 0.05."),
        *fields("reason"),
    ),
    sums=(),
)


def run(context: Context) -> Results:
    samples = context.query("planning/intervals", passages=context.query("planning/passages"), most=_LATEST)
    sites = context.table("mart.sections")["site"]
    samples = samples.with_columns(spelled_as(samples["site"], sites)).filter(pl.col("hours").list.len() > 0)
    for rows in context.map(_fitted, samples.sort("site", "interval_name").iter_slices(_SAMPLES_IN_BATCH)):
        yield SECTION_INTERVALS, rows


def _fitted(samples: pl.DataFrame) -> pl.DataFrame:
    count, hours = len(samples), samples["hours"].explode().to_numpy()
    sample = np.arange(count).repeat(samples["hours"].list.len().to_numpy())
    comparison = compare(lives_of(np.abs(hours), hours > 0, group=sample, n_groups=count), _LAWS)
    mean, gof_p, parameters = np.full(count, np.nan), np.full(count, np.nan), [""] * count
    for name, candidate in comparison.candidates.items():
        best = np.flatnonzero(comparison.best == name)
        law = candidate.fits.take(best).law
        mean[best], gof_p[best] = law.mean(), candidate.gof_p[best]
        for place, at in enumerate(best):
            parameters[at] = parameters_text({key: values[place] for key, values in law.parameters.items()})
    rows = samples.with_columns(
        n_intervals=comparison.lives.n_lives.astype(int),
        n_complete=comparison.lives.n_failures,
        law=pl.Series(comparison.best).replace("", None),
        parameters=pl.Series(parameters).replace("", None),
        mean_hours=mean,
        gof_p=gof_p,
        best_gof_p=comparison.best_gof_p,
        exponential_gof_p=comparison.candidates["exponential"].gof_p,
    ).fill_nan(None)
    return rows.with_columns(is_exponential_rejected=pl.col("exponential_gof_p") < SIGNIFICANCE).select(
        pl.exclude("hours", "n_complete", "best_gof_p"), reason=_reason()
    )


def _reason() -> pl.Expr:
    zeros, has_law = pl.col("hours").list.len() - pl.col("n_intervals"), pl.col("law").is_not_null()
    is_sparse = pl.col("n_complete") < SPARSE_FAILURES
    return reason_from(
        (~has_law, Message("interval_no_fit")),
        (has_law & is_sparse, Message("interval_too_few_to_choose")),
        (has_law & ~is_sparse & pl.col("gof_p").is_null(), Message("interval_too_few_to_test")),
        (pl.col("best_gof_p") < SIGNIFICANCE, Message("interval_poor_fit")),
        (
            pl.col("is_exponential_rejected") & pl.col("interval_name").str.starts_with("between"),
            Message("interval_not_poisson"),
        ),
        (zeros > 0, message_expr("interval_zeros", n=zeros)),
    )


ANALYSIS = Analysis(run, tables=(SECTION_INTERVALS,), needs=("mart.sections",))
