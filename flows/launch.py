"""Starting a run: directly, on the configured Prefect server, or on one of our own."""

from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Self

from flows.cluster import on_cluster
from flows.console import Progress, complain
from flows.server import ServerFault, is_configured, prefect_server, standing_by
from pipeline.outcome import Outcome


class Launcher:
    """Runs projects one after another. A server is started when the first one needs it, and serves them all."""

    def __init__(self, direct: bool, progress: Progress) -> None:
        self._direct, self._progress = direct, progress
        self._stack = ExitStack()
        self._has_server = False

    def __enter__(self) -> Self:
        self._child = None if self._direct else self._stack.enter_context(standing_by())
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self, folder: str | Path, as_of: date | str | None = None, dask: str | None = None) -> Outcome:
        from pipeline import stages  # only now, so that the server's imports and ours go side by side

        run = stages.new_run(folder, as_of)  # a wrong project file is told before any server starts
        run.progress = self._progress
        if not self._direct and self._reach_server(stages.is_up_to_date(run)):
            from flows.pipeline_flow import PROGRESS, nightly

            self._stack.callback(PROGRESS.reset, PROGRESS.set(self._progress))
            return nightly(str(run.folder.root), run.project.stated_as_of() if as_of else None, dask)
        with on_cluster(dask) as run.spread:
            return stages.execute(run)

    def _reach_server(self, is_up_to_date: bool) -> bool:
        """No server is started only to record that there was nothing to do; and the results matter more than it."""
        if not self._has_server:
            if is_up_to_date and not is_configured():
                return False
            self._progress("Reaching Prefect")
            try:
                self._stack.enter_context(prefect_server(self._child))
            except ServerFault as fault:
                complain(f"{fault} Running without Prefect, so no notification is sent.")
                self._direct = True
                return False
            self._has_server = True
        return True


def run(folder: str | Path, as_of: date | str | None = None, dask: str | None = None) -> Outcome:
    """Run a project as a Prefect flow, as `railrel run` does. Raises RailrelError if nothing is published."""
    with Launcher(direct=False, progress=lambda _: None) as launcher:
        return launcher.run(folder, as_of, dask)
