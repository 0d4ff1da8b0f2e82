"""The job on a schedule."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from flows.console import say
from flows.server import is_configured, prefect_server, standing_by
from pipeline.errors import ProjectError
from pipeline.stages import new_run

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment


def serve(folder: str | Path, cron: str = "0 2 * * *", port: int | None = None, dask: str | None = None) -> None:
    """Run a project by `cron`, in its own time zone and one run at a time, until interrupted."""
    run = new_run(folder)
    root, zone = run.folder.root, run.project.timezone

    import prefect
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    try:
        schedule = Cron(cron, timezone=zone)
    except ValueError:
        raise ProjectError(
            f'"{cron}" is not a schedule. Give minute, hour, day, month and weekday, like "0 2 * * *".'
        ) from None
    is_ours = not is_configured()
    with standing_by(scheduling=True, port=port) as child, prefect_server(child) as url:
        from flows.artifacts import project_key
        from flows.pipeline_flow import nightly

        deployment = nightly.to_deployment(
            project_key(root),
            schedule=schedule,
            parameters={"folder": str(root), "dask": dask, "notify": run.project.notify},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        say(f'Serving {root} at "{cron}", {zone} time. Ctrl-C stops it.')
        say(f"Prefect's UI: {url.removesuffix('/api')}" if is_ours else f"Prefect server: {url}")
        prefect.serve(cast("RunnerDeployment", deployment), limit=1, print_starting_message=False)
