"""Each group's conclusion, with the evidence behind it: fits against the data, failure modes and factor effects."""

from collections.abc import Iterator

import polars as pl

from pipeline.life.comparison import SIGNIFICANCE
from pipeline.life.laws import law_named
from pipeline.report.conclusions import conclusions
from pipeline.report.page import axes
from pipeline.report.page.blocks import Block, Blocks, Card, Finding, Note, Row, truncation_note
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import listing, listings_by
from pipeline.report.results import Record, Results, first
from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_MOST_CARDS, _MOST_GROUPS = 12, 500
_TABLES = ("fits", "fit_parameters", "life_curves", "kaplan_meier", "mean_cumulative", "failure_modes")
_LIVES = ("unit", "^mean_life(_lower|_upper)?$", "^b10_life(_lower|_upper)?$")
# The usual reading of AICc differences, and of the goodness-of-fit test.
_STANDING = pl.coalesce(
    pl.when(pl.col("delta_aicc") <= most).then(pl.lit(standing))
    for standing, most in (("closest", 0), ("as_close", 2), ("further", 10), ("far", float("inf")))
)
_AGREEMENT = (pl.col("gof_p") < SIGNIFICANCE).replace_strict({False: "agrees", True: "departs"}, default="untested")
_COMPARED = ("law", _STANDING.alias("standing"), _AGREEMENT.alias("agreement"), *_LIVES)
_MODES = ("cause", "n_failures", "unit", "^shape.*$", "^b10_life.*$", "mean_life_without", "reason")
# A gain is quoted only for a cause with a fitted shape, and only if it is at least this.
_LEAST_GAIN = 0.05


def section(results: Results) -> Blocks:
    tr, groups = results.tr, conclusions(results)
    if groups.is_empty():
        return
    fitted = groups.filter("has_fit")
    shown = fitted.head(_MOST_CARDS)
    tables = {name: results.rows_of(f"mart.{name}", "group_id", shown["group_id"]) for name in _TABLES}
    cards = [
        _card(tr, group, {name: rows.filter(group_id=group["group_id"]) for name, rows in tables.items()}, at < 2)
        for at, group in enumerate(shown.to_dicts())
    ]
    columns = ("group_label", "n_failures", "pattern", "evidence", *_LIVES, "law", "trend", "reason")
    yield from _overview(tr, groups)
    yield Note(tr("laws.strength"))
    yield from cards
    yield truncation_note(tr, len(cards), len(fitted), "mart.life_curves")
    yield Note(tr("laws.how"))
    yield from listings_by(
        tr, "laws", groups.select(*columns, "level"), "level", "mart.group_reliability", _MOST_GROUPS
    )
    yield listing(tr, "factors", results.query("page/factors"), "mart.factor_effects")


def _overview(tr: Translator, groups: pl.DataFrame) -> Iterator[Finding]:
    is_known, is_strong = pl.col("evidence") != "none", pl.col("evidence") == "strong"
    # What is renewed is a part, never the whole that holds it.
    wears_out = (pl.col("pattern") == "wear_out") & ~pl.col("is_made_of_parts")
    kinds = {
        "wear_out": wears_out & is_strong,
        "wear_out_weak": wears_out & is_known & ~is_strong,
        "early_failures": (pl.col("pattern") == "early_failures") & is_strong,
        "early_failures_weak": (pl.col("pattern") == "early_failures") & is_known & ~is_strong,
        "worsening": pl.col("trend") == "worsening",
        "contradicted": pl.col("is_contradicted") & is_known,
        "no_evidence": ~is_known,
    }
    for kind, is_of_kind in kinds.items():
        if len(names := groups.filter(is_of_kind)["group_label"]):
            text = tr(f"laws.{kind}", names=tr.names(names, 2))
            yield Finding(text, tone="watch" if kind in ("worsening", "contradicted") else "plain")


