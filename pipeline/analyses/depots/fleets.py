"""Which assets make up each fleet."""

from typing import Any

import polars as pl

from pipeline.analyses.asset_selection import observed_assets, select_assets
from pipeline.analyses.framework import Context, GroupNotFound
from pipeline.notices import Message

_KEY = ("site", "asset_type")
_SCHEMA: dict[str, Any] = {
    "site": pl.String,
    "asset_type": pl.String,
    "required": pl.Int64,
    "probability": pl.Float64,
    "asset_id": pl.List(pl.Int64),
}


def find_fleets(context: Context) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fleets, and the `asset_id` of their members by `fleet_id`.

    A site's assets of one type are a fleet if they age by use, or if a `[[fleet]]` names the site. A `[[fleet]]` over
    several sites or types is a further one, with NULL for that name.
    """
    project, assets = context.project, observed_assets(context)
    stated: dict[tuple[str | None, ...], tuple[int | None, float, list[int]]] = {}
    depots = set()
    for fleet in project.fleet:
        try:
            own = select_assets(assets, fleet.site, fleet.asset_type)
        except GroupNotFound as error:
            context.notify(Message("fleet_not_found", fleet=fleet.label, why=error.message), fleet.label)
            continue
        key = tuple(own[name][0] if own[name].n_unique() == 1 else None for name in _KEY)
        if key in stated:
            context.notify(Message("fleet_repeated", fleet=fleet.label), fleet.label)
            continue
        stated[key] = fleet.required, fleet.probability or project.readiness_probability, own["asset_id"].to_list()
        depots |= {key[0]} if fleet.site else set()
    is_vehicle = (pl.col("clock") == "usage") | pl.col("site").is_in(list(depots))
    cells = assets.filter(is_vehicle).group_by(_KEY).agg("asset_id", pl.sum("quantity")).filter(pl.col("quantity") > 0)
    named = pl.DataFrame([(*key, *figures) for key, figures in stated.items()], _SCHEMA, orient="row")
    fleets = pl.concat([named, cells.drop("quantity")], how="diagonal").unique(_KEY, keep="first")
    fleets = fleets.sort(_KEY, nulls_last=True).with_row_index("fleet_id")
    return fleets.drop("asset_id"), fleets.select("fleet_id", "asset_id").explode("asset_id")
