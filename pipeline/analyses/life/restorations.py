"""Distributions fitted to restoration times. An outage still open at the end of the window is right-censored."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import polars as pl

from pipeline.analyses.framework import MOST_SCANS, Analysis, Context, Results
from pipeline.analyses.life.fits import FIT_CHECKS, FIT_PARAMETERS, FIT_QUALITY, estimated, fit_frames, lives_in
from pipeline.analyses.life.frames import STATUS, GroupRows, group_batches
from pipeline.life.comparison import compare
from pipeline.life.confidence import Estimate, mean_estimate, quantile_estimate
from pipeline.life.nonparametric import kaplan_meier
from pipeline.notices.expressions import message_expr
from pipeline.warehouse.tables import GROUP, Table, fields, integer, number, text

_LAWS = ("exponential", "gamma", "lognormal", "weibull")
_FIGURES: dict[str, Callable[..., Estimate]] = {
    "mean_hours": mean_estimate,
    "median_hours": partial(quantile_estimate, share=0.5),
    "p90_hours": partial(quantile_estimate, share=0.9),
}
_PATTERNS = {"early_failures": "falls", "random": "steady", "wear_out": "rises"}
# Many outages are of equal length, and come as one row.
_LIVES_IN_BATCH = 1_500_000

RESTORATION_FITS = Table(
    "mart.restoration_fits",
    "A distribution fitted to the restoration times of a group that has any, in hours whatever its `unit`.",
    grain=("group_id", "law"),
    columns=(
        *GROUP,
        *fields("law"),
        STATUS,
        integer("n_outages", "The outages fitted: those of known length above zero, and open ones as censored."),
        integer("n_restored", "Those that have ended."),
        *FIT_QUALITY,
        *estimated("mean_hours", "The fitted mean restoration time."),
        *estimated("median_hours", "The fitted median restoration time."),
        *estimated("p90_hours", "The fitted 90th percentile of restoration time."),
        number("observed_median_hours", "The median by Kaplan-Meier."),
        number("observed_p90_hours", "The 90th percentile by Kaplan-Meier."),
        text("reading", "The restoration rate as an outage goes on: falls, steady, rises or too_little_data."),
        *fields("reason"),
    ),
    checks=(*FIT_CHECKS, "median_hours <= p90_hours"),
    sums=(),
)
RESTORATION_PARAMETERS = replace(
    FIT_PARAMETERS,
    name="mart.restoration_parameters",
    description="A parameter of a restoration time distribution, for times in hours.",
)
_TABLES = (RESTORATION_FITS, RESTORATION_PARAMETERS)


def run(context: Context) -> Results:
    size = max(_LIVES_IN_BATCH, int(context.groups["n_lives"].sum()) // MOST_SCANS)
    batches = (batch for batch in group_batches(context, "life/outages", size) if len(batch.rows))
    for frames in context.map(_fit_batch, batches):
        yield from zip(_TABLES, frames, strict=True)


def _fit_batch(batch: GroupRows) -> list[pl.DataFrame]:
    comparison = compare(lives_in(batch.rows, len(batch.ids)), _LAWS)
    fits, parameters = fit_frames(comparison, _FIGURES)
    observed = kaplan_meier(comparison.lives)
    fits = fits.with_columns(
        pl.col("reading").replace(_PATTERNS),
        reason=pl.when(status="no_failures").then(message_expr("fit_no_restorations")).otherwise("reason"),
        observed_median_hours=pl.lit(pl.Series(observed.quantile(0.5))).gather("group"),
        observed_p90_hours=pl.lit(pl.Series(observed.quantile(0.9))).gather("group"),
    )
    fits = fits.filter(pl.col("n_lives") > 0).drop("oldest_age", "mass_below_zero")
    return [batch.keyed(fits.rename({"n_lives": "n_outages", "n_failures": "n_restored"})), batch.keyed(parameters)]


ANALYSIS = Analysis(run, tables=_TABLES)
