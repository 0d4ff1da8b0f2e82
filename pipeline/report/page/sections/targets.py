"""The proposed plan, each site's decision, and the options that were weighed for its target."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Card, Finding, Note, Row, Section
from pipeline.report.page.charts import Bar, Bars, bars
from pipeline.report.page.listings import cut_note, listing
from pipeline.report.page.results import Record, Results, first
from pipeline.report.page.wording import Words
from pipeline.report.plan_rows import name_of
from pipeline.report.tones import TONES

_MOST_SITES, _MOST_OPTIONS, _MOST_BARS = 12, 30, 8
_OUTCOME = ("measures", "failures_per_year", "availability", "added_cost", "total_cost")


def sites_short_of_permitted(results: Results) -> pl.DataFrame:
    return _ranked_sites(results).filter(~pl.col("decision").str.starts_with("keep"))


def decision(say: Words, site: Record) -> Finding:
    advice = say.code("planning.decision", site["decision"])
    return Finding(f"{_availability(say, site)} {advice}.", site["site"], TONES.get(site["decision"], "plain"))


def section(results: Results) -> Section:
    say, plan = results.say, results.table("mart.proposed_plan").filter(pl.col("scope") != "share")
    sites, targets = _ranked_sites(results), results.table("mart.targets")
    weighed = targets.filter(pl.col("basis") != "history")["site"].implode()
    detailed = sites.filter(pl.col("decision").is_not_null() | pl.col("site").is_in(weighed))
    cards = [_card(results, site, at == 0) for at, site in enumerate(detailed.head(_MOST_SITES).to_dicts())]
    order = pl.col("scope").replace_strict({"whole": 0, "division": 1, "site": 2}, default=3)
    plan = plan.sort(order, "failures_per_year", "label", descending=[False, True, False], nulls_last=True)
    if not (plan["measures"] != "").any():
        plan = plan.with_columns(measures=pl.lit(None, pl.String), added_cost=pl.lit(None, pl.Float64))
    plan = plan.rename({"failures_per_year": "planned_failures_per_year", "availability": "planned_availability"})
    columns = ("current_failures_per_year", "^planned_.*$", "basis", "measures", "added_cost")
    levels = (pl.col("availability").alias("actual_availability"), "permitted_availability", "design_availability")
    delays = ("recorded_delay_hours_per_year", "modelled_delay_hours_per_year", "annual_damage")
    return Section(
        "targets",
        [
            *_proposal(results, first(plan.filter(scope="whole"))),
            listing(
                say,
                "proposal",
                plan.select(name_of(say), *columns),
                "mart.proposed_plan",
            ),
            *cards,
            cut_note(say, len(cards), len(detailed), "mart.targets"),
            listing(
                say,
                "sites",
                sites.select("site", *levels, "capacity_trains_per_day", *delays, "decision"),
                "mart.sections",
                is_folded=True,
            ),
            Note(say("targets.how")) if len(plan) else None,
        ],
    )


def _ranked_sites(results: Results) -> pl.DataFrame:
    """By how many times their downtime is what is permitted, and then by their failures."""
    excess = ((1 - pl.col("availability")) / (1 - pl.col("permitted_availability"))).fill_nan(None)
    sites = results.table("mart.sections")
    return sites.sort(excess, "failures_per_year", "site", descending=[True, True, False], nulls_last=True)


def _proposal(results: Results, whole: Record | None) -> Iterator[Finding]:
    say = results.say
    if whole and whole["planned_failures_per_year"] is not None and whole["current_failures_per_year"] is not None:
        planned, now = say.about(whole["planned_failures_per_year"]), say.about(whole["current_failures_per_year"])
        text = say("targets.proposal", planned=planned, now=now)
        if cost := whole["added_cost"]:
            text += " " + say("targets.costs" if cost > 0 else "targets.saves", money=say.money(abs(cost)))
        yield Finding(text)
    if len(short := sites_short_of_permitted(results)):
        yield Finding(say("targets.short", names=say.listed(short["site"], 5)), tone="bad")
    if len(stuck := results.table("mart.targets").filter(status="infeasible")["site"].drop_nulls().unique().sort()):
        yield Finding(say("targets.infeasible", names=say.listed(stuck, 5)), tone=TONES["infeasible"])


def _availability(say: Words, site: Record) -> str:
    if site["availability"] is None or site["permitted_availability"] is None:
        return ""
    actual, permitted = say.probability(site["availability"]), say.probability(site["permitted_availability"])
    return say("targets.availability", actual=actual, permitted=permitted)


def _card(results: Results, site: Record, is_open: bool) -> Card:
    say, name = results.say, pl.Series([site["site"]])
    targets = results.table("mart.targets").filter(site=site["site"]).sort(~pl.col("is_proposed"), "basis")
    proposed = first(targets.filter("is_proposed"))
    options = results.rows_of("mart.target_options", "site", name)
    bases = {basis: at for at, basis in enumerate(targets["basis"])}
    options = options.sort(pl.col("basis").replace_strict(bases, default=len(bases)), "position")
    nothing = pl.when(pl.col("basis") != "history").then(pl.col("measures").replace("", say("planning.option.nothing")))
    targets, options = (rows.with_columns(measures=nothing) for rows in (targets, options))
    sentences = [_availability(say, site)]
    if site["design_availability"] is not None:
        sentences.append(say("targets.design", value=say.probability(site["design_availability"])))
    if site["status"] != "ok":
        sentences.append(f"{say.code('planning.status', site['status'])}.")
    if site["annual_damage"] is not None:
        sentences.append(say("targets.damage", money=say.money(site["annual_damage"])))
    if proposed and proposed["measures"]:
        sentences.append(say("targets.measures", measures=proposed["measures"]))
    blocks = [
        Row([_costs(say, options.filter(basis=proposed["basis"]))]) if proposed else None,
        listing(
            say, "targets", targets.select("basis", *_OUTCOME, "status", "missed_limit", "is_proposed"), "mart.targets"
        ),
        listing(
            say,
            "options",
            options.select("basis", *_OUTCOME, "outcome", "missed_limit"),
            "mart.target_options",
            _MOST_OPTIONS,
            is_folded=True,
        ),
    ]
    badge, tone = say.code("planning.decision", site["decision"]), TONES.get(site["decision"], "plain")
    if site["status"] == "overloaded":
        badge, tone = say("planning.constraint.overloaded"), "bad"
    return Card(site["site"], " ".join(filter(None, sentences)), blocks, is_open, badge, tone)


def _costs(say: Words, options: pl.DataFrame) -> Bars | None:
    """The options on one basis, by the cost that it minimises."""
    if options.is_empty():
        return None
    basis = options["basis"][0]
    cost = "total_cost" if basis == "total_cost" else "annual_cost"
    heading = say(f"workbook.column.{cost}", currency=f", {say.currency}" if say.currency else "")
    rows = options.drop_nulls(cost).head(_MOST_BARS).select("measures", cost, "outcome").rows()
    return bars(
        f"{say.code('planning.basis', basis)}. {heading}",
        (
            Bar(
                measures,
                amount,
                f"{say.number(amount)} · {say.code('planning.outcome', outcome).lower()}",
                "bad" if outcome == "infeasible" else TONES.get(outcome, "plain"),
            )
            for measures, amount, outcome in rows
        ),
    )
