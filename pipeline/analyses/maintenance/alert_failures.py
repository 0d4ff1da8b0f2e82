"""The failure records behind each alert."""

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance.alerts import ALERTS, REPEAT_FAILURES
from pipeline.analyses.plan_counting import counting
from pipeline.project.plan_counts import PlanCounts
from pipeline.warehouse.tables import Table, fields, text

ALERT_FAILURES = Table(
    "mart.alert_failures",
    "A failure that an alert counted. An alert has as many rows as it `observed`; an overdue export has none.",
    grain=("alert_key", "failure_id"),
    columns=(text("alert_key", "The alert's key in mart.alerts."), *fields("failure_id", "asset", "site", "division")),
    sums=(),
)


def run(context: Context) -> Results:
    yield ALERT_FAILURES, context.query("alerts/failures")
    if "plan_breach" in context.table(ALERTS.name)["kind"]:
        rule = context.table("mart.plan_progress").filter("is_current_year")["counting_rule"][0]
        with counting(context, PlanCounts.decode(rule)) as counted:
            breaches = counted.query("alerts/breach_failures")
        yield ALERT_FAILURES, breaches


ANALYSIS = Analysis(run, tables=(ALERT_FAILURES,), needs=(ALERTS.name, REPEAT_FAILURES.name, "mart.plan_progress"))
