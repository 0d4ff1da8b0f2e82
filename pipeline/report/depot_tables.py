"""The fleets' rows and columns that the page and the workbook share."""

import polars as pl

from pipeline.report.results import Results

_TODAY = pl.col("n_assets").alias("n_vehicles")
READINESS = (
    _TODAY,
    "required",
    "mean_ready",
    "share_short",
    "expected_share_short",
    "reserve_needed",
    "vehicles_to_add",
)
TIME_SPLIT = ("ready_hours", "repair_hours", "planned_hours", "availability", "technical_availability")


def ranked_fleets(results: Results) -> pl.DataFrame:
    """Those that lack the most vehicles first, then the least available."""
    order = (-pl.col("vehicles_to_add"), "technical_availability", "site", "asset_type")
    return results.table("mart.fleet_readiness").sort(order, nulls_last=True)


def fleet_sheet(results: Results) -> pl.DataFrame:
    probability = pl.col("probability").alias("readiness_probability")
    return ranked_fleets(results).select(
        "division", "site", "asset_type", *READINESS, probability, *TIME_SPLIT, "reason"
    )
