"""Draws each group's conclusion from its fits."""

import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.audit import FIT_AUDIT
from pipeline.analyses.life.conclusions.tables import GROUP_RELIABILITY
from pipeline.analyses.life.fits import FITS
from pipeline.life.comparison import FIXED_SHAPES

_FIGURES = ("b10_life", "mean_life")


def run(context: Context) -> Results:
    fits = context.table(FITS.name).drop("reason")
    is_rival = ~pl.col("law").is_in([*FIXED_SHAPES, "normal"]) & (pl.col("status") == "ok")
    is_near = pl.col("aicc") <= pl.col("aicc").filter(is_rival).min().over("group_id") + 4
    rivals = (
        fits.filter(pl.col("is_best") | (is_rival & is_near))
        .group_by("group_id")
        .agg(
            *(pl.col(f"{name}_lower").fill_null(0).min().clip(0) for name in _FIGURES),
            *(pl.col(f"{name}_upper").fill_null(float("inf")).max().clip(0) for name in _FIGURES),
        )
    )
    best = fits.filter("is_best").select(
        "group_id",
        "law",
        "n_failures",
        "oldest_age",
        pl.col(_FIGURES).clip(0),
        model=pl.lit("renewal"),
        pattern=pl.col("reading").replace("too_little_data", "unknown"),
        is_contradicted=pl.col("is_contradicted").fill_null(False) | pl.col("no_law_fits").fill_null(False),
        evidence=pl.when("is_sparse").then(pl.lit("none")).otherwise(pl.lit("weak")),
    )
    rows = context.groups.select("group_id").join(best.join(rivals, on="group_id"), on="group_id", how="left")
    yield (
        GROUP_RELIABILITY,
        rows.with_columns(pl.col("pattern").fill_null("unknown"), pl.col("evidence").fill_null("none")),
    )


ANALYSIS = Analysis(run, tables=(GROUP_RELIABILITY,), needs=(FITS.name, FIT_AUDIT.name))
