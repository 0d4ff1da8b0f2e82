"""How far a group's indicators can be trusted: confidence intervals, pooled rates and records that dominate a total."""

from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.life.rates import mean_bounds, overdispersed_bounds, total_bounds
from pipeline.maintenance.pooling import pool_with_best_peers
from pipeline.notices import Message
from pipeline.notices.expressions import joined
from pipeline.warehouse.tables import number, text

COLUMNS = (
    number(
        "type_rate_lower", "The lower 95% confidence limit of the mean rate of such assets, allowing for unlike ones."
    ),
    number("type_rate_upper", "Its upper limit. With one asset, or like ones, both are the Poisson limits."),
    number("pooled_rate", "failure_rate shrunk towards that of similar groups: the better estimate of a thin group."),
    text("pooled_with", "Those groups: same_level, same_type or same_name, always of one level and unit."),
    number("mttr_hours_lower", "The lower 95% confidence limit of mttr_hours."),
    number("mttr_hours_upper", "The upper 95% confidence limit of mttr_hours."),
    number("availability_lower", "The lower 95% confidence limit of the long-run availability; NULL with no downtime."),
    number("availability_upper", "Its upper limit."),
)
CHECKS = (
    "failure_rate between type_rate_lower and type_rate_upper",
    "mttr_hours between mttr_hours_lower and mttr_hours_upper",
    "availability between availability_lower and availability_upper",
    "pooled_rate >= 0",
)

_PEERS = {"same_level": (), "same_type": ("asset_type",), "same_name": ("subsystem", "component")}
# See indicators/dominant_records.sql. Parts are many and thin, so chance alone gives them a large record more often.
_DOMINANCE = {"share": 1 / 3, "part_share": 0.5, "part_hours": 24, "times": 30}
_NOTICES = {"downtime": "dominant_record", "delay": "dominant_record.delay", "cost": "dominant_record.cost"}
_MOST_NOTICES = 20


def with_uncertainty(context: Context, indicators: pl.DataFrame) -> pl.DataFrame:
    """Adds `COLUMNS` to the rows of mart.group_indicators, and a caution to `reason` where a record dominates."""
    rows = indicators
    for more in (
        context.groups.select("group_id", "level", "asset_type", "subsystem", "component", "unit"),
        context.query("indicators/asset_dispersion"),
        context.query("indicators/outage_spread"),
        _dominance_cautions(context),
    ):
        rows = rows.join(more, on="group_id", how="left", maintain_order="left")
    if rows.is_empty():
        return indicators
    return indicators.with_columns(
        **_intervals(rows), **_pooled(rows), reason=rows.select(joined(pl.col("reason"), pl.col("caution"))).to_series()
    )


@np.errstate(all="ignore")
def _intervals(rows: pl.DataFrame) -> dict[str, np.ndarray]:
    def columns(*names: str) -> list[np.ndarray]:
        return [rows[name].cast(pl.Float64).to_numpy() for name in names]

    rate = overdispersed_bounds(*columns("failures", "exposure", "dispersion", "n_exposed"))
    mttr = mean_bounds(*columns("mttr_hours", "closed_stops", "squared_deviations", "longest_restoration"))
    least, most = total_bounds(*columns("downtime_hours", "squared_downtime", "longest_stop"))
    service, observed = columns("service_hours", "availability")
    availability = np.clip(1 - most / service, 0, observed), np.clip(1 - np.fmax(least, 0) / service, observed, 1)
    limits = {"type_rate": rate, "mttr_hours": mttr, "availability": availability}
    return {f"{name}_{end}": pair[at] for name, pair in limits.items() for at, end in enumerate(("lower", "upper"))}


def _pooled(rows: pl.DataFrame) -> dict[str, Any]:
    population, *divisions = (
        rows.select(pl.struct("level", "unit", *keys).rank("dense") - 1).to_series().to_numpy().astype(np.intp)
        for keys in _PEERS.values()
    )
    failures, exposure = (rows[name].cast(pl.Float64).to_numpy() for name in ("failures", "exposure"))
    rates, peers = pool_with_best_peers(failures, exposure, population, divisions)
    has_peers = np.bincount(population, exposure > 0)[population] > 1
    names = [list(_PEERS)[at] if is_pooled else None for at, is_pooled in zip(peers, has_peers, strict=True)]
    return {"pooled_rate": np.where(exposure > 0, rates, np.nan), "pooled_with": pl.Series(names, dtype=pl.String)}


def _dominance_cautions(context: Context) -> pl.DataFrame:
    """Names an incident's dominant record in a notice. Returns the `caution` of each group whose downtime has one."""
    records = context.query("indicators/dominant_records", **_DOMINANCE)
    for record in records.unique(["incident_id", "measure"], keep="first", maintain_order=True)[
        :_MOST_NOTICES
    ].to_dicts():
        figures = {name: record[name] for name in ("asset", "day", "amount", "share", "typical")}
        context.notify(Message(_NOTICES[record["measure"]], place=_place(record), **figures), record["group_label"])
    outages = records.filter(measure="downtime").unique("group_id", keep="first", maintain_order=True)
    cautions = [
        Message("indicator_dominant_outage", place=_place(record), share=record["share"]).encode()
        for record in outages.to_dicts()
    ]
    return outages.select("group_id").with_columns(caution=pl.Series(cautions, dtype=pl.String))


def _place(record: dict[str, Any]) -> Message:
    file = f"{record['file']} ({record['sheet']})" if record["sheet"] else record["file"]
    return Message("record_place", file=file, row=record["row"])
