"""Actual failures and downtime against each year's plan: the approved one, or else the current proposal."""

from datetime import date

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context, Results
from pipeline.analyses.planning.allowances import DAYS_IN_YEAR, Accrual, Year, accrue, days_served
from pipeline.analyses.planning.depots import depot_downtime
from pipeline.analyses.planning.history import CELL_KEY, History, cell_figures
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
from pipeline.planning.failure_limits import SPREAD_COLUMNS, Spread, with_limits
from pipeline.planning.progress import Allowance, Outages, compare_downtime, compare_failures
from pipeline.planning.traffic import HOURS_IN_YEAR
from pipeline.warehouse.tables import Table, fields, flag, integer, moment, number, text

Plans = dict[int | None, pl.DataFrame]  # by year

_COUNTS = ("failures", "stops", "timed")
_HOURS = ("outage_hours", "down_hours")
_PLAN_SOURCE = text("plan_source", "approved, or proposal while the year has no approved plan.")

PLAN_PROGRESS = Table(
    "mart.plan_progress",
    "The actual against the plan, for the year of the as-of date and for every year with an approved plan.",
    grain=("year", *PLACE_GRAIN),
    columns=(
        integer("year", "The calendar year; NULL for a proposal where there is no as-of date."),
        flag("is_current_year", "Whether the as-of date falls in the year; true too where `year` is NULL."),
        _PLAN_SOURCE,
        integer("plan_version", "The version of the approved plan: always the year's latest."),
        moment("approved_at", "When that version was approved."),
        *PLACE_COLUMNS,
        PLAN_BASIS,
        number("planned_failures_per_year", "The plan's target for 365 days, at the size that the plan was made for."),
        number("elapsed_share", "The share of the year that the log covers so far, with the place in service."),
        number("logged_share", "The share of the time so far in which its log has not been silent."),
        number("allowed_failures", "The target for the year, at the actual exposure and in the time that is logged."),
        number(
            "expected_so_far", "The part of allowed_failures that falls in the time observed, by exposure and season."
        ),
        number("failure_limit", "The limit that goes with allowed_failures: chance passes it at most one time in ten."),
        number("limit_so_far", "The limit that goes with expected_so_far."),
        integer("failures", "The failures so far."),
        number("projected_failures", "The failures expected by the year's end."),
        number("breach_probability", "The probability that the year ends with more than failure_limit."),
        number("excess_p", "The probability of this many failures or more so far, if the place were as planned."),
        *fields("dispersion"),
        text(
            "verdict", "on_plan, within_chance, real_excess (over limit_so_far), not_started, no_data or not_in_plan."
        ),
        number("planned_availability", "A site's target for availability."),
        number("availability", "A site's availability so far, from its outages; for a depot, that of its vehicles."),
        number("downtime_p", "The probability of this much downtime or more so far, if the site were as planned."),
        text(
            "availability_verdict", "on_plan, within_chance or real_excess (downtime_p under 0.025), for the downtime."
        ),
        number("planned_restore_hours", "A site's target for the mean time to restore."),
        number("restore_hours", "A site's mean outage so far; an open outage counts up to the as-of date."),
        *fields("reason", "counting_rule"),
    ),
    checks=(
        "breach_probability between 0 and 1",
        "excess_p between 0 and 1",
        "projected_failures >= failures",
        "limit_so_far between 1 and failure_limit",
    ),
    sums=(
        "failures within year, scope",
        "planned_failures_per_year, allowed_failures, expected_so_far within year, scope where verdict <> 'no_data'",
    ),
)
PLAN_MONTHLY = Table(
    "mart.plan_monthly",
    "The plan and the actual for one asset type at one site in a month. It holds no totals, so any rows can be added.",
    grain=(*SHARE, "month"),
    columns=(
        *fields("region", *SHARE, "month"),
        integer("year", "The month's year."),
        _PLAN_SOURCE,
        number(
            "planned_failures", "The month's part of allowed_failures in mart.plan_progress, by exposure and season."
        ),
        number("expected_so_far", "The part of planned_failures up to the as-of date, to compare with `failures`."),
        integer("failures", "The month's failures; NULL for a month that is still to come, or before the log."),
    ),
    checks=("planned_failures >= 0",),
    sums=("planned_failures, expected_so_far, failures",),
)


