"""Delivering the outbox. Delivery is at least once: a process that is killed while it sends will send again."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import duckdb
from filelock import FileLock

from flows.console import echo_error
from flows.mail import mail_routes
from flows.routes import DeliveryError, Route
from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.project.loader import load_project
from pipeline.project.routes import MAIL_PREFIX
from pipeline.store import outbox
from pipeline.store.database import now, open_store
from pipeline.store.outbox import Notification, Undelivered

RETRY_DELAYS_SECONDS = (2.0, 10.0)
# No further notification is tried on a failing route after this time. The next run goes on with them.
_ROUTE_SECONDS = 60
_LATE = timedelta(minutes=10)
_STORE_ERRORS = (OSError, duckdb.Error, RailrelError)


def deliver(root: Path, routes: list[Route], new: Notification | None = None, has_prefect: bool = True) -> None:
    """Queues `new` and sends all that waits. It reports errors and raises none, so as not to hide how a run ended.

    `routes` are those of `notify`. Mail goes only to the recipients that the project file names at this moment.
    """
    folder = Folder(root)
    usable = [route for route in routes if has_prefect or not route.needs_prefect]
    recipients = _recipients(folder)
    if not (usable or recipients):
        return
    with _one_sender(folder):
        # A notification that the store cannot keep, such as one about a full disk, is still sent.
        waiting, is_stored = [Undelivered(route.name, new) for route in usable if new], False
        with suppress(*_STORE_ERRORS):
            if folder.database.exists():
                with open_store(folder) as store:
                    outbox.reroute(store, [route.name for route in routes])
                    if new:
                        outbox.enqueue(store, [route.name for route in usable], new)
                    stored = outbox.undelivered(store)
                waiting, is_stored = stored, True
        for route in (*usable, *recipients):
            if error := _send_all(folder, route, [entry for entry in waiting if entry.route == route.name], is_stored):
                kept = " It is kept, and the next run tries again." if is_stored else ""
                echo_error(f'A notification through "{route.name}" was not sent: {error}.{kept} {remedy(root, route)}')


def remedy(root: Path, route: Route) -> str:
    settings = "[mail] and [[recipient]]" if route.name.startswith(MAIL_PREFIX) else "`notify`"
    return f'Check {settings} in railrel.toml, then test it: railrel notify "{root}"'


def _recipients(folder: Folder) -> list[Route]:
    """Empty if no mail waits, or if the project file cannot be read."""
    with suppress(*_STORE_ERRORS):
        if any(entry.is_mail for entry in waiting_in(folder)):
            return [*mail_routes(folder.root, load_project(folder.root))]
    return []


def waiting_in(folder: Folder) -> list[Undelivered]:
    """Empty if the store cannot be read, which a run reports."""
    with suppress(*_STORE_ERRORS):
        if folder.database.exists():
            with open_store(folder, read_only=True) as store:
                return outbox.undelivered(store)
    return []


@contextmanager
def _one_sender(folder: Folder) -> Iterator[None]:
    """Goes on without the lock if it cannot be had: a duplicate is better than silence."""
    with ExitStack() as stack:
        with suppress(OSError):  # filelock's Timeout is one
            if folder.database.exists():
                stack.enter_context(FileLock(folder.store / "outbox.lock", timeout=_ROUTE_SECONDS))
        yield


def _send_all(folder: Folder, route: Route, entries: list[Undelivered], is_stored: bool) -> str | None:
    """Returns the last error. A notification that the service refuses does not hold back the later ones."""
    deadline, last_error = time.monotonic() + _ROUTE_SECONDS, None
    for entry in entries:
        if last_error and time.monotonic() > deadline:
            break
        notification = entry.notification if entry.is_mail else _dated(entry.notification)  # mail gives its own date
        error = _send(route, notification, () if last_error else RETRY_DELAYS_SECONDS)
        last_error = error or last_error
        if is_stored:
            with suppress(*_STORE_ERRORS), open_store(folder) as store:
                outbox.record_attempt(store, entry, error)
    return last_error


def _send(route: Route, notification: Notification, delays: tuple[float, ...]) -> str | None:
    try:
        route.send(notification)
    except DeliveryError as error:
        if not (delays and error.is_transient):
            return str(error)
        time.sleep(delays[0])
        return _send(route, notification, delays[1:])
    return None


def _dated(notification: Notification) -> Notification:
    """A late notification says when it was written, so that an old failure is not taken for tonight's."""
    if now() - notification.created_at < _LATE:
        return notification
    return replace(
        notification, body=f"Delayed from {notification.created_at:%Y-%m-%d %H:%M} UTC.\n{notification.body}"
    )
