"""Repair policies, and the groups that renewal would help."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Card, Finding, Note, Row, Section
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import cut_note, listing
from pipeline.report.page.results import Record, Results
from pipeline.report.page.wording import Words
from pipeline.report.tones import TONES

_MOST_POLICIES = 10
# Short intervals make the ratio run off to infinity.
_HIGHEST_RATIO = 4
_LIMITS = ("boundary_interval", "limit_age", "interval_for_target_mtbf", "interval_for_target_rate")


def section(results: Results) -> Section:
    say, policies = results.say, results.table("mart.repair_policies").sort("policy")
    cards = [_card(results, policy, at < 2) for at, policy in enumerate(policies.head(_MOST_POLICIES).to_dicts())]
    columns = ("policy", "unit", "interval", "^restored_age.*$", "mtbf", "mtbf_ratio", "cheapest_interval")
    renewals = results.query("page/renewals")
    return Section(
        "policies",
        [
            *cards,
            Note(say("word.no_unit")) if policies["unit"].has_nulls() else None,
            cut_note(say, len(cards), len(policies), "mart.repair_policies"),
            listing(
                say,
                "policies",
                policies.select(*columns, policy_verdict="verdict"),
                "mart.repair_policies",
                is_folded=len(policies) <= _MOST_POLICIES,
            ),
            listing(say, "renewals", renewals, "mart.policy_curves", 100),
            Note(say("policies.renewals")) if len(renewals) else None,
        ],
    )


def _card(results: Results, policy: Record, is_open: bool) -> Card:
    say = results.say
    grid = results.table("mart.policy_grids").filter(policy=policy["policy"]).sort("restored_age", "interval")
    remark = Note(policy["reason"], is_english=True) if policy["reason"] else None
    blocks = [*_advice(say, policy), Row([_ratios(say, policy, grid), _costs(say, policy, grid)]), remark]
    badge, tone = say.code("policy_verdict", policy["verdict"]), TONES.get(policy["verdict"], "plain")
    return Card(policy["policy"], _effect(say, policy), blocks, is_open, badge, tone)


def _effect(say: Words, policy: Record) -> str:
    if policy["mtbf"] is None or policy["mean_life"] is None:
        return say("word.no_figures")
    unit = policy["unit"]
    return say(
        "policies.effect",
        interval=say.age(policy["interval"], unit, is_stated=True),
        mtbf=say.age(policy["mtbf"], unit),
        without=say.age(policy["mean_life"], unit),
    )


def _advice(say: Words, policy: Record) -> Iterator[Finding]:
    def age(name: str) -> str:
        return say.age(policy[name], policy["unit"])

    if policy["restored_age_lower"] is not None:
        upper = "∞" if policy["restored_age_upper"] is None else say.figure(policy["restored_age_upper"])
        bounds = say.span(say.figure(policy["restored_age_lower"]), upper)
        yield Finding(say("policies.estimated", age=age("restored_age"), bounds=bounds, n=policy["n_overhauls"]))
    yield from (Finding(say(f"policies.{name}", age=age(name))) for name in _LIMITS if policy[name])
    if policy["cheapest_interval"] and policy["cheapest_cost_rate"] and policy["no_policy_cost_rate"]:
        share = policy["cheapest_cost_rate"] / policy["no_policy_cost_rate"]
        phrase = "policies.cheapest" if share < 1 else "policies.never_cheaper"
        yield Finding(say(phrase, age=age("cheapest_interval"), share=say.share(share)))


def _ratios(say: Words, policy: Record, grid: pl.DataFrame) -> Plot | None:
    grid = grid.drop_nulls("mtbf_ratio")
    if grid.is_empty() or policy["mtbf_ratio"] is None:
        return None
    x = axes.along(say, grid["interval"], axes.age_title(say, policy["unit"], "axis.interval"))
    y = axes.even(say, [1.2, 1.3 * policy["mtbf_ratio"], *grid["mtbf_ratio"].clip(upper_bound=_HIGHEST_RATIO)])
    others = grid.filter(~pl.col("is_policy_age")).partition_by("restored_age")
    depths = [*grid.filter("is_policy_age").partition_by("restored_age"), *others[:: len(others) // 3 + 1]]
    series = [Series("dashes", [x.low, x.high], [1, 1], say("legend.no_policy"), "ink")]
    for at, line in enumerate(depths):
        label = say("legend.restored_age", age=say.age(line["restored_age"][0], policy["unit"]))
        series.append(Series("line", line["interval"], line["mtbf_ratio"], label, ("c1", "c3", "c4", "c5")[at]))
    series.append(Series("dots", [policy["interval"]], [policy["mtbf_ratio"]], say("legend.this_policy"), "c2"))
    return Plot(say("chart.mtbf_ratio"), x, y, series)


def _costs(say: Words, policy: Record, grid: pl.DataFrame) -> Plot | None:
    line, without = grid.filter("is_policy_age").drop_nulls("cost_rate"), policy["no_policy_cost_rate"]
    if line.is_empty() or not without or policy["cost_rate"] is None:
        return None
    x = axes.along(say, line["interval"], axes.age_title(say, policy["unit"], "axis.interval"))
    own = 100 * policy["cost_rate"] / without
    series = [
        Series("dashes", [x.low, x.high], [100, 100], say("legend.no_policy"), "ink"),
        Series("line", line["interval"], 100 * line["cost_rate"] / without),
        Series("dots", [policy["interval"]], [own], say("legend.this_policy"), "c2"),
    ]
    return Plot(say("chart.policy_cost"), x, axes.even(say, [150, 1.2 * own]), series)
