"""The year's failures and availability against the plan."""

from collections.abc import Iterator
from math import floor

import polars as pl

from pipeline.maintenance.significance import benjamini_hochberg
from pipeline.planning.progress import with_tolerance
from pipeline.report.page.blocks import Answer, Finding, Note, Row, Section
from pipeline.report.page.charts import Bar, Bars, bars
from pipeline.report.page.listings import listing
from pipeline.report.page.results import Record, Results, first
from pipeline.report.page.wording import Words
from pipeline.report.plan_rows import is_circular, name_of
from pipeline.report.tones import TONES

_MOST_BARS = 12
_SCOPES = ("whole", "division", "site", "asset_type")
_SO_FAR = ("failures", "expected_so_far", "projected_failures", "allowed_failures", "breach_probability")


def answer(results: Results) -> Answer:
    say, year = results.say, _this_year(results)
    whole = first(year.filter(scope="whole"))
    if whole is None:
        has_targets = not results.table("mart.proposed_plan").is_empty()
        why = Finding(say("plan.no_log" if has_targets else "workbook.summary.nothing"))
        return Answer("on_plan", say("plan.nothing"), "plain", [why], "targets")
    headline, tone = say.code("planning.verdict", whole["verdict"]), TONES.get(whole["verdict"], "plain")
    if _is_circular(results, whole) and tone == "good":
        return Answer("on_plan", say("plan.too_early"), "plain", [Finding(_standing(results, whole))], "plan")
    if whole["plan_source"] == "proposal":
        headline = say("plan.against_proposal", verdict=headline)
    doubts = list(_excesses(results, year))
    if len(results.table("mart.export_arrivals").filter("is_overdue", kind="failures")):
        doubts.append(Finding(say("plan.late_log"), tone="watch"))
    findings = [*_count_and_outlook(say, whole), *doubts, Finding(_standing(results, whole))]
    return Answer("on_plan", headline, "watch" if doubts and tone == "good" else tone, findings, "plan")


def section(results: Results) -> Section:
    say, year = results.say, _this_year(results)
    whole = first(year.filter(scope="whole"))
    if whole is None:
        return Section("plan")
    sites = year.filter(pl.col("availability").is_not_null()).sort("downtime_p", "label", nulls_last=True)
    compared = ("failures", "allowed_failures") if _year_is_over(whole) else _SO_FAR
    earlier = results.table("mart.plan_progress").filter(~pl.col("is_current_year"), scope="whole").sort("year")
    availability = ("planned_availability", "restore_hours", "planned_restore_hours", "availability_verdict")
    return Section(
        "plan",
        [
            *_count_and_outlook(say, whole),
            Finding(" ".join([_standing(results, whole), *_cautions(results, whole)])),
            Row([_against_plan(say, year.filter(scope=scope), scope) for scope in ("site", "asset_type")]),
            listing(
                say,
                "progress",
                year.select(name_of(say), *compared, "verdict", "scope").rename({"failures": "failures_so_far"}),
                "mart.plan_progress",
            ),
            listing(say, "site_progress", sites.select("site", "availability", *availability), "mart.plan_progress"),
            listing(
                say,
                "other_years",
                earlier.select("year", "failures", "allowed_failures", "verdict"),
                "mart.plan_progress",
            ),
            Note(say("plan.how")),
            Note(say("plan.site_availability")) if len(sites) else None,
        ],
    )


def _this_year(results: Results) -> pl.DataFrame:
    """The whole and the divisions first, then the places furthest over plan."""
    rows = results.table("mart.plan_progress").filter(
        "is_current_year", pl.col("scope").is_in(_SCOPES), pl.col("failures").is_not_null()
    )
    rank = pl.col("scope").replace_strict({"whole": 0, "division": 1}, default=2)
    return rows.sort(rank, "excess_p", "label", "scope", nulls_last=True)


def _count_and_outlook(say: Words, whole: Record) -> Iterator[Finding]:
    if whole["allowed_failures"] is None or whole["expected_so_far"] is None:
        return
    so_far = whole["expected_so_far"]
    is_barely_over = round(so_far) == whole["failures"] > with_tolerance(so_far)
    allowed = say.number(floor(so_far * 10) / 10, 1) if is_barely_over else say.about(so_far)
    yield Finding(
        say("plan.so_far", n=whole["failures"], year=whole["year"], allowed=allowed),
        tone=TONES.get(whole["verdict"], "plain"),
    )
    if _year_is_over(whole) or whole["projected_failures"] is None:
        return
    projected, allowed = say.about(whole["projected_failures"]), say.about(whole["allowed_failures"])
    if whole["failures"] > with_tolerance(whole["allowed_failures"]):
        yield Finding(say("plan.breached", projected=projected, allowed=allowed))
    else:
        chance = say.chance(whole["breach_probability"])
        yield Finding(say("plan.outlook", projected=projected, allowed=allowed, chance=chance))


def _year_is_over(whole: Record) -> bool:
    return bool(whole["expected_so_far"] and whole["expected_so_far"] >= whole["allowed_failures"] * (1 - 1e-9))


def _excesses(results: Results, year: pl.DataFrame) -> Iterator[Finding]:
    """Among many places some are far over plan by luck, so those named here allow for how many there are."""
    say, rate = results.say, results.project.alerts.false_discovery_rate
    places = year.filter(pl.col("scope").is_in(["site", "asset_type"]))
    for verdict, chance in (("verdict", "excess_p"), ("availability_verdict", "downtime_p")):
        tested = places.drop_nulls(chance).sort(chance, "label")
        over = tested.filter(
            pl.Series(benjamini_hochberg(tested[chance].to_numpy(), rate)), pl.col(verdict) == "real_excess"
        )
        if len(over):
            yield Finding(say(f"plan.over.{verdict}", names=say.listed(over["label"])), tone="bad")


def _is_circular(results: Results, whole: Record) -> bool:
    return is_circular(whole, results.period["observed_from"], results.period["as_of"])


def _standing(results: Results, whole: Record) -> str:
    say = results.say
    if _is_circular(results, whole):
        return f"{say('workbook.summary.proposal')} {say('workbook.summary.short')}"
    if whole["plan_source"] != "approved":
        return say("workbook.summary.proposal")
    day = say.day(whole["approved_at"])
    return say("workbook.summary.approved", year=whole["year"], version=whole["plan_version"], day=day)


def _cautions(results: Results, whole: Record) -> Iterator[str]:
    say = results.say
    if whole["plan_source"] == "proposal" and (results.table("mart.proposed_plan")["measures"] != "").any():
        yield say("workbook.summary.measures")
    if count := len(results.table("mart.plan_progress").filter("is_current_year", scope="site", verdict="no_data")):
        yield say("workbook.summary.unlogged", count=say.number(count))


def _against_plan(say: Words, places: pl.DataFrame, scope: str) -> Bars | None:
    return bars(
        say(f"chart.plan_by_{scope}"),
        (
            Bar(
                row["label"],
                row["failures"],
                f"{say.number(row['failures'])} / {say.about(row['expected_so_far'])}",
                TONES.get(row["verdict"], "plain"),
                mark=row["expected_so_far"],
            )
            for row in places.drop_nulls("expected_so_far").head(_MOST_BARS).to_dicts()
        ),
    )
