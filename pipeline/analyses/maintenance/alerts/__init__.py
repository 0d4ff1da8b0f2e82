"""What a person should look at this morning. Each module here finds one kind of alert."""

import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance.alerts import dangers, exports, peers, plans, rates, repeats
from pipeline.analyses.maintenance.alerts.tables import ALERTS, REPEAT_FAILURES
from pipeline.analyses.maintenance.arrivals import EXPORT_ARRIVALS
from pipeline.analyses.maintenance.fleet import window_days


def run(context: Context) -> Results:
    found = [*exports.find(context), *plans.find(context)]
    if window_days(context):
        repairs = repeats.recent_repairs(context)
        yield REPEAT_FAILURES, repeats.listed(repairs)
        found += [*dangers.find(context), *rates.find(context), *peers.find(context), *repeats.find(context, repairs)]
    if not found:
        return
    seen = dict(context.table("raw.previous_alerts").select("alert_key", "first_seen").rows())
    tonight = context.as_of or context.project.today()
    for alert in found:
        # A run for an earlier date cannot have seen the alert later than that date.
        first_seen = min(seen.get(alert["alert_key"]) or tonight, tonight)
        alert.update(is_new=alert["alert_key"] not in seen, first_seen=first_seen)
    yield ALERTS, pl.DataFrame(found, infer_schema_length=None)


ANALYSIS = Analysis(run, tables=(ALERTS, REPEAT_FAILURES), needs=(EXPORT_ARRIVALS.name, plans.PROGRESS))
