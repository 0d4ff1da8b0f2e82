"""Builds the summary, the sections and the data for the other views, and renders the page."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.project.settings import Project
from pipeline.report.page.details.views import views_json
from pipeline.report.page.links import Links, MarkingTranslator, unmarked
from pipeline.report.page.listings import Listing
from pipeline.report.page.sections import (
    alerts,
    categories,
    causes,
    data_quality,
    fits,
    forecasts,
    indicators,
    months,
    plan,
    policies,
    priorities,
    references,
    remaining_life,
    systems,
    targets,
)
from pipeline.report.page.sections.operations import actions, depots
from pipeline.report.results import Results
from pipeline.report.write_errors import record_write_error
from pipeline.warehouse.connection import Connection

_TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
# Only the views of sites, types, parts, assets and alerts are cut to keep to it.
MOST_BYTES = 9_000_000
_DETAILS = '<script id="details" type="application/json">'
ANSWERS = (plan, alerts, priorities, data_quality)
# By the id of the section, which is also the key of its phrases. One without blocks is listed in the footer instead.
SECTIONS = {
    "plan": plan,
    "alerts": alerts,
    "months": months,
    "indicators": indicators,
    "depots": depots,
    "causes": causes,
    "categories": categories,
    "laws": fits,
    "systems": systems,
    "policies": policies,
    "remaining": remaining_life,
    "forecasts": forecasts,
    "targets": targets,
    "actions": actions,
    "data": data_quality,
}
# The sections whose findings and charts follow the first screen in the printed summary.
_PRINTED = ("plan", "alerts", "months", "depots", "causes", "targets")


def write_page(connection: Connection, project: Project, path: Path) -> None:
    results = Results(connection, project)
    results.tr = MarkingTranslator.of(results)
    failed = list(results.failed_analyses)

    def built(part: Callable[[Results], Any]) -> Any:
        """A part that fails is None, and the banner names it."""
        try:
            content = part(results)
            return list(content) if isinstance(content, Iterator) else content
        except Exception as error:
            failed.append(f"{part.__module__.rpartition('.')[2]}.{part.__name__}")
            record_write_error(connection, error, "report.html", failed[-1])
            return None

    sections = {name: built(module.section) or [] for name, module in SECTIONS.items()}
    answers = [answer for module in ANSWERS if (answer := built(module.answer))]
    key_figures, published = built(months.key_figures), built(references.section)
    render = partial(
        _TEMPLATES.get_template("page.html.jinja").render,
        tr=results.tr,
        title=project.title,
        period=results.period,
        run=results.table("meta.runs").sort("run_id").row(-1, named=True),
        failed=failed,
        key_figures=key_figures,
        references=published,
        answers=answers,
        printed=_PRINTED,
        blank_listing=Listing("", "", [], [], "", is_folded=False),
        sections={name: blocks for name, blocks in sections.items() if any(blocks)},
        is_division=bool(results.division),
        left_out=[name for name, blocks in sections.items() if not (any(blocks) or results.division)],
    )

    def with_views(results: Results) -> str:
        links = Links(results)
        text = unmarked(render(links=links))
        data = views_json(results, links.followed, MOST_BYTES - len(text.encode()))
        return text.replace(_DETAILS, _DETAILS + data)

    path.write_text(built(with_views) or unmarked(render(links=Links())), encoding="utf-8")
