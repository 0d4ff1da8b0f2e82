"""The proposed plan: each site's target, shared among its asset types and summed up, with a limit for every row."""

import polars as pl

from pipeline.analyses.planning.history import History, spreads
from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.planning.scopes import (
    PLACE_COLUMNS,
    PLACE_GRAIN,
    PLAN_BASIS,
    SHARE,
    common_basis,
    steady_sum,
    sum_up,
)
from pipeline.analyses.planning.targets import MEASURES
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr, reason_from
from pipeline.planning.failure_limits import SPREAD_COLUMNS, with_limits
from pipeline.planning.limits import BUDGET
from pipeline.warehouse.tables import Table, fields, integer, number

_COSTS = ("annual_cost", "total_cost")
_SITE_COLUMNS = ("measures", "availability", "restore_hours", *_COSTS, "added_cost")

PROPOSED_PLAN = Table(
    "mart.proposed_plan",
    "The proposed plan for a year, which `railrel approve` freezes.",
    grain=PLACE_GRAIN,
    columns=(
        *PLACE_COLUMNS,
        PLAN_BASIS,
        MEASURES,
        integer("n_sites", "The sites that the row covers."),
        number("current_failures_per_year", "The failures a year before any measure or improvement."),
        number("failures_per_year", "The target: the failures expected in 365 days."),
        *fields("failure_limit", *SPREAD_COLUMNS),
        number("availability", "A site's target; for a sum of sites, the mean of its sites' targets."),
        number("restore_hours", "A site's target for the mean time to restore."),
        number("added_cost", "What the measures add to the annual cost."),
        number("annual_cost", "The yearly cost of maintenance, recovery and measures; NULL unless every site has one."),
        number("total_cost", "annual_cost plus the damage from delay; NULL unless every site has one."),
        *fields("reason", "counting_rule"),
    ),
    checks=("failures_per_year >= 0", "availability between 0 and 1"),
    sums=("current_failures_per_year, failures_per_year, added_cost, annual_cost, total_cost within scope",),
)


def proposed_plan(
    inputs: Inputs,
    history: History,
    sections: pl.DataFrame,
    targets: pl.DataFrame,
    cells: pl.DataFrame,
    improvement_percent: float,
) -> pl.DataFrame:
    sites = _site_plans(inputs, sections, targets)
    without_site = cells.filter(pl.col("site").is_null()).select(
        "region",
        *SHARE,
        is_estimated=True,
        basis=pl.lit("history"),
        current_failures_per_year="history_per_year",
        failures_per_year=pl.col("history_per_year") * (1 - improvement_percent / 100),
    )
    shares = pl.concat([_shares(sites, cells), without_site], how="diagonal")
    rates = steady_sum(pl.col("current_failures_per_year", "failures_per_year"))
    rows = sum_up(shares, rates, basis=common_basis(), n_sites=pl.col("share_site").drop_nulls().n_unique())
    rows = rows.join(spreads(history, shares), on=PLACE_GRAIN, how="left", nulls_equal=True, maintain_order="left")
    figures = pl.concat(
        [
            sites.select("region", "division", "site", *_SITE_COLUMNS, "reason", scope=pl.lit("site")),
            _site_sums(sites.with_columns(scope=pl.lit("division")), "region", "division"),
            _site_sums(sites.with_columns(scope=pl.lit("region")), "region"),
            _site_sums(sites.with_columns(scope=pl.lit("whole"))),
        ],
        how="diagonal",
    )
    return with_limits(rows).join(
        figures, on=("scope", "region", "division", "site"), how="left", nulls_equal=True, maintain_order="left"
    )


def _site_plans(inputs: Inputs, sections: pl.DataFrame, targets: pl.DataFrame) -> pl.DataFrame:
    """A site with no feasible target, and no history, is planned to stay as it is."""
    proposed = targets.filter("is_proposed").select("site", "basis", "failures_per_year", *_SITE_COLUMNS, "reason")
    unchanged = (
        sections.join(proposed, on="site", how="anti")
        .drop_nulls("failures_per_year")
        .select("site", "failures_per_year", "availability", "restore_hours", *_COSTS)
        .with_columns(basis=pl.lit("current"), measures=pl.lit(""), added_cost=0.0)
    )
    unmet = targets.filter(status="infeasible").group_by("site")
    unmet_limits = unmet.agg(unmet=message_expr("plan_limits_unmet", basis=pl.col("basis")).str.join("\n"))
    about = inputs.sites.select(
        "site",
        "division",
        "region",
        "plan_basis",
        "is_closed",
        "history_per_year",
        today="failures_per_year",
        is_logged=pl.col("source_failures_per_year") == "failure_log",
    )
    sites = (
        pl.concat([proposed, unchanged], how="diagonal")
        .join(about, on="site")
        .join(unmet_limits, on="site", how="left")
    )
    plan_basis = pl.col("plan_basis")
    return sites.sort("site").with_columns(
        pl.when(pl.col("total_cost").is_finite()).then("total_cost"),
        is_estimated=pl.col("is_logged") | (pl.col("basis") == "history"),
        current_failures_per_year=pl.when(basis="history").then("history_per_year").otherwise("today"),
        reason=reason_from(
            (pl.col("unmet").is_not_null(), pl.col("unmet")),
            (
                (plan_basis != pl.col("basis")) & (pl.col("basis") != BUDGET),
                message_expr("plan_basis_without_target", basis=plan_basis),
            ),
            (pl.col("basis") == "current", Message("plan_current_rate")),
            (pl.col("reason").is_not_null(), pl.col("reason")),
        ),
    )


def _shares(sites: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Splits each site's target among its asset types: by their recent rates, else by their devices, else evenly."""
    weights = [pl.col("history_per_year"), pl.col("devices"), pl.col("basis").is_not_null().cast(pl.Float64)]
    share = pl.coalesce((weight / steady_sum(weight).over("site")).fill_nan(None) for weight in weights)
    rates = ("current_failures_per_year", "failures_per_year")
    types = cells.select("site", "asset_type", "history_per_year", "devices")
    about = ("region", "division", "site", "basis", "is_estimated")
    rows = sites.select(*about, *rates).join(types, on="site", how="left", maintain_order="left_right")
    return rows.select(*about, pl.col("asset_type").fill_null("unspecified"), pl.col(rates) * share)


def _site_sums(sites: pl.DataFrame, *keys: str) -> pl.DataFrame:
    def if_complete(name: str, total: pl.Expr) -> pl.Expr:
        return pl.when(pl.col(name).null_count() == 0).then(total).alias(name)

    sums = (
        sites.filter(~pl.col("is_closed"))
        .group_by("scope", *keys)
        .agg(
            if_complete("availability", steady_sum(pl.col("availability")) / pl.len()),
            *(if_complete(name, steady_sum(pl.col(name))) for name in (*_COSTS, "added_cost")),
            unmet=pl.col("unmet").count(),
        )
    )
    reason = reason_from(
        (pl.col("unmet") > 0, message_expr("plan_sites_unmet", n=pl.col("unmet"))),
        (pl.col("availability").is_null(), Message("plan_availability_incomplete")),
        (pl.col("total_cost").is_null(), Message("plan_costs_incomplete")),
    )
    return sums.with_columns(reason=reason).drop("unmet")
