"""Each site's target on every basis that applies, the options evaluated for it, and the target proposed."""

from dataclasses import replace

import numpy as np
import polars as pl

from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.planning.scopes import steady_sum
from pipeline.analyses.planning.sections import MISSING_INPUTS, missing_inputs
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr, reason_from
from pipeline.planning.limits import BASES, BUDGET, attained, shortfalls
from pipeline.planning.optimiser import Options, solve
from pipeline.planning.sections import Performance, Sections, performance
from pipeline.warehouse.tables import Table, fields, flag, integer, message, number, text

_FEW_FAILURES = 10
_SAME_COST = 1e-9
_MISSED_LIMITS = {
    "overloaded": "missed_load",
    "required_trains_per_day": "missed_capacity",
    "max_dangerous_per_year": "missed_dangerous_rate",
    "max_damage_per_failure": "missed_damage",
    "min_availability": "missed_availability",
}
_UNSOLVED = MISSING_INPUTS | {
    "no_dangerous_rate": Message("target_no_dangerous_rate"),
    "too_many_sets": Message("target_too_many_sets"),
}

_BASIS = text("basis", "The target's criterion: damage_limit, availability_floor, total_cost, history or budget.")
MEASURES = text("measures", "The names of the measures, joined by commas; empty where there are none.")

_RESULT = (
    MEASURES,
    number("availability", "The availability with these measures."),
    number("failures_per_year", "The failures a year with them."),
    number("restore_hours", "The mean time to restore with them."),
    number("dangerous_per_year", "The dangerous failures a year with them."),
    number("capacity_trains_per_day", "The capacity with them."),
    number("recovery_cost", "The yearly cost of restoring with them; the best one, where a measure gives a range."),
    number("added_cost", "What the measures add to today's annual cost."),
    number("annual_cost", "The yearly cost of maintenance, recovery and the measures."),
    number("annual_damage", "The cost of delay a year."),
    number("damage_per_failure", "annual_damage over failures_per_year."),
    number("total_cost", "annual_cost plus annual_damage."),
    text("missed_limit", "The key of the limit that is missed by most, or overloaded; NULL where all are met."),
    number("missed_value", "The value reached, in that limit's terms."),
    number("limit_value", "That limit."),
)

TARGETS = Table(
    "mart.targets",
    "A site's target on one basis; for assets with no site, an asset type's. If none is feasible, the nearest miss.",
    grain=("site", "asset_type", "basis"),
    columns=(
        *fields("site", "division"),
        text("asset_type", "The type of the assets that have no site; NULL for a site."),
        _BASIS,
        text("status", "ok, infeasible, unfunded, too_many_sets, no_dangerous_rate, or as in mart.sections."),
        flag("is_feasible", "Whether the target meets its limits; NULL where too little is known to say."),
        flag("is_proposed", "Whether this is the target that mart.proposed_plan takes."),
        *_RESULT,
        number("probability_best", "The probability that these measures are the best on this basis; NULL for history."),
        number("probability_feasible", "The probability that they meet its limits."),
        flag("is_too_close", "Whether the choice or is_feasible is less sure than decision_confidence."),
        *fields("reason"),
    ),
    checks=(
        "availability between 0 and 1",
        "failures_per_year >= 0",
        "probability_best between 0 and 1",
        "probability_feasible between 0 and 1",
        "coalesce(is_feasible, false) or reason is not null",
    ),
    sums=(
        "failures_per_year, dangerous_per_year, recovery_cost, annual_damage, added_cost, annual_cost within basis",
        "total_cost within basis",
    ),
)
TARGET_OPTIONS = Table(
    "mart.target_options",
    "A set of measures that was evaluated for a target: doing nothing, each measure alone, and the best sets.",
    grain=("site", "basis", "position"),
    columns=(
        *fields("site", "division"),
        _BASIS,
        integer("position", "The option's place among those listed, from 1 for the best."),
        text("option_kind", "nothing, single or set."),
        text("outcome", "chosen, dearer, tied, infeasible, or nearest_miss where no option is feasible."),
        flag("is_feasible", "Whether the option meets the limits."),
        number("cost_over_chosen", "How much more than the chosen option it costs, in what the basis minimises."),
        *_RESULT,
        message("reason", "Why the option won or lost."),
    ),
    checks=("availability between 0 and 1", "not is_feasible or cost_over_chosen >= 0"),
    sums=(),
)


