"""Failures that the log marks as dangerous. Each is raised, with no test of significance."""

from collections.abc import Iterator

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alerts.repeats import look_back_from
from pipeline.analyses.maintenance.alerts.tables import Alert, alert, picked


def find(context: Context) -> Iterator[Alert]:
    for row in context.query("alerts/dangers", since=look_back_from(context)).iter_rows(named=True):
        details = ", ".join(filter(None, (row["part"], row["symptom"], row["site"])))
        yield alert(
            "dangerous_failure",
            [row["record_id"]] if row["record_id"] else [row["asset"], row["group_id"], row["failed_at"]],
            row["asset"],
            f"A dangerous failure on {row['failed_at']:%Y-%m-%d at %H:%M}" + (f": {details}." if details else "."),
            since=row["failed_at"].date(),
            **picked(row, "group_id", "asset", "site", "division", "observed"),
        )
