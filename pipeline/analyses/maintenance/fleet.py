"""The core tables read into the arrays that forecasts work on."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from pipeline.analyses.baseline import exposure_parts, failures_before, first_day, group_index, parents
from pipeline.analyses.framework import Context
from pipeline.life.ragged import Flags, Indices
from pipeline.maintenance.ageing import AgeBatch, ForecastOrigin
from pipeline.maintenance.binned_lives import DatedLives
from pipeline.maintenance.fleet import Fleet
from pipeline.maintenance.timeline import RECENT_USE_DAYS, age_edges, period_edges

_CLOCKS_IN_QUERY = 4_000_000
_GROUP_DATES_IN_BATCH = 6_000


def read_fleet(context: Context, assets: pl.DataFrame, origins: Iterable[int]) -> Fleet:
    """`assets` is the result of the query `forecasts/assets`."""
    dates = np.unique(np.concatenate([[*period_edges(day), max(day - RECENT_USE_DAYS, 0)] for day in origins]))
    service_to = assets["service_to"].to_numpy()
    clocks = np.where(dates[:, None] >= service_to, assets["clock_end"].fill_null(0).to_numpy(), 0.0)
    numbered = pl.DataFrame({"day": dates}).with_row_index("date_index")
    for some in numbered.iter_slices(max(_CLOCKS_IN_QUERY // max(len(assets), 1), 1)):
        read = context.query("forecasts/clocks", dates=some, assets=assets.select("asset_id", "asset_index"))
        clocks[read["date_index"].to_numpy(), read["asset_index"].to_numpy()] = read["clock"].to_numpy()

    parent = parents(context)
    return Fleet(
        first_day(context),
        dates,
        failures_before(context, dates),
        exposure_parts(context, dates),
        type_of_group=group_index(context, context.groups["type_group_id"]),
        parent=parent,
        depth=(parent >= 0) * (1 + (parent[parent] >= 0)),
        clocks=clocks,
        type_of_asset=group_index(context, assets["type_group_id"]),
        quantity=assets["quantity"].to_numpy().astype(float),
        service_from=assets["service_from"].to_numpy(),
        service_to=service_to,
        first_seen=assets["first_seen"].to_numpy(),
    )


def age_batches(
    context: Context, assets: pl.DataFrame, fleet: Fleet, points: Sequence[ForecastOrigin], counts_for_assets: Flags
) -> tuple[list[Indices], Iterator[AgeBatch]]:
    """Batches of the groups whose ages may matter at some origin, and an iterator that reads each batch's lives."""
    dates = np.unique(np.concatenate([age_edges(point.origin) for point in points]))
    clocks, groups = fleet.clocks[fleet.at(dates)], context.groups
    ids = groups["group_id"].to_numpy()
    is_wanted = np.any([point.is_finest & (point.use > 0) for point in points], axis=0)
    is_wanted &= groups["n_lives"].to_numpy() > 0
    # This model takes ages as exact, and would read the short lives between monthly dates as a changing hazard.
    is_wanted &= groups["date_precision"].ne_missing("month").to_numpy()
    size = max(_GROUP_DATES_IN_BATCH // len(dates), 1)
    batches = []
    for first, last in context.group_batches():
        rows = np.flatnonzero(is_wanted & (ids >= first) & (ids <= last))
        batches += [rows[np.argsort(ids[rows])][start : start + size] for start in range(0, len(rows), size)]

    def read(rows: Indices) -> AgeBatch:
        lives = context.query(
            "forecasts/lives",
            groups=pl.DataFrame({"group_id": ids[rows], "group_index": np.arange(len(rows))}),
            assets=assets.select("asset_id", "asset_index"),
            first=int(ids[rows[0]]),
            last=int(ids[rows[-1]]),
            opens=context.observed_from,
        )
        # Sums must not depend, even in their last bit, on the order in which the rows come.
        numbers = lives.drop_in_place("life_number").to_numpy()
        part = lives["group"].to_numpy() * len(assets) + lives["asset"].to_numpy()
        order = np.argsort(part * (numbers.max() + 1) + numbers)
        columns = {name: lives[name].to_numpy()[order] for name in lives.columns}
        return AgeBatch(
            DatedLives(**columns), dates, clocks, [point.take(rows) for point in points], counts_for_assets[rows]
        )

    return batches, map(read, batches)
