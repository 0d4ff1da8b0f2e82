"""One run with its cluster and its notifications, the same with and without Prefect."""

from pathlib import Path

from flows.cluster import on_cluster
from flows.delivery import deliver
from flows.routes import Route
from pipeline import stages
from pipeline.notifications import about_failure, about_publication
from pipeline.outcome import Outcome
from pipeline.store.runs import record_lost_run


def run_job(
    run: stages.Run, dask: str | None, routes: list[Route], has_prefect: bool, perform: stages.Perform = stages.perform
) -> Outcome:
    root = run.folder.root
    try:
        with on_cluster(dask) as run.spread:
            outcome = stages.execute(run, perform)
    except Exception as error:
        if not hasattr(run, "run_id"):
            record_lost_run(root, str(error))
        notify_failure(root, routes, error, has_prefect)
        raise
    # The run has queued this already, unless the store failed it or the route is not in the project file.
    deliver(root, routes, about_publication(run.run_id, outcome), has_prefect)
    return outcome


def notify_failure(root: Path, routes: list[Route], error: Exception, has_prefect: bool = True) -> None:
    deliver(root, routes, about_failure(root, str(error) or type(error).__name__), has_prefect)
