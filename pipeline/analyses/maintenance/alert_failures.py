"""The failure records behind each alert."""

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance.alerts import ALERTS, REPEAT_FAILURES
from pipeline.warehouse.tables import Table, fields, text

ALERT_FAILURES = Table(
    "mart.alert_failures",
    "A failure that an alert counted. An alert has as many rows as it `observed`; an overdue export has none.",
    grain=("alert_key", "failure_id"),
    columns=(text("alert_key", "The alert's key in mart.alerts."), *fields("failure_id", "asset", "site", "division")),
)


def run(context: Context) -> Results:
    yield ALERT_FAILURES, context.query("alerts/failures")


ANALYSIS = Analysis(run, tables=(ALERT_FAILURES,), needs=(ALERTS.name, REPEAT_FAILURES.name, "mart.plan_progress"))
