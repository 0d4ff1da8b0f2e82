"""Each group's conclusion, as the page quotes it."""

import polars as pl

from pipeline.maintenance.significance import benjamini_hochberg
from pipeline.report.results import Results


def conclusions(results: Results) -> pl.DataFrame:
    """The rows of `page/conclusions`, with `reason` in the report's language.

    One steady group in twenty passes its own trend test by chance. A trend that is not significant among all the
    groups, at the false discovery rate of the alerts, becomes `perhaps_worsening` or `perhaps_improving`.
    """
    tr, groups = results.tr, results.query("page/conclusions")
    tested = groups.select(pl.when(pl.col("trend") != "too_little_data").then("laplace_p")).to_series()
    is_clear = pl.Series(benjamini_hochberg(tested.to_numpy(), results.project.alerts.false_discovery_rate))
    is_doubtful = pl.col("trend").is_in(["worsening", "improving"]) & ~is_clear
    groups = groups.with_columns(
        trend=pl.when(is_doubtful).then("perhaps_" + pl.col("trend")).otherwise("trend"),
        has_no_b10=((pl.col("law") == "normal") & (pl.col("b10_life") == 0)).fill_null(False),
    )
    reasons = [
        " ".join(
            filter(
                None, (is_whole and tr("laws.made_of_parts"), no_b10 and tr("laws.no_b10"), tr.message(reason or ""))
            )
        )
        or None
        for is_whole, no_b10, reason in groups.select("is_made_of_parts", "has_no_b10", "reason").rows()
    ]
    return groups.with_columns(
        pl.when(~pl.col("has_no_b10")).then("^b10_life(_lower|_upper)?$"), reason=pl.Series(reasons, dtype=pl.String)
    )
