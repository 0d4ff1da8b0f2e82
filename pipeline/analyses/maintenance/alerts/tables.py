"""The tables of alerts, and a row of them."""

import json
from collections.abc import Sequence
from typing import Any

from pipeline.warehouse.tables import GROUP, Table, day, fields, flag, integer, moment, number, text

Alert = dict[str, Any]

SEVERITIES = {
    "dangerous_failure": "error",
    "rate_rise": "warning",
    "worse_than_peers": "warning",
    "repeat_failures": "warning",
    "plan_breach": "warning",
    "export_overdue": "warning",
}

ALERTS = Table(
    "mart.alerts",
    "Something that a person should look at. It stays, with the same key, for as long as its cause does.",
    grain=("alert_key",),
    columns=(
        text("alert_key", "The kind and what it is about; the same every night."),
        text("kind", f"One of {', '.join(SEVERITIES)}."),
        text("severity", "error for a dangerous failure, else warning."),
        text("subject", "The group, asset, place or export that it is about."),
        text("message", "The finding, as a sentence in English."),
        flag("is_new", "Whether the last publication lacked this alert."),
        day("first_seen", "The as-of date of the run that raised it."),
        *GROUP,
        *fields("asset", "site", "division"),
        day(
            "since", "The first day counted; the day of a dangerous failure; the day that an export was last heard of."
        ),
        number("observed", "The failures or repeats since then; for an export, the days of silence."),
        number("expected", "What its own past or its peers would give; what the plan allows; the silence allowed."),
        number("p_value", "The chance of so many by luck, before allowing for the number of groups or assets tested."),
        number("breach_probability", "The chance that the year ends above its plan."),
    ),
    checks=("p_value between 0 and 1",),
)
REPEAT_FAILURES = Table(
    "mart.repeat_failures",
    "A recent failure of a part soon after its own repair, whether or not chance explains it.",
    grain=("failure_id",),
    columns=(
        *fields("failure_id"),
        *GROUP,
        *fields("asset", "site"),
        moment("failed_at", "When it failed again."),
        integer("previous_failure_id", "The failure that had been repaired."),
        number("days_after_repair", "From that restoration, or that failure where the log has no restoration time."),
    ),
    checks=("days_after_repair > 0",),
)


def alert(kind: str, about: Sequence[object], subject: str, message: str, **columns: Any) -> Alert:
    """`about` tells this alert from the others of its kind, tonight and on later nights."""
    key = f"{kind}:{json.dumps(about, ensure_ascii=False, default=str)}"
    return dict(alert_key=key, kind=kind, severity=SEVERITIES[kind], subject=subject, message=message, **columns)


def picked(row: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: row[name] for name in names}


def rounded(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.1f}" if count >= 0.1 else "under 0.1"
