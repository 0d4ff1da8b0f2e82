"""Connecting to the Prefect server that a command uses: the configured one, or else an embedded one."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial
from typing import TYPE_CHECKING, Any
from uuid import UUID

from flows.embedded import EmbeddedServer, ServerStartError
from pipeline.errors import RailrelError
from pipeline.runtime.executor import in_background, submit

if TYPE_CHECKING:
    from prefect.settings import Settings

_RECORD_SECONDS = 20
_WATCH_SECONDS = 0.5
_HEALTH_CHECK_SECONDS = 3

# The task runs that this process has started. The server records them asynchronously, from events.
started_tasks: list[UUID] = []


def is_configured() -> bool:
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


class Connection:
    """The server that Prefect's clients use. `embedded` is None for a configured one. `url` holds no credentials."""

    def __init__(self, settings: "Settings", embedded: EmbeddedServer | None, outage_seconds: float) -> None:
        import httpx

        self.url = str(httpx.URL(settings.api.url or "").copy_with(userinfo=b"")).rstrip("/")
        self.embedded, self.is_abandoned = embedded, False
        self._settings, self._outage_seconds, self._answered_at = settings, outage_seconds, time.monotonic()

    def is_lost(self) -> bool:
        if self.embedded:
            return self.embedded.has_died()
        if time.monotonic() - self._answered_at > _HEALTH_CHECK_SECONDS and self._answers():
            self._answered_at = time.monotonic()
        return time.monotonic() - self._answered_at > self._outage_seconds

    def abandon(self) -> None:
        """Makes every later request fail at once. Prefect would retry each one for a minute."""
        self.is_abandoned = True
        self._settings.client.max_retries = 0

    def _answers(self) -> bool:
        from prefect import get_client
        from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(httpx_settings={"timeout": self._outage_seconds}, sync_client=True) as client,
        ):
            return client.api_healthcheck() is None


@contextmanager
def connect(embedded: EmbeddedServer, outage_seconds: float = 10) -> Iterator[Connection]:
    """Points Prefect's clients at the configured server, or else starts the embedded one.

    A configured server counts as lost when it has not answered for `outage_seconds`.
    """
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    is_embedded = not is_configured()
    updates: dict[Any, str | None] = {}
    if is_embedded:
        _bypass_proxy()
        if problem := _proxy_problem():
            raise ServerStartError(problem)
        embedded.start()
        updates = {PREFECT_API_URL: embedded.url, PREFECT_API_AUTH_STRING: embedded.password.value}
    else:
        embedded.stop()
    with temporary_settings(updates) as settings:  # a copy, which `abandon` may change
        connection = Connection(settings, embedded if is_embedded else None, outage_seconds)
        if not is_embedded:
            _check_configured(connection.url)
        try:
            yield connection
        finally:
            # In a worker, because under a notebook's event loop Prefect's drains would return without waiting.
            wait([submit(copy_context().run, _flush_records, connection)], timeout=_RECORD_SECONDS)
            started_tasks.clear()


@contextmanager
def watching(connection: Connection, on_loss: Callable[[], None]) -> Iterator[None]:
    """During the block, calls `on_loss` in a worker whenever the server is lost, until it is abandoned."""
    done = threading.Event()

    def watch() -> None:
        while not (connection.is_abandoned or done.wait(_WATCH_SECONDS)):
            if connection.is_lost():
                on_loss()

    with in_background(partial(copy_context().run, watch)):
        try:
            yield
        finally:
            done.set()


def _bypass_proxy() -> None:
    hosts = os.environ.get("no_proxy", os.environ.get("NO_PROXY", ""))
    if hosts != "*" and "127.0.0.1" not in hosts.split(","):
        os.environ["no_proxy"] = f"{hosts},127.0.0.1".lstrip(",")


def _proxy_problem() -> str | None:
    """httpx prepares every proxy of the environment for each client, even one that the client will not use."""
    import httpx

    try:
        httpx.Client(verify=False).close()  # nothing is sent, and loading the certificates is slow
    except (ValueError, ImportError, httpx.InvalidURL):
        return (
            "Prefect cannot use the proxy settings. ALL_PROXY, HTTP_PROXY and HTTPS_PROXY must be unset or start with "
            "http://, https://, socks5:// or socks5h://, and NO_PROXY must list host names or addresses."
        )
    return None


def _check_configured(url: str) -> None:
    """Reads something, since the health check asks for no password."""
    import httpx
    from prefect import get_client

    if problem := _proxy_problem():
        raise RailrelError(problem)
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (httpx.HTTPError, ValueError) as error:
        code = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
        if code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            raise RailrelError(
                f"The Prefect server at {url} wants a password, and got none or a wrong one. "
                "Set PREFECT_API_AUTH_STRING to its USER:PASSWORD, or PREFECT_API_KEY for Prefect Cloud."
            ) from None
        raise RailrelError(
            f"The Prefect server at {url} does not answer: {f'status {code}' if code else error}. "
            "Start it, or unset PREFECT_API_URL to use an embedded one, or run with --direct."
        ) from None


def _flush_records(connection: Connection) -> None:
    """Sends the queued logs and events, and waits until the server has recorded the final state of every task."""
    import httpx
    from prefect import get_client
    from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    if connection.is_abandoned or connection.is_lost():
        connection.abandon()
        if started_tasks:
            _discard_events()
        return
    if not connection.embedded:  # it outlives this process, and Prefect sends the rest at exit
        return
    deadline = time.monotonic() + _RECORD_SECONDS
    wanted = TaskRunFilter(id=TaskRunFilterId(any_=list(set(started_tasks))))
    for worker in (APILogWorker, EventsWorker):
        worker.drain_all(timeout=max(deadline - time.monotonic(), 0.1), at_exit=False)
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while started_tasks and time.monotonic() < deadline:
            found = client.read_task_runs(task_run_filter=wanted)
            if sum(bool(task.state and task.state.is_final()) for task in found) == len(set(started_tasks)):
                break
            time.sleep(0.05)


def _discard_events() -> None:
    """At exit Prefect would spend seven seconds on each queued event. It has no public way to drop them."""
    from prefect.events.worker import EventsWorker

    with suppress(queue.Empty, AttributeError):
        events = EventsWorker.instance()._queue
        while True:
            events.get_nowait()
            events.task_done()
