"""The nightly job as a Prefect flow: a task for each stage, and the summary and alerts as artifacts."""

import hashlib
import os
import re
from contextvars import ContextVar
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import task_run

from flows.cluster import on_cluster
from flows.console import Progress, echo, echo_error
from flows.notification import notify_failure, notify_outcome
from flows.server import started_tasks
from pipeline import stages
from pipeline.outcome import Outcome
from pipeline.runtime.faults import is_transient

RETRY_DELAYS_SECONDS = [2.0, 10.0]

# Set by a caller that displays progress and the result. A scheduled run has none, and prints the result itself.
PROGRESS: ContextVar[Progress | None] = ContextVar("progress", default=None)


def _report_crash(flow: Any, flow_run: FlowRun, state: State) -> None:
    """The scheduler calls this when the run's process has died."""
    notify_failure(
        flow_run.parameters.get("notify"), Path(flow_run.parameters["folder"]), state.message or "It crashed."
    )


@flow(name="railrel", persist_result=False, on_crashed=[_report_crash])
def nightly(folder: str, as_of: date | None = None, dask: str | None = None, notify: str | None = None) -> Outcome:
    """Load a project's inbox, analyse it and publish. `notify` is the block to use if the project file names none."""
    logger, progress = get_run_logger(), PROGRESS.get()
    try:
        run = stages.new_run(folder, as_of)
        notify, run.progress = run.project.notify or notify, progress or logger.debug
        with on_cluster(dask) as run.spread:
            outcome = stages.execute(run, _perform_as_task)
    except Exception as error:
        notify_failure(notify, Path(folder), str(error))
        if progress is None:
            echo_error(str(error))
        raise
    logger.info("%s", outcome)
    _record_artifacts(outcome)
    notify_outcome(notify, outcome)
    if progress is None:
        echo(outcome)
    return outcome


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
        parts += [f"### {title}", "\n".join(f"- {_escape_markdown(line)}" for line in lines)]
    alerts = [alert | {"is_new": alert in outcome.new_alerts} for alert in outcome.alerts]
    key = project_key(outcome.folder)
    try:
        create_markdown_artifact("\n\n".join(parts), key=f"summary-{key}", description="What the run found")
        create_table_artifact(alerts, key=f"alerts-{key}", description="Alerts, the new and most serious first")
    except httpx.HTTPError as error:  # the results are already published, so the run must not fail
        get_run_logger().warning("The artifacts could not be recorded: %s", error)


def _escape_markdown(line: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&|~])", r"\\\1", " ".join(line.split()))
