"""Failure rates with confidence intervals, MTBF, MTTR and availability, by group, by asset and by month."""

import polars as pl

from pipeline.analyses import indicator_uncertainty
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.life.rates import poisson_bounds
from pipeline.notices.expressions import joined, message_expr
from pipeline.warehouse.tables import GROUP, Table, fields, integer, number

_INDICATORS = (
    *fields("failures", "exposure", "failure_rate"),
    number("failure_rate_lower", "The lower limit of failure_rate's exact Poisson 95% confidence interval."),
    number("failure_rate_upper", "Its upper limit, which exists even with no failures."),
    *fields("mtbf", "mttr_hours", "availability", "service_hours", "downtime_hours", "unknown_outages"),
    *fields("restorations", "restore_hours_total", "reason"),
)
_CHECKS = (
    "exposure >= 0",
    "availability between 0 and 1",
    "failure_rate between failure_rate_lower and failure_rate_upper",
)

GROUP_INDICATORS = Table(
    "mart.group_indicators",
    "The observed reliability of a group over the whole window.",
    grain=("group_id",),
    columns=(
        *GROUP,
        *fields("n_assets"),
        *_INDICATORS,
        *fields("incidents"),
        number("mean_time_between_incidents", "Exposure over incidents, in `unit`."),
        *indicator_uncertainty.COLUMNS,
    ),
    checks=(*_CHECKS, *indicator_uncertainty.CHECKS, "incidents <= failures"),
    sums=(
        "failures, unknown_outages, restorations, restore_hours_total within level",
        "n_assets, incidents, service_hours, downtime_hours where level = 'asset'",
        "exposure within unit where level = 'asset'",
    ),
)
ASSET_INDICATORS = Table(
    "mart.asset_indicators",
    "The observed reliability of an asset over the whole window.",
    grain=("asset",),
    columns=(
        *fields("asset", "asset_type", "site", "division", "unit"),
        integer("quantity", "How many devices the asset stands for."),
        *_INDICATORS,
        *fields("planned_hours"),
    ),
    checks=_CHECKS,
    sums=(
        "quantity, failures, service_hours, downtime_hours, planned_hours, unknown_outages, restorations",
        "restore_hours_total",
        "exposure within unit",
    ),
)
MONTHLY_INDICATORS = Table(
    "mart.monthly_indicators",
    "A site's assets of one type in a month. To roll up, add the totals and recompute the ratios.",
    grain=("division", "site", "asset_type", "month"),
    columns=(
        *fields("division", "site", "asset_type", "unit", "month"),
        integer("n_assets", "The assets in service in the month."),
        *_INDICATORS,
        *fields("planned_hours", "trains_delayed", "delay_hours", "dangerous_failures", "repair_cost"),
    ),
    checks=_CHECKS,
    sums=(
        "failures, service_hours, downtime_hours, planned_hours, unknown_outages, restorations, restore_hours_total",
        "trains_delayed, delay_hours, dangerous_failures, repair_cost",
        "exposure within unit",
        "n_assets within month",
    ),
)


def run(context: Context) -> Results:
    groups = context.table("core.group_totals").join(context.groups.select("group_id", "n_assets"), on="group_id")
    exposure = pl.col("exposure")
    groups = groups.with_columns(mean_time_between_incidents=pl.when(exposure > 0).then(exposure / pl.col("incidents")))
    by_group = _indicators(groups.sort("group_id"), GROUP_INDICATORS)
    yield GROUP_INDICATORS, indicator_uncertainty.with_uncertainty(context, by_group)
    yield ASSET_INDICATORS, _indicators(context.table("core.asset_totals"), ASSET_INDICATORS)
    yield MONTHLY_INDICATORS, _indicators(context.table("core.monthly_totals"), MONTHLY_INDICATORS)


def _indicators(totals: pl.DataFrame, table: Table) -> pl.DataFrame:
    failures, exposure, downtime = pl.col("failures"), pl.col("exposure"), pl.col("downtime_hours")
    lower, upper = poisson_bounds(totals["failures"].to_numpy(), totals["exposure"].to_numpy())
    reasons = joined(
        pl.when(exposure.fill_null(0) <= 0).then(message_expr("indicator_no_exposure")),
        pl.when(failures == 0).then(message_expr("indicator_no_failures")),
        pl.when(downtime.is_null())
        .then(message_expr("indicator_no_restoration_times"))
        .when(pl.col("unknown_outages") > 0)
        .then(message_expr("indicator_unknown_outages"))
        .when((failures > 0) & (pl.col("restorations") == 0))
        .then(message_expr("indicator_no_closed_outage")),
    )
    indicators = totals.with_columns(
        failure_rate=failures / exposure,
        failure_rate_lower=lower,
        failure_rate_upper=upper,
        mtbf=pl.when(exposure > 0).then(exposure / failures),
        mttr_hours=pl.col("restore_hours_total") / pl.col("restorations"),
        availability=pl.when(pl.col("service_hours") > 0).then((1 - downtime / pl.col("service_hours")).clip(0)),
        reason=reasons,
    )
    return indicators.select(column.name for column in table.columns if column.name in indicators.columns)


ANALYSIS = Analysis(run, tables=(GROUP_INDICATORS, ASSET_INDICATORS, MONTHLY_INDICATORS))
