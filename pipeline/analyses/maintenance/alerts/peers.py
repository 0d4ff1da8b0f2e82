"""Assets that fail far more often than the others of their type."""

from collections.abc import Iterator

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alerts.tables import Alert, alert, picked, rounded
from pipeline.maintenance.significance import benjamini_hochberg, peer_p_value
from pipeline.outcome import counted


def find(context: Context) -> Iterator[Alert]:
    """The whole log is tested beside the last year, since an asset that fails seldom stands out only over years."""
    settings, windows = context.project.alerts, context.query("alerts/peers")
    failures, exposure, peer_failures, peer_exposure = (
        windows[name].to_numpy() for name in ("failures", "exposure", "peer_failures", "peer_exposure")
    )
    windows = windows.with_columns(
        p_value=peer_p_value(failures, exposure, peer_failures, peer_exposure, settings.times_peers),
        expected=pl.col("exposure") * pl.col("peer_failures") / pl.col("peer_exposure"),
    )
    # Old failures do not keep up the alert of an asset that has mended. Above the logarithmic mean of 1 and its
    # long-run ratio, its latest count is likelier at that ratio than at the peers' rate.
    ratio = pl.col("failures") / pl.col("expected").clip(1e-9)
    is_still_high = (ratio.first() > (ratio.last() - 1) / ratio.last().log()).over("asset")
    assets = (
        windows.with_columns(
            p_value=pl.when(is_still_high).then(pl.col("p_value") * pl.len().over("asset")).otherwise(1)
        )
        .sort("p_value", maintain_order=True)
        .unique("asset", keep="first", maintain_order=True)
    )
    raised = assets.filter(benjamini_hochberg(assets["p_value"].to_numpy(), settings.false_discovery_rate))
    for row in raised.sort("p_value", "asset").iter_rows(named=True):
        yield alert(
            "worse_than_peers",
            [row["asset"]],
            row["asset"],
            f"{counted(row['failures'], 'failure')} since {row['since']}, "
            f"where the rate of the other assets of type {row['asset_type']} gives {rounded(row['expected'])}.",
            observed=row["failures"],
            **picked(row, "group_id", "asset", "site", "division", "since", "expected", "p_value"),
        )
