"""Freshness of the exports: each series' usual gap, and whether its next file is overdue.

Silence runs from the newest record to the as-of date. If the log itself sets the as-of date, that date stops when the
exports do, so the day of the last load is also compared with today.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import pairwise
from statistics import median_high
from typing import Any

import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.warehouse.tables import Table, day, flag, integer, text

Row = dict[str, Any]
# Kind, source and name.
Key = tuple[str, int | None, str]

_FEWEST_EXPORTS = 3
_LATEST_GAPS = 12
_FEWEST_RECORD_GAPS = 8
_LATEST_RECORD_GAPS = 400
_OVERLAP_DAYS = 31
_LEAST_SILENCE_DAYS = 3
_LEAST_SILENCE_WITHOUT_SCHEDULE = 14
# One file of planned work or of trains is often a sample, with no further files expected.
_ALWAYS_MONITORED = ("failures", "usage")

EXPORT_ARRIVALS = Table(
    "mart.export_arrivals",
    "A series of exports of failures, usage, maintenance or trains, and whether it has stopped arriving.",
    grain=("kind", "source", "export"),
    columns=(
        text("kind", "The kind of record."),
        integer("source", "The source that reads it, counted from 1 in the project file; NULL where recognised."),
        text("export", "Its files' name with # for each number; * for the files that form no series of their files."),
        text("last_file", "Its latest file."),
        integer("n_exports", "The files, and versions of files, so far."),
        day("newest_on", "The day of the newest time in them."),
        integer("usual_gap_days", "The median gap between exports; NULL with fewer than three."),
        integer("allowed_silence_days", "The longest silence that raises no alert; NULL where unknown."),
        day("silent_since", "newest_on; or the day of the last load, where that is what is overdue."),
        integer("silent_days", "From newest_on to the as-of date; or from that load to the day of the run."),
        day("due_on", "The last day for the next file to be loaded; NULL where the as-of date is stated."),
        flag("is_overdue", "Whether silent_days is above the allowance, and no series under a new name has followed."),
    ),
    sums=(),
)


def run(context: Context) -> Results:
    series, rows = _series(context.query("alerts/export_files").to_dicts()), []
    for (*_, export), files in series.items():
        row = _arrival(context, export, files)
        is_renamed = any(_continues(other[0], files[-1]) for other in series.values())
        rows.append(row | {"is_overdue": False, "due_on": None} if is_renamed else row)
    if rows:
        yield EXPORT_ARRIVALS, pl.DataFrame(rows, infer_schema_length=None)


def _series(files: list[Row]) -> dict[Key, list[Row]]:
    """Files whose names differ only in their numbers are a series, if there are enough of them."""
    by_name = defaultdict(list)
    series: dict[Key, list[Row]] = defaultdict(list)
    for file in files:
        by_name[file["kind"], file["source"], re.sub(r"\d+", "#", file["file"])].append(file)
    for (kind, source, name), named in by_name.items():
        series[kind, source, name if len(named) >= _FEWEST_EXPORTS else "*"] += named
    return {key: sorted(some, key=lambda file: (file["newest_on"], file["load_id"])) for key, some in series.items()}


def _continues(first: Row, last: Row) -> bool:
    """Whether one series' first file starts where another's last file ends, or has replaced its records."""
    if first["kind"] != last["kind"] or first["newest_on"] <= last["newest_on"]:
        return False
    return not last["record_days"] or (last["newest_on"] - first["oldest_on"]).days <= _OVERLAP_DAYS


def _gaps(days: Iterable[date]) -> list[int]:
    return [(later - earlier).days for earlier, later in pairwise(sorted(set(days)))]


def _usual_gap(files: list[Row]) -> int | None:
    gaps = (_gaps(file[column] for file in files)[-_LATEST_GAPS:] for column in ("newest_on", "loaded_on"))
    return max((median_high(each) for each in gaps if len(each) >= _FEWEST_EXPORTS - 1), default=None)


def _allowed_silences(files: list[Row], usual_gap: int | None) -> Iterator[int]:
    """The silences that the usual gap between exports, and the longest gap between records, would each explain."""
    if usual_gap is not None:
        yield max(2 * usual_gap, _LEAST_SILENCE_DAYS)
    record_gaps = _gaps(day for file in files for day in file["record_days"] or ())[-_LATEST_RECORD_GAPS:]
    has_enough_records = files[0]["kind"] in _ALWAYS_MONITORED and len(record_gaps) >= _FEWEST_RECORD_GAPS
    if has_enough_records or (record_gaps and usual_gap is not None):
        yield max(2 * max(record_gaps), _LEAST_SILENCE_WITHOUT_SCHEDULE if usual_gap is None else 0)


def _arrival(context: Context, export: str, files: list[Row]) -> Row:
    last, usual_gap, today = files[-1], _usual_gap(files), context.project.today()
    stated = context.project.alerts.max_silence_days if last["kind"] == "failures" else None
    allowed = stated or max(_allowed_silences(files, usual_gap), default=None)
    since, until, due_on = last["newest_on"], context.as_of or last["newest_on"], None
    if allowed and context.project.as_of is None and (stated or usual_gap):
        loaded_on = max(file["loaded_on"] for file in files)
        due_on = loaded_on + timedelta(allowed)
        if today > due_on:
            since, until = loaded_on, today
    silent_days = max((until - since).days, 0)
    return {
        "kind": last["kind"],
        "source": last["source"],
        "export": export,
        "last_file": last["file"],
        "n_exports": len(files),
        "newest_on": last["newest_on"],
        "usual_gap_days": usual_gap,
        "allowed_silence_days": allowed,
        "silent_since": since,
        "silent_days": silent_days,
        "due_on": due_on,
        "is_overdue": allowed is not None and silent_days > allowed,
    }


ANALYSIS = Analysis(run, tables=(EXPORT_ARRIVALS,))
