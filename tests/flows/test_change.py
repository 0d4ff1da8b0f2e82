"""What makes a night one with work to do, and what one publication leaves for the next."""

import shutil
import subprocess
import sys
from datetime import date, timedelta

import pytest

import pipeline
from pipeline.folder import Folder
from pipeline.project.settings import Project
from pipeline.report import documents
from pipeline.stages import advance, is_up_to_date, new_run
from pipeline.store.database import open_store
from pipeline.store.decisions import approve, forget
from tests.flows.depot import depot, failures, log, put, rows


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = depot(tmp_path_factory.mktemp("depot"))
    pipeline.run(folder)
    return folder


@pytest.fixture
def folder(published, tmp_path):
    return shutil.copytree(published, tmp_path / "moved")


def is_unchanged(folder, as_of=None):
    return advance(new_run(folder, as_of), until="collect").outcome is not None


def add_query(folder):
    (folder / "sql").mkdir()
    (folder / "sql" / "one.sql").write_text("select 1")


CHANGES = {
    "a new file": lambda folder: put(folder, "february.csv", log(2)),
    "an edited file": lambda folder: put(folder, "january.csv", log(1, [1])),
    "a setting": lambda folder: depot(folder, {}, toml="max_open_days = 3"),
    "a query": add_query,
    "a plan": lambda folder: approve(Folder(folder), 2023),
    "a forgotten file": lambda folder: forget(Folder(folder), "january.csv"),
    "a missing table": lambda folder: (folder / "out" / "tables" / "fits.csv").unlink(),
    "a write-ahead log": lambda folder: (folder / "out" / "warehouse.duckdb.wal").touch(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_seen(folder, change):
    assert is_unchanged(folder)
    assert is_up_to_date(new_run(folder))
    CHANGES[change](folder)
    assert not is_up_to_date(new_run(folder))
    assert not is_unchanged(folder)


def test_another_as_of_date_or_version_is_a_change(folder, monkeypatch):
    assert not is_unchanged(folder, "2023-01-05")
    assert is_unchanged(folder)
    monkeypatch.setattr(pipeline, "__version__", "99")
    assert not is_unchanged(folder)


def test_an_edited_table_of_parts_is_a_change(folder):
    (folder / "parts.csv").write_text("name,rate\nrelay,1e-6\n")
    pipeline.run(depot(folder, {}, toml='[[assembly]]\nname = "unit"\nparts = "parts.csv"'))
    assert is_unchanged(folder)
    (folder / "parts.csv").write_text("name,rate\nrelay,2e-6\n")
    assert not is_unchanged(folder)


def test_a_document_that_fails_is_told_removed_and_tried_again(folder, monkeypatch):
    assert (folder / "out" / "targets.xlsx").exists()
    monkeypatch.setitem(documents.WRITERS, "targets.xlsx", lambda *_: 1 / 0)
    put(folder, "february.csv", log(2))
    outcome = pipeline.run(folder)
    assert (outcome.exit_status, failures(folder)) == (0, 24)
    assert "targets.xlsx could not be written" in str(outcome)
    assert rows(folder, "select severity from meta.notices where code = 'document_failed'") == [("error",)]
    assert not (folder / "out" / "targets.xlsx").exists()
    assert not is_unchanged(folder)


def test_the_same_export_again_and_a_comment_are_no_change(folder):
    assert is_unchanged(depot(folder, toml="# nothing yet"))


def test_as_of_today_changes_at_midnight(folder, monkeypatch):
    today = date(2023, 1, 20)
    monkeypatch.setattr(Project, "today", lambda _: today)
    assert pipeline.run(depot(folder, {}, toml='as_of = "today"')).as_of == today
    assert is_unchanged(folder)
    today += timedelta(days=1)
    assert not is_unchanged(folder)


def test_a_publication_that_time_alone_would_alter_is_made_again(folder, monkeypatch):
    with open_store(Folder(folder)) as store:
        store.connection.execute("update publication set good_through = '2023-03-01'")
    for today, expected in ((date(2023, 3, 1), True), (date(2023, 3, 2), False)):
        monkeypatch.setattr(Project, "today", lambda _, today=today: today)
        assert is_unchanged(folder) == expected


def test_the_store_keeps_one_set_of_indicators_for_each_as_of_date(folder):
    put(folder, "late.csv", log(1, [5]).replace("T2", "T1"))
    pipeline.run(folder)
    put(folder, "february.csv", log(2))
    pipeline.run(folder)
    with open_store(Folder(folder)) as store:
        history = [(row["as_of"], row["failures"]) for row in store.rows("read_history")]
        assert [run["status"] for run in store.rows("read_runs")] == ["published"] * 3
    assert history == [(date(2023, 1, 12), 13), (date(2023, 2, 12), 25)]


def test_a_night_without_change_imports_no_scipy(folder):
    script = "import sys, pipeline; pipeline.run(sys.argv[1]); print('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, folder], capture_output=True, text=True).stdout == "False\n"
