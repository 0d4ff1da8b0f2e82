"""The stock of each component that lasts its lead time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.maintenance import counts
from pipeline.maintenance.forecast import Forecast
from pipeline.schema.names import name_key, name_keys, nearest

_WHOLE_ASSET = (
    "A whole asset is taken to be repaired, not exchanged, so it needs no stock. "
    "If it is exchanged, name its type in [spares.lead_times]."
)


def lead_times(context: Context) -> pl.DataFrame:
    """The groups with nothing within them: their row in `core.groups`, lead time, and whether they are stocked."""
    settings, groups = context.project.spares, context.groups
    parts = groups.with_row_index("row").join(
        groups, left_on="group_id", right_on="parent_group_id", how="anti", maintain_order="left"
    )
    names = parts.select(pl.coalesce("component", "subsystem", "asset_type")).to_series()
    keys, days = name_keys(names), np.full(len(parts), float(settings.lead_time_days))
    is_stocked = (parts["level"] != "asset").to_numpy()
    for name, lead_time in settings.lead_times.items():
        is_named = (keys == name_key(name)).to_numpy()
        days[is_named] = lead_time
        is_stocked = is_stocked | is_named
        if not is_named.any():
            message = f'[spares.lead_times] names "{name}", which the data lacks. {nearest(name, names.unique())}'
            context.notice("unknown_spare", message, name)
    return parts.select("row", "group_id", "n_active_devices").with_columns(lead_time_days=days, is_stocked=is_stocked)


def stock(
    context: Context, parts: pl.DataFrame, horizons: Sequence[float], tonight: Forecast, published: pl.DataFrame
) -> pl.DataFrame:
    horizon = np.argmax(parts["lead_time_days"].to_numpy()[:, None] == np.array(horizons), axis=1)
    mean, variance = (values[horizon, parts["row"].to_numpy()] for values in (tonight.mean, tonight.variance))
    probability = context.project.spares.probability
    stocked = pl.when(parts["is_stocked"])
    return parts.drop("row", "is_stocked").with_columns(
        probability=probability,
        expected_demand=mean,
        spares=stocked.then(pl.Series(counts.quantile(probability, mean, variance))),
        poisson_spares=stocked.then(pl.Series(counts.quantile(probability, mean, mean))),
        reason=stocked.then(published["reason"].gather(parts["row"])).otherwise(pl.lit(_WHOLE_ASSET)),
    )
