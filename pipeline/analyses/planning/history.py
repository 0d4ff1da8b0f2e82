"""What the baseline expects of each cell: the assets of one type at one site, or in one division if they have no site.

Exposure belongs to an asset's home, and a failure to the place where it happened. A home's expected failures are shared
among the places in proportion to its past ones.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from pipeline.analyses.baseline import monthly_baseline, pooled_rates
from pipeline.analyses.framework import Context
from pipeline.analyses.planning.scopes import PLACE_GRAIN, SHARE, memberships, steady_sum
from pipeline.maintenance.pooling import pool_rates
from pipeline.planning.failure_limits import SPREAD_COLUMNS

# A plan's division of a site may differ from the log's, so a cell's key has a division only where it has no site.
CELL_KEY = (pl.when(pl.col("site").is_null()).then("division").alias("division"), "site", "asset_type")
_HOME = ("home_division", "home_site", "asset_type")


@dataclass(frozen=True)
class History:
    """`months` is the baseline of the whole window, and `homes` has each cell's rate in the months from `since`.

    `places` has, for the failures that happen in a cell: `history_per_year` on today's exposure and its
    `history_variance`; the `past_failures`, and the `past_expected` at the pooled rates; and `is_visited`, where most
    of them were of assets from elsewhere.
    """

    since: date
    site_service: pl.DataFrame
    months: pl.DataFrame
    homes: pl.DataFrame
    places: pl.DataFrame


def read_history(context: Context) -> History:
    as_of, service = context.as_of or date.max, context.query("planning/site_service")
    since, months = _first_month(context, as_of), _cell_months(context, service)
    homes = _with_site_levels(pooled_rates(months.filter(pl.col("month") >= since)))
    homes = homes.join(yearly_exposure(context, context.as_of), on=SHARE, how="left", nulls_equal=True)
    homes = homes.with_columns(pl.col("rate", "rate_variance", "yearly_exposure").fill_null(0))
    visits = context.query("planning/visits", since=since, site_service=service)
    years = ((as_of - max(since, context.observed_from or since)).days + 1) / 365
    routes = _routes(homes, visits, years)
    at_home = routes.filter("is_home").select(*SHARE, home_share="share")
    homes = homes.join(at_home, on=SHARE, how="left", nulls_equal=True, maintain_order="left")
    return History(since, service, months, homes.with_columns(pl.col("home_share").fill_null(0)), _places(routes))


def yearly_exposure(context: Context, day: date | None) -> pl.DataFrame:
    """By cell, the exposure at risk in 365 days at the size that it had on that day."""
    since = _first_month(context, day) if day else None
    return context.query("planning/yearly_exposure", day=day, since=since)


def _first_month(context: Context, day: date) -> date:
    """The month in which the `history_years` up to the end of the day begin."""
    is_month_end = day < date.max and date.fromordinal(day.toordinal() + 1).day == 1
    month = max((day.year - context.project.history_years) * 12 + day.month - 1 + is_month_end, 12)
    return date(month // 12, month % 12 + 1, 1)


def _cell_months(context: Context, service: pl.DataFrame) -> pl.DataFrame:
    """An unregistered asset serves from the window's start, but was not at its site before that opened."""
    opened = (
        pl.from_epoch("site_since", "us").dt.replace_time_zone("UTC").dt.convert_time_zone(context.project.timezone)
    )
    months = monthly_baseline(context).join(service.select("site", opened=opened.dt.date()), on="site", how="left")
    months = months.filter(pl.col("opened").is_null() | (pl.col("month").dt.month_end() >= pl.col("opened")))
    sums = months.group_by(*CELL_KEY, "month").agg(
        pl.sum("failures"), steady_sum(pl.col("exposure", "seasonal_exposure")), pl.max("factor", "factor_error")
    )
    return sums.sort(*SHARE, "month")


def _with_site_levels(cells: pl.DataFrame) -> pl.DataFrame:
    """Pooling each type by itself hides that a site is worse, or better, in all of them. Its total shows it."""
    is_mixed = pl.col("site").is_not_null() & (pl.len().over("site") > 1)
    weighted = {"observed": pl.col("failures"), "expected": pl.col("rate") * pl.col("seasonal_exposure")}
    sites = cells.filter(is_mixed).group_by("site")
    totals = sites.agg(**{name: steady_sum(total / pl.col("dispersion")) for name, total in weighted.items()})
    if not totals["expected"].sum():
        return cells
    observed, expected = totals.sort("site").select(*weighted).to_numpy().T
    levels = pl.Series(pool_rates(observed, expected, np.zeros(len(totals), dtype=int)).mean).fill_nan(1)
    level = pl.col("site").replace_strict(totals["site"].sort(), levels, default=1.0)
    return cells.with_columns(rate=pl.col("rate") * level, rate_variance=pl.col("rate_variance") * level**2)


