"""An asset type's failures and baseline exposure by unit and month. A unit is a site's assets, or a single asset."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from pipeline.analyses.baseline import CELL
from pipeline.analyses.framework import Context
from pipeline.life.ragged import Indices
from pipeline.planning.action_effects import Mask, Period
from pipeline.planning.traffic import Values


@dataclass(frozen=True)
class Panel:
    """`unit_of` gives the unit by asset_id, and -1 for other types. `edges` are the days that bound the months."""

    unit_of: Indices
    edges: np.ndarray
    exposure: Values
    has_gap: Mask
    failures: pl.DataFrame

    def units(self, asset_ids: pl.Series) -> Mask:
        found = self.unit_of[asset_ids.to_numpy()]
        return np.bincount(found[found >= 0], minlength=len(self.exposure)) > 0

    def period(self, groups: frozenset[int], since: date, till: date) -> Period:
        """The failures of these groups from `since` up to `till`. A month's exposure is split by its days."""
        days = np.diff(self.edges.clip(np.datetime64(since), np.datetime64(till))).astype(float)
        own = self.failures.filter(
            pl.col("group_id").is_in(list(groups)), pl.col("day").is_between(since, till, "left")
        )
        counts = np.zeros(self.exposure.shape)
        months = np.searchsorted(self.edges, own["day"].to_numpy(), side="right") - 1
        np.add.at(counts, (self.unit_of[own["asset_id"].to_numpy()], months), 1)
        exposure = self.exposure * days / np.diff(self.edges).astype(float)
        return Period(counts[:, days > 0], exposure[:, days > 0])


def build_panel(
    context: Context,
    assets: pl.DataFrame,
    baseline: pl.DataFrame,
    failures: pl.DataFrame,
    asset_type: str,
    is_by_asset: bool,
) -> Panel:
    """An asset has its cell's exposure in proportion to its use. `failures` are the rows of actions/failures."""
    keys = ["asset_id"] if is_by_asset else list(CELL)
    own = assets.filter(asset_type=asset_type).select("asset_id", *CELL, unit=pl.struct(keys).rank("dense") - 1)
    months = baseline.filter(asset_type=asset_type).join(own.unique("unit"), on=CELL, nulls_equal=True)
    if is_by_asset:
        uses = context.query("actions/asset_months", asset_type=asset_type)
        months = uses.join(months, on=("asset_id", "month"), maintain_order="left")
        share = (pl.col("use") / pl.sum("use").over(*CELL, "month")).fill_nan(0).round_sig_figs(12)
        months = months.with_columns(pl.col("seasonal_exposure") * share)
    opens, closes = np.datetime64(context.observed_from), np.datetime64(context.as_of)
    starts = np.arange(opens.astype("datetime64[M]"), closes.astype("datetime64[M]") + 2).astype("datetime64[D]")
    units, n_units = months["unit"].to_numpy(), own["unit"].n_unique()
    exposure = np.zeros((n_units, len(starts) - 1))
    exposure[units, np.searchsorted(starts, months["month"].to_numpy())] = months["seasonal_exposure"].to_numpy()
    unit_of = np.full(assets["asset_id"].to_numpy().max() + 1, -1)
    unit_of[own["asset_id"].to_numpy()] = own["unit"].to_numpy()
    has_gap = np.bincount(units, months["logged_share"].to_numpy() < 1, n_units) > 0
    return Panel(unit_of, starts.clip(opens, closes + 1), exposure, has_gap, failures.join(own, "asset_id", "semi"))
