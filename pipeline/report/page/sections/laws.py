"""Fitted life laws: what they say, how well they fit, and what else changes a life."""

from collections.abc import Iterator

import polars as pl

from pipeline.life.comparison import SIGNIFICANCE
from pipeline.report.page.blocks import Block, Card, Finding, Note, Row, Section
from pipeline.report.page.listings import cut_note, listing
from pipeline.report.page.results import Record, Results
from pipeline.report.page.sections import life_charts
from pipeline.report.page.wording import Words
from pipeline.report.tones import TONES

_MOST_CARDS, _MOST_GROUPS = 12, 500
_TABLES = ("fits", "fit_parameters", "life_curves", "kaplan_meier", "mean_cumulative")
_LIVES = ("unit", "^mean_life(_lower|_upper)?$", "^b10_life(_lower|_upper)?$")


def section(results: Results) -> Section:
    say, best = results.say, results.query("page/laws")
    if best.is_empty():
        return Section("laws")
    shown = best.head(_MOST_CARDS)
    tables = {name: results.rows_of(f"mart.{name}", "group_id", shown["group_id"]) for name in _TABLES}
    cards = [
        _card(say, fit, {name: rows.filter(group_id=fit["group_id"]) for name, rows in tables.items()}, at < 2)
        for at, fit in enumerate(shown.to_dicts())
    ]
    columns = ("group_label", "n_failures", "law", *_LIVES, "gof_p", "reading", "trend")
    return Section(
        "laws",
        [
            *_overview(say, best),
            *cards,
            cut_note(say, len(cards), len(best), "mart.life_curves"),
            Note(say("laws.how")),
            listing(say, "laws", best.select(columns), "mart.fits", _MOST_GROUPS),
            listing(say, "factors", results.query("page/factors"), "mart.factor_effects"),
        ],
    )


def _overview(say: Words, best: pl.DataFrame) -> Iterator[Finding]:
    kinds = {
        "wear_out": pl.col("reading") == "wear_out",
        "early_failures": pl.col("reading") == "early_failures",
        "worsening": pl.col("trend") == "worsening",
        "no_law_fits": pl.col("no_law_fits"),
        "sparse": pl.col("is_sparse"),
    }
    for kind, is_of_kind in kinds.items():
        if len(names := best.filter(is_of_kind)["group_label"]):
            text = say(f"laws.{kind}", names=say.listed(names, 2))
            yield Finding(text, tone="watch" if kind in ("worsening", "no_law_fits") else "plain")


def _card(say: Words, fit: Record, tables: dict[str, pl.DataFrame], is_open: bool) -> Card:
    parameters = tables["fit_parameters"].filter(law=fit["law"])
    curve = tables["life_curves"].filter(law=fit["law"]).sort("age")
    steps = life_charts.on_the_laws_scale(tables["kaplan_meier"].sort("age"), fit["law"], parameters)
    charts = [
        life_charts.survival(say, fit, curve, steps),
        life_charts.probability_plot(say, fit, curve, steps),
        life_charts.cumulative_failures(say, fit, tables["mean_cumulative"].sort("age"))
        if fit["trend"] in ("worsening", "improving")
        else life_charts.hazard(say, fit, curve),
    ]
    rivals = tables["fits"].filter(status="ok").sort(~pl.col("is_best"), "delta_aicc", "law", nulls_last=True)
    blocks: list[Block | None] = [
        Row(charts),
        Finding(_parameters(say, fit, parameters)),
        listing(say, "rivals", rivals.select("law", "delta_aicc", "gof_p", *_LIVES), "mart.fits", is_folded=True),
    ]
    text = " ".join([*_lives(say, fit), *_doubts(say, fit, steps)])
    badge, tone = say.code("reading", fit["reading"]), TONES.get(fit["reading"], "plain")
    return Card(fit["group_label"], text, blocks, is_open, badge, tone)


def _bounds(say: Words, lower: float | None, upper: float | None) -> str:
    return "" if lower is None or upper is None else f" ({say.span(say.figure(lower), say.figure(upper))})"


def _lives(say: Words, fit: Record) -> Iterator[str]:
    yield say("laws.basis", law=say.code("law", fit["law"]), n=fit["n_failures"])
    for name in ("mean_life", "b10_life"):
        if fit[name] is not None and fit[name] > 0:
            age = say.age(fit[name], fit["unit"]) + _bounds(say, fit[f"{name}_lower"], fit[f"{name}_upper"])
            yield say(f"laws.{name}", age=age)


def _doubts(say: Words, fit: Record, steps: pl.DataFrame) -> Iterator[str]:
    if len(steps) and fit["b10_life"] and fit["b10_life"] < steps["from_age"][0]:
        yield say("laws.unseen_youth", age=say.age(steps["from_age"][0], fit["unit"]))
    if fit["mean_life"] and fit["oldest_age"] and fit["mean_life"] > fit["oldest_age"]:
        yield say("laws.extrapolated", age=say.age(fit["oldest_age"], fit["unit"]))
    if fit["gof_p"] is not None and fit["gof_p"] < SIGNIFICANCE:
        yield say("laws.rejected")
    if fit["is_contradicted"]:
        yield say("laws.contradicted")


def _parameters(say: Words, fit: Record, parameters: pl.DataFrame) -> str:
    listed = "; ".join(
        f"{say.code('parameter', row['parameter'])} {say.figure(row['estimate'])}"
        + _bounds(say, row["lower"], row["upper"])
        for row in parameters.sort("parameter").to_dicts()
    )
    return say("laws.parameters", parameters=listed, n=fit["n_lives"])
