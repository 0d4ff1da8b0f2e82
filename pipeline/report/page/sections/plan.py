"""The year's failures and availability against the plan."""

from collections.abc import Iterator
from math import floor

import polars as pl

from pipeline.maintenance.significance import benjamini_hochberg
from pipeline.planning.progress import with_tolerance
from pipeline.report.page.blocks import Answer, Blocks, Finding, Note, Row
from pipeline.report.page.charts import Bar, Bars, bars
from pipeline.report.page.listings import listing
from pipeline.report.plan_status import is_circular, plan_caveats, plan_source, row_name
from pipeline.report.results import Record, Results, first
from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_MOST_BARS = 12
_SCOPES = ("whole", "division", "site", "asset_type")
_SO_FAR = ("failures", "expected_so_far", "projected_failures", "allowed_failures", "breach_probability")


def answer(results: Results) -> Answer:
    tr, year = results.tr, _this_year(results)
    whole = first(year.filter(scope="whole"))
    if whole is None:
        has_targets = not results.table("mart.proposed_plan").is_empty()
        why = Finding(tr("plan.no_log" if has_targets else "workbook.summary.nothing"))
        return Answer("on_plan", tr("plan.nothing"), "plain", [why], "targets")
    headline, tone = tr.label("planning.verdict", whole["verdict"]), tone_of(whole["verdict"])
    source = Finding(plan_source(tr, whole, tr.day))
    if is_circular(results, whole):
        source = Finding(f"{source.text} {tr('workbook.summary.short')}")
        if tone == "good":
            return Answer("on_plan", tr("plan.too_early"), "plain", [source], "plan")
    if whole["plan_source"] == "proposal":
        headline = tr("plan.against_proposal", verdict=headline)
    caveats = list(_excesses(results, year))
    if len(results.table("mart.export_arrivals").filter("is_overdue", kind="failures")):
        caveats.append(Finding(tr("plan.late_log"), tone="watch"))
    findings = [*_count_and_outlook(tr, whole), *caveats, source]
    return Answer("on_plan", headline, "watch" if caveats and tone == "good" else tone, findings, "plan")


def section(results: Results) -> Blocks:
    tr, year = results.tr, _this_year(results)
    whole = first(year.filter(scope="whole"))
    if whole is None:
        return
    sites = year.filter(pl.col("availability").is_not_null()).sort("downtime_p", "label", nulls_last=True)
    compared = ("failures", "allowed_failures") if _year_is_over(whole) else _SO_FAR
    earlier = results.table("mart.plan_progress").filter(~pl.col("is_current_year"), scope="whole").sort("year")
    availability = ("planned_availability", "restore_hours", "planned_restore_hours", "availability_verdict")
    yield from _count_and_outlook(tr, whole)
    yield Finding(" ".join([plan_source(tr, whole, tr.day), *plan_caveats(results, whole)]))
    yield Row([_against_plan(tr, year.filter(scope=scope), scope) for scope in ("site", "asset_type")])
    tables = {
        "progress": year.select(row_name(tr), *compared, "verdict", "scope").rename({"failures": "failures_so_far"}),
        "site_progress": sites.select("site", "availability", *availability),
        "other_years": earlier.select("year", "failures", "allowed_failures", "verdict"),
    }
    yield from (listing(tr, name, rows, "mart.plan_progress") for name, rows in tables.items())
    yield Note(tr("plan.how"))
    if len(sites):
        yield Note(tr("plan.site_availability"))


def _this_year(results: Results) -> pl.DataFrame:
    """The total and the divisions first, then sites and types by the p-value of their excess."""
    rows = results.table("mart.plan_progress").filter(
        "is_current_year", pl.col("scope").is_in(_SCOPES), pl.col("failures").is_not_null()
    )
    rank = pl.col("scope").replace_strict({"whole": 0, "division": 1}, default=2)
    return rows.sort(rank, "excess_p", "label", "scope", nulls_last=True)


def _count_and_outlook(tr: Translator, whole: Record) -> Iterator[Finding]:
    if whole["allowed_failures"] is None or whole["expected_so_far"] is None:
        return
    so_far = whole["expected_so_far"]
    is_barely_over = round(so_far) == whole["failures"] > with_tolerance(so_far)
    allowed = tr.number(floor(so_far * 10) / 10, 1) if is_barely_over else tr.approximate(so_far)
    text = tr("plan.so_far", n=whole["failures"], year=whole["year"], allowed=allowed)
    yield Finding(text, tone=tone_of(whole["verdict"]))
    if _year_is_over(whole) or whole["projected_failures"] is None:
        return
    projected, allowed = tr.approximate(whole["projected_failures"]), tr.approximate(whole["allowed_failures"])
    if whole["failures"] > with_tolerance(whole["allowed_failures"]):
        yield Finding(tr("plan.breached", projected=projected, allowed=allowed))
    else:
        chance = tr.chance(whole["breach_probability"])
        yield Finding(tr("plan.outlook", projected=projected, allowed=allowed, chance=chance))


def _year_is_over(whole: Record) -> bool:
    return bool(whole["expected_so_far"] and whole["expected_so_far"] >= whole["allowed_failures"] * (1 - 1e-9))


def _excesses(results: Results, year: pl.DataFrame) -> Iterator[Finding]:
    """The sites and types that are significantly over plan, with the false discovery rate controlled."""
    tr, rate = results.tr, results.project.alerts.false_discovery_rate
    places = year.filter(pl.col("scope").is_in(["site", "asset_type"]))
    for verdict, p_value in (("verdict", "excess_p"), ("availability_verdict", "downtime_p")):
        tested = places.drop_nulls(p_value).sort(p_value, "label")
        is_significant = pl.Series(benjamini_hochberg(tested[p_value].to_numpy(), rate))
        if len(over := tested.filter(is_significant, pl.col(verdict) == "real_excess")):
            yield Finding(tr(f"plan.over.{verdict}", names=tr.names(over["label"])), tone="bad")


def _against_plan(tr: Translator, places: pl.DataFrame, scope: str) -> Bars | None:
    rows = (
        places.drop_nulls("expected_so_far").head(_MOST_BARS).select("label", "failures", "expected_so_far", "verdict")
    )
    drawn = [
        Bar(label, count, f"{tr.number(count)} / {tr.approximate(allowed)}", tone_of(verdict), mark=allowed)
        for label, count, allowed, verdict in rows.rows()
    ]
    return bars(tr(f"chart.plan_by_{scope}"), drawn)
