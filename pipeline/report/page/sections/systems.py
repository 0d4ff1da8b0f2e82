"""System reliability, importance measures, sensitivity and redundancy."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Block, Blocks, Card, Finding, Note, Row, truncation_note
from pipeline.report.page.charts import Bar, Plot, Series, bars
from pipeline.report.page.diagrams.systems import block_names, system_diagram
from pipeline.report.page.listings import listing
from pipeline.report.page.sections import system_gains
from pipeline.report.page.sections.redundancy import scheme_charts
from pipeline.report.results import Record, Results, first
from pipeline.report.translations import Translator
from pipeline.systems.limits import ALL_BLOCKS

_MOST_SYSTEMS, _MOST_BARS, _MOST_LINES, _MOST_ROWS = 12, 8, 4, 30
_SURE = 0.9
_ASSEMBLY = ("assembly", "unit", "n_parts", "failure_rate", "mean_life", "mission_time", "^reliability.*$", "reason")
_PART = ("part", "assembly", "n_parts", "nominal_rate", "failure_rate", "share")
_IMPORTANCE = (
    *("block", "restoration_order", "block_reliability", "criticality", "birnbaum", "contribution"),
    *("duplication_gain", "structural_weight", "weakest_link_probability"),
)


def ranked(results: Results) -> pl.DataFrame:
    """The project file's systems, then the automatic ones of the types that fail most."""
    failures = results.table("mart.group_indicators").filter(level="asset").select("asset_type", "failures")
    systems = results.table("mart.systems").join(failures, on="asset_type", how="left")
    places = {system.name: at for at, system in enumerate(results.project.system)}
    place = pl.when(origin="stated").then(pl.col("system").replace_strict(places, default=0)).otherwise(len(places))
    return systems.sort(place, "failures", "system", descending=[False, True, False])


def shown_systems(results: Results) -> pl.DataFrame:
    """Without the automatic systems of one unit, which only repeat their group's distribution."""
    return ranked(results).filter((pl.col("origin") == "stated") | (pl.col("n_units") > 1)).head(_MOST_SYSTEMS)


def importance_in(results: Results, system: Record) -> pl.DataFrame:
    rows = block_names(results, system).renamed(results.table("mart.importance").filter(system=system["system"]))
    return rows.sort("criticality", "block", descending=[True, False], nulls_last=True)


def weakest_link(tr: Translator, importance: pl.DataFrame) -> str | None:
    known = importance.filter(pl.col("criticality") > 0)
    if len(importance) < 2 or not (top := first(known)):
        return None
    tied = known.filter(pl.col("criticality") >= top["criticality"] * (1 - 1e-9))["block"]
    phrase = "systems.weakest" if len(tied) == 1 else "systems.tied"
    text = tr(phrase, block=tr.names(tied), share=tr.share(top["criticality"]))
    if len(tied) > 1 or (chance := top["weakest_link_probability"]) is None:
        return text
    certainty = tr("systems.weakest_sure" if chance >= _SURE else "systems.weakest_unsure", chance=tr.chance(chance))
    return f"{text} {certainty}"


def section(results: Results) -> Blocks:
    tr, systems, shown = results.tr, ranked(results), shown_systems(results)
    columns: tuple[str, ...] = (
        "system",
        "unit",
        "mission_time",
        "^reliability.*$",
        "in_service_reliability",
        "^mean_life.*$",
    )
    columns += ("failure_rate", "availability", "caution")
    yield from (_card(results, system, at < 2) for at, system in enumerate(shown.to_dicts()))
    if len(shown) == _MOST_SYSTEMS:
        yield truncation_note(tr, len(shown), len(systems), "mart.systems")
    if shown.filter(pl.col("mean_life").is_not_null())["unit"].has_nulls():
        yield Note(tr("word.no_unit"))
    if len(shown):
        yield Note(tr("systems.how"))
        yield listing(tr, "systems", systems.select(columns), "mart.systems")
    assemblies = results.table("mart.assemblies").sort("assembly").select(_ASSEMBLY)
    yield listing(tr, "assemblies", assemblies, "mart.assemblies")
    parts = results.table("mart.assembly_parts").sort("assembly", "share", "line", descending=[False, True, False])
    yield listing(tr, "assembly_parts", parts.select(_PART), "mart.assembly_parts", is_folded=True)


def _card(results: Results, system: Record, is_open: bool) -> Card:
    tr, importance, names = results.tr, importance_in(results, system), block_names(results, system)

    def own(table: str) -> pl.DataFrame:
        return names.renamed(results.table(table).filter(system=system["system"]))

    criticality = importance.drop_nulls("criticality").head(_MOST_BARS).select("block", "criticality").rows()
    charts = [
        _curve(tr, system, own("mart.system_curves")),
        bars(tr("chart.criticality"), (Bar(block, share, tr.share(share)) for block, share in criticality)),
        _sensitivity(tr, own("mart.sensitivity")),
    ]
    plans = own("mart.duplication_plans").sort("n_duplicated")
    schemes = own("mart.redundancy_schemes").sort("spares", "scheme")
    cautions, importance = own("mart.system_blocks").select("block", "reason"), importance.drop("reason")
    tables = {
        "importance": importance.join(cautions, on="block", how="left", maintain_order="left").select(
            *_IMPORTANCE, "reason"
        ),
        "duplication_plans": plans.select("n_duplicated", "blocks", "reliability", "cost"),
        "redundancy_schemes": schemes.select(
            "scheme", "spares", "reliability", "mean_life", "mean_life_ratio", unit=pl.lit(system["unit"], pl.String)
        ),
    }
    blocks: list[Block] = [system_diagram(results, system), Row(charts)]
    blocks += _improvements(tr, plans, own("mart.budget_plans"))
    blocks += system_gains.stated_improvements(tr, system, own("mart.improvements"))
    if is_open:
        blocks += system_gains.sensitivity_curves(tr, system, own("mart.sensitivity_curves"))
    blocks.append(scheme_charts(results, system))
    caution = tr.message(system["caution"] or "")
    if rest := tr.message(system["reason"] or "").removeprefix(caution).strip():
        blocks.append(Note(rest))
    blocks += [listing(tr, name, rows, f"mart.{name}", _MOST_ROWS, is_folded=True) for name, rows in tables.items()]
    basis = _basis(results, system) if system["reliability"] is not None else ()
    text = " ".join(filter(None, (*_figures(tr, system), weakest_link(tr, importance), *basis, caution)))
    badge = tr("systems.automatic") if system["origin"] == "automatic" else None
    return Card(system["system"], text or tr("word.no_figures"), blocks, is_open, badge)


