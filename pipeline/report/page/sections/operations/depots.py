"""Each fleet's time, its vehicles ready against those required, and the reserve that it needs."""

import polars as pl

from pipeline.report.depot_tables import READINESS, TIME_SPLIT, ranked_fleets
from pipeline.report.page import axes
from pipeline.report.page.blocks import Blocks, Finding, Note, Row
from pipeline.report.page.charts import Plot, Series
from pipeline.report.page.listings import listing
from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

_MOST_FLEETS = 4


def section(results: Results) -> Blocks:
    tr, fleets = results.tr, ranked_fleets(results)
    if fleets.is_empty():
        return
    shown, asked = fleets.head(_MOST_FLEETS).to_dicts(), fleets.drop_nulls("required")
    yield from (_finding(tr, fleet) for fleet in shown)
    yield Row([_chart(results, fleet) for fleet in shown if fleet["mean_ready"] is not None])
    yield listing(tr, "fleet_readiness", asked.select("site", "asset_type", *READINESS), "mart.fleet_readiness")
    yield listing(tr, "fleet_time", fleets.select("site", "asset_type", *TIME_SPLIT, "reason"), "mart.fleet_readiness")
    yield Note(tr("depots.how"))


def fleet_name(fleet: Record) -> str:
    return " / ".join(filter(None, (fleet["site"], fleet["asset_type"])))


def _finding(tr: Translator, fleet: Record) -> Finding:
    if fleet["mean_ready"] is None:
        return Finding(tr.message(fleet["reason"]), fleet_name(fleet))
    ready, served = (tr.number(fleet[name], 1) for name in ("mean_ready", "mean_in_service"))
    sentences = [tr("depots.ready", ready=ready, served=served)]
    if fleet["share_short"] is not None:
        sentences.append(tr("depots.short", required=fleet["required"], share=tr.share(fleet["share_short"])))
    if fleet["reserve_needed"] is None:
        return Finding(" ".join(sentences), fleet_name(fleet))
    required, reserve, to_add = fleet["required"], fleet["reserve_needed"], fleet["vehicles_to_add"]
    probability = tr.exact_percent(fleet["probability"])
    sentences += [
        tr("depots.reserve", required=required, probability=probability, total=required + reserve, reserve=reserve),
        tr("depots.today", today=fleet["n_assets"], share=tr.share(fleet["expected_share_short"])),
        tr("depots.add", more=to_add) if to_add else tr("depots.enough"),
    ]
    return Finding(" ".join(sentences), fleet_name(fleet), "bad" if to_add else "good")


def _chart(results: Results, fleet: Record) -> Plot:
    tr, is_own = results.tr, (pl.col(name).eq_missing(fleet[name]) for name in ("site", "asset_type"))
    months = results.table("mart.fleet_months").filter(is_own).sort("month")
    places = [axes.month_number(month) for month in months["month"]]
    series = [
        Series("line", places, months["mean_ready"], tr("workbook.column.mean_ready")),
        Series("dots", places, months["least_ready"], tr("workbook.column.least_ready"), "c2"),
        Series("dashes", places, months["required"], tr("workbook.column.required"), "c3"),
    ]
    series = [each for each in series if any(value is not None for value in each.y)]
    counts = axes.linear(tr, (value for each in series for value in each.y), is_whole=True)
    return Plot(tr("chart.ready", fleet=fleet_name(fleet)), axes.monthly(tr, months["month"].to_list()), counts, series)
