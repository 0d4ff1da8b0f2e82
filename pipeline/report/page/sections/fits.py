"""Fitted life distributions: their estimates, plots against the data, goodness of fit, and factor effects."""

from collections.abc import Iterator

import polars as pl

from pipeline.life.comparison import SIGNIFICANCE
from pipeline.life.laws import law_named
from pipeline.report.page import axes
from pipeline.report.page.blocks import Block, Blocks, Card, Finding, Note, Row, truncation_note
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import listing
from pipeline.report.results import Record, Results
from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_MOST_CARDS, _MOST_GROUPS = 12, 500
_TABLES = ("fits", "fit_parameters", "life_curves", "kaplan_meier", "mean_cumulative")
_LIVES = ("unit", "^mean_life(_lower|_upper)?$", "^b10_life(_lower|_upper)?$")
_COMPARED = ("law", "delta_aicc", "gof_p", *_LIVES)


def section(results: Results) -> Blocks:
    tr, best = results.tr, results.query("page/best_fits")
    if best.is_empty():
        return
    shown = best.head(_MOST_CARDS)
    tables = {name: results.rows_of(f"mart.{name}", "group_id", shown["group_id"]) for name in _TABLES}
    cards = [
        _card(tr, fit, {name: rows.filter(group_id=fit["group_id"]) for name, rows in tables.items()}, at < 2)
        for at, fit in enumerate(shown.to_dicts())
    ]
    columns = ("group_label", "n_failures", "law", *_LIVES, "gof_p", "reading", "trend")
    yield from _overview(tr, best)
    yield from cards
    yield truncation_note(tr, len(cards), len(best), "mart.life_curves")
    yield Note(tr("laws.how"))
    yield listing(tr, "laws", best.select(columns), "mart.fits", _MOST_GROUPS)
    yield listing(tr, "factors", results.query("page/factors"), "mart.factor_effects")


def _overview(tr: Translator, best: pl.DataFrame) -> Iterator[Finding]:
    kinds = {
        "wear_out": pl.col("reading") == "wear_out",
        "early_failures": pl.col("reading") == "early_failures",
        "worsening": pl.col("trend") == "worsening",
        "no_law_fits": pl.col("no_law_fits"),
        "sparse": pl.col("is_sparse"),
    }
    for kind, is_of_kind in kinds.items():
        if len(names := best.filter(is_of_kind)["group_label"]):
            text = tr(f"laws.{kind}", names=tr.names(names, 2))
            yield Finding(text, tone="watch" if kind in ("worsening", "no_law_fits") else "plain")


def _card(tr: Translator, fit: Record, tables: dict[str, pl.DataFrame], is_open: bool) -> Card:
    parameters = tables["fit_parameters"].filter(law=fit["law"])
    curve = tables["life_curves"].filter(law=fit["law"]).sort("age")
    steps = _unconditional(tables["kaplan_meier"].sort("age"), fit["law"], parameters)
    charts = [
        _survival_plot(tr, fit, curve, steps),
        _probability_plot(tr, fit, curve, steps),
        _cumulative_failures_plot(tr, fit, tables["mean_cumulative"].sort("age"))
        if fit["trend"] in ("worsening", "improving")
        else _hazard_plot(tr, fit, curve),
    ]
    candidates = tables["fits"].filter(status="ok").sort(~pl.col("is_best"), "delta_aicc", "law", nulls_last=True)
    comparison = listing(tr, "candidates", candidates.select(_COMPARED), "mart.fits", is_folded=True)
    blocks: list[Block] = [Row(charts), Finding(_parameters(tr, fit, parameters)), comparison]
    text = " ".join([*_lives(tr, fit), *_caveats(tr, fit, steps)])
    badge, tone = tr.label("reading", fit["reading"]), tone_of(fit["reading"])
    return Card(fit["group_label"], text, blocks, is_open, badge, tone)


def _bounds(tr: Translator, lower: float | None, upper: float | None) -> str:
    return "" if lower is None or upper is None else f" ({tr.interval(tr.significant(lower), tr.significant(upper))})"


def _lives(tr: Translator, fit: Record) -> Iterator[str]:
    yield tr("laws.basis", law=tr.term(fit["law"]), n=fit["n_failures"])
    for name in ("mean_life", "b10_life"):
        if fit[name] is not None and fit[name] > 0:
            age = tr.age(fit[name], fit["unit"]) + _bounds(tr, fit[f"{name}_lower"], fit[f"{name}_upper"])
            yield tr(f"laws.{name}", age=age)


def _caveats(tr: Translator, fit: Record, steps: pl.DataFrame) -> Iterator[str]:
    if len(steps) and fit["b10_life"] and fit["b10_life"] < steps["from_age"][0]:
        yield tr("laws.left_truncated", age=tr.age(steps["from_age"][0], fit["unit"]))
    if fit["mean_life"] and fit["oldest_age"] and fit["mean_life"] > fit["oldest_age"]:
        yield tr("laws.extrapolated", age=tr.age(fit["oldest_age"], fit["unit"]))
    if fit["gof_p"] is not None and fit["gof_p"] < SIGNIFICANCE:
        yield tr("laws.rejected")
    if fit["is_contradicted"]:
        yield tr("laws.contradicted")


