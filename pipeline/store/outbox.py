"""The outbox: each notification is kept for each of its routes until it is delivered. Routes are given by name."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import datetime

from pipeline.project.routes import MAIL_PREFIX
from pipeline.store.database import Store, now


@dataclass(frozen=True)
class Notification:
    """A route gets one notification with a given `key`, however often it is queued. `created_at` is in UTC."""

    subject: str
    body: str
    key: str
    created_at: datetime = field(default_factory=now)


@dataclass(frozen=True)
class Undelivered:
    """`last_error` is None until an attempt has failed."""

    route: str
    notification: Notification
    last_error: str | None = None

    @property
    def is_mail(self) -> bool:
        return self.route.startswith(MAIL_PREFIX)


def enqueue(store: Store, routes: Iterable[str], notification: Notification) -> None:
    for route in routes:
        store.execute("enqueue", route=route, **asdict(notification))


def undelivered(store: Store) -> list[Undelivered]:
    """The oldest first."""
    return [
        Undelivered(route=row.pop("route"), last_error=row.pop("last_error"), notification=Notification(**row))
        for row in store.rows("read_undelivered")
    ]


def reroute(store: Store, routes: list[str]) -> None:
    """Hands what waits for any other route to these, so that correcting an address loses nothing.

    Mail is never handed on, since it is for one recipient's eyes.
    """
    for entry in undelivered(store):
        if routes and entry.route not in routes and not entry.is_mail:
            enqueue(store, routes, entry.notification)
            dequeue(store, entry)


def reword(store: Store, route: str, notification: Notification) -> None:
    """Replaces the text of the notification with this key, unless it has been delivered."""
    store.execute("reword", route=route, key=notification.key, subject=notification.subject, body=notification.body)


def dequeue(store: Store, entry: Undelivered) -> None:
    store.execute("dequeue", route=entry.route, key=entry.notification.key)


def record_attempt(store: Store, entry: Undelivered, error: str | None) -> None:
    delivered_at = None if error else now()
    store.execute("record_attempt", route=entry.route, key=entry.notification.key, error=error, at=delivered_at)
