"""Names and caveats of the plan that the page and the workbook share."""

from collections.abc import Callable, Iterator
from datetime import date

import polars as pl

from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

_SHORT_LOG_DAYS = 730


def row_name(tr: Translator) -> pl.Expr:
    """A plan row's `label`, translated where it is not a user's name."""
    has_no_division = (pl.col("scope") == "division") & pl.col("division").is_null()
    return (
        pl.when(scope="whole")
        .then(pl.lit(tr("planning.scope.whole")))
        .when(has_no_division)
        .then(pl.lit(tr("planning.place.no_division")))
        .otherwise("label")
        .alias("name")
    )


def is_circular(results: Results, whole: Record) -> bool:
    """Whether the plan is a proposal from so short a log that it is compared with the failures it was fitted to."""
    start, end = results.period["observed_from"], results.period["as_of"]
    return bool(start and end and (end - start).days + 1 < _SHORT_LOG_DAYS and whole["plan_source"] == "proposal")


def plan_source(tr: Translator, whole: Record, format_day: Callable[[date], str]) -> str:
    """Says which plan the failures are compared with."""
    if whole["plan_source"] != "approved":
        return tr("workbook.summary.proposal")
    day = format_day(whole["approved_at"])
    return tr("workbook.summary.approved", year=whole["year"], version=whole["plan_version"], day=day)


def plan_caveats(results: Results, whole: Record) -> Iterator[str]:
    tr = results.tr
    if is_circular(results, whole):
        yield tr("workbook.summary.short")
    if whole["plan_source"] == "proposal" and (results.table("mart.proposed_plan")["measures"] != "").any():
        yield tr("workbook.summary.measures")
    if count := len(results.table("mart.plan_progress").filter("is_current_year", scope="site", verdict="no_data")):
        yield tr("workbook.summary.unlogged", count=tr.number(count))