def _parameters(tr: Translator, fit: Record, parameters: pl.DataFrame) -> str:
    listed = "; ".join(
        f"{tr.label('parameter', row['parameter'])} {tr.significant(row['estimate'])}"
        + _bounds(tr, row["lower"], row["upper"])
        for row in parameters.sort("parameter").to_dicts()
    )
    return tr("laws.parameters", parameters=listed, n=fit["n_lives"])


def _unconditional(steps: pl.DataFrame, law: str, parameters: pl.DataFrame) -> pl.DataFrame:
    """Under left truncation, Kaplan-Meier is conditional on reaching `from_age`. Scales it by the fit's R(from_age)."""
    reached = 1.0
    if len(steps) and (from_age := steps["from_age"][0]):
        reached = float(law_named(law)(**dict(parameters.select("parameter", "estimate").rows())).survival(from_age))
    return steps.with_columns(
        survival=reached * pl.col("survival"),
        plotting_position=1 - reached * (1 - pl.col("plotting_position")),
        reached=pl.lit(reached),
    )


def _fitted_series(tr: Translator, fit: Record, ages: pl.Series, middle: pl.Series, *bounds: pl.Series) -> list[Series]:
    return [
        Series("band", ages, bounds[0], tr("legend.bounds"), upper=bounds[1]),
        Series("line", ages, middle, tr.term(fit["law"])),
    ]


def _survival_plot(tr: Translator, fit: Record, curve: pl.DataFrame, steps: pl.DataFrame) -> Plot | None:
    if curve.is_empty() or steps.is_empty():
        return None
    ages = [steps["from_age"][0], *steps["age"], max(curve["age"][-1], steps["age"][-1])]
    observed = [steps["reached"][0], *steps["survival"], steps["survival"][-1]]
    series = _fitted_series(tr, fit, *curve.select("age", "survival", "survival_lower", "survival_upper"))
    # Drawn as steps, a downsampled curve would overstate survival between its points.
    is_downsampled = float(steps["failed"].sum()) < fit["n_failures"] - 0.5
    series.append(Series("trace" if is_downsampled else "steps", ages, observed, tr("legend.kaplan_meier"), "c2"))
    x = axes.from_zero(tr, ages, axes.age_title(tr, fit["unit"]))
    return Plot(tr("chart.survival"), x, axes.percent(tr, [*observed, *curve["survival_lower"]]), series)


def _probability_plot(tr: Translator, fit: Record, curve: pl.DataFrame, steps: pl.DataFrame) -> Plot | None:
    steps = steps.filter(pl.col("age") > 0, pl.col("plotting_position").is_between(0, 1, "none"))
    curve = curve.filter(pl.col("age") > 0)
    if curve.is_empty() or steps.is_empty():
        return None
    failed = curve.select(
        "age", "unreliability", lower=1 - pl.col("survival_upper"), upper=1 - pl.col("survival_lower")
    )
    series = _fitted_series(tr, fit, *failed)
    series.append(Series("dots", steps["age"], steps["plotting_position"], tr("legend.failures"), "c2"))
    x = axes.logarithmic(tr, steps["age"].to_list(), axes.age_title(tr, fit["unit"]))
    return Plot(tr("chart.probability"), x, axes.weibull_probability(tr, steps["plotting_position"].to_list()), series)


def _hazard_plot(tr: Translator, fit: Record, curve: pl.DataFrame) -> Plot | None:
    curve = curve.filter(pl.col("hazard") > 0)
    if len(curve) < 2:
        return None
    # A decreasing hazard is unbounded at age zero, so the youngest ages do not set the scale.
    older = curve.filter(pl.col("age") >= pl.col("age").max() / 50)
    highest = older.select(pl.min_horizontal(pl.max("hazard_upper"), 2 * pl.max("hazard"))).item()
    per = axes.rate_base(highest)
    series = _fitted_series(tr, fit, *curve.select("age", pl.col("hazard", "hazard_lower", "hazard_upper") * per))
    x = axes.from_zero(tr, curve["age"], axes.age_title(tr, fit["unit"]))
    title = tr("chart.hazard", per=tr.age(per, fit["unit"], is_stated=True))
    return Plot(title, x, axes.linear(tr, [per * highest]), series)


def _cumulative_failures_plot(tr: Translator, fit: Record, steps: pl.DataFrame) -> Plot | None:
    if len(steps) < 2:
        return None
    ages = steps["age"]
    series = [
        Series("band", ages, steps["mean_failures_lower"], tr("legend.bounds"), "c2", steps["mean_failures_upper"]),
        Series("trace", ages, steps["mean_failures"], tr("legend.actual"), "c2"),
        Series("line", ages, steps["power_law_failures"], tr("legend.power_law")),
    ]
    x = axes.from_zero(tr, ages, axes.age_title(tr, fit["unit"], f"axis.{fit['time_axis']}"))
    y = axes.linear(tr, [*steps["mean_failures"], *steps["power_law_failures"]])
    return Plot(tr(f"chart.cumulative.{fit['trend']}"), x, y, series)
