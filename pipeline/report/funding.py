"""The budget in words and as a table, for the page and the workbook."""

import math
from collections.abc import Iterator

import polars as pl

from pipeline.report.results import Record, Results, first
from pipeline.report.tones import Tone
from pipeline.report.translations import Translator


def budget_findings(results: Results) -> Iterator[tuple[str, Tone]]:
    if not (budget := first(results.table("mart.budget"))):
        return
    tr, sites = results.tr, results.table("mart.budget_allocation")
    spent, stated = _money(tr, budget["added_cost"]), _money(tr, budget["plan_budget"])
    text = tr("planning.budget.spent", spent=spent, budget=stated, n=budget["n_funded"])
    if (budget["saving"] or 0) > 0:
        text += " " + tr("planning.budget.saves", saving=tr.money(budget["saving"]))
    yield text, "plain"
    if len(short := sites.filter("is_unfunded")["site"]):
        yield tr("planning.budget.short", names=tr.names(short, 5), needed=_money(tr, budget["limits_budget"])), "bad"
    if len(unmet := sites.drop_nulls("unmet_limits").filter(~pl.col("is_unfunded"))["site"]):
        yield tr("planning.budget.unmet", names=tr.names(unmet, 5)), "watch"
    yield _next_step(tr, budget, sites.drop_nulls("next_measures")["site"]), "plain"


def budget_rows(results: Results) -> pl.DataFrame:
    """The sites with unmet limits first, then by their share."""
    sites = results.table("mart.budget_allocation").sort(~pl.col("is_unfunded"), -pl.col("added_cost"), "site")
    named = pl.col("measures", "next_measures").replace("", results.tr("planning.option.nothing"))
    return sites.with_columns(named).select(
        *("site", "division", "measures", "added_cost", "total_cost", "saving", "availability", "unlimited_cost"),
        *("next_measures", "next_added_cost", "reason"),
    )


def _next_step(tr: Translator, budget: Record, sites: pl.Series) -> str:
    if budget["next_budget"] is None:
        return tr("planning.budget.enough")
    needed, cost = _money(tr, budget["next_budget"]), _money(tr, budget["next_step_cost"])
    text = tr("planning.budget.next", budget=needed, cost=cost, names=tr.names(sites, 5))
    if budget["is_next_step_for_limits"]:
        return f"{text} {tr('planning.budget.next_limits')}"
    if budget["next_step_saving"] is None:
        return text
    saving, per_unit = tr.money(budget["next_step_saving"]), tr.significant(budget["saving_per_unit"], 2)
    return f"{text} {tr('planning.budget.next_saves', saving=saving, per_unit=per_unit)}"


def _money(tr: Translator, amount: float) -> str:
    """Rounded up, so that a budget of this much is enough."""
    return f"{tr.number(math.ceil(round(amount, 4)))}\u00a0{tr.currency or ''}".strip()
