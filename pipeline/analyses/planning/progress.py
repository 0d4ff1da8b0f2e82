"""The actual against each year's plan: the approved one, or tonight's proposal until there is one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.logs import spelled_as
from pipeline.analyses.planning.reasons import reason_from
from pipeline.analyses.planning.scopes import SHARE, common_basis, steady_sum, sum_up
from pipeline.planning.progress import dispersion_of, judge, judge_downtime
from pipeline.planning.traffic import HOURS_IN_YEAR

_EARLIER_MONTHS = 36
_COUNTS = ("failures", "stops", "timed")


@dataclass(frozen=True)
class _Year:
    """The days of a calendar year that the log covers, those still to come, and the whole months logged before."""

    number: int
    days: int
    days_observed: int
    days_to_come: int
    earlier_months: range

    @classmethod
    def within(cls, number: int, opens: date, as_of: date) -> "_Year":
        first, end = date(number, 1, 1).toordinal(), date(number, 12, 31).toordinal() + 1
        start, closes = max(first, opens.toordinal()), as_of.toordinal() + 1
        after = date.fromordinal(closes)
        last_month = min(number * 12, after.year * 12 + after.month - 1)
        first_month = max(opens.year * 12 + opens.month - (opens.day == 1), last_month - _EARLIER_MONTHS)
        observed, to_come = min(end, closes) - start, end - max(first, closes)
        return cls(number, end - first, max(observed, 0), max(to_come, 0), range(first_month, last_month))


@dataclass(frozen=True)
class Actual:
    """`cells` are the places that the failure log covers, each in its site's division of today.

    `months` are the rows of `planning_months`, and `sites` has each site's `restore_cv` and `is_depot`.
    """

    cells: pl.DataFrame
    months: pl.DataFrame
    sites: pl.DataFrame


def progress_rows(
    context: Context, proposal: pl.DataFrame, cells: pl.DataFrame, sites: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    plans: dict[int | None, pl.DataFrame] = {}
    for (year,), versions in context.table("raw.plans").partition_by("year", as_dict=True).items():
        plans[year] = versions.filter(pl.col("version") == pl.max("version"))
    this_year = context.as_of.year if context.as_of else None
    if this_year or not plans:
        plans.setdefault(this_year, proposal)
    since = min(year for year in (*plans, this_year, 9999) if year) - _EARLIER_MONTHS // 12 - 1
    months = context.query("planning_months", since=date(max(since, 1), 1, 1))
    for number in sorted(plans, key=lambda year: year or 0):
        plan = _respelled(plans[number], cells)
        year = _Year(0, 365, 0, 365, range(0))
        if number and context.observed_from and context.as_of:
            year = _Year.within(number, context.observed_from, context.as_of)
        is_approved = "version" in plan.columns
        yield _compared(plan, Actual(cells, months, sites), year, is_approved).with_columns(
            year=pl.lit(number, pl.Int64),
            is_current_year=number == this_year,
            plan_source=pl.lit("approved" if is_approved else "proposal"),
            plan_version=plan["version"][0] if is_approved else None,
            approved_at=plan["approved_at"][0] if is_approved else None,
        )


def _respelled(plan: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """A name's usual spelling can change with the exports that follow an approval."""
    return plan.with_columns(spelled_as(plan[name], cells[name]) for name in SHARE)


def _shares(plan: pl.DataFrame, cells: pl.DataFrame, months: pl.DataFrame, year: _Year) -> pl.DataFrame:
    """Every share of the plan or of the log, with its counts. A site stays in the division that the plan gives it."""
    planned = plan.filter(scope="share").select(*SHARE, "basis", planned="failures_per_year")
    divisions = plan.filter(scope="site").select("site", planned_division="division", is_planned=True).unique("site")
    logged = cells.join(divisions, on="site", how="left").select(
        pl.when("is_planned").then("planned_division").otherwise("division").alias("division"), "site", "asset_type"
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
        .agg(pl.sum(*_COUNTS), steady_sum(pl.col("outage_hours")))
    )
    earlier = counts.filter(pl.col("month_number").is_between(year.earlier_months.start, year.earlier_months.stop - 1))
    by_month = np.zeros((len(year.earlier_months), len(shares)))
    by_month[earlier["month_number"] - year.earlier_months.start, earlier["share"]] = earlier["failures"]
    shares = shares.with_columns(pl.Series(f"month_{at}", values) for at, values in enumerate(by_month))
    return shares.join(this_year, on="share", how="left")


