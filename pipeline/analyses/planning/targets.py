"""Each site's targets on every basis that applies, and the one of them that is proposed."""

from dataclasses import replace

import numpy as np
import polars as pl

from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.planning.options import Weighed, result_columns
from pipeline.analyses.planning.scopes import steady_sum
from pipeline.analyses.planning.sections import LACKS, lacks
from pipeline.analyses.wording import figure, reason_from
from pipeline.planning.limits import BASES
from pipeline.planning.sections import performance

_TOO_MANY = "Too many sets of measures remain to search exactly. Group alternatives with `choice`, or remove some."
_FEW_FAILURES = 10


def site_targets(inputs: Inputs, weighed: Weighed, history_years: int) -> pl.DataFrame:
    sites = inputs.sites.with_columns(row=pl.int_range(pl.len()))
    best = weighed.options.filter(position=1).with_columns(
        status=pl.when("is_feasible").then(pl.lit("ok")).otherwise(pl.lit("infeasible")),
        reason=pl.when(~pl.col("is_feasible")).then("reason"),
    )
    unsolved = _unsolved(inputs, sites, weighed).join(best, on=("row", "basis"), how="anti")
    targets = pl.concat([best, unsolved, _from_history(inputs, sites, history_years)], how="diagonal_relaxed")
    about = sites.select("row", "site", "division", "plan_basis", "has_measures", "source_failures_per_year")
    return _with_proposal(targets.join(about, on="row"))


def fleet_targets(cells: pl.DataFrame, improvement_percent: float, history_years: int) -> pl.DataFrame:
    """From history, for the assets of each type that have no site."""
    types = cells.filter(pl.col("site").is_null()).group_by("asset_type")
    sums = types.agg(steady_sum(pl.col("history_per_year", "past_failures")), pl.max("history_years"))
    return sums.sort("asset_type").select(
        "asset_type",
        **_history_columns(history_years),
        is_proposed=True,
        failures_per_year=pl.col("history_per_year") * (1 - improvement_percent / 100),
    )


def _history_columns(history_years: int) -> dict[str, pl.Expr]:
    failures, years = pl.col("past_failures"), pl.col("history_years")
    reason = reason_from(
        (
            years < history_years - 0.01,
            pl.format(f"The log covers only {{}} of the {history_years} years.", figure(years, 3)),
        ),
        (failures == 0, "Nothing failed in those years, so the target is zero."),
        (
            failures.is_between(1, _FEW_FAILURES - 1),
            pl.format("It rests on few failures ({}).", failures.cast(pl.Int64)),
        ),
        ((failures > 0) & (pl.col("history_per_year") == 0), "Its assets are no longer in use."),
    )
    constants = {"basis": "history", "status": "ok", "measures": "", "is_feasible": True, "added_cost": 0.0}
    return {**{name: pl.lit(value) for name, value in constants.items()}, "reason": reason}


def _from_history(inputs: Inputs, sites: pl.DataFrame, history_years: int) -> pl.DataFrame:
    today = inputs.sections
    rate = inputs["history_per_year"] * (1 - np.nan_to_num(inputs["improvement_percent"]) / 100)
    with np.errstate(all="ignore"):
        change = np.where(today.failures_per_year > 0, rate / today.failures_per_year, 1)
    # A target of no failures must not turn an unknown availability into a perfect one.
    stopping = np.where(np.isnan(performance(today).availability), np.nan, today.stopping_share)
    after = replace(
        today, failures_per_year=rate, dangerous_per_year=today.dangerous_per_year * change, stopping_share=stopping
    )
    result = performance(after)
    costs = {"annual_cost": today.annual_cost, "total_cost": today.annual_cost + result.annual_damage}
    figures = pl.DataFrame(result_columns(after, result) | costs).fill_nan(None)
    figures = figures.with_columns(pl.when(~sites["is_closed"]).then(pl.exclude("failures_per_year")))
    return sites.select("row", **_history_columns(history_years)).hstack(figures).drop_nulls("failures_per_year")


def _unsolved(inputs: Inputs, sites: pl.DataFrame, weighed: Weighed) -> pl.DataFrame:
    """For each basis that a site asks for, what would stand in its way."""
    sites = sites.with_columns(availability=pl.Series(performance(inputs.sections).availability).fill_nan(None))
    sites = sites.filter(~pl.col("is_closed"))
    frames = []
    for basis, key in BASES.items():
        cases = lacks() | {
            "no_dangerous_rate": pl.col("max_dangerous_per_year").is_not_null() & pl.col("dangerous_per_year").is_null()
        }
        if basis == "availability_floor":
            cases["no_traffic"] = pl.col("required_trains_per_day").is_not_null() & pl.col("pass_minutes").is_null()
            del cases["no_delay_cost"]
        cases["too_many_sets"] = pl.col("row").is_in(list(weighed.abandoned))
        frames.append(
            sites.drop_nulls(key).select(
                "row",
                basis=pl.lit(basis),
                status=pl.coalesce(pl.when(holds).then(pl.lit(code)) for code, holds in cases.items()),
                reason=reason_from(*((holds, LACKS.get(code, _TOO_MANY)) for code, holds in cases.items())),
            )
        )
    return pl.concat(frames)


def _with_proposal(targets: pl.DataFrame) -> pl.DataFrame:
    """The stated basis; else the target that misses fewest of the site's limits, at the least total cost.

    With no measures there is nothing to optimise, and history, which carries the stated improvement, comes first.
    """
    is_history = pl.col("basis") == "history"
    prefers_history = ~pl.col("has_measures") & (pl.col("source_failures_per_year") == "failure_log")
    is_feasible = pl.col("is_feasible").fill_null(False)
    order = pl.col("basis").replace_strict({basis: at for at, basis in enumerate([*BASES, "history"])})
    ranked = targets.sort(
        ~is_feasible,
        pl.col("basis").ne_missing(pl.col("plan_basis")),
        is_history != prefers_history,
        "limits_missed",
        pl.col("total_cost").round_sig_figs(12),
        order,
        nulls_last=True,
    )
    return ranked.with_columns(is_proposed=pl.col("row").is_first_distinct() & is_feasible).sort("row", order)
