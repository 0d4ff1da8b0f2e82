"""Puts the first screen and the sections into the page."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.project.settings import Project
from pipeline.report.page.results import Results
from pipeline.report.page.sections import (
    alerts,
    causes,
    changes,
    forecasts,
    indicators,
    laws,
    months,
    plan,
    policies,
    priorities,
    soundness,
    systems,
    targets,
)
from pipeline.warehouse.connection import Connection

ANSWERS = (plan, changes, priorities, soundness)
SECTIONS = (plan, alerts, months, indicators, causes, laws, systems, policies, forecasts, targets, soundness)


def write_page(con: Connection, project: Project, path: Path) -> None:
    results = Results(con, project)
    sections = [module.section(results) for module in SECTIONS]
    page = _templates().get_template("page.html.jinja")
    text = page.render(
        say=results.say,
        title=project.title,
        period=results.period,
        run=results.table("meta.runs").sort("run_id").row(-1, named=True),
        failed_analyses=results.failed_analyses,
        key_figures=months.key_figures(results),
        answers=[module.answer(results) for module in ANSWERS],
        sections={section.name: section.blocks for section in sections if any(section.blocks)},
        left_out=[section.name for section in sections if not any(section.blocks)],
    )
    path.write_text(text, encoding="utf-8")


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
