"""The actions' rows and columns that the page and the workbook share."""

import polars as pl

from pipeline.report.results import Results

COUNTS = ("failures_before", "failures_after", "expected_after")
RATIOS = ("^rate_ratio.*$", "promised_ratio", "^site_rate_ratio.*$")
_ORDER = {"worse": 0, "worked": 1, "no_clear_effect": 2, "too_early": 3}


def ranked_actions(results: Results) -> pl.DataFrame:
    """Those with a clear effect first, and the latest first among them."""
    rank = pl.col("verdict").replace_strict(_ORDER, default=len(_ORDER))
    place = pl.concat_str("site", "asset_type", "subsystem", "component", separator=" / ", ignore_nulls=True)
    actions = results.table("mart.action_effects").sort(
        rank, "done_on", "action_number", descending=[False, True, False]
    )
    return actions.with_columns(place=place.replace("", None)).rename({"verdict": "action_verdict"})


def action_sheet(results: Results) -> pl.DataFrame:
    done_on = pl.col("done_on").cast(pl.String)
    return ranked_actions(results).select("action", "place", done_on, "action_verdict", *COUNTS, *RATIOS, "reason")
