"""The tables of the plan, and of progress against it."""

from pipeline.analyses.planning.target_tables import MEASURES
from pipeline.warehouse.tables import Table, fields, flag, integer, moment, number, text

PLACE = ("scope", "division", "site", "asset_type")

_PLACE = (
    text("scope", "whole, division, site, asset_type, or share for one type at one site. Add rows of one scope only."),
    *fields("division", "site"),
    text("asset_type", "The type of asset, in the scopes asset_type and share; `unspecified` where none is known."),
    text("label", "The row's names, joined for a chart's legend."),
)
_BASIS = text("basis", "As in mart.targets; current where a site has no feasible target; mixed in a sum of several.")

PROPOSED_PLAN = Table(
    "mart.proposed_plan",
    "Tonight's proposal for a year, which `railrel approve` freezes.",
    grain=PLACE,
    columns=(
        *_PLACE,
        _BASIS,
        MEASURES,
        integer("n_sites", "The sites that the row covers."),
        number("current_failures_per_year", "The failures a year before any measure or improvement."),
        number("failures_per_year", "The failures allowed in 365 days."),
        number("availability", "A site's target; for a division or the whole, the mean of its sites' targets."),
        number("restore_hours", "A site's target for the mean time to restore."),
        number("added_cost", "What the measures add to the annual cost."),
        number("annual_cost", "The yearly cost of maintenance, recovery and measures; NULL unless every site has one."),
        number("total_cost", "annual_cost plus the damage from delay; NULL unless every site has one."),
        *fields("reason"),
    ),
    checks=("failures_per_year >= 0", "availability between 0 and 1"),
)
PLAN_PROGRESS = Table(
    "mart.plan_progress",
    "The actual against the plan, for the year of the as-of date and for every year with an approved plan.",
    grain=("year", *PLACE),
    columns=(
        integer("year", "The calendar year; NULL for a proposal where there is no as-of date."),
        flag("is_current_year", "Whether the as-of date falls in the year; true too where `year` is NULL."),
        text("plan_source", "approved, or proposal while the year has no approved plan."),
        integer("plan_version", "The version of the approved plan: always the year's latest."),
        moment("approved_at", "When that version was approved."),
        *_PLACE,
        _BASIS,
        number("planned_failures_per_year", "The failures that the plan allows in 365 days."),
        number("elapsed_share", "The share of the year that the log covers so far, with the place in service."),
        number("allowed_failures", "The failures allowed in the part of the year that is logged and spent in service."),
        number("expected_so_far", "The part of allowed_failures that falls in the time observed."),
        integer("failures", "The failures so far."),
        number("projected_failures", "The failures expected by the year's end."),
        number("breach_probability", "The chance that the year ends with more than allowed_failures."),
        number("excess_p", "The chance of this many failures or more so far, if the true rate were the plan's."),
        number("dispersion", "Variance about their trend over mean of the monthly counts before; at least 1."),
        text("verdict", "on_plan, within_chance, real_excess, not_started, no_data or not_in_plan."),
        number("planned_availability", "A site's target for availability."),
        number("availability", "A site's availability so far, from its failures and their outages."),
        number("downtime_p", "The chance of this much downtime or more so far, if the site were as planned."),
        text("availability_verdict", "on_plan, within_chance or real_excess, for the downtime."),
        number("planned_restore_hours", "A site's target for the mean time to restore."),
        number("restore_hours", "A site's mean outage so far; an open outage counts up to the as-of date."),
        *fields("reason"),
    ),
    checks=("breach_probability between 0 and 1", "excess_p between 0 and 1", "projected_failures >= failures"),
)
