"""Starting the job: once or on a schedule, and directly, on the configured Prefect server or on an embedded one.

Slow imports are inside the functions, so that they run while the embedded server's process does its own.
"""

from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Self, cast

from flows.cluster import on_cluster
from flows.console import Progress, echo, echo_error
from flows.server import ServerStartError, is_configured, prefect_server, standby_process
from pipeline.errors import ProjectError

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment

    from pipeline.outcome import Outcome


class Launcher:
    """Runs projects one after another. A server is started when the first one needs it, and serves them all."""

    def __init__(self, direct: bool, progress: Progress) -> None:
        self._direct, self._progress = direct, progress
        self._stack = ExitStack()
        self._has_server = False

    def __enter__(self) -> Self:
        self._child = None if self._direct else self._stack.enter_context(standby_process())
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self, folder: str | Path, as_of: date | str | None = None, dask: str | None = None) -> "Outcome":
        from pipeline import stages

        run = stages.new_run(folder, as_of)  # an invalid project file is reported before any server starts
        run.progress = self._progress
        # No server is started only to record that there was nothing to do.
        if not self._direct and (self._has_server or is_configured() or not stages.is_up_to_date(run)):
            from flows.pipeline_flow import PROGRESS, nightly

            if self._has_server or self._connect():
                self._stack.callback(PROGRESS.reset, PROGRESS.set(self._progress))
                return nightly(str(run.folder.root), run.project.stated_as_of() if as_of else None, dask)
        with on_cluster(dask) as run.spread:
            return stages.execute(run)

    def _connect(self) -> bool:
        """If the embedded server does not start, this run and later ones are direct."""
        self._progress("Reaching Prefect")
        try:
            self._stack.enter_context(prefect_server(self._child))
            self._has_server = True
        except ServerStartError as error:
            echo_error(f"{error} Running without Prefect, so no notification is sent.")
            self._direct = True
        return self._has_server


def run(folder: str | Path, as_of: date | str | None = None, dask: str | None = None) -> "Outcome":
    """Run a project as a Prefect flow, as `railrel run` does. Raises RailrelError if nothing is published."""
    with Launcher(direct=False, progress=lambda _: None) as launcher:
        return launcher.run(folder, as_of, dask)


def serve(folder: str | Path, cron: str = "0 2 * * *", port: int | None = None, dask: str | None = None) -> None:
    """Run a project by `cron`, in its own time zone and one run at a time, until interrupted."""
    import prefect
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from flows.pipeline_flow import nightly, project_key
    from pipeline.stages import new_run

    run = new_run(folder)
    root, zone = run.folder.root, run.project.timezone
    try:
        schedule = Cron(cron, timezone=zone)
    except ValueError:
        remedy = 'Give minute, hour, day, month and weekday, like "0 2 * * *".'
        raise ProjectError(f'"{cron}" is not a schedule. {remedy}') from None
    is_embedded = not is_configured()
    with standby_process(scheduling=True, port=port) as child, prefect_server(child) as url:
        deployment = nightly.to_deployment(
            project_key(root),
            schedule=schedule,
            parameters={"folder": str(root), "dask": dask, "notify": run.project.notify},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        echo(f'Serving {root} at "{cron}", {zone} time. Ctrl-C stops it.')
        echo(f"Prefect's UI: {url.removesuffix('/api')}" if is_embedded else f"Prefect server: {url}")
        prefect.serve(cast("RunnerDeployment", deployment), limit=1, print_starting_message=False)
