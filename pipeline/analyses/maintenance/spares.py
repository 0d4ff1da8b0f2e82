"""The stock of spares that covers each component's demand over its lead time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.maintenance import counts
from pipeline.maintenance.forecast import Forecast
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr
from pipeline.schema.names import name_key, name_keys, nearest
from pipeline.warehouse.tables import GROUP, Table, fields, integer, number

SPARES = Table(
    "mart.spares",
    "The stock that covers a component's failures over its lead time. A whole asset has one only if "
    "the project names it.",
    grain=("group_id",),
    columns=(
        *GROUP,
        integer("n_active_devices", "The devices in service."),
        number("lead_time_days", "The days from ordering a spare to having it."),
        number("probability", "The service level: the required probability that the stock lasts."),
        number("expected_demand", "The failures forecast over the lead time."),
        integer("spares", "The stock needed, allowing for the forecast's error and the variation between periods."),
        integer("poisson_spares", "The stock if demand were Poisson with a known mean."),
        *fields("reason"),
    ),
    checks=("spares >= 0",),
    sums=(),
)


def lead_times(context: Context) -> pl.DataFrame:
    """The leaf groups: their row in `core.groups`, their lead time, and whether they are stocked."""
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
            context.notify(Message("unknown_spare", name=name, advice=nearest(name, names.unique())), name)
    return parts.select("row", "group_id", "n_active_devices").with_columns(lead_time_days=days, is_stocked=is_stocked)


def stock(
    context: Context, parts: pl.DataFrame, horizons: Sequence[float], current: Forecast, forecast_rows: pl.DataFrame
) -> pl.DataFrame:
    horizon = np.argmax(parts["lead_time_days"].to_numpy()[:, None] == np.array(horizons), axis=1)
    mean, variance = (values[horizon, parts["row"].to_numpy()] for values in (current.mean, current.variance))
    probability = context.project.spares.probability
    stocked = pl.when(parts["is_stocked"])
    return parts.drop("row", "is_stocked").with_columns(
        probability=probability,
        expected_demand=mean,
        spares=stocked.then(pl.Series(counts.quantile(probability, mean, variance))),
        poisson_spares=stocked.then(pl.Series(counts.quantile(probability, mean, mean))),
        reason=stocked.then(forecast_rows["reason"].gather(parts["row"])).otherwise(message_expr("spare_whole_asset")),
    )
