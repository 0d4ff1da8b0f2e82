"""Each site's inputs as estimated from the failure and train logs."""

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.history import History, cell_figures
from pipeline.analyses.planning.scopes import steady_sum
from pipeline.notices import Message
from pipeline.planning.traffic import HOURS_IN_YEAR
from pipeline.schema.names import name_keys


def read_logs(context: Context, history: History) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of the query `planning/cells`; and by site, each logged KEY of a section and its sample size `n_KEY`."""
    cells = context.query("planning/cells", since=history.since, site_service=history.site_service)
    cells = cells.with_columns(cell_figures(cells, history.places)["history_per_year"].fill_null(0))
    passages = context.query("planning/passages")
    passages = passages.with_columns(site=spelled_as(passages["site"], cells["site"]))
    traffic = context.query("planning/traffic", passages=passages)
    if with_gaps := traffic.filter(pl.col("holes") > 0)["site"].to_list():
        context.notify(Message("train_log_holes", sites=with_gaps))
    return cells, _failures_by_site(cells).join(_trains_by_site(traffic), on="site", how="full", coalesce=True)


def spelled_as(names: pl.Series, known: pl.Series) -> pl.Series:
    """Each name in the spelling that `known` has for it, or as it is."""
    spellings = known.drop_nulls().unique().sort()
    unmatched = names.filter(~names.is_in(spellings.implode())).drop_nulls().unique()
    if unmatched.is_empty():
        return names
    by_key = dict(zip(name_keys(spellings), spellings, strict=True))
    renames = {name: by_key[key] for name, key in zip(unmatched, name_keys(unmatched), strict=True) if key in by_key}
    return names.replace(renames) if renames else names


def _failures_by_site(cells: pl.DataFrame) -> pl.DataFrame:
    sums = (
        cells.drop_nulls("site")
        .group_by("site")
        .agg(
            steady_sum(
                pl.exclude(
                    "asset_type",
                    "division",
                    "region",
                    "since_hours",
                    "till_hours",
                    "history_years",
                    "is_metered",
                    "is_closed",
                )
            ),
            pl.all("is_closed"),
            pl.col("is_metered").filter(pl.col("devices") > 0).min(),
            pl.max("history_years"),
            years=(pl.max("till_hours") - pl.min("since_hours")) / HOURS_IN_YEAR,
            division=pl.col("division").sort_by("devices", "failures", "division").drop_nulls().last(),
            region=pl.col("region").sort_by("devices", "failures", "region").drop_nulls().last(),
        )
    )
    failures, years = pl.col("failures"), pl.col("years")
    # A site with no failures is assumed to record the same columns as the other sites.
    is_zero = {
        name: (failures == 0) & (cells[name].sum() > 0) for name in ("with_danger_recorded", "with_hours_recorded")
    }

    def yearly(total: str, recorded: str) -> pl.Expr:
        return pl.when(is_zero[recorded]).then(0.0).otherwise(pl.col(total) / pl.col(recorded) * failures / years)

    return (
        _with_open_outages(sums)
        .select(
            "site",
            "division",
            "region",
            "history_per_year",
            "history_years",
            "past_failures",
            "devices",
            "is_metered",
            "is_closed",
            *("dangerous", "restorations", "open_outages", "open_hours"),
            outage_hours=pl.col("restore_sum") + pl.col("open_hours"),
            logged_years=years,
            recorded_delay_hours_per_year=yearly("delay_hours", "with_hours_recorded"),
            failures_per_year=pl.when(years > 0).then(failures / years),
            n_failures_per_year=failures,
            stopping_share=pl.col("stops") / failures,
            n_stopping_share=failures,
            blocking_share=pl.col("delaying") / pl.col("with_delay_recorded"),
            n_blocking_share="with_delay_recorded",
            dangerous_per_year=pl.when(years > 0).then(yearly("dangerous", "with_danger_recorded")),
            n_dangerous_per_year="with_danger_recorded",
            untimed_stops=(pl.col("stops") - pl.col("outages")).cast(pl.Int64),
            restore_hours="restore_hours",
            n_restore_hours="outages",
            restore_cv=_cv("outages", "completed_sum", "completed_squares"),
            n_restore_cv="outages",
        )
        .fill_nan(None)
    )


def mean_restoration() -> pl.Expr:
    """The mean time to restore, for each row of sums over cells. NULL where no outage is timed.

    Open outages are censored: each counts at its elapsed time and one more mean. In a row with no closed outage, they
    count at their elapsed time, or at the mean of all rows' closed outages if that is longer.
    """
    closed, elapsed = pl.col("restorations"), pl.col("open_hours")
    elsewhere = (steady_sum(pl.col("restore_sum")) / closed.sum()).fill_nan(None)
    return (
        pl.when(closed > 0)
        .then((pl.col("restore_sum") + elapsed) / closed)
        .when(elapsed > 0)
        .then(pl.max_horizontal(elapsed / pl.col("open_outages"), elsewhere))
    )


def _with_open_outages(sums: pl.DataFrame) -> pl.DataFrame:
    """Adds the mean time to restore, and the sums of a sample in which the open outages are completed to give it."""
    n_open, elapsed, total = pl.col("open_outages"), pl.col("open_hours"), pl.col("completed_sum")
    remaining = ((total - pl.col("restore_sum") - elapsed) / n_open).fill_nan(0)
    squares = pl.col("open_squares") + 2 * remaining * elapsed + n_open * remaining**2
    return (
        sums.with_columns(outages=pl.col("restorations") + n_open, restore_hours=mean_restoration())
        .with_columns(
            completed_sum=pl.when(n_open > 0).then(pl.col("outages") * pl.col("restore_hours")).otherwise("restore_sum")
        )
        .with_columns(completed_squares=pl.col("restore_squares") + squares)
    )


def _trains_by_site(traffic: pl.DataFrame) -> pl.DataFrame:
    return traffic.select(
        "site",
        "logged_hours",
        trains_per_hour=pl.when(pl.col("logged_hours") > 0).then(pl.col("headways") / pl.col("logged_hours")),
        n_trains_per_hour="trains",
        pass_minutes=pl.when(pl.col("pass_sum") > 0).then(pl.col("pass_sum") / pl.col("trains")),
        n_pass_minutes="trains",
        pass_cv=_cv("trains", "pass_sum", "pass_squares"),
        n_pass_cv="trains",
    )


def _cv(count: str, total: str, squares: str) -> pl.Expr:
    """The sample's standard deviation over its mean. The queueing formula needs only these two moments."""
    n, mean = pl.col(count), pl.col(total) / pl.col(count)
    variance = ((pl.col(squares) - n * mean**2) / (n - 1)).clip(0)
    return pl.when(n > 1, mean > 0).then(variance.sqrt() / mean)
