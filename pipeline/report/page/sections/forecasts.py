"""Failure forecasts, their back-test, spares, and the assets most likely to fail."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Blocks, Finding, Note, Row
from pipeline.report.page.charts import Bar, Bars, Plot, Series, bars
from pipeline.report.page.listings import listing, listings_by
from pipeline.report.results import Record, Results, first
from pipeline.report.translations import Translator

_MOST_FINDINGS, _MOST_BARS, _MOST_GROUPS = 3, 8, 300
# Below this coverage, the 90% prediction intervals are flagged as too narrow.
_LEAST_COVERAGE = 0.8
_ERRORS = ("coverage", "mean_absolute_error", "last_period_mean_absolute_error")


def section(results: Results) -> Blocks:
    tr, forecasts = results.tr, results.table("mart.forecasts").drop_nulls("expected")
    if forecasts.is_empty():
        return
    forecasts = forecasts.sort("horizon_days", "expected", "group_label", descending=[False, True, False])
    horizon = forecasts["horizon_days"][0]
    nearest = forecasts.filter(horizon_days=horizon)
    types = nearest.filter(level="asset")
    parts = nearest.join(
        results.table("core.groups"), how="anti", left_on="group_id", right_on="parent_group_id", maintain_order="left"
    )
    accuracy = results.table("mart.forecast_accuracy").sort("horizon_days", "level")
    spares = results.table("mart.spares").drop_nulls("spares").sort("spares", "group_label", descending=[True, False])
    stock = ("group_label", "spares", "expected_demand", "lead_time_days", "probability", "n_active_devices")
    yield from (_finding(tr, row) for row in types.head(_MOST_FINDINGS).to_dicts())
    yield from _backtest_finding(tr, first(accuracy.filter(level="all", horizon_days=horizon)))
    yield Row([_expected(tr, types if len(types) > 1 else parts), _backtest(results, first(types))])
    yield from listings_by(tr, "forecasts", _by_horizon(forecasts), "level", "mart.forecasts", _MOST_GROUPS)
    accuracy = accuracy.select("level", "horizon_days", "n_forecasts", *_ERRORS)
    yield listing(tr, "accuracy", accuracy, "mart.forecast_accuracy", is_folded=True)
    yield from listings_by(
        tr, "spares", spares.select(*stock, "level").rename({"spares": "stock"}), "level", "mart.spares"
    )
    if len(spares):
        yield Note(tr("forecasts.spares"))
    yield listing(tr, "risks", results.query("page/risks"), "mart.asset_risks", total=results.size("mart.asset_risks"))


def _range(tr: Translator, row: Record) -> str:
    return tr.interval(tr.number(row["lower"]), tr.number(row["upper"]))


def _finding(tr: Translator, row: Record) -> Finding:
    text = tr(
        "forecasts.expected", n=row["horizon_days"], expected=tr.approximate(row["expected"]), span=_range(tr, row)
    )
    if row["last_period"] is not None:
        text += " " + tr("forecasts.last_period", n=row["last_period"])
    return Finding(text, row["group_label"])


def _backtest_finding(tr: Translator, accuracy: Record | None) -> Iterator[Finding]:
    if not accuracy or accuracy["coverage"] is None:
        yield Finding(tr("forecasts.untested"), tone="watch")
        return
    text = tr("forecasts.coverage", n=accuracy["n_forecasts"], share=tr.share(accuracy["coverage"]))
    if (ratio := accuracy["error_ratio"]) is not None:
        text += " " + tr("forecasts.better" if ratio <= 1 else "forecasts.worse", share=tr.share(abs(1 - ratio)))
    is_accurate = accuracy["coverage"] >= _LEAST_COVERAGE and (ratio or 0) <= 1
    yield Finding(text, tone="good" if is_accurate else "watch")


def _by_horizon(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Pivots to a row for each group and a column for each horizon."""
    wide = forecasts.select("group_id", "group_label", "level").unique(maintain_order=True)
    for rows in forecasts.partition_by("horizon_days"):
        name = f"expected@{rows['horizon_days'][0]}"
        columns = {name: "expected", f"{name}_lower": "lower", f"{name}_upper": "upper"}
        wide = wide.join(rows.select("group_id", **columns), on="group_id", how="left", maintain_order="left")
    return wide.drop("group_id")


def _expected(tr: Translator, rows: pl.DataFrame) -> Bars | None:
    def bar(row: Record) -> Bar:
        text = f"{tr.approximate(row['expected'])} ({_range(tr, row)})"
        return Bar(row["group_label"], row["expected"], text, bounds=(row["lower"], row["upper"]))

    return bars(tr("chart.forecast", n=rows["horizon_days"][0]), map(bar, rows.head(_MOST_BARS).to_dicts()))


def _backtest(results: Results, group: Record | None) -> Plot | None:
    if group is None:
        return None
    tr, past = results.tr, results.rows_of("mart.forecast_backtests", "group_id", pl.Series([group["group_id"]]))
    past = past.filter(horizon_days=group["horizon_days"]).drop_nulls("expected").sort("origin")
    if len(past) < 2:
        return None
    places = [axes.month_number(day) + (day.day - 16) / 31 for day in past["origin"]]
    tooltips = [f"{tr.day(day)}: {tr.count('failure', count)}" for day, count in past.select("origin", "actual").rows()]
    series = [
        Series("band", places, past["lower"], tr("legend.interval"), upper=past["upper"]),
        Series("line", places, past["expected"], tr("legend.forecast")),
        Series("dots", places, past["actual"], tr("legend.actual"), "c2", tooltips=tooltips),
    ]
    y = axes.linear(tr, [*past["upper"], *past["actual"]], is_whole=True)
    title = tr("chart.backtest", group=group["group_label"], n=group["horizon_days"])
    return Plot(title, axes.monthly(tr, past["origin"].to_list()), y, series)
