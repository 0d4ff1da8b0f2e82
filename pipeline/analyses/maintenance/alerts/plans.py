"""Places that have broken the year's plan, or are about to."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alerts.tables import Alert, alert, picked
from pipeline.maintenance.significance import benjamini_hochberg
from pipeline.outcome import counted
from pipeline.planning.progress import with_tolerance

PROGRESS = "mart.plan_progress"


def find(context: Context) -> Iterator[Alert]:
    """A plan that people approved matters even when luck breaks it; a mere proposal only where the excess is real."""
    settings = context.project.alerts
    places = context.table(PROGRESS).filter("is_current_year", pl.col("scope") != "share")
    is_real = benjamini_hochberg(places["excess_p"].to_numpy(), settings.false_discovery_rate)
    # Nobody approved the allowance of a place that had closed: it is only its own rate.
    is_own_rate = (pl.col("planned_failures_per_year") == 0) & (pl.col("allowed_failures") > 0)
    raised = places.filter(
        pl.col("breach_probability") >= settings.breach_probability,
        ((pl.col("plan_source") == "approved") & ~is_own_rate) | pl.Series(is_real),
    )
    for row in raised.sort("excess_p", "label").iter_rows(named=True):
        is_broken = row["failures"] > with_tolerance(row["allowed_failures"])
        outlook = (
            "It is already breached" if is_broken else f"The chance of a breach is {row['breach_probability']:.0%}"
        )
        plan = "plan" if row["plan_source"] == "approved" else "proposed plan"
        yield alert(
            "plan_breach",
            [row[name] for name in ("year", "scope", "division", "site", "asset_type")],
            row["label"],
            f"{counted(row['failures'], 'failure')} so far in {row['year']}, and the {plan} allows "
            f"{row['allowed_failures']:,.1f} by the year's end. {outlook}.",
            since=max(date(row["year"], 1, 1), context.observed_from or date.min),
            observed=row["failures"],
            expected=row["allowed_failures"],
            p_value=row["excess_p"],
            **picked(row, "division", "site", "asset_type", "breach_probability"),
        )
