"""The proposed plan, each site's decision, and the options compared for its target."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.funding import budget_findings, budget_rows
from pipeline.report.page.blocks import Blocks, Card, Finding, Note, Row, truncation_note
from pipeline.report.page.charts import Bar, Bars, bars
from pipeline.report.page.listings import listing, listings_by
from pipeline.report.plan_status import (
    APPROVED_FIGURES,
    DOUBT,
    adjusted_plans,
    counted_failures,
    row_name,
    shown_scopes,
)
from pipeline.report.results import Record, Results, first
from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_MOST_SITES, _MOST_OPTIONS, _MOST_BARS = 12, 30, 8
_OUTCOME = ("measures", "failures_per_year", "availability", "added_cost", "total_cost")
_PROBABILITIES = ("probability_best", "probability_feasible")


def sites_short_of_permitted(results: Results) -> pl.DataFrame:
    """Without those that are too close to call."""
    return _ranked_sites(results).filter(~pl.col("decision").str.starts_with("keep"), DOUBT.is_null())


def decision(tr: Translator, site: Record) -> Finding:
    advice = tr.label("planning.decision", site["decision"])
    return Finding(f"{_availability(tr, site)} {advice}.", site["site"], tone_of(site["decision"]))


def section(results: Results) -> Blocks:
    tr, plan = results.tr, shown_scopes(results.table("mart.proposed_plan"))
    sites, targets = _ranked_sites(results), results.table("mart.targets")
    optimised = targets.filter(pl.col("basis") != "history")["site"].implode()
    detailed = sites.filter(pl.col("decision").is_not_null() | pl.col("site").is_in(optimised))
    cards = [_card(results, site, at == 0) for at, site in enumerate(detailed.head(_MOST_SITES).to_dicts())]
    plan = plan.sort("failures_per_year", "label", descending=[True, False], nulls_last=True)
    if not (plan["measures"] != "").any():
        plan = plan.with_columns(measures=pl.lit(None, pl.String), added_cost=pl.lit(None, pl.Float64))
    plan = plan.rename({"failures_per_year": "planned_failures_per_year", "availability": "planned_availability"})
    columns = (
        "current_failures_per_year",
        "planned_failures_per_year",
        "failure_limit",
        "planned_availability",
        "basis",
        "measures",
        "added_cost",
    )
    levels = (pl.col("availability").alias("actual_availability"), "permitted_availability", "design_availability")
    delays = ("recorded_delay_hours_per_year", "modelled_delay_hours_per_year", "annual_damage")
    yield from _proposal(results, first(plan.filter(scope="whole")))
    yield from listings_by(tr, "proposal", plan.select(row_name(tr), *columns, "scope"), "scope", "mart.proposed_plan")
    adjusted = adjusted_plans(results).select("year", row_name(tr), *APPROVED_FIGURES, "scope")
    yield from listings_by(tr, "adjusted", adjusted, "scope", "mart.approved_plans")
    yield from (Finding(text, tone=tone) for text, tone in budget_findings(results))
    yield listing(
        tr,
        "budget",
        budget_rows(results).drop("division", "next_measures", "next_added_cost"),
        "mart.budget_allocation",
    )
    yield from cards
    yield truncation_note(tr, len(cards), len(detailed), "mart.targets")
    today = sites.select("site", *levels, "capacity_trains_per_day", *delays, "decision", "decision_probability", DOUBT)
    yield listing(tr, "sites", today, "mart.sections", is_folded=True)
    if len(plan):
        yield Note(tr("targets.how"))


def _ranked_sites(results: Results) -> pl.DataFrame:
    """By the ratio of actual to permitted unavailability, then by failures."""
    excess = ((1 - pl.col("availability")) / (1 - pl.col("permitted_availability"))).fill_nan(None)
    sites = results.table("mart.sections")
    return sites.sort(excess, "failures_per_year", "site", descending=[True, True, False], nulls_last=True)


def _proposal(results: Results, whole: Record | None) -> Iterator[Finding]:
    tr = results.tr
    if whole and whole["planned_failures_per_year"] is not None and whole["current_failures_per_year"] is not None:
        planned, now = (
            tr.approximate(whole["planned_failures_per_year"]),
            tr.approximate(whole["current_failures_per_year"]),
        )
        text = tr("targets.unchanged" if planned == now else "targets.proposal", planned=planned, now=now)
        if cost := whole["added_cost"]:
            text += " " + tr("targets.costs" if cost > 0 else "targets.saves", money=tr.money(abs(cost)))
        yield Finding(" ".join([text, *counted_failures(tr, whole)]))
    if len(short := sites_short_of_permitted(results)):
        yield Finding(tr("targets.short", names=tr.names(short["site"], 5)), tone="bad")
    if len(close := _ranked_sites(results).filter("is_too_close")):
        yield Finding(tr("targets.too_close", names=tr.names(close["site"], 5)), tone="watch")
    if len(stuck := results.table("mart.targets").filter(status="infeasible")["site"].drop_nulls().unique().sort()):
        yield Finding(tr("targets.infeasible", names=tr.names(stuck, 5)), tone="bad")


def _availability(tr: Translator, site: Record) -> str:
    if site["availability"] is None or site["permitted_availability"] is None:
        return ""
    actual, permitted = tr.probability(site["availability"]), tr.probability(site["permitted_availability"])
    text = tr("targets.availability", actual=actual, permitted=permitted)
    if site["decision_probability"] not in (None, 1):
        side = "met" if site["decision"].startswith("keep") else "short"
        text += " " + tr(f"targets.probability.{side}", chance=tr.share(site["decision_probability"]))
    return text


def _card(results: Results, site: Record, is_open: bool) -> Card:
    tr, name = results.tr, pl.Series([site["site"]])
    targets = results.table("mart.targets").filter(site=site["site"]).sort(~pl.col("is_proposed"), "basis")
    proposed = first(targets.filter("is_proposed"))
    options = results.rows_of("mart.target_options", "site", name)
    bases = {basis: at for at, basis in enumerate(targets["basis"])}
    options = options.sort(pl.col("basis").replace_strict(bases, default=len(bases)), "position")
    nothing = pl.when(pl.col("basis") != "history").then(pl.col("measures").replace("", tr("planning.option.nothing")))
    targets, options = (rows.with_columns(measures=nothing) for rows in (targets, options))
    sentences = [_availability(tr, site)]
    if site["is_too_close"]:
        sentences.append(tr("targets.leaning", decision=tr.label("planning.decision", site["decision"]).lower()))
    if site["design_availability"] is not None:
        sentences.append(tr("targets.design", value=tr.probability(site["design_availability"])))
    if site["status"] != "ok":
        sentences.append(f"{tr.label('planning.status', site['status'])}.")
    if site["annual_damage"] is not None:
        sentences.append(tr("targets.damage", money=tr.money(site["annual_damage"])))
    if proposed and proposed["measures"]:
        sentences.append(tr("targets.measures", measures=proposed["measures"]))
    if proposed and proposed["is_too_close"] and proposed["probability_best"] is not None:
        best, feasible = (tr.share(proposed[name]) for name in _PROBABILITIES)
        sentences.append(tr("targets.choice_too_close", best=best, feasible=feasible))
    targets = targets.select("basis", *_OUTCOME, "status", "missed_limit", *_PROBABILITIES, DOUBT, "is_proposed")
    compared = options.select("basis", *_OUTCOME, "outcome", "missed_limit")
    blocks = [
        Row([_costs(tr, options.filter(basis=proposed["basis"]))]) if proposed else None,
        listing(tr, "targets", targets, "mart.targets"),
        listing(tr, "options", compared, "mart.target_options", _MOST_OPTIONS, is_folded=True),
    ]
    badge, tone = tr.label("planning.decision", site["decision"]), tone_of(site["decision"])
    if site["is_too_close"]:
        badge, tone = tr("planning.doubt.too_close"), tone_of("too_close")
    if site["status"] == "overloaded":
        badge, tone = tr("planning.constraint.overloaded"), "bad"
    return Card(site["site"], " ".join(filter(None, sentences)), blocks, is_open, badge, tone)


def _costs(tr: Translator, options: pl.DataFrame) -> Bars | None:
    """The options on one basis, by the cost that it minimises."""
    if options.is_empty():
        return None
    basis = options["basis"][0]
    cost = "total_cost" if basis == "total_cost" else "annual_cost"
    heading = tr.heading(f"workbook.column.{cost}")
    rows = options.drop_nulls(cost).head(_MOST_BARS).select("measures", cost, "outcome").rows()
    drawn = [
        Bar(measures, amount, f"{tr.number(amount)} · {tr.label('planning.outcome', code).lower()}", tone_of(code))
        for measures, amount, code in rows
    ]
    return bars(f"{tr.label('planning.basis', basis)}. {heading}", drawn)
