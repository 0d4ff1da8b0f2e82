"""The year so far against the same period last year, as the page and the workbook show it."""

import polars as pl

from pipeline.report.results import Results

BREAKDOWNS = ("category", "responsible", "division", "site", "asset_type")
_FIGURES = [f"{name}{year}" for name in ("failures", "downtime_hours", "delay_hours") for year in ("", "_last_year")]


def year_on_year(results: Results, by: str | None = None) -> pl.DataFrame:
    """The whole, or a row for each value of a column. Empty where the log never fills that column."""
    rows, tr = results.table("mart.year_on_year"), results.tr
    if by and rows.select(pl.col(by).fill_null(tr.unspecified).eq(tr.unspecified).all()).item():
        rows = rows.clear()
    name = pl.col(by).fill_null(tr("categories.not_given")) if by else pl.lit(tr("planning.scope.whole"))
    sums = rows.with_columns(name=name).group_by("name", maintain_order=True)
    now, before = pl.col("failures"), pl.col("failures_last_year")
    return (
        sums.agg(pl.when(pl.col(figure).count() > 0).then(pl.sum(figure)) for figure in _FIGURES)
        .sort("failures", "name", descending=[True, False])
        .select(
            "name",
            *_FIGURES[:2],
            (now - before).alias("failures_change"),
            pl.when(before > 0).then(100 * (now - before) / before).alias("failures_change_percent"),
            *_FIGURES[2:],
        )
    )
