"""Sending notifications through the Prefect block that the `notify` setting names."""

import time
from pathlib import Path
from typing import cast

import httpx
from prefect.blocks.abstract import NotificationBlock, NotificationError
from prefect.blocks.core import Block
from prefect.logging import get_logger

from flows.console import echo_error
from pipeline.outcome import Outcome, alert_line, counted

RETRY_DELAYS_SECONDS = (2.0, 10.0)
_MOST_LINES = 20


def notify_failure(block: str | None, folder: Path, reason: str) -> None:
    _send(block, f"railrel {folder.name}: the run failed", [reason, f"The last publication in {folder} stands."])


def notify_outcome(block: str | None, outcome: Outcome) -> None:
    """Silent unless a new publication has a new alert, a refused file or a failed analysis."""
    if outcome.is_unchanged:
        return
    faults = [f"Refused {file}: {reason}" for file, reason in outcome.refused.items()] + outcome.warnings
    faults += [notice["message"] for notice in outcome.notices if notice["severity"] == "error"]
    lines = faults + [alert_line(alert) for alert in outcome.new_alerts]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["There are more in meta.notices and mart.alerts."]
    if lines:
        counts = ((len(faults), "fault"), (outcome.counts["new alert"], "new alert"))
        subject = ", ".join(counted(number, noun) for number, noun in counts if number)
        _send(block, f"railrel {outcome.folder.name}: {subject}", [*lines, f"See {outcome.folder / 'out'}"])


def _send(block: str | None, subject: str, lines: list[str]) -> None:
    if block is None:
        return
    try:
        _deliver(cast(NotificationBlock, Block.load(block)), subject, "\n".join(lines))
    except Exception as error:  # a service that is down must not hide how the run itself ended
        message = f'The notification through "{block}" was not sent: {_reason(error)}. Check `notify` in railrel.toml.'
        get_logger("flow_runs").error(message)
        echo_error(message)


def _deliver(service: NotificationBlock, subject: str, body: str) -> None:
    """Sends with retries. Most blocks swallow a delivery error unless `raise_on_failure` is on."""
    with service.raise_on_failure():
        for delay in (*RETRY_DELAYS_SECONDS, None):
            try:
                service.notify(body, subject=subject)  # type: ignore[unused-coroutine]
                return
            except (NotificationError, httpx.HTTPError):
                if delay is None:
                    raise
                time.sleep(delay)


def _reason(error: Exception) -> str:
    """Leaves out the webhook's URL, which is a secret."""
    if isinstance(error, httpx.HTTPStatusError):
        return f"the service answered {error.response.status_code}"
    return "the service did not take it" if isinstance(error, NotificationError) else str(error)
