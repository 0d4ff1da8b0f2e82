"""`plan_budget` spread over the sites: each site's share, the limits left unmet, and what more money would buy."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.planning.scopes import steady_sum
from pipeline.analyses.planning.targets import MEASURES, missed_limit_phrase, option_rows
from pipeline.notices import Message
from pipeline.notices.expressions import joined, message_expr, reason_from
from pipeline.planning.budget import LIMITS, Allocation, allocate
from pipeline.planning.limits import BUDGET, attained, shortfalls
from pipeline.planning.optimiser import Options
from pipeline.planning.probability import SharedBudget
from pipeline.planning.sections import Sections, performance
from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

BUDGET_ALLOCATION = Table(
    "mart.budget_allocation",
    "A site's share of plan_budget. Empty where no budget is stated.",
    grain=("site",),
    columns=(
        *fields("site", "division"),
        MEASURES,
        number("added_cost", "What the measures add to the annual cost; negative for a saving."),
        number("total_cost", "The annual cost and the damage from delay with them; NULL where delay has no price."),
        number("saving", "How far total_cost is below today's."),
        number("recovery_cost", "The yearly cost of restoring with them."),
        number("failures_per_year", "The failures a year with them."),
        number("availability", "The availability with them."),
        text("unmet_limits", "The keys of the site's limits that are missed, or overloaded, joined by commas."),
        flag("is_unfunded", "Whether a limit is missed that a larger budget would meet."),
        number("unlimited_cost", "added_cost if money were no object."),
        text("next_measures", "Its measures after the next step of mart.budget; NULL if that leaves it as it is."),
        number("next_added_cost", "added_cost after that step, likewise."),
        *fields("reason"),
    ),
    checks=("availability between 0 and 1", "unmet_limits is null or reason is not null"),
    sums=("added_cost, total_cost, saving, recovery_cost, failures_per_year, unlimited_cost, next_added_cost",),
)
BUDGET_SUMMARY = Table(
    "mart.budget",
    "What plan_budget buys over all sites, and what more money would. Empty where no budget is stated.",
    grain=("plan_budget",),
    columns=(
        number("plan_budget", "The most that measures may add to the annual cost."),
        number("added_cost", "What the chosen measures add, less their savings."),
        number("saving", "How far they lower the total cost, at the sites where it is known."),
        integer("n_funded", "The sites that get measures."),
        integer("n_unfunded", "The sites that miss a limit which a larger budget would meet."),
        number("limits_budget", "The least budget that meets the binding limits, as far as measures can."),
        number("unlimited_cost", "added_cost if money were no object; a budget above this buys nothing more."),
        number("next_budget", "The least larger budget that buys a better allocation; NULL if none does."),
        number("next_step_cost", "next_budget less added_cost."),
        number("next_step_saving", "How far that step lowers the total cost, net of its own cost."),
        number("saving_per_unit", "next_step_saving over next_step_cost."),
        number(
            "shadow_price", "The net saving from a unit more, were measures divisible; NULL while limits lack money."
        ),
        flag("is_next_step_for_limits", "Whether the step is for a limit, when its saving may be negative."),
        flag("is_exact", "Whether the allocation is proven to be the best."),
    ),
    checks=("added_cost <= plan_budget * (1 + 1e-9) + 0.01", "next_budget >= plan_budget"),
    sums=(),
)


@dataclass(frozen=True)
class Funding:
    """`targets` are rows for `site_targets`, and the sections in `binding` have only their binding limits."""

    sites: pl.DataFrame
    summary: pl.DataFrame
    targets: pl.DataFrame
    binding: SharedBudget


def fund(context: Context, inputs: Inputs) -> Funding | None:
    if (budget := context.project.plan_budget) is None:
        return None
    binding, roles = _roles(inputs)
    if not roles["takes_part"].any():
        context.notify(Message("budget_without_measures"))
    if inputs.sites.is_empty():
        return None
    menus = [menu if takes_part else [] for menu, takes_part in zip(inputs.menus, roles["takes_part"], strict=True)]
    found = allocate(binding, menus, budget)
    roles = roles.with_columns(is_abandoned=pl.int_range(pl.len()).is_in(list(found.abandoned)))
    chosen = option_rows(found.chosen, inputs)
    sites = _site_rows(inputs, roles, found, chosen)
    summary = _summary(sites, found, budget)
    if unfunded := sites.filter("is_unfunded")["site"].to_list():
        context.notify(Message("budget_short", sites=unfunded, needed=np.ceil(round(found.limits_budget, 2))))
    if not found.is_exact or found.abandoned:
        context.notify(Message("budget_not_exact"))

    # A site that only has limits to meet, and is given nothing, keeps its target from history.
    gets_target = pl.col("takes_part") & ~pl.col("is_abandoned") & (pl.col("is_optimised") | (pl.col("members") > 0))
    status = pl.when("is_feasible").then(pl.lit("ok")).when("is_unfunded").then(pl.lit("unfunded"))
    targets = chosen.hstack(roles).join(sites.select("row", "is_unfunded", "reason"), on="row").filter(gets_target)
    targets = targets.select(*chosen.columns, "reason", status=status.otherwise(pl.lit("infeasible")))
    funds = budget - np.minimum(found.chosen.added_cost, 0).sum()
    return Funding(sites, summary, targets, SharedBudget(binding, found.shadow_price, funds))


def _roles(inputs: Inputs) -> tuple[Sections, pl.DataFrame]:
    """The sections with only their binding limits, and each site's part in the budget.

    Capacity and dangerous failures always bind. The limit of a stated `plan_basis` does too, and so does the floor on
    availability where delay has no price, since nothing else then says what availability is worth.
    """
    today, basis = inputs.sections, inputs["plan_basis"]
    result = performance(today)
    misses = shortfalls(BUDGET, today, result)
    is_priced = ~np.isnan(today.delay_cost_per_train_hour) & ~np.isnan(result.annual_damage)
    binds = dict.fromkeys(LIMITS, True) | {
        "min_availability": (basis == "availability_floor") | ~is_priced,
        "max_damage_per_failure": (basis == "damage_limit") & is_priced,
    }
    limits = {key: np.where(binds[key] & ~np.isnan(misses[key]), getattr(today, key), np.nan) for key in LIMITS}
    roles = pl.DataFrame(
        {
            "is_priced": is_priced,
            "is_optimised": is_priced | ~np.isnan(limits["min_availability"]),
            "has_limits": ~np.isnan(list(limits.values())).all(axis=0) | (result.load >= 1),
            "has_unchecked": np.isnan(list(misses.values())).any(axis=0),
            "is_held": (basis == "history") & ~np.isnan(inputs["history_per_year"]),
        }
    )
    is_open = (
        inputs.sites["has_measures"] & ~inputs.sites["is_closed"] & inputs.sites["failures_per_year"].is_not_null()
    )
    takes_part = ~pl.col("is_held") & (pl.col("is_priced") | pl.col("has_limits")) & is_open
    return replace(today, **limits), roles.with_columns(takes_part=takes_part)


def _site_rows(inputs: Inputs, roles: pl.DataFrame, found: Allocation, chosen: pl.DataFrame) -> pl.DataFrame:
    def known(cost: pl.Expr) -> pl.Expr:
        return pl.when(cost.is_finite()).then(cost)

    today, following = inputs.sections, option_rows(found.following or found.chosen, inputs)
    changes = (following["members"] != chosen["members"]) | (following["added_cost"] != chosen["added_cost"])
    rows = chosen.hstack(inputs.sites.select("site", "division", "has_measures", "is_closed")).hstack(roles)
    rows = rows.with_columns(
        known(pl.col("total_cost")),
        saving=known(pl.Series(today.annual_cost + performance(today).annual_damage) - pl.col("total_cost")),
        unlimited_cost=found.unlimited.added_cost,
        next_measures=pl.when(changes).then(following["measures"]),
        next_added_cost=pl.when(changes).then(following["added_cost"]),
        next_saving=known(pl.col("total_cost") - following["total_cost"]),
    )
    rows = rows.join(_unmet_limits(inputs, roles, found), on="row", how="left", maintain_order="left")
    has_measures, takes_part = pl.col("has_measures"), pl.col("takes_part")
    reason = reason_from(
        (~has_measures, Message("budget_no_measures")),
        (has_measures & pl.col("is_held"), Message("budget_held_at_history")),
        (has_measures & ~pl.col("is_held") & ~takes_part, Message("budget_no_criterion")),
        (takes_part & ~pl.col("is_priced"), Message("budget_unpriced")),
        (pl.col("has_unchecked"), Message("budget_limit_unchecked")),
        (pl.col("is_abandoned"), Message("target_too_many_sets")),
    )
    return rows.filter(~pl.col("is_closed")).with_columns(
        pl.col("is_unfunded").fill_null(False), reason=joined(pl.col("unmet"), reason)
    )


def _unmet_limits(inputs: Inputs, roles: pl.DataFrame, found: Allocation) -> pl.DataFrame:
    """For each site that misses any of its limits, binding or not: which, and why."""
    chosen = found.chosen
    sections = replace(chosen.sections, **{key: inputs[key] for key in LIMITS})
    reached = attained(sections, chosen.result)
    is_searched = roles.select(~pl.col("is_held") & ~pl.col("is_abandoned")).to_series()
    misses = pl.concat(
        pl.DataFrame(
            {
                "row": np.arange(len(miss)),
                "missed_value": reached[limit][0],
                "limit_value": reached[limit][1],
                "binds": pl.Series(chosen.misses[limit] > 0) & is_searched,
                "is_in_reach": found.unlimited.misses[limit] == 0,
            }
        )
        .filter(miss > 0)
        .with_columns(missed_limit=pl.lit(limit))
        for limit, miss in shortfalls(BUDGET, sections, chosen.result).items()
    )
    is_unfunded, miss = pl.col("binds") & pl.col("is_in_reach"), missed_limit_phrase()
    why = reason_from(
        (is_unfunded, message_expr("budget_limit_unfunded", miss=miss)),
        (pl.col("binds") & ~is_unfunded, message_expr("budget_limit_out_of_reach", miss=miss)),
        (~pl.col("binds"), message_expr("budget_limit_not_binding", miss=miss)),
    )
    return (
        misses.with_columns(unmet=why, is_unfunded=is_unfunded)
        .group_by("row")
        .agg(pl.col("unmet").str.join("\n"), pl.any("is_unfunded"), unmet_limits=pl.col("missed_limit").str.join(", "))
    )


def _summary(sites: pl.DataFrame, found: Allocation, budget: float) -> pl.DataFrame:
    def violations(options: Options) -> list[float]:
        return [round(key.sum(), 9) for key in options.ranking[:-1]]

    has_next, changed = found.following is not None, pl.col("next_added_cost").is_not_null()
    saving = pl.col("next_saving").filter(changed)
    sums = sites.select(
        steady_sum(pl.col("added_cost", "unlimited_cost")).fill_null(0),
        saving=pl.when(pl.col("saving").count() > 0).then(steady_sum(pl.col("saving"))),
        n_funded=(pl.col("members") > 0).sum(),
        n_unfunded=pl.sum("is_unfunded"),
        next_budget=pl.when(has_next).then(steady_sum(pl.coalesce("next_added_cost", "added_cost"))),
        next_step_saving=pl.when(has_next, saving.null_count() == 0).then(steady_sum(saving)),
    )
    step = pl.col("next_budget") - pl.col("added_cost")
    return sums.with_columns(
        plan_budget=float(budget),
        limits_budget=round(found.limits_budget, 6),
        shadow_price=pl.lit(found.shadow_price if np.isfinite(found.shadow_price) else None, pl.Float64),
        next_step_cost=step,
        saving_per_unit=pl.col("next_step_saving") / step,
        is_next_step_for_limits=pl.lit(
            None if found.following is None else violations(found.following) != violations(found.chosen), pl.Boolean
        ),
        is_exact=found.is_exact and not found.abandoned,
    )
