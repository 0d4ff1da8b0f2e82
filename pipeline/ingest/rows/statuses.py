"""Settling a failure record's status, open or closed, against its end and its duration."""

from collections import defaultdict

import polars as pl

from pipeline.ingest.decisions import Findings
from pipeline.ingest.formats.sheets import ROW

_DURATIONS = ("downtime_hours", "downtime_minutes")
_LISTED_ROWS = 5


class StatusConflicts:
    """Applies the rules to the batches of one file, and keeps the rows that each notice names."""

    def __init__(self) -> None:
        self._rows: dict[str, list[int]] = defaultdict(list)

    def settled(self, rows: pl.DataFrame, is_loaded: pl.Series) -> pl.DataFrame:
        """A closed record is never an outage that goes on, and an open one has no length of zero. An end stands."""
        durations = [column for column in _DURATIONS if column in rows.columns]
        has_ends = "restored_at" in rows.columns
        if "is_closed" not in rows.columns or not (has_ends or durations):
            return rows
        is_closed, is_open = (pl.col("is_closed").eq_missing(value) for value in (True, False))
        has_end = pl.col("restored_at").is_not_null() if has_ends else pl.lit(False)
        has_duration = pl.any_horizontal(False, *(pl.col(column).is_not_null() for column in durations))
        is_unusable = pl.col("has_unusable_end") if "has_unusable_end" in rows.columns else pl.lit(False)
        # Beside a column of ends, staging judges a zero whatever the status.
        is_false_zero = pl.lit(False) if has_ends else is_open & has_duration & (pl.sum_horizontal(durations) == 0)
        conflicts = {
            "closed_without_end": is_closed & ~(has_end | has_duration | is_unusable),
            "open_with_end": is_open & has_end,
            "open_with_zero_length": is_false_zero,
        }
        for key, is_conflict in conflicts.items():
            self._rows[key] += rows.filter(is_conflict & is_loaded)[ROW].to_list()
        return rows.with_columns(
            *(pl.when(~is_false_zero).then(column).alias(column) for column in durations),
            has_unusable_end=is_unusable | (is_closed & ~has_end),
        )

    def report(self, findings: Findings) -> None:
        for key, rows in self._rows.items():
            if rows:
                findings.add_notice(key, n=len(rows), rows=list(map(str, rows[:_LISTED_ROWS])))
