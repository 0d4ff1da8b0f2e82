"""The rows of this year's approved plan that deserve an alert: one for each cause."""

from typing import Any

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.scopes import PLACE_GRAIN, memberships
from pipeline.planning.progress import is_breach

Row = dict[str, Any]

_EXCESS = pl.col("failures") - pl.col("expected_so_far").fill_null(0)
# The share of a site's excess that one asset type must have to be its cause.
_PLAINLY = 0.8
# What other alerts leave of a sum's excess is a cause of its own at this multiple of the way from target to limit.
_MARGINS = 2


def breaches(context: Context) -> list[Row]:
    """Rows of `mart.plan_progress`, the most significant first.

    A site is raised, unless an asset type is the cause there and at other sites. A wider row is raised only for an
    excess that the narrower alerts do not account for.
    """
    year = context.table("mart.plan_progress").filter("is_current_year", plan_source="approved").with_row_index("row")
    figures = year.select("failures", "failure_limit", "breach_probability", "excess_p").cast(pl.Float64)
    failures, limit, chance, excess_p = figures.to_numpy().T
    is_raised = pl.Series(is_breach(failures, limit, chance, excess_p, context.project.alerts.breach_probability))
    # What had closed before the plan was made is allowed only its usual rate, which nobody approved.
    is_unplanned = (pl.col("planned_failures_per_year") == 0) & (pl.col("allowed_failures") > 0)
    raised = year.filter(is_raised, ~is_unplanned, pl.col("scope") != "share", verdict="real_excess")
    if raised.is_empty():
        return []
    shares = year.filter(pl.col("failures").is_not_null(), scope="share")
    shares = shares.select(
        *PLACE_GRAIN[1:], share="row", excess=_EXCESS, expected=pl.col("expected_so_far").fill_null(0)
    )
    members = memberships(shares).join(raised.select(*PLACE_GRAIN, "row"), on=PLACE_GRAIN, nulls_equal=True)
    excesses = {row: dict(part.select("share", "excess").rows()) for (row,), part in members.group_by("row")}

    causes = _sites_by_cause(members)
    is_type = pl.col("scope") == "asset_type"
    is_cause = is_type & pl.col("asset_type").is_in(causes["share_asset_type"].implode())
    is_named = (pl.col("scope") == "site") | is_cause
    width = pl.col("scope").replace_strict({"division": 1, "region": 2, "whole": 3}, default=0)
    candidates = raised.filter(~pl.col("row").is_in(causes["row"].implode())).with_columns(is_named=is_named)
    found: list[Row] = []
    covered: set[int] = set()
    for row in candidates.sort(~pl.col("is_named"), pl.col("expected_so_far").round(6), width, "row").to_dicts():
        own = excesses[row["row"]]
        left = sum(excess for share, excess in own.items() if share not in covered)
        margin = row["limit_so_far"] - row["expected_so_far"]
        if row["is_named"] or covered.isdisjoint(own) or left > _MARGINS * max(margin, 1):
            found.append(row)
            covered.update(own)
    return sorted(found, key=lambda row: (row["excess_p"], row["label"]))


def _sites_by_cause(members: pl.DataFrame) -> pl.DataFrame:
    """The shares that hold nearly all of a raised site's excess, where a raised type does so at several sites."""
    excess, expected = (pl.col(name) / pl.sum(name).over("row") for name in ("excess", "expected"))
    types = members.filter(scope="asset_type")["asset_type"].implode()
    shares = members.filter(scope="site").filter(excess >= _PLAINLY, expected < _PLAINLY)
    return shares.filter(pl.col("share_asset_type").is_in(types), pl.len().over("share_asset_type") > 1)
