"""Puts the first screen and the sections into the page."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TypeVar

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
from pipeline.runtime.faults import is_disk_full, is_transient
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.notices import add_notice

Part = TypeVar("Part")

ANSWERS = (plan, changes, priorities, soundness)
SECTIONS = (plan, alerts, months, indicators, causes, laws, systems, policies, forecasts, targets, soundness)


def write_page(connection: Connection, project: Project, path: Path) -> None:
    results = Results(connection, project)
    failed = list(results.failed_analyses)

    def drawn(parts: Iterable[Callable[[Results], Part]]) -> Iterator[Part]:
        for part in parts:
            try:
                yield part(results)
            except Exception as error:
                if is_disk_full(error) or is_transient(error):
                    raise
                failed.append(_noticed(connection, part, error))

    sections = list(drawn(module.section for module in SECTIONS))
    answers = list(drawn(module.answer for module in ANSWERS))
    key_figures = next(drawn([months.key_figures]), [])
    page = _templates().get_template("page.html.jinja")
    text = page.render(
        say=results.say,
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


def _noticed(connection: Connection, part: Callable, error: Exception) -> str:
    """A part that cannot be drawn costs the page that part alone. Returns its name."""
    name = f"{part.__module__.rpartition('.')[2]}.{part.__name__}"
    logging.getLogger(__name__).debug("%s was not drawn", name, exc_info=True)
    message = f"The report lacks its part {name}. Please report this fault: {type(error).__name__}: {error}"
    add_notice(connection, "document_failed", message, "report.html", "error")
    return name


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
