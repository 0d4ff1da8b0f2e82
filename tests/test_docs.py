"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pipeline.examples import write_examples
from pipeline.project.loader import load_project

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(language):
    return [
        pytest.param(page, code, id=f"{page.stem}-{number}")
        for page, text in PAGES.items()
        for number, code in enumerate(re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S), start=1)
    ]


@pytest.mark.parametrize(("page", "code"), blocks("toml"))
def test_a_toml_example_is_a_valid_project_file(tmp_path, page, code):
    # A table that the example names is given on its page, in a csv block with the file's name.
    for name, table in re.findall(r"^```csv (\S+)\n(.*?)^```", PAGES[page], re.M | re.S):
        (tmp_path / name).write_text(table, encoding="utf-8")
    (tmp_path / "railrel.toml").write_text(code, encoding="utf-8")
    assert load_project(tmp_path).model_fields_set


@pytest.mark.parametrize(("page", "code"), blocks("sql"))
def test_a_query_gives_rows_on_the_signalling_example(example, page, code):
    assert example("signalling").rows(code)


def test_the_page_of_queries_has_a_dozen():
    assert sum(block.values[0].name == "queries.md" for block in blocks("sql")) >= 12


def test_the_python_examples_run_beside_the_demo(tmp_path):
    write_examples(tmp_path / "railrel-demo")
    script = "\n".join(block.values[1] for block in blocks("python"))
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[path], re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings]
