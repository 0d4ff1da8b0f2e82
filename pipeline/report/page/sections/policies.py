"""Repair policies, and the groups that renewal would help."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Blocks, Card, Finding, Note, Row, truncation_note
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import listing
from pipeline.report.page.sections.repair_cycles import cycle_blocks
from pipeline.report.results import Record, Results
from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_MOST_POLICIES = 10
# The MTBF ratio tends to infinity as the interval tends to zero, so the axis is capped.
_HIGHEST_RATIO = 4
_LIMITS = ("boundary_interval", "limit_age", "interval_for_target_mtbf", "interval_for_target_rate")


def section(results: Results) -> Blocks:
    tr, policies = results.tr, results.table("mart.repair_policies").sort("policy")
    cards = [_card(results, policy, at < 2) for at, policy in enumerate(policies.head(_MOST_POLICIES).to_dicts())]
    columns = ("policy", "unit", "interval", "^restored_age.*$", "mtbf", "mtbf_ratio", "cheapest_interval")
    renewals = results.query("page/renewals")
    yield from cards
    if policies["unit"].has_nulls():
        yield Note(tr("word.no_unit"))
    yield truncation_note(tr, len(cards), len(policies), "mart.repair_policies")
    rows = policies.select(*columns, policy_verdict="verdict")
    yield listing(tr, "policies", rows, "mart.repair_policies", is_folded=len(rows) <= _MOST_POLICIES)
    yield listing(tr, "renewals", renewals, "mart.policy_curves", 100)
    if len(renewals):
        yield Note(tr("policies.renewals"))


def _card(results: Results, policy: Record, is_open: bool) -> Card:
    tr = results.tr
    grid = results.table("mart.policy_grids").filter(policy=policy["policy"]).sort("restored_age", "interval")
    remark = Note(tr.message(policy["reason"])) if policy["reason"] else None
    charts = Row([_ratios(tr, policy, grid), _costs(tr, policy, grid)])
    blocks = [*_advice(tr, policy), charts, *cycle_blocks(results, policy), remark]
    badge, tone = tr.label("policy_verdict", policy["verdict"]), tone_of(policy["verdict"])
    return Card(policy["policy"], _effect(tr, policy), blocks, is_open, badge, tone)


def _effect(tr: Translator, policy: Record) -> str:
    if policy["mtbf"] is None or policy["mean_life"] is None:
        return tr("word.no_figures")
    unit = policy["unit"]
    return tr(
        "policies.effect",
        interval=tr.age(policy["interval"], unit, is_stated=True),
        mtbf=tr.age(policy["mtbf"], unit),
        without=tr.age(policy["mean_life"], unit),
    )


def _advice(tr: Translator, policy: Record) -> Iterator[Finding]:
    def age(name: str) -> str:
        return tr.age(policy[name], policy["unit"])

    if policy["restored_age_lower"] is not None:
        upper = "∞" if policy["restored_age_upper"] is None else tr.significant(policy["restored_age_upper"])
        bounds = tr.interval(tr.significant(policy["restored_age_lower"]), upper)
        yield Finding(tr("policies.estimated", age=age("restored_age"), bounds=bounds, n=policy["n_overhauls"]))
    yield from (Finding(tr(f"policies.{name}", age=age(name))) for name in _LIMITS if policy[name])
    if policy["cheapest_interval"] and policy["cheapest_cost_rate"] and policy["no_policy_cost_rate"]:
        share = policy["cheapest_cost_rate"] / policy["no_policy_cost_rate"]
        phrase = "policies.cheapest" if share < 1 else "policies.never_cheaper"
        yield Finding(tr(phrase, age=age("cheapest_interval"), share=tr.share(share)))


def _ratios(tr: Translator, policy: Record, grid: pl.DataFrame) -> Plot | None:
    grid = grid.drop_nulls("mtbf_ratio")
    if grid.is_empty() or policy["mtbf_ratio"] is None:
        return None
    x = axes.from_zero(tr, grid["interval"], axes.age_title(tr, policy["unit"], "axis.interval"))
    y = axes.linear(tr, [1.2, 1.3 * policy["mtbf_ratio"], *grid["mtbf_ratio"].clip(upper_bound=_HIGHEST_RATIO)])
    others = grid.filter(~pl.col("is_policy_age")).partition_by("restored_age")
    depths = [*grid.filter("is_policy_age").partition_by("restored_age"), *others[:: len(others) // 3 + 1]]
    series = [Series("dashes", [x.low, x.high], [1, 1], tr("legend.no_policy"), "ink")]
    for at, line in enumerate(depths):
        label = tr("legend.restored_age", age=tr.age(line["restored_age"][0], policy["unit"]))
        series.append(Series("line", line["interval"], line["mtbf_ratio"], label, ("c1", "c3", "c4", "c5")[at]))
    series.append(Series("dots", [policy["interval"]], [policy["mtbf_ratio"]], tr("legend.this_policy"), "c2"))
    return Plot(tr("chart.mtbf_ratio"), x, y, series)


def _costs(tr: Translator, policy: Record, grid: pl.DataFrame) -> Plot | None:
    line, without = grid.filter("is_policy_age").drop_nulls("cost_rate"), policy["no_policy_cost_rate"]
    if line.is_empty() or not without or policy["cost_rate"] is None:
        return None
    x = axes.from_zero(tr, line["interval"], axes.age_title(tr, policy["unit"], "axis.interval"))
    own = 100 * policy["cost_rate"] / without
    series = [
        Series("dashes", [x.low, x.high], [100, 100], tr("legend.no_policy"), "ink"),
        Series("line", line["interval"], 100 * line["cost_rate"] / without),
        Series("dots", [policy["interval"]], [own], tr("legend.this_policy"), "c2"),
    ]
    return Plot(tr("chart.policy_cost"), x, axes.linear(tr, [150, 1.2 * own]), series)