def evaluate_options(inputs: Inputs) -> tuple[pl.DataFrame, set[int]]:
    """The options, in which `row` is the site's index in the inputs; and the rows with too many sets to search."""
    solutions, abandoned = solve(inputs.sections, inputs.menus)
    options = pl.concat(option_rows(each.options, inputs).with_columns(rank=each.rank) for each in solutions.values())
    return _with_outcomes(options.filter(~inputs.sites["is_closed"].gather(options["row"]))), abandoned


def _result_columns(sections: Sections, result: Performance) -> dict[str, np.ndarray]:
    """The columns that targets and options share, for a section after its measures."""
    return {
        **{key: getattr(sections, key) for key in ("failures_per_year", "restore_hours", "dangerous_per_year")},
        **{key: getattr(result, key) for key in ("availability", "capacity_trains_per_day", "annual_damage")},
        "damage_per_failure": result.damage_per_failure,
        "recovery_cost": sections.recovery_cost,
    }


def option_rows(options: Options, inputs: Inputs) -> pl.DataFrame:
    rows, members = np.ascontiguousarray(options.sets["section"]), np.ascontiguousarray(options.sets["members"])
    misses, reached = options.misses, attained(options.sections, options.result)
    worst = np.argmax(list(misses.values()), axis=0)
    value, limit = np.array([reached[key] for key in misses])[worst, :, np.arange(len(rows))].T
    every_miss = shortfalls(BUDGET, options.sections, options.result)
    names = [
        ", ".join(measure.name for at, measure in enumerate(inputs.measures[row]) if bits >> at & 1)
        for row, bits in zip(rows.tolist(), members.tolist(), strict=True)
    ]
    annual_cost = inputs.sections.annual_cost[rows] + options.added_cost
    is_missed = pl.col("shortfall") > 0
    frame = pl.DataFrame(
        {
            "row": rows,
            "members": members,
            "measures": pl.Series(names, dtype=pl.String),
            **_result_columns(options.sections, options.result),
            "added_cost": options.added_cost,
            "annual_cost": annual_cost,
            "total_cost": annual_cost + options.result.annual_damage,
            "shortfall": options.shortfall,
            "objective": options.objective,
            "limits_missed": np.sum([miss > 0 for miss in every_miss.values()], axis=0),
            "missed_limit": pl.Series(list(misses)).gather(worst),
            "missed_value": value,
            "limit_value": limit,
        }
    )
    return frame.fill_nan(None).with_columns(
        *(pl.when(is_missed).then(name) for name in ("missed_limit", "missed_value", "limit_value")),
        basis=pl.lit(options.basis),
        is_feasible=~is_missed,
    )


def _with_outcomes(options: pl.DataFrame) -> pl.DataFrame:
    # Ranked sets come first, so a single measure that is also ranked keeps its rank.
    options = options.unique(["row", "basis", "members"], keep="first", maintain_order=True).sort(
        "row", "basis", pl.col("rank") != 1, "shortfall", "objective", "total_cost", "members", nulls_last=True
    )
    target = ("row", "basis")
    is_first, is_feasible, size = pl.col("rank") == 1, pl.col("is_feasible"), pl.col("members").bitwise_count_ones()
    least = pl.col("objective").first().over(target)
    excess = (
        pl.when(pl.col("objective") - least > _SAME_COST * least.abs()).then(pl.col("objective") - least).otherwise(0)
    )
    outcomes = {
        "chosen": is_first & is_feasible,
        "nearest_miss": is_first,
        "infeasible": ~is_feasible,
        "dearer": excess > 0,
        "tied": pl.lit(True),
    }
    options = options.with_columns(
        position=pl.int_range(1, pl.len() + 1).over(target),
        option_kind=size.replace_strict({0: "nothing", 1: "single"}, default="set", return_dtype=pl.String),
        outcome=pl.coalesce(pl.when(holds).then(pl.lit(code)) for code, holds in outcomes.items()),
        cost_over_chosen=pl.when(is_feasible).then(excess),
    )
    return options.with_columns(reason=_option_reason())


def missed_limit_phrase() -> pl.Expr:
    numbers = {"value": pl.col("missed_value").round_sig_figs(7), "limit": pl.col("limit_value").round_sig_figs(7)}
    return pl.coalesce(
        pl.when(missed_limit=limit).then(message_expr(key, **numbers)) for limit, key in _MISSED_LIMITS.items()
    )


def _option_reason() -> pl.Expr:
    miss = missed_limit_phrase()
    cost = pl.when(basis="total_cost").then(pl.lit("total cost")).otherwise(pl.lit("annual cost"))
    reasons = {
        "chosen": message_expr("option_chosen", cost=cost),
        "nearest_miss": message_expr("option_nearest_miss", miss=miss),
        "infeasible": message_expr("option_infeasible", miss=miss),
        "dearer": message_expr("option_dearer", cost=cost, excess=pl.col("cost_over_chosen").round_sig_figs(6)),
        "tied": message_expr("option_tied", cost=cost),
    }
    return pl.coalesce(pl.when(outcome=outcome).then(reason) for outcome, reason in reasons.items())


