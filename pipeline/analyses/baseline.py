"""The one model of expected failures: exposure at risk, times a seasonal factor, times a rate.

Forecasts, spares, trends, alerts, the plan and the effects of actions all take it from here.
"""

from datetime import date
from typing import cast

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.maintenance.pooling import pool_rates
from pipeline.maintenance.seasons import fit_seasons
from pipeline.maintenance.timeline import Days, day_number, period_edges
from pipeline.notices import Message
from pipeline.notices.expressions import reason_from
from pipeline.warehouse.tables import GROUP, Table, fields, flag, integer, number

CELL = ("division", "site", "asset_type")
# The days on which the months start, in a mean year.
_MONTH_EDGES = np.cumsum([0, 31, 28.2425, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# A cell's dispersion is shrunk towards its type's, as if that were this many months of its own.
_PRIOR_MONTHS = 36

SEASONALITY = Table(
    "mart.seasonality",
    "A group's failure rate in a month of the year, relative to its yearly mean.",
    grain=("group_id", "month_of_year"),
    columns=(
        *GROUP,
        integer("month_of_year", "From 1 for January."),
        number("factor", "The rate per unit of exposure over its mean in the year; 1 where no season is shown."),
        number("factor_error", "The standard error of its logarithm."),
        flag("is_seasonal", "Whether the group's log, with that of its parent groups, shows a season."),
        *fields("reason"),
    ),
    checks=("factor > 0", "month_of_year between 1 and 12"),
    sums=(),
)


def run(context: Context) -> Results:
    if context.groups.is_empty() or not (days := window_days(context)):
        return
    edges = period_edges(days)
    failures, exposure = (np.diff(sums(context, edges), axis=0) for sums in (failures_before, exposure_before))
    seasons = fit_seasons(failures, exposure, edges + first_day(context), parents(context))
    groups = context.groups.select("group_id", is_seasonal=seasons.is_seasonal, is_seen=seasons.is_seen)
    groups = groups.with_columns(
        reason=reason_from(
            (~pl.col("is_seen") & pl.col("is_seasonal"), Message("season_borrowed")),
            (~pl.col("is_seen") & ~pl.col("is_seasonal"), Message("season_unseen")),
        )
    ).drop("is_seen")
    for month, factors in enumerate(seasons.factors(_MONTH_EDGES), 1):
        error = np.sqrt(seasons.variance((_MONTH_EDGES[month - 1], _MONTH_EDGES[month])))
        yield SEASONALITY, groups.with_columns(month_of_year=month, factor=factors, factor_error=error)


def window_days(context: Context) -> int:
    if context.as_of is None or context.observed_from is None:
        return 0
    return (context.as_of - context.observed_from).days + 1


def first_day(context: Context) -> int:
    """The start of the window, in days from 1970."""
    return day_number(cast(date, context.observed_from))


def group_index(context: Context, group_ids: pl.Series) -> Indices:
    """Each group's row in `core.groups`; -1 for a NULL."""
    known = context.groups["group_id"]
    return group_ids.replace_strict(known, pl.Series(np.arange(len(known))), default=-1).to_numpy()


def parents(context: Context) -> Indices:
    return group_index(context, context.groups["parent_group_id"])


def failures_before(context: Context, dates: Days) -> Array:
    """By date (days from the window's start, rising) and group, the failures before that day."""
    return _cumulative(context, "baseline/failures_by_span", dates, "failures")[0]


def exposure_before(context: Context, dates: Days) -> Array:
    """By date and group, the exposure before that day in which a failure could occur and would be logged."""
    return exposure_parts(context, dates)[2]


def exposure_parts(context: Context, dates: Days) -> Array:
    """As `exposure_before`, stacked: all of the exposure, the part that is logged, and the part of that at risk."""
    sums = _cumulative(context, "baseline/exposure_by_span", dates, "exposure", "logged", "at_risk")
    return sums[..., group_index(context, context.groups["type_group_id"])]


def _cumulative(context: Context, query: str, dates: Days, *columns: str) -> Array:
    days = np.arange(dates[-1])
    spans = pl.DataFrame({"day": days, "span": np.searchsorted(dates, days, side="right")})
    found = context.query(query, spans=spans, opens=context.observed_from)
    sums = np.zeros((len(columns), len(dates), len(context.groups)))
    sums[:, found["span"].to_numpy(), group_index(context, found["group_id"])] = found.select(columns).to_numpy().T
    return sums.cumsum(axis=1)


def monthly_baseline(context: Context) -> pl.DataFrame:
    """By cell (a site's assets of one type) and month. Expected failures are `seasonal_exposure` times a rate."""
    return context.query("baseline/months")


def pooled_rates(months: pl.DataFrame) -> pl.DataFrame:
    """Each cell's rate in these rows of `monthly_baseline`, shrunk towards its type's, and its counts' dispersion.

    `rate` and `rate_variance` are NULL for a type without exposure.
    """
    failures, exposure = pl.col("failures"), pl.col("seasonal_exposure")
    months = months.sort(*CELL, "month").with_columns(failures * (exposure > 0))
    # Successive differences measure the variation without a trend's or a step's share. Given their sum, two Poisson
    # counts are binomial.
    pair, share = failures + failures.shift(), exposure / (exposure + exposure.shift())
    is_pair = (exposure > 0) & (exposure.shift() > 0) & pl.all_horizontal(pl.col(CELL).eq_missing(pl.col(CELL).shift()))
    months = months.with_columns(
        squares=pl.when(is_pair).then((failures - pair * share) ** 2),
        poisson=pl.when(is_pair).then(pair * share * (1 - share)),
        pairs=is_pair & (pair > 0),
    )
    cells = months.group_by(CELL, maintain_order=True).agg(
        pl.sum("failures", "seasonal_exposure", "squares", "poisson", "pairs")
    )
    of_type = (pl.sum("squares") / pl.sum("poisson")).over("asset_type").fill_nan(1)
    of_type = 1 + (of_type - 1) * (pl.sum("pairs") / (pl.sum("pairs") + _PRIOR_MONTHS / 3)).over("asset_type")
    own, weight = (
        (pl.col("squares") / pl.col("poisson")).fill_nan(1),
        pl.col("pairs") / (pl.col("pairs") + _PRIOR_MONTHS),
    )
    cells = cells.select(*CELL, failures, exposure, dispersion=(weight * own + (1 - weight) * of_type).clip(1))
    if cells.is_empty():
        return cells.with_columns(rate=pl.lit(None, pl.Float64), rate_variance=pl.lit(None, pl.Float64))
    # Overdispersed counts are worth fewer independent ones.
    counted, exposed = cells.select(failures / pl.col("dispersion"), exposure / pl.col("dispersion")).to_numpy().T
    pooled = pool_rates(counted, exposed, cells["asset_type"].rank("dense").cast(pl.Int64).to_numpy() - 1)
    return cells.with_columns(rate=pooled.mean, rate_variance=pooled.variance).fill_nan(None)


ANALYSIS = Analysis(run, tables=(SEASONALITY,))
