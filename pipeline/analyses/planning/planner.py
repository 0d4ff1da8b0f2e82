"""From the logs and the project file to sections, their targets and the proposed plan."""

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.planning.plan_tables import PLAN_PROGRESS, PROPOSED_PLAN
from pipeline.analyses.planning.section_tables import SECTION_CURVES, SECTION_INPUTS, SECTION_INTERVALS, SECTIONS
from pipeline.analyses.planning.target_tables import TARGET_OPTIONS, TARGETS


def run(context: Context) -> Results:
    yield from ()


ANALYSIS = Analysis(
    run,
    tables=(
        SECTIONS,
        SECTION_INPUTS,
        SECTION_CURVES,
        SECTION_INTERVALS,
        TARGETS,
        TARGET_OPTIONS,
        PROPOSED_PLAN,
        PLAN_PROGRESS,
    ),
)
