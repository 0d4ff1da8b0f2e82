"""Builds the summary and the sections, and renders the page."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TypeVar

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.project.settings import Project
from pipeline.report.page.sections import (
    alerts,
    causes,
    changes,
    data_quality,
    fits,
    forecasts,
    indicators,
    months,
    plan,
    policies,
    priorities,
    systems,
    targets,
)
from pipeline.report.results import Results
from pipeline.report.write_errors import record_write_error
from pipeline.warehouse.connection import Connection

Part = TypeVar("Part")

ANSWERS = (plan, changes, priorities, data_quality)
SECTIONS = (plan, alerts, months, indicators, causes, fits, systems, policies, forecasts, targets, data_quality)


def write_page(connection: Connection, project: Project, path: Path) -> None:
    results = Results(connection, project)
    failed = list(results.failed_analyses)

    def built(parts: Iterable[Callable[[Results], Part]]) -> Iterator[Part]:
        """A part that fails is left out, and named in the banner."""
        for part in parts:
            try:
                yield part(results)
            except Exception as error:
                failed.append(f"{part.__module__.rpartition('.')[2]}.{part.__name__}")
                record_write_error(connection, error, "report.html", failed[-1])

    sections = list(built(module.section for module in SECTIONS))
    answers = list(built(module.answer for module in ANSWERS))
    key_figures = next(built([months.key_figures]), [])
    page = _templates().get_template("page.html.jinja")
    text = page.render(
        tr=results.tr,
        title=project.title,
        period=results.period,
        run=results.table("meta.runs").sort("run_id").row(-1, named=True),
        failed=failed,
        key_figures=key_figures,
        answers=answers,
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
