"""The Prefect server that a command uses: the configured one, or else an embedded one in a child process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import IO, NamedTuple
from uuid import UUID

from pipeline.errors import RailrelError
from pipeline.runtime.executor import submit

_START_SECONDS = 300
_RECORD_SECONDS = 20

# The task runs that this process has started. The server records them asynchronously, from events.
started_tasks: list[UUID] = []


class ServerStartError(RailrelError):
    """The embedded server did not start."""


class Child(NamedTuple):
    process: "subprocess.Popen[str]"
    log: IO[bytes]


def is_configured() -> bool:
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


@contextmanager
def standby_process(scheduling: bool = False, port: int | None = None) -> Iterator[Child | None]:
    """Launches the embedded server's process early, since its imports are slow. It serves once `prefect_server` asks.

    The process exits when its standard input closes, which happens even if this process is killed.
    With `scheduling` it also runs the scheduler and the UI.
    """
    if os.environ.get("PREFECT_API_URL"):
        yield None
        return
    from flows import server_process

    command = [sys.executable, "-P", server_process.__file__, "scheduling" if scheduling else "embedded"]
    command += [] if port is None else [str(port)]
    with tempfile.TemporaryFile() as log:
        # In its own session, Ctrl-C does not end the server before it has recorded the interruption.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True, start_new_session=True
        )
        try:
            yield Child(process, log)
        finally:
            process.kill()
            with suppress(OSError), process:
                pass


@contextmanager
def prefect_server(child: Child | None) -> Iterator[str]:
    """Yields the API's address: the configured server's, or else that of the child, which now starts to serve."""
    if child is None or is_configured():
        if child:
            child.process.kill()
        yield _check_configured()
        return
    from prefect.settings import PREFECT_API_URL, temporary_settings

    url = _await_start(*child)
    no_proxy = os.environ.get("no_proxy", os.environ.get("NO_PROXY"))
    os.environ["no_proxy"] = f"{no_proxy},127.0.0.1" if no_proxy else "127.0.0.1"
    with temporary_settings({PREFECT_API_URL: url}):
        try:
            yield url
        finally:
            # In a worker, because under a notebook's event loop Prefect's drains would return without waiting.
            wait([submit(copy_context().run, _flush_records)], timeout=_RECORD_SECONDS)
            started_tasks.clear()


def _await_start(process: "subprocess.Popen[str]", log: IO[bytes]) -> str:
    assert process.stdin and process.stdout
    with suppress(OSError):
        print("start", file=process.stdin, flush=True)
    addresses = (line.strip() for line in process.stdout if line.startswith("http://127.0.0.1:"))
    with suppress(TimeoutError):
        if url := submit(next, addresses, "").result(timeout=_START_SECONDS):
            return url
    process.kill()
    log.seek(0)
    last = log.read().decode(errors="replace").strip().splitlines()[-1:] or ["it gave no reason"]
    raise ServerStartError(f"The embedded Prefect server did not start: {last[0]}")


def _check_configured() -> str:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        url = str(client.api_url).rstrip("/")
        if error := client.api_healthcheck():
            raise RailrelError(
                f"The Prefect server at {url} does not answer: {error}. "
                "Start it, or unset PREFECT_API_URL to use an embedded one, or run with --direct."
            )
    return url


def _flush_records() -> None:
    """Send the queued logs and events, and wait until the server has recorded the final state of every task."""
    import httpx
    from prefect import get_client
    from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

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