def plans_by_rule(context: Context, proposal: pl.DataFrame) -> dict[str | None, Plans]:
    """The plan in force in each year, by its `counting_rule`."""
    approved = context.table("mart.approved_plans").filter("is_latest")
    plans: dict[str | None, Plans] = {}
    for (rule, year), plan in approved.partition_by("counting_rule", "year", as_dict=True).items():
        plans.setdefault(rule, {})[year] = plan
    this_year = context.as_of.year if context.as_of else None
    if (this_year or not plans) and this_year not in approved["year"].to_list():
        plans.setdefault(context.project.plan_counts.encode(), {})[this_year] = proposal
    return plans


def progress_tables(
    context: Context, history: History, plans: Plans, cells: pl.DataFrame, sites: pl.DataFrame, depots: pl.DataFrame
) -> Results:
    """`cells` are the rows of the query `planning/cells`, `sites` of `Inputs.sites`, and `depots` of `depot_months`.

    The context must count the failures that these plans do.
    """
    this_year = context.as_of.year if context.as_of else None
    # An outage may run into a plan's year from the years before.
    since = min(year for year in (*plans, this_year, 9999) if year) - 4
    months = context.query("planning/months", since=date(max(since, 1), 1, 1))
    service = context.query("planning/service", cells=cells)
    for plan_year in sorted(plans, key=lambda year: year or 0):
        # A name's usual spelling can change with the exports that follow an approval.
        plan = plans[plan_year]
        plan = plan.with_columns(spelled_as(plan[name], cells[name]) for name in ("region", *SHARE))
        year = Year()
        if plan_year and context.observed_from and context.as_of:
            year = Year.within(plan_year, context.observed_from, context.as_of)
        is_approved = "plan_version" in plan.columns
        shares = _with_targets(_shares(plan, service, year), plan, history, is_approved)
        accrual = accrue(context, history, shares, year, plan["as_of"][0] if is_approved else context.as_of)
        counts = _counts(shares, months, year)
        shares = _with_totals(shares, counts, accrual)
        about = {"year": pl.lit(plan_year, pl.Int64), "plan_source": pl.lit("approved" if is_approved else "proposal")}
        rows = _compared(plan, shares, sites, year, has_timed_outages=months["timed"].sum() > 0)
        rows = rows.update(depot_downtime(context, depots, history, plan, year), on=("scope", "site"))
        approval = {name: plan[name][0] if is_approved else None for name in ("plan_version", "approved_at")}
        rows = rows.with_columns(counting_rule=pl.lit(plan["counting_rule"].first(), pl.String))
        yield PLAN_PROGRESS, rows.with_columns(**about, **approval, is_current_year=plan_year == this_year)
        yield PLAN_MONTHLY, _by_month(shares, counts, accrual, year).with_columns(**about)


def _shares(plan: pl.DataFrame, cells: pl.DataFrame, year: Year) -> pl.DataFrame:
    """Every share of the plan or of the log. A site stays in the division and region that the plan gives it."""
    planned = plan.filter(scope="share").select("region", *SHARE, "basis", planned="failures_per_year")
    places = plan.filter(scope="site").unique("site").select("site", "region", "division", is_planned=True)
    logged = cells.join(places, on="site", how="left", suffix="_planned").select(
        pl.when("is_planned").then("division_planned").otherwise("division").alias("division"),
        *("site", "asset_type", "since", "till"),
        logged_region=pl.coalesce("region_planned", "region"),
    )
    shares = planned.join(logged, on=SHARE, how="full", coalesce=True, nulls_equal=True).sort(SHARE)
    since, till, place = pl.col("since"), pl.col("till"), ("division", "site")
    return shares.with_row_index("share").with_columns(
        # A plan that was approved without regions takes today's.
        region=pl.coalesce("region", "logged_region", pl.min("logged_region").over(place)),
        since=pl.coalesce(since, since.min().over(place), year.opens),
        till=pl.coalesce(till, till.max().over(place), year.closes),
        is_logged=pl.col("site").is_in(cells["site"].drop_nulls().unique().implode()).fill_null(not cells.is_empty())
        & bool(year.days_observed.sum() + year.days_to_come.sum()),
    )


