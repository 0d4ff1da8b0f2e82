"""Exports that have stopped arriving."""

from collections.abc import Iterator

from pipeline.analyses.framework import Context
from pipeline.analyses.maintenance.alerts.tables import Alert, alert
from pipeline.analyses.maintenance.arrivals import EXPORT_ARRIVALS
from pipeline.outcome import counted


def find(context: Context) -> Iterator[Alert]:
    for row in context.table(EXPORT_ARRIVALS.name).filter("is_overdue").iter_rows(named=True):
        yield alert(
            "export_overdue",
            [row["kind"], row["source"], row["export"]],
            row["last_file"],
            f"Nothing new from this export of {row['kind']} since {row['silent_since']}, which is over "
            f"{counted(row['allowed_silence_days'], 'day')} ago. Check that it is still sent.",
            since=row["silent_since"],
            observed=row["silent_days"],
            expected=row["allowed_silence_days"],
        )
