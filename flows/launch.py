"""Starting one run: directly, on the configured Prefect server or on an embedded one.

Slow imports are inside the functions, so that they run while the embedded server's process does its own.
"""

import os
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Self

from flows.console import Progress, echo_error
from flows.embedded import EmbeddedServer, ServerStartError
from flows.server import Connection, connect, is_configured, watching

if TYPE_CHECKING:
    from pipeline.outcome import Outcome
    from pipeline.stages import Run


class Launcher:
    """Runs projects one after another. A server is started when the first one needs it, and serves them all."""

    def __init__(self, direct: bool, progress: Progress, password: bool = True) -> None:
        self._direct, self._progress = direct, progress
        self._stack = ExitStack()
        self._embedded = EmbeddedServer(generate_password=password)
        self._connection: Connection | None = None

    def __enter__(self) -> Self:
        self._stack.enter_context(self._embedded)
        if not (self._direct or os.environ.get("PREFECT_API_URL")):
            self._embedded.launch()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self, folder: str | Path, as_of: date | str | None = None, dask: str | None = None) -> "Outcome":
        from flows.job import run_job
        from flows.routes import make_routes
        from pipeline import stages

        run = stages.new_run(folder, as_of)  # an invalid project file is reported before any server starts
        run.progress = self._progress
        if not self._direct and (self._connection or is_configured() or _needs_server(run)):
            if outcome := self._run_as_flow(run, run.project.stated_as_of() if as_of else None, dask):
                return outcome
            self._direct = True
        return run_job(run, dask, make_routes(run.project.routes()), has_prefect=False)

    def _run_as_flow(self, run: "Run", as_of: date | None, dask: str | None) -> "Outcome | None":
        """The job's own result counts, whatever becomes of the server. None if Prefect could not begin the job."""
        from flows.pipeline_flow import CALLER, Caller, nightly

        without = "Running without Prefect, so notifications through blocks wait for a later run."
        try:
            if self._connection is None:
                self._progress("Reaching Prefect")
                self._connection = self._stack.enter_context(connect(self._embedded))
        except ServerStartError as error:
            echo_error(f"{error} {without}")
            return None
        caller = Caller(self._progress, self._connection)
        self._stack.callback(CALLER.reset, CALLER.set(caller))
        try:
            with watching(self._connection, self._connection.abandon):
                return nightly(str(run.folder.root), as_of, dask)
        except Exception as error:
            if caller.error is not None:
                raise caller.error from caller.error.__cause__
            self._direct = True
            effect = "Its record of this run is incomplete." if caller.outcome else without
            echo_error(f"The Prefect server at {self._connection.url} failed ({type(error).__name__}). {effect}")
            return caller.outcome


def _needs_server(run: "Run") -> bool:
    """No server is started only to record that there was nothing to do."""
    from flows.delivery import waiting_in
    from flows.routes import make_routes
    from pipeline.stages import is_up_to_date

    has_block = any(route.needs_prefect for route in make_routes(run.project.routes()))
    return not is_up_to_date(run) or (has_block and bool(waiting_in(run.folder)))


def run(
    folder: str | Path, as_of: date | str | None = None, dask: str | None = None, *, password: bool = True
) -> "Outcome":
    """Run a project as a Prefect flow, as `railrel run` does. Raises RailrelError if nothing is published."""
    with Launcher(direct=False, progress=lambda _: None, password=password) as launcher:
        return launcher.run(folder, as_of, dask)
