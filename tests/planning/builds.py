"""Projects built only as far as the planning tests need."""

from functools import partial

from pipeline.approval.approving import approve
from pipeline.folder import project_folder
from pipeline.stages import execute, new_run, perform
from tests.projects import build, write_project

PLANNER = ["planning.planner"]

build_plan = partial(build, analyses=PLANNER)


def publish_tables(folder, files, toml, as_of, analyses=PLANNER, approve_years=()):
    """An earlier night, which publishes these analyses' tables without the checks or the report."""
    run = new_run(write_project(folder, files, toml), as_of)
    run.analyses = analyses
    outcome = execute(run, lambda stage, run: stage.name in ("checks", "custom", "report") or perform(stage, run))
    for year in approve_years:
        approve(project_folder(folder), year)
    return outcome
