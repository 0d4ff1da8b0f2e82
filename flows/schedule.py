"""Running a project on a schedule: the deployment, the run that was missed, and a server that dies."""

import asyncio
import json
import os
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, cast
from uuid import UUID

from flows.console import echo, echo_error
from flows.embedded import EmbeddedServer
from flows.server import Connection, connect, watching
from pipeline.errors import ProjectError, RailrelError

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment
    from prefect.runner import Runner
    from prefect.schedules import Schedule

    from flows.routes import Route
    from pipeline.folder import Folder

# The embedded server is restarted at most this often within that time.
_MOST_RESTARTS, _RESTART_WINDOW_SECONDS = 3, 3600
# How long a configured server may be away.
OUTAGE_SECONDS = 120
_CATCH_UP_TAG = "catch-up"


def serve(
    folder: str | Path,
    cron: str = "0 2 * * *",
    port: int | None = None,
    dask: str | None = None,
    *,
    password: bool = True,
) -> None:
    """Run a project by `cron`, in its own time zone and one run at a time, until interrupted.

    Raises RailrelError, after a notification, if the Prefect server is lost for good.
    """
    from prefect.runner import Runner
    from prefect.schedules import Cron

    from flows.delivery import deliver
    from flows.mail import mail_routes
    from flows.pipeline_flow import SERVED_ROUTES
    from flows.routes import make_routes
    from pipeline.notifications import about_failure
    from pipeline.stages import new_run

    run = new_run(folder)
    root, zone, routes = run.folder.root, run.project.timezone, make_routes(run.project.routes())
    try:
        schedule = Cron(cron, timezone=zone)
    except ValueError:
        remedy = 'Give minute, hour, day, month and weekday, like "0 2 * * *".'
        raise ProjectError(f'"{cron}" is not a schedule. {remedy}') from None
    with (
        EmbeddedServer(password, scheduling=True, port=port) as embedded,
        connect(embedded, OUTAGE_SECONDS) as connection,
    ):
        echo(f'Serving {root} at "{cron}", {zone} time. Ctrl-C stops it.')
        if connection.embedded:
            echo(f"Prefect's UI: {connection.url.removesuffix('/api')}\n{embedded.password.login_hint}")
        else:
            echo(f"Prefect server: {connection.url}")
        runner = Runner(limit=1)
        os.environ[SERVED_ROUTES] = json.dumps(run.project.routes())
        try:
            _check_routes(root, [*routes, *mail_routes(root, run.project)])
            deliver(root, routes)
            deployment_id = cast(UUID, runner.add_deployment(_deployment(root, schedule, dask)))
            _catch_up(deployment_id, run.folder, schedule)
            _run_until_stopped(runner, connection)
        except Exception as error:
            connection.abandon()
            reason = str(error) if isinstance(error, RailrelError) else _describe(error, connection)
            reason += " No run is scheduled until `railrel serve` is started again."
            deliver(root, routes, about_failure(root, reason, subject="the schedule has stopped"))
            raise RailrelError(reason) from error
        finally:
            os.environ.pop(SERVED_ROUTES, None)


def _describe(error: BaseException, connection: Connection) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return f"The scheduler failed on the Prefect server at {connection.url} ({type(error).__name__}: {error})."


def _check_routes(root: Path, routes: list["Route"]) -> None:
    """A faulty route does not stop the schedule: a service may come back, and a block may be saved in the UI later."""
    from flows.delivery import remedy
    from flows.routes import DeliveryError

    for route in routes:
        try:
            route.check()
        except DeliveryError as error:
            echo_error(f'Notifications through "{route.name}" will not arrive: {error}. {remedy(root, route)}')


def _deployment(root: Path, schedule: "Schedule", dask: str | None) -> "RunnerDeployment":
    from prefect.runner.storage import LocalStorage
    from prefect.types.entrypoint import EntrypointType

    from flows.pipeline_flow import nightly, project_key

    deployment = nightly.to_deployment(
        project_key(root),
        schedule=schedule,
        parameters={"folder": str(root), "dask": dask},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    # Prefect imports from a run's working folder first, so that must be the folder of our own packages.
    storage = LocalStorage(str(Path(__file__).parents[1]))
    return cast("RunnerDeployment", deployment).model_copy(update={"storage": storage})


def _catch_up(deployment_id: UUID, folder: "Folder", schedule: "Schedule") -> None:
    """Replaces the runs that fell due while nothing was serving with at most one, which starts now."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter

    with get_client(sync_client=True) as client:
        # The scheduler's next loop would skip a slot that falls before it.
        client.request("POST", "/deployments/{id}/schedule", path_params={"id": deployment_id})
        now = datetime.now(UTC)
        overdue = FlowRunFilter.model_validate(
            {
                "deployment_id": {"any_": [deployment_id]},
                "state": {"type": {"any_": ["SCHEDULED"]}},
                "expected_start_time": {"before_": now},
                "tags": {"any_": ["auto-scheduled", _CATCH_UP_TAG]},
            }
        )
        while late := client.read_flow_runs(flow_run_filter=overdue):
            for flow_run in late:
                client.delete_flow_run(flow_run.id)
        if reason := reason_to_run(folder, schedule, now):
            echo(f"{reason}, so a run starts now.")
            client.create_flow_run_from_deployment(deployment_id, tags=[_CATCH_UP_TAG])


def reason_to_run(folder: "Folder", schedule: "Schedule", now: datetime) -> str | None:
    """Why a run is due at start, if it is. A slot counts as missed unless a run that began after it ended well."""
    from prefect.server.schemas.schedules import CronSchedule

    from pipeline.store.database import open_store
    from pipeline.store.runs import last_good_run

    if not (folder.database.exists() and folder.warehouse.exists()):
        return "Nothing is published yet"
    try:
        with open_store(folder, read_only=True) as store:
            last = last_good_run(store)
    except RailrelError:  # the run reports it
        return "The store cannot be read"
    if last is None:
        return "No run has ended well yet"
    slots = CronSchedule(cron=str(schedule.cron), timezone=schedule.timezone)
    missed = asyncio.run(slots.get_dates(n=1, start=last["started_at"].replace(tzinfo=UTC), end=now))
    return f"The run of {missed[0]:%Y-%m-%d %H:%M %Z} was missed" if missed else None


def _run_until_stopped(runner: "Runner", connection: Connection) -> None:
    from prefect.exceptions import TerminationSignal

    restarts: list[float] = []

    def recover() -> None:
        try:
            _restart(connection, restarts)
        except Exception:
            connection.abandon()
            runner.pause_on_shutdown = False
            runner.execute_in_background(runner.astop)
            raise

    with suppress(KeyboardInterrupt, TerminationSignal), watching(connection, recover):
        asyncio.run(runner.start())


def _restart(connection: Connection, restarts: list[float]) -> None:
    """Restarts a lost server and adds the time to `restarts`, or raises RailrelError."""
    if connection.embedded is None:
        raise RailrelError(f"The Prefect server at {connection.url} has stopped answering.")
    if sum(time.monotonic() - moment < _RESTART_WINDOW_SECONDS for moment in restarts) >= _MOST_RESTARTS:
        raise RailrelError("The embedded Prefect server keeps dying. Check the machine's memory and disk.")
    echo_error("The embedded Prefect server has died. Restarting it.")
    restarts.append(time.monotonic())
    connection.embedded.restart()