def _figures(tr: Translator, system: Record) -> Iterator[str]:
    if system["reliability"] is not None:
        value = tr.probability(system["reliability"]) + tr.bracketed(system, "reliability", tr.probability)
        if system["mission_time"] is None:
            yield tr("systems.reliability", value=value)
        else:
            yield tr("systems.mission", value=value, age=tr.age(system["mission_time"], system["unit"], True))
    if system["in_service_reliability"] is not None:
        yield tr("systems.in_service", value=tr.probability(system["in_service_reliability"]))
    if system["mean_life"] is not None:
        yield tr("systems.mean_life", age=tr.age(system["mean_life"], system["unit"]))
    elif system["mean_life_lower"]:
        yield tr("systems.mean_life_beyond", age=tr.age(system["mean_life_lower"], system["unit"]))


def _basis(results: Results, system: Record) -> Iterator[str]:
    """How strong the evidence for the blocks is, those of nested systems included."""
    tr, stated = results.tr, {each.name: each.blocks.values() for each in results.project.system}
    systems = [system["system"]]
    for name in systems:
        systems += {block.system for block in stated.get(name, ()) if block.system} - set(systems)
    blocks = results.table("mart.system_blocks").filter(pl.col("system").is_in(systems), pl.col("kind") != "system")
    evidence = results.table("mart.group_reliability").select("group_id", "evidence")
    blocks = blocks.join(evidence, on="group_id", how="left", maintain_order="left")
    is_stated = pl.col("kind").is_in(["stated", "fixed", "assembly"])
    logged = blocks.filter(~is_stated)
    weak = logged.filter((pl.col("kind") != "fitted") | pl.col("evidence").ne_missing("strong"))
    if logged.is_empty():
        yield tr("systems.basis.stated")
    elif len(weak):
        yield tr("systems.basis.weak", weak=tr.number(len(weak)), n=len(blocks))
    else:
        yield tr("systems.basis.strong" if len(logged) == len(blocks) else "systems.basis.strong_or_stated")


def _improvements(tr: Translator, plans: pl.DataFrame, within_budget: pl.DataFrame) -> Iterator[Finding]:
    for plan in [*plans.head(1).to_dicts(), *within_budget.to_dicts()]:
        if plan["blocks"] and plan["reliability"] is not None:
            phrase = "systems.budget" if "budget" in plan else "systems.duplicate"
            budget, value = tr.money(plan.get("budget") or 0, is_stated=True), tr.probability(plan["reliability"])
            text = tr(phrase, blocks=plan["blocks"], value=value, budget=budget)
            yield Finding(text if plan["is_optimal"] else f"{text} {tr('systems.not_proven')}")


def _curve(tr: Translator, system: Record, curve: pl.DataFrame) -> Plot | None:
    curve = curve.drop_nulls("reliability").sort("age")
    if len(curve) < 2:
        return None
    series = [Series("line", curve["age"], curve["reliability"], tr("legend.new"))]
    if ((curve["reliability"] - curve["in_service_reliability"]).abs() > 0.005).any():
        series.append(Series("dashes", curve["age"], curve["in_service_reliability"], tr("legend.in_service"), "c3"))
    x = axes.from_zero(tr, curve["age"], axes.age_title(tr, system["unit"]))
    if system["reliability"] is not None and system["mission_time"] and system["mission_time"] <= x.high:
        label = tr("column.mission_time")
        series.append(Series("dots", [system["mission_time"]], [system["reliability"]], label, "c2"))
    return Plot(tr("chart.system_reliability"), x, axes.percent(tr), series)


def _sensitivity(tr: Translator, rows: pl.DataFrame) -> Plot | None:
    """Blocks with the same gains share a line."""
    rows = rows.drop_nulls("relative_importance").sort("block", "uplift_percent")
    rows = rows.with_columns(gain=(100 * pl.col("relative_importance")).round_sig_figs(4))
    if rows.is_empty():
        return None
    blocks = rows.group_by("block", maintain_order=True).agg("uplift_percent", "gain")
    lines = blocks.filter(pl.col("block") != ALL_BLOCKS).group_by("uplift_percent", "gain").agg("block")
    lines = lines.sort(-pl.col("gain").list.last(), pl.col("block").list.first()).head(_MOST_LINES)
    series = [
        Series("dashes", [0, *uplifts], [0, *gains], tr("legend.all_blocks"), "ink")
        for _, uplifts, gains in blocks.filter(block=ALL_BLOCKS).rows()
    ]
    for at, (uplifts, gains, names) in enumerate(lines.rows(), 1):
        series.append(Series("line", [0, *uplifts], [0, *gains], tr.names(names), f"c{at}"))
    x = axes.from_zero(tr, rows["uplift_percent"], tr("axis.uplift"))
    return Plot(tr("chart.sensitivity"), x, axes.linear(tr, rows["gain"]), series)
