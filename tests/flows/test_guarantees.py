"""Real runs in processes of their own: killed, out of disk, beside an analyst, and on another kind of machine."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import pipeline
from pipeline.errors import RailrelError
from pipeline.stages import STAGES
from tests.flows.depot import contents, depot, environment, failures, log, put, railrel, results, rows

TOML = 'timezone = "Europe/Kyiv"'
MARCH = {"за март.csv": log(3, range(20, 31)).replace("tram", "трамвай")}  # across the change of clocks


@pytest.fixture(scope="module")
def march(tmp_path_factory):
    folder = depot(tmp_path_factory.mktemp("depot"), MARCH, TOML)
    pipeline.run(folder)
    return folder


@pytest.fixture
def folder(march, tmp_path):
    """With 11 failures published, and 12 more waiting."""
    copy = shutil.copytree(march, tmp_path / "copy")
    put(copy, "april.csv", log(4).replace("tram", "трамвай"))
    return copy


def statuses(folder):
    with duckdb.connect(folder / "store" / "store.duckdb", read_only=True) as store:
        return [status for (status,) in store.execute("select status from runs order by run_id").fetchall()]


def test_killed_at_each_stage_the_publication_stands_and_the_next_run_completes(fork, folder, short_runs):
    def killed(moment):
        run = fork("run", folder, "--direct", fault="SIGKILL", at=moment, short=[[moment]])
        return run.finish().returncode == -signal.SIGKILL

    before = contents(folder / "out")
    moments = ["pipeline.store.versions:keep_copy", "pipeline.store.parse_results:read_file"]
    moments += [stage.name for stage in STAGES[:-1]]
    for moment in moments:
        assert killed(moment), moment
        assert contents(folder / "out") == before, moment
    assert killed("pipeline.warehouse.publication:swap_atomically")
    assert failures(folder) == 23
    assert pipeline.run(folder).exit_status == 0
    assert rows(folder, "select count(*), count(distinct failed_at) from core.failures") == [(23, 23)]
    assert rows(folder, "select file, rows_loaded from meta.files order by all") == [
        ("april.csv", 12),
        ("за март.csv", 11),
    ]
    assert statuses(folder) == ["published", *["interrupted"] * (len(moments) + 1), "published"]
    assert not list((folder / "out").glob(".*"))


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_run_that_is_told_to_stop_cleans_up(fork, folder, name):
    before = sorted((folder / "out").iterdir())
    done = fork("run", folder, "--direct", fault=name, at="load").finish()
    assert done.returncode == 128 + signal.Signals[name]
    assert (sorted((folder / "out").iterdir()), statuses(folder)[-1]) == (before, "interrupted")


def test_out_of_disk_the_publication_stands_and_the_next_run_completes(fork, folder, short_runs):
    before = contents(folder / "out")
    for size in (500, (folder / "out" / "warehouse.duckdb").stat().st_size // 2):
        done = fork("run", folder, "--direct", max_file_size=size).finish()
        assert done.returncode == 1
        assert "The disk is full" in done.stderr
        assert contents(folder / "out") == before
    assert pipeline.run(folder).exit_status == 0
    assert failures(folder) == 23


def test_two_runs_at_once_publish_once(fork, folder):
    both = [fork("run", folder, "--direct") for _ in range(2)]
    assert [run.finish().returncode for run in both] == [0, 0]
    assert (failures(folder), statuses(folder)) == (23, ["published", "published", "unchanged"])


def analyst(folder, script):
    opening = "import duckdb, os, sys\nconnection = duckdb.connect(sys.argv[1])\n"
    command = [sys.executable, "-u", "-c", opening + script, folder / "out" / "warehouse.duckdb"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_an_analysts_open_connection_blocks_nothing_and_keeps_its_data(folder, short_runs):
    with analyst(
        folder, "print(); input(); print(connection.sql('select count(*) from core.failures').fetchall())"
    ) as reader:
        reader.stdout.readline()
        assert pipeline.run(folder).exit_status == 0
        assert failures(folder) == 23
        assert reader.communicate("\n")[0] == "[(11,)]\n"


def test_a_stray_write_ahead_log_never_reaches_the_new_warehouse(folder, short_runs):
    analyst(folder, "connection.execute('delete from core.failures'); os._exit(0)").communicate()
    assert (folder / "out" / "warehouse.duckdb.wal").stat().st_size > 0
    with pytest.raises(RailrelError, match="not the published ones"):
        pipeline.query(folder, "from core.failures")
    pipeline.run(folder)
    assert failures(folder) == 23


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    """A run in a new interpreter, with another locale, time zone and path, and a Prefect home that cannot be made."""
    folder = depot(tmp_path_factory.mktemp("elsewhere") / "Депо №1 [it's a=b]", MARCH, TOML)
    (blocker := folder.with_name("file")).touch()
    env = environment(
        LC_ALL="C", PYTHONUTF8=0, PYTHONCOERCECLOCALE=0, TZ="Pacific/Auckland", PREFECT_HOME=blocker / "home"
    )
    return folder, env, railrel("run", folder, env=env)


def test_a_run_publishes_though_the_embedded_server_does_not_start(elsewhere):
    folder, _, done = elsewhere
    assert (done.returncode, failures(folder)) == (0, 11)
    assert "Running without Prefect" in done.stderr


def test_results_depend_on_no_locale_time_zone_or_path(march, elsewhere):
    folder, env, _ = elsewhere
    assert results(folder) == results(march)
    found = railrel("query", folder, "select distinct source_file from core.failures", "--format", "json", env=env)
    assert json.loads(found.stdout) == [{"source_file": "за март.csv"}]


def test_a_duckdb_1_1_client_reads_every_table(published):
    client = Path(sys.prefix) / "duckdb-1.1"
    if not client.exists() and not os.environ.get("CI"):
        pytest.skip("`make test` installs the old client")
    tables = [name for (name,) in rows(published, "select schema_name || '.' || table_name from duckdb_tables()")]
    script = (
        "import duckdb, json, sys\nconnection = duckdb.connect(sys.argv[1], read_only=True)\n"
        "counts = [len(connection.execute(f'from {name}').fetchall()) for name in sys.argv[2:]]\n"
        "print(json.dumps([duckdb.__version__, counts]))"
    )
    command = [sys.executable, "-c", script, published / "out" / "warehouse.duckdb", *tables]
    version, counts = json.loads(subprocess.check_output(command, env=environment(PYTHONPATH=client)))
    assert version.startswith("1.1.")
    assert "mart.fits" in tables
    assert counts == list(
        rows(published, "select " + ", ".join(f"(select count(*) from {name})" for name in tables))[0]
    )
