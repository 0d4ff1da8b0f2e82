"""The notifications about a run: their text, and when there is one."""

from pathlib import Path
from uuid import uuid4

from pipeline.outcome import Outcome, alert_line, counted
from pipeline.store.outbox import Notification

_MOST_LINES = 20


def compose(folder: Path, subject: str, lines: list[str], key: str | None = None) -> Notification:
    # A file name may hold bytes that are not UTF-8, which neither the store nor JSON accepts.
    texts = f"railrel {folder.name}: {subject}", "\n".join(lines)
    subject, body = (text.encode(errors="backslashreplace").decode() for text in texts)
    return Notification(subject, body, key or uuid4().hex)


def about_failure(folder: Path, reason: str, subject: str = "the run failed") -> Notification:
    return compose(folder, subject, [reason, f"The last publication in {folder} stands."])


def about_publication(run_id: int, outcome: Outcome) -> Notification | None:
    """None unless a new publication has a new alert, a refused file, or a failed analysis or document."""
    if outcome.is_unchanged:
        return None
    faults = [f"Refused {file}: {reason}" for file, reason in outcome.refused.items()] + outcome.warnings
    faults += [notice["message"] for notice in outcome.notices if notice["severity"] == "error"]
    lines = faults + [alert_line(alert) for alert in outcome.new_alerts]
    if not lines:
        return None
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["There are more in meta.notices and mart.alerts."]
    counts = ((len(faults), "fault"), (outcome.counts["new alert"], "new alert"))
    subject = ", ".join(counted(number, noun) for number, noun in counts if number)
    return compose(outcome.folder, subject, [*lines, f"See {outcome.folder / 'out'}"], key=f"run {run_id}")
