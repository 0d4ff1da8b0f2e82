"""For a system's card: the sensitivity curves, and the gain from stated improvements."""

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Blocks, Row
from pipeline.report.page.charts import Bar, Plot, Series, bars
from pipeline.report.page.listings import listing, text_listing
from pipeline.report.results import Record
from pipeline.report.translations import Translator
from pipeline.systems.limits import ALL_BLOCKS

_MOST_BLOCKS, _MOST_AGES, _MOST_BARS = 3, 13, 8
_IMPROVEMENT = ("improvement", "blocks", "reliability", "gain", "qualitative_gain", "quantitative_gain", "mean_life")


def sensitivity_curves(tr: Translator, system: Record, curves: pl.DataFrame) -> Blocks:
    """A chart for each of the blocks that gain most and for all together, then the same curves as a table."""
    areas = curves.group_by("block").agg(area=pl.sum("reliability").round(6)).sort(-pl.col("area"), "block")
    blocks = areas.filter(pl.col("block") != ALL_BLOCKS)["block"].head(_MOST_BLOCKS).to_list()
    if not blocks:
        return
    labels = {block: block for block in blocks} | ({ALL_BLOCKS: tr("legend.all_blocks")} if len(areas) > 2 else {})
    by_uplift = {
        label: curves.filter(block=block).sort("uplift_percent", "age").partition_by("uplift_percent")
        for block, label in labels.items()
    }
    ages = curves["age"].unique().sort()
    x = axes.from_zero(tr, ages, axes.age_title(tr, system["unit"]))
    plots = [
        Plot(tr("chart.sensitivity_curves", block=label), x, axes.percent(tr), _series(tr, lines))
        for label, lines in by_uplift.items()
    ]
    yield from (Row(plots[at : at + 2]) for at in range(0, len(plots), 2))
    step = -(-len(ages) // _MOST_AGES)
    headings = [tr("column.block"), tr("axis.age"), *(_uplift(tr, line) for line in by_uplift[blocks[0]])]
    rows = [
        [label, tr.age(ages[at], system["unit"], True), *(tr.probability(line["reliability"][at]) for line in lines)]
        for label, lines in by_uplift.items()
        for at in range(0, len(ages), step)
    ]
    title = tr("table.sensitivity_curves")
    yield text_listing("sensitivity_curves", title, headings, rows, "mart.sensitivity_curves", is_folded=True)


def _series(tr: Translator, lines: list[pl.DataFrame]) -> list[Series]:
    return [
        Series(
            "trace" if at else "line", line["age"], line["reliability"], _uplift(tr, line), f"step{at}" if at else "ink"
        )
        for at, line in enumerate(lines)
    ]


def _uplift(tr: Translator, line: pl.DataFrame) -> str:
    percent = line["uplift_percent"][0]
    return f"+{tr.percent(percent / 100)}" if percent else tr("legend.unchanged")


def stated_improvements(tr: Translator, system: Record, rows: pl.DataFrame) -> Blocks:
    if rows.is_empty():
        return
    rows = rows.sort("gain", "improvement", descending=[True, False], nulls_last=True)
    best = rows.drop_nulls("reliability").head(_MOST_BARS).select("improvement", "reliability").rows()
    drawn = [*best, (tr("legend.unchanged"), system["reliability"])]
    yield Row([bars(tr("chart.improvements"), (Bar(name, value, tr.probability(value)) for name, value in drawn))])
    # Where the system itself has no mean life, only a loss or a missing figure needs its reason.
    reason = pl.when((pl.col("gain").fill_null(-1) < 0) | (system["mean_life"] is not None)).then("reason")
    shown = rows.select(*_IMPROVEMENT, "cost", reason, unit=pl.lit(system["unit"], pl.String))
    yield listing(tr, "improvements", shown, "mart.improvements")
