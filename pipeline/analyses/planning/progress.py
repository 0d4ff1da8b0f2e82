"""Actual failures and downtime against each year's plan: the approved one, or else the current proposal."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.allowances import DAYS_IN_YEAR, EARLIER_MONTHS, Year, days_served, with_allowances
from pipeline.analyses.planning.logs import spelled_as
from pipeline.analyses.planning.scopes import (
    PLACE_COLUMNS,
    PLACE_GRAIN,
    PLAN_BASIS,
    SHARE,
    common_basis,
    steady_sum,
    sum_up,
)
from pipeline.notices import Message
from pipeline.notices.expressions import reason_from
from pipeline.planning.progress import compare_downtime, compare_failures, dispersion_index
from pipeline.planning.traffic import HOURS_IN_YEAR
from pipeline.warehouse.tables import Table, fields, flag, integer, moment, number, text

_COUNTS = ("failures", "stops", "timed")
_HOURS = ("outage_hours", "down_hours")

PLAN_PROGRESS = Table(
    "mart.plan_progress",
    "The actual against the plan, for the year of the as-of date and for every year with an approved plan.",
    grain=("year", *PLACE_GRAIN),
    columns=(
        integer("year", "The calendar year; NULL for a proposal where there is no as-of date."),
        flag("is_current_year", "Whether the as-of date falls in the year; true too where `year` is NULL."),
        text("plan_source", "approved, or proposal while the year has no approved plan."),
        integer("plan_version", "The version of the approved plan: always the year's latest."),
        moment("approved_at", "When that version was approved."),
        *PLACE_COLUMNS,
        PLAN_BASIS,
        number("planned_failures_per_year", "The failures that the plan allows in 365 days."),
        number("elapsed_share", "The share of the year that the log covers so far, with the place in service."),
        number("allowed_failures", "The failures allowed in the part of the year that is logged and spent in service."),
        number("expected_so_far", "The part of allowed_failures that falls in the time observed."),
        integer("failures", "The failures so far."),
        number("projected_failures", "The failures expected by the year's end."),
        number("breach_probability", "The probability that the year ends with more than allowed_failures."),
        number("excess_p", "The probability of this many failures or more so far, if the true rate were the plan's."),
        number("dispersion", "The dispersion index of the earlier monthly counts about their trend; at least 1."),
        text("verdict", "on_plan, within_chance, real_excess, not_started, no_data or not_in_plan."),
        number("planned_availability", "A site's target for availability."),
        number("availability", "A site's availability so far, from its failures and their outages."),
        number("downtime_p", "The probability of this much downtime or more so far, if the site were as planned."),
        text("availability_verdict", "on_plan, within_chance or real_excess, for the downtime."),
        number("planned_restore_hours", "A site's target for the mean time to restore."),
        number("restore_hours", "A site's mean outage so far; an open outage counts up to the as-of date."),
        *fields("reason"),
    ),
    checks=("breach_probability between 0 and 1", "excess_p between 0 and 1", "projected_failures >= failures"),
)


def progress_rows(
    context: Context, proposal: pl.DataFrame, cells: pl.DataFrame, sites: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """`cells` are the rows of the query `planning/cells`. `sites` has each site's `restore_cv` and `is_depot`."""
    plans: dict[int | None, pl.DataFrame] = {}
    for (year,), versions in context.table("mart.approved_plans").partition_by("year", as_dict=True).items():
        plans[year] = versions.filter("is_latest").rename({"plan_version": "version"})
    this_year = context.as_of.year if context.as_of else None
    if this_year or not plans:
        plans.setdefault(this_year, proposal)
    since = min(year for year in (*plans, this_year, 9999) if year) - EARLIER_MONTHS // 12 - 1
    months = context.query("planning/months", since=date(max(since, 1), 1, 1))
    service = context.query("planning/service", cells=cells)
    for plan_year in sorted(plans, key=lambda year: year or 0):
        # A name's usual spelling can change with the exports that follow an approval.
        plan = plans[plan_year].with_columns(spelled_as(plans[plan_year][name], cells[name]) for name in SHARE)
        year = Year()
        if plan_year and context.observed_from and context.as_of:
            year = Year.within(plan_year, context.observed_from, context.as_of)
        is_approved = "version" in plan.columns
        planned_on = plan["as_of"][0] if is_approved else context.as_of
        shares = with_allowances(_shares(plan, service, months, year), year, planned_on)
        yield _compared(plan, shares, sites, months, year).with_columns(
            year=pl.lit(plan_year, pl.Int64),
            is_current_year=plan_year == this_year,
            plan_source=pl.lit("approved" if is_approved else "proposal"),
            plan_version=plan["version"][0] if is_approved else None,
            approved_at=plan["approved_at"][0] if is_approved else None,
        )