def _card(tr: Translator, group: Record, tables: dict[str, pl.DataFrame], is_open: bool) -> Card:
    """The text is the conclusion. The charts show the evidence: the lives as logged, and their best distribution."""
    fit = tables["fits"].filter("is_best").row(0, named=True) | {name: group[name] for name in ("trend", "time_axis")}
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
    # A normal distribution can put B10 below zero.
    candidates = candidates.with_columns(
        pl.when(pl.col("b10_life") > 0).then(pl.col("^b10_life(_lower|_upper)?$").clip(0))
    )
    library = group["confirmed_by"]
    blocks: list[Block] = [
        Row(charts),
        Note(tr.message(group["trend_reason"])) if group["trend"] == "improving" and group["trend_reason"] else None,
        Note(tr("laws.charts_differ")) if group["model"] != "renewal" else None,
        Finding(_parameters(tr, fit, parameters), detail=library and tr("laws.confirmed", library=library)),
        *_failure_modes(tr, tables["failure_modes"]),
        listing(tr, "candidates", candidates.select(_COMPARED), "mart.fits", is_folded=True),
    ]
    text = " ".join([*_conclusion(tr, group), *_cautions(tr, group, fit, steps)])
    badge = tr("laws.pattern_unknown") if group["pattern"] == "unknown" else tr.label("pattern", group["pattern"])
    return Card(group["group_label"], text, blocks, is_open, badge, tone_of(group["pattern"]))


def _conclusion(tr: Translator, group: Record) -> Iterator[str]:
    """For a figure that lies beyond the data, the conclusion's `reason` says what it is more than."""
    yield tr(f"laws.evidence.{group['evidence']}", n=group["n_failures"])
    if group["evidence"] == "none":
        return
    for name in ("b10_life", "mean_life"):
        if group[name] is not None:
            yield tr(f"laws.{name}", age=tr.age(group[name], group["unit"]) + tr.bracketed(group, name, tr.significant))


def _cautions(tr: Translator, group: Record, fit: Record, steps: pl.DataFrame) -> Iterator[str]:
    if len(steps) and fit["b10_life"] and max(fit["b10_life"], 0) < steps["from_age"][0]:
        yield tr("laws.left_truncated", age=tr.age(steps["from_age"][0], group["unit"]))
    if group["mean_life"] and group["oldest_age"] and group["mean_life"] > group["oldest_age"]:
        yield tr("laws.extrapolated", age=tr.age(group["oldest_age"], group["unit"]))
    if group["reason"]:
        yield group["reason"]


def _failure_modes(tr: Translator, modes: pl.DataFrame) -> Blocks:
    if len(modes) < 2:
        return
    modes = modes.sort("mean_life_gain", "n_failures", "cause", descending=[True, True, False])
    if top := first(modes.drop_nulls("cause").head(1).filter(pl.col("mean_life_gain") >= _LEAST_GAIN, law="weibull")):
        text = tr("laws.mode", cause=top["cause"], gain=tr.percent(top["mean_life_gain"]), n=top["n_failures"])
        yield Finding(text, detail=top["reason"] and tr.message(top["reason"]))
    named = modes.with_columns(pl.col("cause").fill_null(tr("causes.not_given")))
    yield listing(tr, "modes", named.select(_MODES), "mart.failure_modes", 30, is_folded=True)


def _parameters(tr: Translator, fit: Record, parameters: pl.DataFrame) -> str:
    mu = first(parameters.filter(law="truncated_normal", parameter="mu"))
    if mu and min(mu["estimate"], mu["lower"] or 0) < 0:
        return tr("laws.parameters_cut", law=tr.term(fit["law"]), n=fit["n_lives"])
    listed = "; ".join(
        f"{tr.label('parameter', row['parameter'])} {tr.significant(row['estimate'])}"
        + tr.bracketed(row, "estimate", tr.significant)
        for row in parameters.sort("parameter")
        .rename({"lower": "estimate_lower", "upper": "estimate_upper"})
        .to_dicts()
    )
    return tr("laws.parameters", law=tr.term(fit["law"]), parameters=listed, n=fit["n_lives"])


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
