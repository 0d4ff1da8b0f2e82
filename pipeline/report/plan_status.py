"""Names and caveats of the plan that the page and the workbook share."""

from collections.abc import Callable, Iterator
from datetime import date

import polars as pl

from pipeline.project.plan_counts import PlanCounts
from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

_SHORT_LOG_DAYS = 730
APPROVED_FIGURES = (
    *("proposed_failures_per_year", "planned_failures_per_year", "approved_limit"),
    *("proposed_availability", "planned_availability"),
)

# A column for rows of mart.sections or mart.targets, which labels those that are too close to call.
DOUBT = pl.when("is_too_close").then(pl.lit("too_close")).alias("doubt")


def shown_scopes(rows: pl.DataFrame) -> pl.DataFrame:
    """A plan's rows without the shares, and without the divisions where those only repeat the regions."""
    are_regions = pl.col("division").eq_missing(pl.col("region")).filter(pl.col("scope") == "division").all()
    return rows.filter(pl.col("scope") != "share", (pl.col("scope") != "division") | ~are_regions)


def row_name(tr: Translator) -> pl.Expr:
    """A plan row's `label`, translated where it is not a user's name."""
    has_no_division = (pl.col("scope") == "division") & pl.col("division").is_null()
    return (
        pl.when(scope="whole")
        .then(pl.coalesce("division", "region", pl.lit(tr("planning.scope.whole"))))  # a division's total has its name
        .when(has_no_division)
        .then(pl.concat_str("region", pl.lit(tr("planning.place.no_division")), separator=" / ", ignore_nulls=True))
        .when(pl.col("region").is_null(), scope="region")
        .then(pl.lit(tr("planning.place.no_region")))
        .otherwise("label")
        .alias("name")
    )


def adjusted_plans(results: Results) -> pl.DataFrame:
    """The rows of the plans in force that were approved with other figures than proposed, the latest year first."""
    plans = results.table("mart.approved_plans").filter("is_latest", "is_adjusted", pl.col("scope") != "share")
    rank = pl.col("scope").replace_strict({"whole": 0, "region": 1, "division": 2, "site": 3}, default=4)
    return plans.sort(-pl.col("year"), rank, maintain_order=True).with_columns(
        pl.col("failures_per_year", "availability").name.prefix("planned_"),
        approved_limit=pl.col("failure_limit").cast(pl.Int64),
        label=pl.coalesce("asset_type", "site", "division", "region"),
    )


def is_circular(results: Results, whole: Record) -> bool:
    """Whether the plan is a proposal from so short a log that it is compared with the failures it was fitted to."""
    start, end = results.period["observed_from"], results.period["as_of"]
    return bool(start and end and (end - start).days + 1 < _SHORT_LOG_DAYS and whole["plan_source"] == "proposal")


def plan_source(tr: Translator, whole: Record, format_day: Callable[[date], str]) -> str:
    """Says which plan the failures are compared with, and which of them it counts."""
    source = tr("workbook.summary.proposal")
    if whole["plan_source"] == "approved":
        day = format_day(whole["approved_at"])
        source = tr("workbook.summary.approved", year=whole["year"], version=whole["plan_version"], day=day)
    return " ".join([source, *counted_failures(tr, whole)])


def counted_failures(tr: Translator, row: Record) -> Iterator[str]:
    """Says which failures a plan counts, unless it counts them all."""
    rule = PlanCounts.decode(row["counting_rule"])
    if rule.categories:
        names = ", ".join(name or tr("categories.not_given") for name in rule.categories)
        yield tr("workbook.summary.only_categories", names=names)
    if rule.own_only:
        yield tr("workbook.summary.only_own")


def plan_caveats(results: Results, whole: Record) -> Iterator[str]:
    tr = results.tr
    if is_circular(results, whole):
        yield tr("workbook.summary.short")
    if whole["plan_source"] == "proposal" and (results.table("mart.proposed_plan")["measures"] != "").any():
        yield tr("workbook.summary.measures")
    yield from silence_caveats(results)
    if count := len(results.table("mart.plan_progress").filter("is_current_year", scope="site", verdict="no_data")):
        yield tr("workbook.summary.unlogged", count=tr.number(count))


def silence_caveats(results: Results) -> Iterator[str]:
    shares = results.table("mart.plan_progress").filter("is_current_year", pl.col("logged_share") < 1, scope="share")
    if len(shares):
        yield results.tr("workbook.summary.silent", names=results.tr.names(shares["label"]))