def _with_targets(shares: pl.DataFrame, plan: pl.DataFrame, history: History, is_approved: bool) -> pl.DataFrame:
    """Adds the `target` that a share is held to. Measures that are only proposed are no yardstick for the past."""
    with_measures = plan.filter(pl.col("measures") != "", not is_approved)["site"].implode()
    is_pending, usual = pl.col("site").is_in(with_measures).fill_null(False) & pl.col("is_logged"), pl.col("usual_rate")
    return shares.with_columns(usual_rate=cell_figures(shares, history.places)["history_per_year"]).with_columns(
        is_pending=is_pending, target=pl.when(is_pending).then(usual.fill_null(0)).otherwise("planned")
    )


def _counts(shares: pl.DataFrame, months: pl.DataFrame, year: Year) -> pl.DataFrame:
    """The rows of `planning/months` in the year, by share."""
    this_year = months.filter(pl.col("month_number") // 12 == year.number)
    return this_year.join(shares.select("share", *CELL_KEY).unique(SHARE, keep="first"), on=SHARE, nulls_equal=True)


def _with_totals(shares: pl.DataFrame, counts: pl.DataFrame, accrual: Accrual) -> pl.DataFrame:
    totals = counts.group_by("share").agg(pl.sum(*_COUNTS), steady_sum(pl.col(_HOURS)))
    figures = vars(accrual) | {name: getattr(accrual, name).sum(axis=1) for name in ("so_far", "to_come")}
    shares = shares.with_columns(**figures).join(totals, on="share", how="left", maintain_order="left")
    is_silent_throughout = (pl.col("logged_share") == 0) & (pl.col("failures").fill_null(0) == 0)
    return shares.with_columns(is_logged=pl.col("is_logged") & ~is_silent_throughout)


def _by_month(shares: pl.DataFrame, counts: pl.DataFrame, accrual: Accrual, year: Year) -> pl.DataFrame:
    failures = np.zeros((len(shares), 12), dtype=np.int64)
    failures[counts["share"].to_numpy(), counts["month_number"].to_numpy() % 12] = counts["failures"].to_numpy()
    month = np.tile(np.arange(12), len(shares))
    rows = shares.select("region", *SHARE, "is_logged")[np.arange(len(shares)).repeat(12)].with_columns(
        month=pl.Series(year.months).gather(month),
        planned_failures=(accrual.so_far + accrual.to_come).ravel(),
        expected_so_far=accrual.so_far.ravel(),
        failures=pl.when(pl.Series(year.days_observed[month] > 0)).then(pl.Series(failures.ravel())),
    )
    return rows.filter("is_logged").drop("is_logged")


def _compared(
    plan: pl.DataFrame, shares: pl.DataFrame, sites: pl.DataFrame, year: Year, has_timed_outages: bool
) -> pl.DataFrame:
    rows = _with_spread(_summed(shares, year), plan)
    is_logged, so_far, rate = pl.col("is_logged"), pl.col("so_far"), pl.col("current_rate")
    days_to_come = (pl.col("till") >= year.closes) * year.days_to_come.sum()
    figures = rows.select(
        pl.when("is_planned").then(so_far),
        "to_come",
        elapsed=pl.when(so_far > 0, rate > 0).then(so_far / rate).otherwise(days_served(year) / DAYS_IN_YEAR),
        remaining=pl.when(rate > 0).then(pl.col("to_come") / rate).otherwise(days_to_come / DAYS_IN_YEAR),
        season_error="season_error",
    )
    failures, usual_rate = rows.select(pl.col("failures").cast(pl.Float64), "usual_rate").to_numpy().T
    progress = compare_failures(failures, Allowance(*figures.to_numpy().T), Spread.of(rows), usual_rate)
    # What has entered service since the approval has no verdict, but shows what it adds to its sums' allowance.
    is_added = ~pl.col("is_planned") & pl.col("is_at_baseline")
    rows = rows.with_columns(**vars(progress)).with_columns(
        expected_so_far=pl.when(is_added).then(so_far).otherwise("expected_so_far"),
        allowed_failures=pl.when(is_added).then(so_far + pl.col("to_come")).otherwise("allowed_failures"),
    )
    downtime = _downtime(rows, plan, sites, year, has_timed_outages)
    return rows.select(
        *(*PLACE_GRAIN, "label", "basis", "failures", *vars(progress)),
        pl.when(is_logged).then("dispersion"),
        pl.when(is_logged | pl.col("is_silent")).then("logged_share"),
        planned_failures_per_year="planned",
        elapsed_share=pl.when(is_logged).then(days_served(year) / year.days * pl.col("logged_share")),
        reason=_reason(year, is_approved="plan_version" in plan.columns),
    ).join(downtime, on=("scope", "site"), how="left", maintain_order="left")


def _summed(shares: pl.DataFrame, year: Year) -> pl.DataFrame:
    is_logged, planned = pl.col("is_logged"), pl.col("planned")
    # Sites without a log are left out of a sum's allowance, since their failures are not counted.
    is_counted = is_logged | ~is_logged.any()
    so_far = pl.col("so_far") * is_logged
    # The failures that the plan would have expected had the log not been silent.
    in_full = pl.when(pl.col("logged_share") > 0).then(pl.col("so_far") / pl.col("logged_share"))
    rows = sum_up(
        shares.with_columns(in_full=in_full.otherwise(pl.col("current_rate") * days_served(year) / DAYS_IN_YEAR)),
        pl.sum(*_COUNTS),
        steady_sum(pl.col(_HOURS)),
        steady_sum(pl.col("planned", "so_far", "to_come", "current_rate", "usual_rate") * is_counted),
        pl.min("since"),
        pl.max("till"),
        pl.col("is_at_baseline", "is_logged", "is_pending").any(),
        basis=common_basis(),
        is_all_logged=is_logged.all(),
        is_planned=planned.is_not_null().any(),
        is_all_planned=planned.is_not_null().all(),
        is_silent=(pl.col("logged_share") < 1).any(),
        season_error=(steady_sum(so_far * pl.col("season_error")) / steady_sum(so_far)).fill_nan(0),
        logged_share=(steady_sum(pl.col("so_far")) / steady_sum(pl.col("in_full"))).fill_nan(1).round(9),
    )
    return rows.with_columns(pl.when("is_planned").then(planned), failures=pl.when(is_logged).then("failures"))


def _with_spread(rows: pl.DataFrame, plan: pl.DataFrame) -> pl.DataFrame:
    """Each row's spread as it was planned."""
    keys = [name for name in PLACE_GRAIN if name != "region" or plan["region"].is_not_null().any()]
    assumed = plan["is_limit_assumed"].any() if "is_limit_assumed" in plan.columns else False
    stated = plan.select(*keys, *SPREAD_COLUMNS).unique(keys, keep="first")
    rows = rows.join(stated, on=keys, how="left", nulls_equal=True, maintain_order="left")
    rows = with_limits(rows.with_columns(failures_per_year=pl.col("planned").fill_null(0)))
    return rows.with_columns(is_limit_assumed=assumed)


def _downtime(
    rows: pl.DataFrame, plan: pl.DataFrame, sites: pl.DataFrame, year: Year, has_timed_outages: bool
) -> pl.DataFrame:
    """Each site's actual and planned availability. Outages of unknown length count at the others' mean."""
    targets = plan.filter(scope="site").unique("site")
    targets = targets.select("site", planned_availability="availability", planned_restore_hours="restore_hours")
    is_estimated = pl.col("source_restore_hours") == "failure_log"
    sites = sites.select("site", "restore_cv", "is_depot", n_outages=pl.when(is_estimated).then("n_restore_hours"))
    sites = rows.filter(scope="site").join(targets, on="site", how="left").join(sites, on="site", how="left")
    hours, observed, planned = pl.col("hours"), 24 * days_served(year) * pl.col("logged_share"), pl.col("planned")
    is_known = pl.col("is_logged") & ~pl.col("is_depot").fill_null(False) & (observed > 0) & has_timed_outages
    # A site that closed before its plan was made has no equipment for its target to apply to.
    target = pl.when((planned > 0) | ~pl.col("is_at_baseline")).then("planned_availability")
    planned_time = pl.when(planned > 0).then(pl.col("so_far") / planned * HOURS_IN_YEAR).otherwise(observed)
    mean_outage = pl.when(is_known).then(pl.col("outage_hours") / pl.col("timed"))
    untimed = pl.col("stops") - pl.col("timed")
    sites = sites.with_columns(
        restore_hours=mean_outage,
        hours=pl.when(is_known).then("down_hours") + pl.when(untimed == 0).then(0.0).otherwise(untimed * mean_outage),
        planned_availability=target,
        planned_hours=pl.when(~pl.col("is_pending")).then((1 / target - 1) * planned_time),
        # The outages that the plan could have known.
        n_outages=(pl.col("n_outages") - pl.col("timed")).cast(pl.Float64).fill_null(np.inf),
    ).with_columns(pl.col("restore_cv").fill_null(1), availability=observed / (observed + hours))
    planned_hours, actual_hours = sites.select("planned_hours", "hours").to_numpy().T
    # A manager may give an availability to a site whose proposal has no time to restore.
    usual_outage = pl.coalesce("planned_restore_hours", "restore_hours")
    outages = Outages(*sites.select(usual_outage, "restore_cv", "n_outages").to_numpy().T)
    p_value, verdict = compare_downtime(planned_hours, actual_hours, outages, Spread.of(sites))
    return sites.select(
        *("scope", "site", "planned_availability", "availability", "planned_restore_hours", "restore_hours"),
        downtime_p=p_value,
        availability_verdict=pl.Series(verdict, dtype=pl.String).replace("", None),
    )


def _reason(year: Year, is_approved: bool) -> pl.Expr:
    is_logged, is_planned, is_silent = pl.col("is_logged"), pl.col("is_planned"), pl.col("is_silent")
    observed, to_come, served = year.days_observed.sum(), year.days_to_come.sum(), days_served(year)
    is_part_time = (served > 0) & ((served < observed) | ((pl.col("till") < year.closes) & bool(to_come)))
    return reason_from(
        (~is_logged & ~is_silent, Message("progress_no_log")),
        (is_silent, Message("progress_log_silent")),
        (~is_planned, Message("progress_not_in_plan")),
        (is_logged & ~pl.col("is_all_logged") & ~is_silent, Message("progress_partly_logged")),
        (is_planned & ~pl.col("is_all_planned"), Message("progress_partly_planned")),
        (is_logged & bool(observed + to_come < year.days), Message("progress_log_starts_late")),
        (is_logged & (served == 0) & bool(observed), Message("progress_not_in_service")),
        (is_planned & is_part_time, Message("progress_part_of_year")),
        (pl.col("is_at_baseline"), Message("progress_at_baseline")),
        (is_logged & (year.first - pl.col("since") < 365) & (not is_approved), Message("progress_circular")),
        (pl.col("is_pending"), Message("progress_measures_pending")),
        (is_planned & pl.col("is_limit_assumed"), Message("progress_limit_assumed")),
    )
