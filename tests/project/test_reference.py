"""docs/settings.md, the generated reference of the project file."""

from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from pipeline.project.reference import reference_page
from pipeline.project.settings import Project


def fields(annotation, seen):
    """Every key of every table, found from the annotations and not from the JSON schema that the page uses."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in seen:
        seen.add(annotation)
        for key, field in annotation.model_fields.items():
            yield annotation.__name__, key, field.description
            yield from fields(field.annotation, seen)
    for argument in get_args(annotation):
        yield from fields(argument, seen)


FIELDS = list(fields(Project, set()))
PAGE = reference_page()


def test_every_setting_has_a_description():
    assert len(FIELDS) > 100
    assert [(model, key) for model, key, description in FIELDS if not description] == []


def test_every_setting_has_a_row():
    rows = {(cells[0], cells[-1]) for line in PAGE.splitlines() if (cells := line[2:-2].split(" | "))}
    # A table of measures has the keys of a measure and `site`, which the row of `measure_table` says.
    missing = [(model, key) for model, key, description in FIELDS if (f"`{key}`", description or "") not in rows]
    assert missing == [("SiteMeasure", "site")]


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Top level", '| `language` | `"en"` or `"ru"` or `"uk"` | `"en"` |'),
        ("Top level", '| `as_of` | date or `"today"` |  |'),
        ("`[spares]`", "| `probability` | number ≥ 0.5, ≤ 0.999999 | `0.95` |"),
        ("`[[policy]]`", "| `life` | [`[system.blocks.NAME]`](#systemblocksname) | required |"),
        ("`[[assembly]]`", "| `environment` | number or text | `1.0` |"),
        ("`[[section.task]]`", "| `period_hours` | number > 0 | required |"),
    ],
)
def test_a_row_gives_the_type_and_the_default_under_its_section(heading, row):
    assert row in PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def test_the_page_in_the_manual_is_current():
    assert (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8") == PAGE, "Run `make docs`."