def site_targets(
    inputs: Inputs, options: pl.DataFrame, abandoned: set[int], history_years: int, funded: pl.DataFrame | None
) -> pl.DataFrame:
    """`funded` has the targets that a budget gives; None with no budget."""
    sites = inputs.sites.with_columns(row=pl.int_range(pl.len()))
    best = options.filter(position=1).with_columns(
        status=pl.when("is_feasible").then(pl.lit("ok")).otherwise(pl.lit("infeasible")),
        reason=pl.when(~pl.col("is_feasible")).then("reason"),
    )
    unsolved = _unsolved(inputs, sites, abandoned).join(best, on=("row", "basis"), how="anti")
    parts = [best, unsolved, _from_history(inputs, sites, history_years), *([] if funded is None else [funded])]
    targets = pl.concat(parts, how="diagonal_relaxed")
    about = sites.select("row", "site", "division", "plan_basis", "has_measures", "source_failures_per_year")
    return _with_proposal(targets.join(about, on="row"), has_budget=funded is not None)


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
    short_history = message_expr("target_short_history", years=years.round_sig_figs(3), wanted=history_years)
    reason = reason_from(
        (years < history_years - 0.01, short_history),
        (failures == 0, Message("target_no_failures")),
        (failures.is_between(1, _FEW_FAILURES - 1), message_expr("target_few_failures", n=failures)),
        ((failures > 0) & (pl.col("history_per_year") == 0), Message("target_not_in_use")),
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
    figures = pl.DataFrame(_result_columns(after, result) | costs).fill_nan(None)
    figures = figures.with_columns(pl.when(~sites["is_closed"]).then(pl.exclude("failures_per_year")))
    return sites.select("row", **_history_columns(history_years)).hstack(figures).drop_nulls("failures_per_year")


def _unsolved(inputs: Inputs, sites: pl.DataFrame, abandoned: set[int]) -> pl.DataFrame:
    """For each basis that a site asks for, the status and reason that apply if it has no solution."""
    sites = sites.with_columns(availability=pl.Series(performance(inputs.sections).availability).fill_nan(None))
    sites = sites.filter(~pl.col("is_closed"))
    frames = []
    for basis, key in BASES.items():
        cases = missing_inputs() | {
            "no_dangerous_rate": pl.col("max_dangerous_per_year").is_not_null() & pl.col("dangerous_per_year").is_null()
        }
        if basis == "availability_floor":
            cases["no_traffic"] = pl.col("required_trains_per_day").is_not_null() & pl.col("pass_minutes").is_null()
            del cases["no_delay_cost"], cases["no_route_time"]
        cases["too_many_sets"] = pl.col("row").is_in(list(abandoned))
        frames.append(
            sites.drop_nulls(key).select(
                "row",
                basis=pl.lit(basis),
                status=pl.coalesce(pl.when(holds).then(pl.lit(code)) for code, holds in cases.items()),
                reason=reason_from(*((holds, _UNSOLVED[code]) for code, holds in cases.items())),
            )
        )
    return pl.concat(frames)


def _with_proposal(targets: pl.DataFrame, has_budget: bool) -> pl.DataFrame:
    """The budget's target; else the stated basis; else the one that misses fewest limits, at the least total cost.

    With no measures there is nothing to optimise, and history, which carries the stated improvement, comes first.
    """
    is_history = pl.col("basis") == "history"
    prefers_history = ~pl.col("has_measures") & (pl.col("source_failures_per_year") == "failure_log")
    is_funded, is_affordable = pl.col("basis") == BUDGET, (pl.col("measures") == "") | (not has_budget)
    is_eligible = is_funded | (pl.col("is_feasible") & is_affordable).fill_null(False)
    order = pl.col("basis").replace_strict({basis: at for at, basis in enumerate([*BASES, "history", BUDGET])})
    ranked = targets.sort(
        ~is_eligible,
        ~is_funded,
        pl.col("basis").ne_missing(pl.col("plan_basis")),
        is_history != prefers_history,
        "limits_missed",
        pl.col("total_cost").round_sig_figs(12),
        order,
        nulls_last=True,
    )
    return ranked.with_columns(is_proposed=pl.col("row").is_first_distinct() & is_eligible).sort("row", order)