def _shares(plan: pl.DataFrame, cells: pl.DataFrame, months: pl.DataFrame, year: Year) -> pl.DataFrame:
    """Every share of the plan or of the log, with its counts. A site stays in the division that the plan gives it."""
    planned = plan.filter(scope="share").select(*SHARE, "basis", planned="failures_per_year")
    divisions = plan.filter(scope="site").select("site", planned_division="division", is_planned=True).unique("site")
    logged = cells.join(divisions, on="site", how="left").select(
        pl.when("is_planned").then("planned_division").otherwise("division").alias("division"),
        *("site", "asset_type", "since", "till"),
    )
    shares = planned.join(logged, on=SHARE, how="full", coalesce=True, nulls_equal=True)
    shares = shares.with_row_index("share").with_columns(
        is_logged=pl.col("site").is_in(cells["site"].drop_nulls().unique().implode()).fill_null(not cells.is_empty())
        & (year.days_observed + year.days_to_come > 0)
    )
    places = shares.select("share", "site", "asset_type", division=pl.when(pl.col("site").is_null()).then("division"))
    counts = months.join(places.unique(SHARE), on=SHARE, nulls_equal=True)
    this_year = (
        counts.filter(pl.col("month_number") // 12 == year.number)
        .group_by("share")
        .agg(pl.sum(*_COUNTS), steady_sum(pl.col(_HOURS)))
    )
    earlier = counts.filter(pl.col("month_number").is_between(year.earlier_months.start, year.earlier_months.stop - 1))
    by_month = np.zeros((len(year.earlier_months), len(shares)))
    by_month[earlier["month_number"] - year.earlier_months.start, earlier["share"]] = earlier["failures"]
    shares = shares.with_columns(pl.Series(f"month_{at}", values) for at, values in enumerate(by_month))
    return shares.with_columns(earlier_failures=by_month.sum(axis=0)).join(this_year, on="share", how="left")


def _compared(
    plan: pl.DataFrame, shares: pl.DataFrame, sites: pl.DataFrame, months: pl.DataFrame, year: Year
) -> pl.DataFrame:
    rows = _summed(plan, shares, year)
    is_logged, edges = pl.col("is_logged"), year.month_edges
    counts = rows.select(f"month_{at}" for at in range(len(year.earlier_months))).to_numpy()
    in_service = (rows["since"].to_numpy()[:, None] <= edges[:-1]) & (edges[1:] <= rows["till"].to_numpy()[:, None])
    dispersion = dispersion_index(np.where(in_service, counts.reshape(in_service.shape), np.nan))
    expected, current_rate = pl.col("expected"), pl.col("current_rate")
    figures = rows.select(
        current_rate,
        pl.col("failures").cast(pl.Float64),
        # The time in which the allowance so far would accrue at today's allowed rate.
        pl.when(expected > 0, current_rate > 0)
        .then(expected / current_rate)
        .otherwise(days_served(year) / DAYS_IN_YEAR),
        remaining=(pl.col("till") >= year.closes) * year.days_to_come / DAYS_IN_YEAR,
        earlier_rate="earlier_rate",
    )
    rate, failures, elapsed, remaining, earlier_rate = figures.to_numpy().T
    progress = compare_failures(
        rate, failures, elapsed, remaining, earlier_rate, dispersion, rows["expected"].to_numpy()
    )
    rows = rows.with_columns(**vars(progress), dispersion=dispersion, n_earlier_months=in_service.sum(axis=1))
    downtime = _downtime(rows, plan, sites, year, has_timed_outages=months["timed"].sum() > 0)
    return rows.select(
        *("scope", *SHARE, "label", "basis", "failures", *vars(progress)),
        pl.when(is_logged).then("dispersion"),
        planned_failures_per_year="planned",
        elapsed_share=pl.when(is_logged).then(days_served(year) / year.days),
        reason=_reason(year, is_approved="version" in plan.columns),
    ).join(downtime, on=("scope", "site"), how="left", maintain_order="left")


def _summed(plan: pl.DataFrame, shares: pl.DataFrame, year: Year) -> pl.DataFrame:
    is_logged, planned = pl.col("is_logged"), pl.col("planned")
    allowances = ("planned", "expected", "current_rate")
    return sum_up(
        shares.with_columns(pl.when(is_logged).then(pl.col(*allowances, "earlier_rate")).name.prefix("logged_")),
        pl.sum(*_COUNTS, *(f"month_{at}" for at in range(len(year.earlier_months)))),
        steady_sum(pl.col(*_HOURS, *allowances, *(f"logged_{name}" for name in allowances))),
        pl.min("since"),
        pl.max("till"),
        pl.col("is_retired", "is_part_time", "is_logged").any(),
        earlier_rate=steady_sum(pl.col("logged_earlier_rate")),
        basis=common_basis(),
        is_all_logged=is_logged.all(),
        is_planned=planned.is_not_null().any(),
        is_all_planned=planned.is_not_null().all(),
        has_measures=pl.col("site").is_in(plan.filter(pl.col("measures") != "")["site"].implode()).any(),
    ).with_columns(
        # Sites without a log are left out of a sum's allowance, since their failures are not counted.
        *(
            pl.when("is_planned").then(pl.when(is_logged).then(f"logged_{name}").otherwise(name)).alias(name)
            for name in allowances
        ),
        failures=pl.when(is_logged).then("failures"),
    )


def _downtime(
    rows: pl.DataFrame, plan: pl.DataFrame, sites: pl.DataFrame, year: Year, has_timed_outages: bool
) -> pl.DataFrame:
    """Each site's actual and planned availability. Outages of unknown length count at the others' mean."""
    targets = plan.filter(scope="site").unique("site")
    targets = targets.select("site", planned_availability="availability", planned_restore_hours="restore_hours")
    sites = rows.filter(scope="site").join(targets, on="site", how="left").join(sites, on="site", how="left")
    hours, observed, planned = pl.col("hours"), 24 * days_served(year), pl.col("planned")
    is_known = pl.col("is_logged") & ~pl.col("is_depot").fill_null(False) & (observed > 0) & has_timed_outages
    # A site that closed before its plan was made has no equipment for its target to apply to.
    target = pl.when((planned > 0) | ~pl.col("is_retired")).then("planned_availability")
    planned_time = pl.when(planned > 0).then(pl.col("expected") / planned * HOURS_IN_YEAR).otherwise(observed)
    mean_outage = pl.when(is_known).then(pl.col("outage_hours") / pl.col("timed"))
    untimed = pl.col("stops") - pl.col("timed")
    sites = sites.with_columns(
        restore_hours=mean_outage,
        hours=pl.when(is_known).then("down_hours") + pl.when(untimed == 0).then(0.0).otherwise(untimed * mean_outage),
        planned_availability=target,
        planned_hours=(1 / target - 1) * planned_time,
    ).with_columns(pl.col("restore_cv").fill_null(1), availability=observed / (observed + hours))
    figures = sites.select("planned_hours", "hours", "planned_restore_hours", "restore_cv", "dispersion")
    p_value, verdict = compare_downtime(*figures.to_numpy().T)
    return sites.select(
        *("scope", "site", "planned_availability", "availability", "planned_restore_hours", "restore_hours"),
        downtime_p=p_value,
        availability_verdict=pl.Series(verdict, dtype=pl.String).replace("", None),
    )


def _reason(year: Year, is_approved: bool) -> pl.Expr:
    is_logged, is_planned = pl.col("is_logged"), pl.col("is_planned")
    return reason_from(
        (~is_logged, Message("progress_no_log")),
        (~is_planned, Message("progress_not_in_plan")),
        (is_logged & ~pl.col("is_all_logged"), Message("progress_partly_logged")),
        (is_planned & ~pl.col("is_all_planned"), Message("progress_partly_planned")),
        (is_logged & (year.days_observed + year.days_to_come < year.days), Message("progress_log_starts_late")),
        (is_logged & (days_served(year) == 0) & (year.days_observed > 0), Message("progress_not_in_service")),
        (is_planned & pl.col("is_part_time"), Message("progress_part_of_year")),
        (pl.col("is_retired"), Message("progress_retired")),
        (is_logged & (pl.col("n_earlier_months") < 12) & (not is_approved), Message("progress_circular")),
        (pl.col("has_measures") & (not is_approved), Message("progress_measures_pending")),
    )