def _routes(homes: pl.DataFrame, visits: pl.DataFrame, years: float) -> pl.DataFrame:
    """A row for each home and each place of its failures, with that place's share of the home's figures."""
    rate, yearly, past = pl.col("rate"), pl.col("yearly_exposure"), pl.col("seasonal_exposure")
    figures = homes.select(
        "asset_type",
        "dispersion",
        home_division="division",
        home_site="site",
        is_exposed=past > 0,
        per_year=rate * yearly,
        variance=pl.col("rate_variance") * yearly**2,
        past_expected=rate * past,
    )
    routes = visits.join(figures, on=_HOME, how="full", coalesce=True, nulls_equal=True)
    failures, has_failed = pl.col("failures").fill_null(0), pl.col("failures").is_not_null()
    routes = routes.with_columns(
        *(pl.when(has_failed).then(name).otherwise(f"home_{name}").alias(name) for name in ("division", "site")),
        failures=failures,
        share=(failures / failures.sum().over(_HOME)).fill_nan(1),
    )
    # Failures with no exposure behind them can only be counted by the calendar.
    is_counted, share = ~pl.col("is_exposed").fill_null(False) & (failures > 0), pl.col("share")
    return routes.with_columns(
        is_home=pl.col("site").eq_missing(pl.col("home_site")) & pl.col("division").eq_missing(pl.col("home_division")),
        per_year=pl.when(is_counted).then(failures / years).otherwise(share * pl.col("per_year")),
        past_expected=pl.when(is_counted).then(failures).otherwise(share * pl.col("past_expected")),
        variance=share**2 * pl.col("variance"),
    )


def _places(routes: pl.DataFrame) -> pl.DataFrame:
    failures = pl.col("failures")
    return routes.group_by(SHARE).agg(
        history_per_year=steady_sum(pl.col("per_year")),
        history_variance=steady_sum(pl.col("variance")),
        past_failures=failures.sum(),
        past_expected=steady_sum(pl.col("past_expected")),
        dispersion=_weighted_mean(pl.col("dispersion").fill_null(1), pl.col("past_expected")),
        is_visited=2 * failures.filter(~pl.col("is_home")).sum() > failures.sum(),
    )


def _weighted_mean(values: pl.Expr, weights: pl.Expr) -> pl.Expr:
    return (steady_sum(values * weights) / steady_sum(weights)).fill_nan(1)


def cell_figures(shares: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """The columns of `figures`, a frame by cell, for each of the shares in order."""
    found = shares.select(CELL_KEY).join(figures, on=SHARE, how="left", nulls_equal=True, maintain_order="left")
    return found.drop(SHARE)


def spreads(history: History, shares: pl.DataFrame) -> pl.DataFrame:
    """The columns of `Spread` for each row of a plan. `shares` says of each target whether it `is_estimated`."""
    past = history.months.filter(pl.col("month") >= history.since, pl.col("seasonal_exposure") > 0)
    # The rate of part of a year is carried over to the rest by seasonal factors, which have their own error.
    unseen = past.group_by(SHARE).agg(season_error=pl.max("factor_error") * (1 - pl.len() / 12).clip(0))
    shares = shares.hstack(cell_figures(shares, history.places)).hstack(cell_figures(shares, unseen))
    members, planned = memberships(shares), pl.col("failures_per_year")
    observed, expected = pl.col("past_failures"), pl.col("past_expected")
    rows = members.group_by(PLACE_GRAIN).agg(
        observed.sum(),
        steady_sum(pl.col("past_expected", "history_per_year", "history_variance")),
        dispersion=_weighted_mean(pl.col("dispersion"), expected),
        estimated=_weighted_mean(pl.col("is_estimated"), planned),
        pooled=_weighted_mean(pl.col("basis") == "history", planned),
        season_error=_weighted_mean(pl.col("season_error"), planned) * (planned.sum() > 0),
    )
    rows = rows.join(_dispersion_of_sums(history, past, members), on=PLACE_GRAIN, how="left", nulls_equal=True)
    # A place's own rate has a prior worth one failure at the pooled rate, so a few days of history count for little.
    own_variance = pl.col("dispersion") / (pl.max_horizontal(observed, expected) + 1)
    pooled_variance = (pl.col("history_variance") / pl.col("history_per_year") ** 2).fill_nan(0)
    variance = pl.max_horizontal(own_variance, pooled_variance.clip(upper_bound=1)) + pl.col("season_error") ** 2
    return (
        rows.with_columns(dispersion=pl.max_horizontal("dispersion", "of_sum", 1.0))
        .with_columns(
            rate_error=pl.col("estimated") * variance.sqrt(),
            pooling_ratio=1 + pl.col("pooled") * ((observed + 1) / (expected + 1) - 1).clip(0),
        )
        .select(*PLACE_GRAIN, pl.col(SPREAD_COLUMNS).round_sig_figs(10))
    )


def _dispersion_of_sums(history: History, past: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """A storm strikes many cells at once, so a sum's monthly counts may vary more than its cells' imply."""
    members = members.filter(pl.len().over(PLACE_GRAIN) > 1).with_columns(row=pl.struct(PLACE_GRAIN).rank("dense"))
    cells = members.select("scope", "row", **{name: f"share_{name}" for name in SHARE}).select(
        "scope", "row", *CELL_KEY
    )
    expected = past.join(history.homes.select(*SHARE, "rate"), on=SHARE, nulls_equal=True)
    sums = (
        expected.join(cells, on=SHARE, nulls_equal=True)
        .group_by("month", asset_type="scope", site="row")
        .agg(pl.sum("failures"), seasonal_exposure=steady_sum(pl.col("seasonal_exposure") * pl.col("rate")))
    )
    found = pooled_rates(sums.with_columns(division=pl.lit(""))).select(row="site", of_sum="dispersion")
    return members.select(*PLACE_GRAIN, "row").unique().join(found, on="row").drop("row")
