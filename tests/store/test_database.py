"""The store's format and its lock. store-format-1.zip is a store that version 0.1.0 made from simulated data."""

import errno
import re
import shutil
import threading
from datetime import date
from pathlib import Path

import duckdb
import pytest
from scipy.stats import nbinom

import pipeline
from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.resources import shipped
from pipeline.store import database
from pipeline.store.lock import lock_holder, locked
from tests.flows.depot import REPOSITORY, contents, depot, rows
from tests.projects import build
from tests.store.nightly_exports import export

SOURCE_FILES = [*(REPOSITORY / "pipeline").rglob("*.py"), *(REPOSITORY / "flows").rglob("*.py")]


@pytest.fixture
def old(tmp_path):
    """january.csv and february.csv of twelve failures each, a forgotten march.csv, and a plan for 2024."""
    shutil.unpack_archive(Path(__file__).with_name("store-format-1.zip"), tmp_path)
    return Folder(tmp_path)


def later_format(monkeypatch, path, sql):
    path.write_text(sql)
    known = database.migrations()
    monkeypatch.setattr(database, "migrations", lambda: [*known, path])
    return len(known) + 1


def test_a_store_of_format_1_alone_gives_its_records_plan_and_history(old):
    pipeline.run(old.root)
    assert rows(old.root, "select source_file, count(*) from core.failures group by all order by all") == [
        ("february.csv", 12),
        ("january.csv", 12),
    ]
    with database.open_store(old) as store:
        assert [(plan["year"], plan["version"]) for plan in store.rows("read_plan_versions")] == [(2024, 1)]
        assert {(row["as_of"], row["failures"]) for row in store.rows("read_history")} == {
            (date(2023, 1, 12), 12),
            (date(2023, 2, 12), 24),
        }


def test_a_plan_of_format_1_keeps_its_figures_and_gets_the_limit_of_three_years_of_poisson_counts(old):
    figures = "scope, site, asset_type, failures_per_year, availability"
    with duckdb.connect(old.database, read_only=True) as connection:
        approved = connection.execute(f"select {figures} from plans order by all").fetchall()
    built = build(old.root, until="marts", analyses=["planning.planner"])
    assert built.rows(f"select {figures} from mart.approved_plans order by all") == approved != []
    for target, limit, is_assumed in built.rows(
        "select failures_per_year, failure_limit, is_limit_assumed from mart.approved_plans"
    ):
        size = 3 * target + 1
        assert (limit, is_assumed) == (nbinom.ppf(0.9, size, size / (size + target)), True)


def test_an_older_store_is_migrated_and_a_copy_is_kept(old, monkeypatch):
    number = later_format(monkeypatch, old.root / "next.sql", "alter table files add column note varchar default 'x'")
    with database.open_store(old, read_only=True) as store:
        assert store.connection.execute("select note, version from files, format").fetchall() == [("x", number)] * 3
    with duckdb.connect(old.store / "store.format-1.duckdb", read_only=True) as kept:
        assert kept.execute("from format").fetchall() == [(1,)]


def test_the_copies_of_a_format_1_store_stay_as_they_are_and_later_ones_become_deltas(old):
    before = contents(old.store / "files")
    for night in range(3):
        build(old.root, {"january.csv": export(night)}, until="load").close()
    after = contents(old.store / "files")
    assert before.items() < after.items()
    assert (len(after), len(contents(old.store / "deltas"))) == (len(before) + 1, 2)


def test_a_migration_that_fails_changes_nothing(old, monkeypatch):
    later_format(monkeypatch, old.root / "next.sql", "delete from files; select error('cut short')")
    with pytest.raises(duckdb.Error, match="cut short"), database.open_store(old):
        pass
    with duckdb.connect(old.database, read_only=True) as connection:
        assert connection.execute("select version, count(*) from files, format group by all").fetchall() == [(1, 3)]


def test_a_newer_store_is_refused_untouched(old):
    with duckdb.connect(old.database) as connection:
        connection.execute("update format set version = 999")
    before = contents(old.store)
    with pytest.raises(RailrelError, match=r"format 999, from a newer railrel.*Upgrade"):
        pipeline.run(old.root)
    assert before.items() <= contents(old.store).items()
    assert not old.out.exists()


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("not a database" * 1000)])
def test_a_lost_store_database_is_not_replaced_by_an_empty_one(old, harm):
    harm(old.database)
    with pytest.raises(RailrelError, match="from a backup"):
        pipeline.run(old.root)


def test_a_second_run_says_who_holds_the_lock(tmp_path):
    folder = Folder(depot(tmp_path, toml="lock_wait_seconds = 0"))
    with locked(folder, "run", 0, print):
        assert "railrel run, process" in lock_holder(folder)
        with pytest.raises(RailrelError, match=r"held by railrel run, process \d+ on .*, since 20"):
            pipeline.run(tmp_path)
    assert lock_holder(folder) is None


def test_a_second_run_waits_for_the_lock(tmp_path):
    folder, order, is_waiting = Folder(tmp_path), [], threading.Event()

    def second():
        with locked(folder, "run", 60, lambda _: is_waiting.set()):
            order.append("second")

    with locked(folder, "run", 0, print):
        waiter = threading.Thread(target=second)
        waiter.start()
        assert is_waiting.wait(60)
        order.append("first")
    waiter.join()
    assert order == ["first", "second"]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_refused_and_gets_no_marker_that_could_go_stale(tmp_path, monkeypatch, code):
    def no_flock(*_):
        raise OSError(code, "No locks here")

    folder = Folder(depot(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(pytest.importorskip("fcntl"), "flock", no_flock)
        with pytest.raises(RailrelError, match=r"store has no file locks.*local disk"):
            pipeline.run(tmp_path)
        assert not folder.database.exists()
        (folder.store / "lock.holder").write_text("a run that was killed")
        assert lock_holder(folder) is None
    with locked(folder, "run", 0, print):
        assert "railrel run" in lock_holder(folder)


def test_every_statement_has_its_own_name_and_can_be_found_by_it():
    files = (shipped("sql") / "store").glob("*.sql")
    names = [name for path in files for name in re.findall(r"^--\s*name\W*(.*)", path.read_text("utf-8"), re.M)]
    assert len(set(names)) == len(names) > 20
    source = "".join(path.read_text("utf-8") for path in SOURCE_FILES)
    for name in names:
        assert f'"{name}"' in source
        assert database.store_sql(name).strip().endswith(";")
