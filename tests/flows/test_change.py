"""Which changes trigger a run, and what one publication leaves for the next."""

import subprocess
import sys
from datetime import date, timedelta

import pytest

import pipeline
from pipeline.approval.approving import approve
from pipeline.folder import Folder
from pipeline.project.settings import Project
from pipeline.report import documents
from pipeline.stages import advance, is_up_to_date, new_run
from pipeline.store.database import open_store
from pipeline.store.decisions import forget
from tests.flows.depot import depot, failures, log, put, rows, shorten


def is_unchanged(folder, as_of=None):
    return advance(new_run(folder, as_of), until="collect").outcome is not None


CHANGES = {
    "a new file": lambda folder: put(folder, "february.csv", log(2)),
    "an edited file": lambda folder: put(folder, "january.csv", log(1, [1])),
    "a setting": lambda folder: depot(folder, {}, toml="max_open_days = 3"),
    "a query": lambda folder: (folder / "sql" / "one.sql").write_text("select 1"),
    "a plan": lambda folder: approve(Folder(folder), 2023),
    "a forgotten file": lambda folder: forget(Folder(folder), "january.csv"),
    "a missing table": lambda folder: (folder / "out" / "tables" / "fits.csv").unlink(),
    "a write-ahead log": lambda folder: (folder / "out" / "warehouse.duckdb.wal").touch(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_seen(copy, change):
    assert is_unchanged(copy)
    assert is_up_to_date(new_run(copy))
    CHANGES[change](copy)
    assert not is_up_to_date(new_run(copy))
    assert not is_unchanged(copy)


def test_another_as_of_date_or_version_is_a_change(copy, monkeypatch):
    assert not is_unchanged(copy, "2023-01-05")
    assert is_unchanged(copy)
    monkeypatch.setattr(pipeline, "__version__", "99")
    assert not is_unchanged(copy)


def test_an_edited_table_of_parts_is_a_change(copy, short_runs):
    (copy / "parts.csv").write_text("name,rate\nrelay,1e-6\n")
    pipeline.run(depot(copy, {}, toml='[[assembly]]\nname = "unit"\nparts = "parts.csv"'))
    assert is_unchanged(copy)
    (copy / "parts.csv").write_text("name,rate\nrelay,2e-6\n")
    assert not is_unchanged(copy)


def test_a_document_that_fails_is_reported_removed_and_tried_again(copy, monkeypatch):
    shorten(monkeypatch.setattr, keep=["report"])
    (copy / "inbox" / "odd.csv").unlink()
    assert (copy / "out" / "targets.xlsx").exists()
    monkeypatch.setitem(documents.WRITERS, "targets.xlsx", lambda *_: 1 / 0)
    put(copy, "february.csv", log(2))
    outcome = pipeline.run(copy)
    assert (outcome.exit_status, failures(copy)) == (0, 24)
    assert "targets.xlsx could not be written" in str(outcome)
    assert rows(copy, "select severity from meta.notices where code = 'document_failed'") == [("error",)]
    assert not (copy / "out" / "targets.xlsx").exists()
    assert not is_unchanged(copy)


def test_the_same_export_again_and_a_comment_are_no_change(copy):
    same = (copy / "inbox" / "january.csv").read_bytes()
    assert is_unchanged(depot(copy, {"january.csv": same}, toml="# nothing yet"))


def test_as_of_today_changes_at_midnight(copy, monkeypatch, short_runs):
    today = date(2023, 1, 20)
    monkeypatch.setattr(Project, "today", lambda _: today)
    assert pipeline.run(depot(copy, {}, toml='as_of = "today"')).as_of == today
    assert is_unchanged(copy)
    today += timedelta(days=1)
    assert not is_unchanged(copy)


def test_a_publication_is_rebuilt_after_its_expiry_date(copy, monkeypatch):
    with open_store(Folder(copy)) as store:
        store.connection.execute("update publication set good_through = '2023-03-01'")
    for today, expected in ((date(2023, 3, 1), True), (date(2023, 3, 2), False)):
        monkeypatch.setattr(Project, "today", lambda _, today=today: today)
        assert is_unchanged(copy) == expected


def test_the_store_keeps_one_set_of_indicators_for_each_as_of_date(copy, short_runs):
    put(copy, "late.csv", log(1, [5]).replace("T2", "T1"))
    pipeline.run(copy)
    put(copy, "february.csv", log(2))
    pipeline.run(copy)
    with open_store(Folder(copy)) as store:
        history = [(row["as_of"], row["failures"]) for row in store.rows("read_history")]
        assert [run["status"] for run in store.rows("read_runs")] == ["published"] * 3
    assert history == [(date(2023, 1, 12), 13), (date(2023, 2, 12), 25)]


def test_an_unchanged_run_imports_no_scipy(copy):
    script = "import sys, pipeline; pipeline.run(sys.argv[1]); print('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, copy], capture_output=True, text=True).stdout == "False\n"