def _compared(plan: pl.DataFrame, actual: Actual, year: _Year, is_approved: bool) -> pl.DataFrame:
    is_logged, planned = pl.col("is_logged"), pl.col("planned")
    month_names = [f"month_{at}" for at in range(len(year.earlier_months))]
    rows = sum_up(
        _shares(plan, actual.cells, actual.months, year).with_columns(watched=pl.when(is_logged).then(planned)),
        pl.sum(*_COUNTS, *month_names),
        steady_sum(pl.col("outage_hours", "planned", "watched")),
        basis=common_basis(),
        is_logged=is_logged.any(),
        is_all_logged=is_logged.all(),
        is_planned=planned.is_not_null().any(),
        is_all_planned=planned.is_not_null().all(),
        has_measures=pl.col("site").is_in(plan.filter(pl.col("measures") != "")["site"].implode()).any(),
    ).with_columns(
        # Failures that no log can show must not lend their allowance to the others.
        planned=pl.when("is_planned").then(pl.when(is_logged).then("watched").otherwise(planned)),
        failures=pl.when(is_logged).then("failures"),
    )
    earlier = rows.select(month_names).to_numpy() if month_names else np.zeros((len(rows), 0))
    total = earlier.sum(axis=1)
    dispersion = dispersion_of(earlier)
    earlier_rate = total * 12 / len(month_names) if month_names else np.full(len(rows), np.nan)
    elapsed, remaining = (days * 24 / HOURS_IN_YEAR for days in (year.days_observed, year.days_to_come))
    failures = rows["failures"].cast(pl.Float64).to_numpy()
    progress = judge(rows["planned"].to_numpy(), failures, elapsed, remaining, earlier_rate, dispersion)
    rows = rows.with_columns(**vars(progress), dispersion=dispersion)
    downtime = _downtime(rows, plan, actual, year)
    return rows.select(
        *("scope", *SHARE, "label", "basis", "failures", *vars(progress)),
        pl.when(is_logged).then("dispersion"),
        planned_failures_per_year="planned",
        elapsed_share=pl.when(is_logged).then(year.days_observed / year.days),
        reason=_reason(year, is_approved),
    ).join(downtime, on=("scope", "site"), how="left", maintain_order="left")


def _downtime(rows: pl.DataFrame, plan: pl.DataFrame, actual: Actual, year: _Year) -> pl.DataFrame:
    """Each site's availability as the targets have it: from its failures that stop it, and their mean outage."""
    targets = plan.filter(scope="site").unique("site")
    sites = (
        rows.filter(scope="site")
        .join(
            targets.select("site", planned_availability="availability", planned_restore_hours="restore_hours"),
            on="site",
            how="left",
        )
        .join(actual.sites, on="site", how="left")
    )
    is_known = (
        pl.col("is_logged")
        & ~pl.col("is_depot").fill_null(False)
        & (actual.months["timed"].sum() > 0 and year.days_observed > 0)
    )
    mean_outage = pl.when(is_known).then(pl.col("outage_hours") / pl.col("timed"))
    hours, observed = pl.col("hours"), 24 * year.days_observed
    sites = sites.with_columns(
        restore_hours=mean_outage,
        hours=pl.when(is_known, pl.col("stops") == 0).then(0.0).otherwise(pl.col("stops") * mean_outage),
        planned_hours=(1 / pl.col("planned_availability") - 1) * observed,
    ).with_columns(pl.col("restore_cv").fill_null(1), availability=observed / (observed + hours))
    figures = sites.select("planned_hours", "hours", "planned_restore_hours", "restore_cv", "dispersion")
    chance, verdict = judge_downtime(*figures.to_numpy().T)
    return sites.select(
        *("scope", "site", "planned_availability", "availability", "planned_restore_hours", "restore_hours"),
        downtime_p=chance,
        availability_verdict=pl.Series(verdict, dtype=pl.String).replace("", None),
    )


def _reason(year: _Year, is_approved: bool) -> pl.Expr:
    is_logged, is_planned = pl.col("is_logged"), pl.col("is_planned")
    return reason_from(
        (~is_logged, "No failure log covers it in this year."),
        (~is_planned, "It has appeared since the plan was approved."),
        (is_logged & ~pl.col("is_all_logged"), "Sites that no failure log covers are left out of the allowance."),
        (is_planned & ~pl.col("is_all_planned"), "The count includes sites or types that the plan lacks."),
        (
            is_logged & (year.days_observed + year.days_to_come < year.days),
            "The log starts within the year, and the allowance starts with it.",
        ),
        (
            is_logged & (not is_approved and len(year.earlier_months) < 12),
            "The proposal rests largely on the failures that it is compared with.",
        ),
        (pl.col("has_measures") & (not is_approved), "The proposal assumes measures that may not be in place yet."),
    )
