"""Finds the assets that the project file names by site, type or name, whatever the case and spacing."""

from collections.abc import Sequence

import polars as pl

from pipeline.analyses.framework import Context, GroupNotFound
from pipeline.notices import Message
from pipeline.schema.names import name_key, name_keys, nearest

# The columns that can be named, with the message for a name that is not found.
_NAMES = {"site": "no_such_site", "asset_type": "no_such_asset_type", "asset": "no_such_asset"}


def observed_assets(context: Context) -> pl.DataFrame:
    """The rows of core.assets that were in service in the window, with the keys that `select_assets` needs."""
    assets = context.table("core.assets").drop_nulls("observed_from")
    assets = assets.select("asset_id", "division", *_NAMES, "clock", "quantity")
    return assets.with_columns(name_keys(assets[column]).alias(f"{column}_key") for column in _NAMES)


def select_assets(
    assets: pl.DataFrame, site: str | None, asset_type: str | None, names: Sequence[str] = ()
) -> pl.DataFrame:
    """The assets that match all that is stated. Raises GroupNotFound, with the nearest name, for one that none has."""
    for column, stated in zip(_NAMES, ([site], [asset_type], names), strict=True):
        if not (keys := {name_key(name): name for name in stated if name}):
            continue
        found = assets.filter(pl.col(f"{column}_key").is_in(list(keys)))
        if missing := keys.keys() - set(found[f"{column}_key"].unique()):
            name = keys[min(missing)]
            advice = nearest(name, assets[column].drop_nulls().unique())
            raise GroupNotFound(Message(_NAMES[column], name=name, advice=advice))
        assets = found
    return assets
