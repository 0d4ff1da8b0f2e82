"""The Prefect server that a command uses: the configured one, or else a child process that ends when we do."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import copy_context
from importlib import import_module
from pathlib import Path
from typing import IO, NamedTuple
from uuid import UUID

from pipeline.errors import RailrelError

_START_SECONDS = 300
_RECORD_SECONDS = 20

# The task runs that this process has started. The server hears of them by events, some time later.
started_tasks: list[UUID] = []


class ServerFault(RailrelError):
    """Our own server did not start."""


class Child(NamedTuple):
    process: "subprocess.Popen[str]"
    log: IO[bytes]


def is_configured() -> bool:
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


@contextmanager
def standing_by(scheduling: bool = False, port: int | None = None) -> Iterator[Child | None]:
    """The server's imports take longer than learning whether it is needed, so they start first."""
    with nullcontext() if os.environ.get("PREFECT_API_URL") else _child(scheduling, port) as child:
        yield child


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
    with ExitStack() as stack:
        os.environ["no_proxy"] = ",".join(
            filter(None, [os.environ.get("no_proxy", os.environ.get("NO_PROXY")), "127.0.0.1"])
        )
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        stack.callback(_await_records)
        yield url


@contextmanager
def _child(scheduling: bool, port: int | None) -> Iterator[Child]:
    """It ends when its input closes, which the system sees to even if we are killed outright.

    With `scheduling` it has the scheduler and the UI too.
    """
    script = Path(__file__).with_name("server_process.py")
    command = [sys.executable, "-P", str(script), "scheduling" if scheduling else "embedded"]
    command += [] if port is None else [str(port)]
    with tempfile.TemporaryFile() as log:
        # In a session of its own, Ctrl-C does not end it before it has recorded the interruption.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True, start_new_session=True
        )
        try:
            yield Child(process, log)
        finally:
            process.kill()
            with suppress(OSError), process:
                pass


def _await_start(process: "subprocess.Popen[str]", log: IO[bytes]) -> str:
    assert process.stdin and process.stdout
    deadline = threading.Timer(_START_SECONDS, process.kill)
    deadline.daemon = True
    deadline.start()
    try:
        with suppress(OSError):
            print("start", file=process.stdin, flush=True)
        for module in ("flows.pipeline_flow", "pipeline.catalogue"):  # while the child is busy
            import_module(module)
        for line in process.stdout:
            if line.startswith("http://127.0.0.1:"):
                return line.strip()
    finally:
        deadline.cancel()
    log.seek(0)
    last = log.read().decode(errors="replace").strip().splitlines()[-1:] or ["it gave no reason"]
    raise ServerFault(f"The embedded Prefect server did not start: {last[0]}")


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


def _await_records() -> None:
    """Send what is still queued, and wait until the server has written the end of every task."""
    import httpx
    from prefect import get_client
    from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    deadline = time.monotonic() + _RECORD_SECONDS
    wanted = TaskRunFilter(id=TaskRunFilterId(any_=list(set(started_tasks))))

    def wait() -> None:
        APILogWorker.drain_all(timeout=_RECORD_SECONDS, at_exit=False)
        EventsWorker.drain_all(timeout=_RECORD_SECONDS, at_exit=False)
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            while started_tasks and time.monotonic() < deadline:
                found = client.read_task_runs(task_run_filter=wanted)
                if sum(bool(task.state and task.state.is_final()) for task in found) == len(set(started_tasks)):
                    break
                time.sleep(0.05)

    # In a thread, because under a notebook's event loop the drains would return without waiting.
    waiter = threading.Thread(target=copy_context().run, args=[wait], daemon=True)
    waiter.start()
    waiter.join(_RECORD_SECONDS)
    started_tasks.clear()
