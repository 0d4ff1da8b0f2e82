"""The proposed plan: each site's target, shared among its asset types and summed to divisions and the whole."""

import polars as pl

from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.planning.scopes import SHARE, common_basis, steady_sum, sum_up
from pipeline.analyses.wording import reason_from

_COSTS = ("annual_cost", "total_cost")
_OF_A_SITE = ("measures", "availability", "restore_hours", *_COSTS, "added_cost")


def proposed_plan(
    inputs: Inputs, sections: pl.DataFrame, targets: pl.DataFrame, cells: pl.DataFrame, improvement_percent: float
) -> pl.DataFrame:
    sites = _site_plans(inputs, sections, targets)
    loose = cells.filter(pl.col("site").is_null()).select(
        *SHARE,
        basis=pl.lit("history"),
        current_failures_per_year="history_per_year",
        failures_per_year=pl.col("history_per_year") * (1 - improvement_percent / 100),
    )
    shares = pl.concat([_shares(sites, cells), loose], how="diagonal")
    rates = steady_sum(pl.col("current_failures_per_year", "failures_per_year"))
    rows = sum_up(shares, rates, basis=common_basis(), n_sites=pl.col("site").drop_nulls().n_unique())
    figures = pl.concat(
        [
            sites.select("division", "site", *_OF_A_SITE, "reason", scope=pl.lit("site")),
            _site_sums(sites.with_columns(scope=pl.lit("division")), "division"),
            _site_sums(sites.with_columns(scope=pl.lit("whole"))),
        ],
        how="diagonal",
    )
    return rows.join(figures, on=("scope", "division", "site"), how="left", nulls_equal=True, maintain_order="left")


def _site_plans(inputs: Inputs, sections: pl.DataFrame, targets: pl.DataFrame) -> pl.DataFrame:
    """A site with no feasible target, and no history, is planned to stay as it is."""
    proposed = targets.filter("is_proposed").select("site", "basis", "failures_per_year", *_OF_A_SITE, "reason")
    unchanged = (
        sections.join(proposed, on="site", how="anti")
        .drop_nulls("failures_per_year")
        .select("site", "failures_per_year", "availability", "restore_hours", *_COSTS)
        .with_columns(basis=pl.lit("current"), measures=pl.lit(""), added_cost=0.0)
    )
    unmet = targets.filter(status="infeasible").group_by("site").agg(unmet=pl.col("basis").str.join(", "))
    about = inputs.sites.select(
        "site", "division", "plan_basis", "is_closed", "history_per_year", today="failures_per_year"
    )
    sites = pl.concat([proposed, unchanged], how="diagonal").join(about, on="site").join(unmet, on="site", how="left")
    return sites.sort("site").with_columns(
        pl.when(pl.col("total_cost").is_finite()).then("total_cost"),
        current_failures_per_year=pl.when(basis="history").then("history_per_year").otherwise("today"),
        reason=reason_from(
            (pl.col("unmet").is_not_null(), pl.format("No set of measures meets the limits of {}.", "unmet")),
            (pl.col("plan_basis") != pl.col("basis"), pl.format("The plan_basis {} gives no target.", "plan_basis")),
            (pl.col("basis") == "current", "With no target, the plan holds the site at today's rate."),
            (pl.col("reason").is_not_null(), pl.col("reason")),
        ),
    )


def _shares(sites: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """By the types' rates on today's exposure; where nothing failed lately, by their devices; else evenly."""
    weights = [pl.col("history_per_year"), pl.col("devices"), pl.col("basis").is_not_null().cast(pl.Float64)]
    share = pl.coalesce((weight / steady_sum(weight).over("site")).fill_nan(None) for weight in weights)
    rates = ("current_failures_per_year", "failures_per_year")
    types = cells.select("site", "asset_type", "history_per_year", "devices")
    rows = sites.select("division", "site", "basis", *rates).join(
        types, on="site", how="left", maintain_order="left_right"
    )
    return rows.select(
        "division", "site", "basis", pl.col("asset_type").fill_null("unspecified"), pl.col(rates) * share
    )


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
        (pl.col("unmet") > 0, pl.format("Sites with a limit that no set of measures meets: {}.", "unmet")),
        (pl.col("availability").is_null(), "Not every site has a target for availability."),
        (pl.col("total_cost").is_null(), "Not every site has costs and damage."),
    )
    return sums.with_columns(reason=reason).drop("unmet")
