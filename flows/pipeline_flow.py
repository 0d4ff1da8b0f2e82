"""The nightly job as a Prefect flow: a task for each stage, and the summary and alerts as artifacts."""

import hashlib
import json
import os
import re
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import task_run

from flows.console import Progress, echo, echo_error
from flows.delivery import deliver
from flows.job import notify_failure, run_job
from flows.routes import Route, make_routes
from flows.server import Connection, started_tasks
from pipeline import stages
from pipeline.errors import RailrelError
from pipeline.folder import project_folder
from pipeline.notifications import about_failure
from pipeline.outcome import Outcome
from pipeline.project.loader import load_project
from pipeline.runtime.faults import is_transient
from pipeline.store.runs import record_lost_run

RETRY_DELAYS_SECONDS = [2.0, 10.0]

# The variable in which `serve` gives its runs the routes that it started with, for when the project file cannot be
# read. A parameter would put a webhook's URL in Prefect's database and UI.
SERVED_ROUTES = "RAILREL_SERVED_ROUTES"


@dataclass
class Caller:
    """A caller in this process. It gets the job's result here too, since Prefect loses it if the server has died."""

    progress: Progress
    connection: Connection
    outcome: Outcome | None = None
    error: BaseException | None = None


# A scheduled run has no caller, and prints its result itself.
CALLER: ContextVar[Caller | None] = ContextVar("caller", default=None)


def _report_crash(flow: Any, flow_run: FlowRun, state: State) -> None:
    """The scheduler calls this when a run's process has died. A caller sees its own run's end."""
    if CALLER.get() is None:
        root, reason = _root(flow_run.parameters["folder"]), state.message or "It crashed."
        record_lost_run(root, reason, since=flow_run.start_time or flow_run.expected_start_time)
        echo_error(f"The run crashed. {reason}")
        deliver(root, _routes(root, flow_run.parameters.get("notify")), about_failure(root, reason))


@flow(name="railrel", persist_result=False, on_crashed=[_report_crash])
def nightly(
    folder: str, as_of: date | Literal["today"] | None = None, dask: str | None = None, notify: str | None = None
) -> Outcome:
    """Load a project's inbox, analyse it and publish. `notify` is the route to use if the project file names none."""
    # `nightly.serve` pickles this function with the globals that it names, so it names only another function.
    return _run_flow(folder, as_of, dask, notify)


def _run_flow(folder: str, as_of: date | str | None, dask: str | None, notify: str | None) -> Outcome:
    caller, logger = CALLER.get(), get_run_logger()
    try:
        routes = _routes(_root(folder), notify)
        run = _new_run(folder, as_of, routes)
        run.progress = caller.progress if caller else logger.debug
        outcome = run_job(run, dask, routes, has_prefect=True, perform=_perform_as_task)
    except BaseException as error:
        if caller:
            caller.error = error
        elif isinstance(error, Exception):
            echo_error(str(error))
        raise
    if caller:
        caller.outcome = outcome
    else:
        echo(outcome)
    logger.info("%s", outcome)
    if not (caller and caller.connection.is_abandoned):
        _record_artifacts(outcome)
    return outcome


def _new_run(folder: str, as_of: date | str | None, routes: list[Route]) -> stages.Run:
    try:
        return stages.new_run(folder, as_of)
    except Exception as error:
        record_lost_run(_root(folder), str(error))
        notify_failure(_root(folder), routes, error)
        raise


def _root(folder: str) -> Path:
    return Path(folder).expanduser().resolve()


def _routes(root: Path, notify: str | None) -> list[Route]:
    """The project file's routes, or `notify` if it names none. If it cannot be read, those that `serve` knew."""
    stated = json.loads(os.environ.get(SERVED_ROUTES, "[]"))
    with suppress(RailrelError, OSError):
        stated = load_project(project_folder(root).root).routes()
    return make_routes(stated or ([notify] if notify else []))


def _perform_as_task(stage: stages.Stage, run: stages.Run) -> None:
    """The run holds a connection, so it reaches the task by closure: Prefect would try to hash an argument."""

    @task(
        name=stage.name,
        task_run_name=stage.name,
        description=stage.title,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_SECONDS) if stage.is_repeatable else 0,
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=lambda task, task_run, state: is_transient(state.data),
    )
    def perform() -> None:
        started_tasks.append(UUID(task_run.get_id()))
        stages.perform(stage, run)

    perform()


def project_key(folder: Path) -> str:
    """A name for Prefect, of letters, digits and dashes. The hash separates equal and non-Latin folder names."""
    words = re.findall(r"[a-z0-9]+", folder.name.lower())
    return "-".join([*words, hashlib.sha256(os.fsencode(folder)).hexdigest()[:6]])


def _record_artifacts(outcome: Outcome) -> None:
    parts = [_escape_markdown(outcome.headline())]
    for title, lines in outcome.sections().items():
        if lines is outcome.references:  # aligned columns, so a code block
            parts += [f"### {title}", "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())]
        else:
            parts += [f"### {title}", "\n".join(f"- {_escape_markdown(line)}" for line in lines)]
    alerts = [alert | {"is_new": alert in outcome.new_alerts} for alert in outcome.alerts]
    key = project_key(outcome.folder)
    try:
        create_markdown_artifact("\n\n".join(parts), key=f"summary-{key}", description="What the run found")
        create_table_artifact(alerts, key=f"alerts-{key}", description="Alerts, the new and most serious first")
    except Exception as error:  # the results are already published, so the run must not fail
        get_run_logger().warning("The artifacts could not be recorded: %s", error)


def _escape_markdown(line: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&|~])", r"\\\1", " ".join(line.split()))
