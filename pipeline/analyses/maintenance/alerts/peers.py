"""Assets that fail far more often than the others of their type."""

from collections.abc import Iterator

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alerts.tables import Alert, alert, picked, rounded
from pipeline.maintenance.significance import above_peers, discoveries
from pipeline.outcome import counted


def find(context: Context) -> Iterator[Alert]:
    settings, assets = context.project.alerts, context.query("alert_peers")
    sums = (assets[name].to_numpy() for name in ("failures", "exposure", "peer_failures", "peer_exposure"))
    p_values = above_peers(*sums, times=settings.times_peers)  # type: ignore[misc]
    tested = assets.with_columns(
        p_value=p_values, expected=pl.col("exposure") * pl.col("peer_failures") / pl.col("peer_exposure")
    )
    raised = tested.filter(discoveries(p_values, settings.false_discovery_rate))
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
