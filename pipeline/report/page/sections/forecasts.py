"""Expected failures, how the same forecasts did in the past, spares, and the assets likeliest to fail."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Finding, Note, Row, Section
from pipeline.report.page.charts import Bar, Bars, Plot, Series, bars
from pipeline.report.page.listings import listing
from pipeline.report.page.results import Record, Results, first
from pipeline.report.page.wording import Words

_MOST_FINDINGS, _MOST_BARS, _MOST_GROUPS = 3, 8, 300
# Below this share of hits, 90% intervals are called too narrow.
_LEAST_COVERAGE = 0.8


def section(results: Results) -> Section:
    say, forecasts = results.say, results.table("mart.forecasts").drop_nulls("expected")
    if forecasts.is_empty():
        return Section("forecasts")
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
    errors = ("coverage", "mean_absolute_error", "last_period_mean_absolute_error")
    return Section(
        "forecasts",
        [
            *(_finding(say, row) for row in types.head(_MOST_FINDINGS).to_dicts()),
            *_track_record(say, first(accuracy.filter(level="all", horizon_days=horizon))),
            Row([_expected(say, types if len(types) > 1 else parts), _backtest(results, first(types))]),
            listing(say, "forecasts", _side_by_side(forecasts), "mart.forecasts", _MOST_GROUPS),
            listing(
                say,
                "accuracy",
                accuracy.select("level", "horizon_days", "n_forecasts", *errors),
                "mart.forecast_accuracy",
                is_folded=True,
            ),
            listing(say, "spares", spares.select(stock).rename({"spares": "stock"}), "mart.spares"),
            Note(say("forecasts.spares")) if len(spares) else None,
            listing(
                say, "risks", results.query("page/risks"), "mart.asset_risks", total=results.size("mart.asset_risks")
            ),
        ],
    )


def _range(say: Words, row: Record) -> str:
    return say.span(say.number(row["lower"]), say.number(row["upper"]))


def _finding(say: Words, row: Record) -> Finding:
    text = say("forecasts.expected", n=row["horizon_days"], expected=say.about(row["expected"]), span=_range(say, row))
    if row["last_period"] is not None:
        text += " " + say("forecasts.last_period", n=row["last_period"])
    return Finding(text, row["group_label"])


def _track_record(say: Words, accuracy: Record | None) -> Iterator[Finding]:
    if not accuracy or accuracy["coverage"] is None:
        yield Finding(say("forecasts.untested"), tone="watch")
        return
    text = say("forecasts.coverage", n=accuracy["n_forecasts"], share=say.share(accuracy["coverage"]))
    if (ratio := accuracy["error_ratio"]) is not None:
        text += " " + say("forecasts.better" if ratio <= 1 else "forecasts.worse", share=say.share(abs(1 - ratio)))
    is_sound = accuracy["coverage"] >= _LEAST_COVERAGE and (ratio or 0) <= 1
    yield Finding(text, tone="good" if is_sound else "watch")


def _side_by_side(forecasts: pl.DataFrame) -> pl.DataFrame:
    """A row a group and a column a horizon."""
    wide = forecasts.select("group_id", "group_label").unique(maintain_order=True)
    for rows in forecasts.partition_by("horizon_days"):
        name = f"expected@{rows['horizon_days'][0]}"
        columns = {name: "expected", f"{name}_lower": "lower", f"{name}_upper": "upper"}
        wide = wide.join(rows.select("group_id", **columns), on="group_id", how="left", maintain_order="left")
    return wide.drop("group_id")


def _expected(say: Words, rows: pl.DataFrame) -> Bars | None:
    return bars(
        say("chart.forecast", n=rows["horizon_days"][0]),
        (
            Bar(
                row["group_label"],
                row["expected"],
                f"{say.about(row['expected'])} ({_range(say, row)})",
                bounds=(row["lower"], row["upper"]),
            )
            for row in rows.head(_MOST_BARS).to_dicts()
        ),
    )


def _backtest(results: Results, group: Record | None) -> Plot | None:
    if group is None:
        return None
    say, past = results.say, results.rows_of("mart.forecast_backtests", "group_id", pl.Series([group["group_id"]]))
    past = past.filter(horizon_days=group["horizon_days"]).drop_nulls("expected").sort("origin")
    if len(past) < 2:
        return None
    places = [axes.month_number(day) + (day.day - 16) / 31 for day in past["origin"]]
    hints = [f"{say.day(day)}: {say.count('failure', count)}" for day, count in past.select("origin", "actual").rows()]
    series = [
        Series("band", places, past["lower"], say("legend.interval"), upper=past["upper"]),
        Series("line", places, past["expected"], say("legend.forecast")),
        Series("dots", places, past["actual"], say("legend.actual"), "c2", hints=hints),
    ]
    y = axes.even(say, [*past["upper"], *past["actual"]], is_whole=True)
    title = say("chart.backtest", group=group["group_label"], n=group["horizon_days"])
    return Plot(title, axes.monthly(say, past["origin"].to_list()), y, series)
