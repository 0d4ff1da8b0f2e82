"""Laws fitted to restoration times. An outage still open at the end of the window is censored there."""

from functools import partial

import polars as pl

from pipeline.analyses.framework import MOST_SCANS, Analysis, Context, Results
from pipeline.analyses.life.batches import GroupRows, group_batches
from pipeline.analyses.life.fit_frames import WHY_NOT, Figures, fit_frames, lives_in
from pipeline.analyses.life.fit_tables import RESTORATION_FITS, RESTORATION_PARAMETERS
from pipeline.life.comparison import compare
from pipeline.life.estimates import mean_estimate, quantile_estimate
from pipeline.life.kaplan_meier import kaplan_meier

_LAWS = ("exponential", "gamma", "lognormal", "weibull")
_FIGURES: Figures = {
    "mean_hours": mean_estimate,
    "median_hours": partial(quantile_estimate, share=0.5),
    "p90_hours": partial(quantile_estimate, share=0.9),
}
_READINGS = {"early_failures": "falls", "random": "steady", "wear_out": "rises"}
# Many outages are of equal length, and come as one row.
_LIVES_IN_BATCH = 1_500_000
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
        pl.col("reading").replace(_READINGS),
        pl.col("reason").replace(WHY_NOT["no_failures"], "No outage has ended yet, so no law can be fitted."),
        observed_median_hours=pl.lit(pl.Series(observed.quantile(0.5))).gather("group"),
        observed_p90_hours=pl.lit(pl.Series(observed.quantile(0.9))).gather("group"),
    )
    fits = fits.filter(pl.col("n_lives") > 0).drop("oldest_age", "mass_below_zero")
    return [batch.keyed(fits.rename({"n_lives": "n_outages", "n_failures": "n_restored"})), batch.keyed(parameters)]


ANALYSIS = Analysis(run, tables=_TABLES)
