"""The year's failures and availability against the plan."""

from collections.abc import Iterator
from math import floor

import polars as pl

from pipeline.maintenance.significance import benjamini_hochberg
from pipeline.planning.progress import with_tolerance
from pipeline.report.page import axes
from pipeline.report.page.blocks import Answer, Blocks, Finding, Note, Row
from pipeline.report.page.charts import Bar, Bars, Plot, Series, bars
from pipeline.report.page.listings import listing, listings_by
from pipeline.report.page.sections import seasons
from pipeline.report.plan_status import is_circular, plan_caveats, plan_source, row_name, shown_scopes, silence_caveats
from pipeline.report.results import Record, Results, first
from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_MOST_BARS = 12
_SO_FAR = ("failures", "expected_so_far", "limit_so_far")
_YEAR_END = ("projected_failures", "allowed_failures", "failure_limit", "breach_probability")
_FINAL = ("failures", "allowed_failures", "failure_limit")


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
        if tone != "bad":
            return Answer("on_plan", tr("plan.too_early"), "plain", [source], "plan")
    if whole["plan_source"] == "proposal":
        headline = tr("plan.against_proposal", verdict=headline)
    caveats = list(_excesses(results, year))
    if len(results.table("mart.export_arrivals").filter("is_overdue", kind="failures")):
        caveats.append(Finding(tr("plan.late_log"), tone="watch"))
    caveats += [Finding(caveat, tone="watch") for caveat in silence_caveats(results)]
    findings = [*_count_and_outlook(tr, whole), *caveats, source]
    return Answer("on_plan", headline, "watch" if caveats and tone != "bad" else tone, findings, "plan")


def section(results: Results) -> Blocks:
    tr, year = results.tr, _this_year(results)
    whole = first(year.filter(scope="whole"))
    if whole is None:
        return
    sites = year.filter(pl.col("availability").is_not_null()).sort("downtime_p", "label", nulls_last=True)
    compared = _FINAL if _year_is_over(whole) else (*_SO_FAR, *_YEAR_END)
    earlier = results.table("mart.plan_progress").filter(~pl.col("is_current_year"), scope="whole").sort("year")
    availability = ("planned_availability", "restore_hours", "planned_restore_hours", "availability_verdict")
    yield from _count_and_outlook(tr, whole)
    yield Finding(" ".join([plan_source(tr, whole, tr.day), *plan_caveats(results, whole)]))
    yield from seasons.allowed_for(results)
    yield Row(
        [
            _by_month(results, whole["year"]),
            *(_against_plan(tr, year.filter(scope=scope), scope) for scope in ("site", "asset_type")),
        ]
    )
    progress = year.select(row_name(tr), *compared, "verdict", "scope").rename({"failures": "failures_so_far"})
    yield from listings_by(tr, "progress", progress, "scope", "mart.plan_progress")
    yield listing(tr, "site_progress", sites.select("site", "availability", *availability), "mart.plan_progress")
    yield listing(tr, "other_years", earlier.select("year", *_FINAL, "verdict"), "mart.plan_progress")
    yield Note(tr("plan.how"))
    if len(sites):
        yield Note(tr("plan.site_availability"))


def _this_year(results: Results) -> pl.DataFrame:
    """The clearest excess first."""
    rows = shown_scopes(results.table("mart.plan_progress").filter("is_current_year")).drop_nulls("failures")
    return rows.sort("excess_p", "label", "scope", nulls_last=True)


def _count_and_outlook(tr: Translator, whole: Record) -> Iterator[Finding]:
    if whole["failure_limit"] is None:
        return
    so_far = whole["expected_so_far"]
    is_barely_over = round(so_far) == whole["failures"] > with_tolerance(so_far)
    allowed = tr.number(floor(so_far * 10) / 10, 1) if is_barely_over else tr.approximate(so_far)
    text = tr(
        "plan.so_far", n=whole["failures"], year=whole["year"], allowed=allowed, limit=tr.number(whole["limit_so_far"])
    )
    yield Finding(text, tone=tone_of(whole["verdict"]))
    if _year_is_over(whole) or whole["projected_failures"] is None:
        return
    figures = {"projected": tr.approximate(whole["projected_failures"]), "limit": tr.number(whole["failure_limit"])}
    if whole["failures"] > whole["failure_limit"]:
        yield Finding(tr("plan.breached", **figures))
    else:
        chance = tr.chance(whole["breach_probability"])
        yield Finding(tr("plan.outlook", **figures, allowed=tr.approximate(whole["allowed_failures"]), chance=chance))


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


def _by_month(results: Results, year: int | None) -> Plot | None:
    tr, rows = results.tr, results.table("mart.plan_monthly").filter(pl.col("year") == (year or 0))
    counted = pl.when(pl.col("failures").count() > 0).then(pl.sum("failures"))
    months = rows.group_by("month").agg(counted, pl.sum("planned_failures")).sort("month")
    if months.is_empty():
        return None
    failures, planned = months["failures"], months["planned_failures"]
    tooltips = [
        f"{tr.month(month)}: {tr.number(count or 0)} / {tr.approximate(target)}"
        for month, count, target in months.rows()
    ]
    series = [
        Series("columns", range(12), failures, tr("legend.actual"), tooltips=tooltips),
        Series("line", range(12), planned, tr("legend.plan"), "c2"),
    ]
    y = axes.linear(tr, [*failures, *planned], is_whole=True)
    return Plot(tr("chart.plan_by_month", year=year), axes.months_of_year(tr), y, series)


def _against_plan(tr: Translator, places: pl.DataFrame, scope: str) -> Bars | None:
    rows = places.drop_nulls("limit_so_far").head(_MOST_BARS).select("label", "failures", "limit_so_far", "verdict")
    drawn = [
        Bar(label, count, f"{tr.number(count)} / {tr.number(limit)}", tone_of(verdict), mark=limit)
        for label, count, limit, verdict in rows.rows()
    ]
    return bars(tr(f"chart.plan_by_{scope}"), drawn)
