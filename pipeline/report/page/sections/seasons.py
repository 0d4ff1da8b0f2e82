"""The seasons that the log shows, for the sections by month and on the plan."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page import axes
from pipeline.report.page.blocks import Finding
from pipeline.report.page.charts import Plot, Series
from pipeline.report.results import Results

_MOST_TYPES = 4
# A type whose worst month is less than this many times its best has no season worth showing.
_LEAST_SWING = 1.2
_STANDARD_ERRORS = 2


def findings(results: Results) -> Iterator[Finding]:
    tr = results.tr
    for name, factors in _factors(results).items():
        high, low = factors.index(max(factors)), factors.index(min(factors))
        months = tr("calendar.month_names").split()
        times = tr.number(factors[high] / factors[low], 1)
        yield Finding(tr("seasons.swing", times=times, high=months[high], low=months[low]), name)


def allowed_for(results: Results) -> Iterator[Finding]:
    """Says that the plan's figures so far follow the season."""
    if names := list(_factors(results)):
        yield Finding(results.tr("seasons.in_plan", names=results.tr.names(names, _MOST_TYPES)))


def chart(results: Results) -> Plot | None:
    tr, factors = results.tr, _factors(results)
    if not factors:
        return None
    series = [
        Series("line", range(12), values, name, f"c{at}") for at, (name, values) in enumerate(factors.items(), start=1)
    ]
    highest = max(map(max, factors.values()))
    return Plot(tr("chart.seasons"), axes.months_of_year(tr), axes.linear(tr, [highest]), series)


def _factors(results: Results) -> dict[str, list[float]]:
    """The monthly factors of the asset types with a clear season, those that fail most first."""
    seasons = results.table("mart.seasonality").filter("is_seasonal", level="asset").sort("month_of_year")
    swing = (pl.max("factor") / pl.min("factor")).over("group_id")
    # The highest and the lowest month err in opposite directions.
    error = 2 * pl.mean("factor_error").over("group_id")
    types = seasons.filter(swing >= _LEAST_SWING, swing.log() >= _STANDARD_ERRORS * error)
    sizes = results.table("mart.group_indicators").select("group_id", "failures")
    types = types.group_by("group_id", "asset_type").agg("factor").join(sizes, on="group_id")
    busiest = types.sort("failures", "asset_type", descending=[True, False]).head(_MOST_TYPES)
    return dict(busiest.select("asset_type", "factor").rows())
