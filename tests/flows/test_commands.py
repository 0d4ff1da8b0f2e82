"""The command line, called in this process."""

import csv
import inspect
import io
import json
import re
import shutil
import subprocess
import sys
import tomllib
from datetime import date
from pathlib import Path
from pkgutil import resolve_name

import duckdb
import pytest

import flows
import pipeline
from flows.cli import COMMANDS, _parser
from tests.flows.depot import REPOSITORY, contents, depot, environment, failures, log, put, railrel, rows, shorten


def test_an_unchanged_run_keeps_the_publication_and_its_exit_status(call, published):
    before = contents(published / "out")
    done = call("run", published, "--direct")
    assert done.status == 3
    assert "Nothing has changed; the publication stands as of 2023-01-12: 12 failures, 3 assets" in done.out
    for expected in (
        "tram: 12 failures",
        "Refused odd.csv",
        "1 rejected row",
        str(published / "out" / "warehouse.duckdb"),
    ):
        assert expected in done.out
    assert contents(published / "out") == before


def test_every_mart_is_exported_and_the_analysts_queries_are_built(published):
    marts = rows(published, "select table_name from duckdb_tables() where schema_name = 'mart'")
    assert set(contents(published / "out" / "tables")) == {
        f"{name}.{kind}" for (name,) in marts for kind in ("csv", "parquet")
    }
    assert {"report.html", "targets.xlsx"} < set(contents(published / "out"))
    assert rows(published, "select code from meta.notices where severity = 'error'") == [("file_refused",)]
    assert rows(published, "from custom.worst order by all") == [("T0", 4), ("T1", 4), ("T2", 4)]
    assert rows(published, "select subject from meta.notices where code = 'custom_sql_failed'") == [("sql/broken.sql",)]


def test_query_formats(call, published):
    sql = (
        "select count(*) as n, '=ё' as t, 1.5 as d, 'nan'::double as x, min(failed_at)::date as day, 7 as n "
        "from core.failures"
    )
    assert json.loads(call("query", published, sql, "--format", "json").out) == [
        {"n": 12, "t": "=ё", "d": 1.5, "x": None, "day": "2023-01-01", "n_1": 7}
    ]
    table = list(csv.reader(io.StringIO(call("query", published, sql, "--format", "csv").out)))
    assert table == [["n", "t", "d", "x", "day", "n"], ["12", "'=ё", "1.5", "nan", "2023-01-01", "7"]]
    assert re.search(r"12 │ =ё", call("query", published, sql).out)
    assert json.loads(call("query", published, "select 1 where false", "--format", "json").out) == []


def test_a_long_table_says_that_it_is_cut_and_csv_is_whole(call, published):
    shown = call("query", published, "from range(20000)").out
    assert re.findall(r"│ +(\d+) │", shown) == [str(number) for number in range(1000)]
    assert "at most 1,000 rows" in shown
    assert len(call("query", published, "from range(20000)", "--format", "csv").out.splitlines()) == 20001


@pytest.mark.parametrize("style", ["table", "csv", "json"])
@pytest.mark.parametrize("sql", ["describe core.failures", "show all tables", "summarize core.failures;"])
def test_query_can_explore_the_warehouse(call, published, sql, style):
    assert "failed_at" in call("query", published, sql, "--format", style).out


@pytest.mark.parametrize(
    "sql",
    [
        "delete from core.failures",
        "copy core.failures to '{}/out/x.csv'",
        "attach '{}/store/store.duckdb'",
        "selct 1",
        "from mart.nothing",
        " ",
    ],
)
def test_a_query_that_is_wrong_or_would_write_is_refused(call, published, sql):
    before = contents(published)
    done = call("query", published, sql.format(published))
    assert (done.status, done.out) == (2, "")
    assert "query" in done.err
    assert contents(published) == before


def test_help_and_query_import_neither_prefect_nor_scipy(published):
    script = (
        "import sys, contextlib; from flows.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "main(['query', sys.argv[1], 'select count(*) from core.failures', '--format', 'csv'])\n"
        "print(sorted({'prefect', 'scipy', 'pandas', 'polars'} & set(sys.modules)))"
    )
    out = subprocess.run(
        [sys.executable, "-c", script, published], capture_output=True, text=True, env=environment()
    ).stdout
    assert "exit status" in out
    assert out.splitlines()[-2:] == ["12", "[]"]


def test_the_python_interface_sees_new_results_beside_an_older_connection(copy, short_runs):
    with duckdb.connect(copy / "out" / "warehouse.duckdb", read_only=True) as older:
        put(copy, "february.csv", log(2))
        outcome = pipeline.run(copy, as_of="2023-02-05")
        assert (outcome.as_of, outcome.exit_status) == (date(2023, 2, 5), 3)
        assert outcome.query("select failures from mart.group_indicators").rows() == [(17,)]
        assert older.execute("select count(*) from core.failures").fetchall() == [(12,)]


def test_status(call, copy):
    put(copy, "february.csv", log(2))
    done = call("status", copy)
    assert done.status == 0
    for expected in (
        "Last run: ",
        "published",
        "2023-01-12",
        "days ago",
        "1 rejected row",
        "Refused odd.csv",
        "inbox: february.csv",
    ):
        assert expected in done.out.replace("january.csv, odd.csv, ", "").replace("odd.csv, january.csv, ", "")


def test_a_notice_that_several_types_get_is_told_once_and_names_each(call, tmp_path):
    done = call("check", depot(tmp_path, {"log.csv": "asset,type,failed_at\nT1,tram,2023-01-05\nB1,bus,2023-01-09\n"}))
    assert re.findall(r"  (.*): The log has no restoration times", done.out) == ["bus, tram"]


@pytest.mark.parametrize("has_run", [False, True])
def test_check_shows_loads_and_rejects_and_changes_nothing(call, copy, has_run):
    if not has_run:
        shutil.rmtree(copy / "store")
        shutil.rmtree(copy / "out")
    put(copy, "february.csv", log(2))
    before = sorted(copy.rglob("*")), contents(copy)
    done = call("check", copy)
    assert done.status == 3
    assert "january.csv: failures, 13 rows: 12 loaded, 0 filtered, 0 duplicate, 1 rejected" in done.out
    assert "february.csv: failures, 12 rows: 12 loaded" in done.out
    assert "january.csv, row 14, failed_at" in done.out
    assert "odd.csv: refused" in done.out
    assert (sorted(copy.rglob("*")), contents(copy)) == before


def test_init_never_loses_a_project_file(call, tmp_path):
    assert call("init", depot(tmp_path)).status == 0
    assert [source["kind"] for source in tomllib.loads((tmp_path / "railrel.toml").read_text("utf-8"))["source"]] == [
        "failures"
    ]
    (tmp_path / "railrel.toml").write_text("# mine")
    assert call("init", tmp_path).status == 2
    assert call("init", tmp_path, "--force").status == 0
    assert (tmp_path / "railrel.old-1.toml").read_text() == "# mine"


def test_approving_an_earlier_as_of_date_says_that_the_logs_go_on(call, copy, monkeypatch):
    shorten(monkeypatch.setattr, keep=["exports"], analyses=None)
    assert "They go on" not in call("approve", copy, "--year", 2024).out
    call("run", copy, "--direct", "--as-of", "2023-01-05")
    assert "the logs up to 2023-01-05.\nThey go on to 2023-01-12." in call("approve", copy, "--year", 2024).out


def test_approved_plans_keep_their_versions_and_outlive_out(call, copy, short_runs):
    proposed = rows(copy, "select failures_per_year from mart.proposed_plan order by all")
    assert "and 1 proposed target." in call("run", copy, "--direct").out
    assert "Approved 1 target as the plan for 2024, version 1" in call("approve", copy, "--year", 2024).out
    (copy / "out" / "targets.xlsx").write_text("saved again by a spreadsheet")
    assert "2024, version 2" in call("approve", copy, "--year", 2024).out
    shutil.rmtree(copy / "out")
    assert call("approve", copy, "--year", 2024).status == 1
    assert call("forget", copy, "odd.csv").status == 0
    assert call("run", copy, "--direct").status == 0
    assert failures(copy) == 12
    with duckdb.connect(copy / "store" / "store.duckdb", read_only=True) as store:
        for version in (1, 2):
            plan = store.execute("select failures_per_year from plans where version = ? order by all", [version])
            assert plan.fetchall() == proposed != []


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["run", "{}/nowhere"], 2, "is not a folder"),
        (["run", "{}/inbox"], 2, "Give the folder above it"),
        (["run", "{}", "--as-of", "31.12.2023"], 2, "like 2024-12-31"),
        (["serve", "{}", "--cron", "nightly"], 2, "is not a schedule"),
        (["approve", "{}", "--year", "24"], 2, "is not a year"),
        (["approve", "{}", "--year", "2024"], 1, "First: railrel run"),
        (["query", "{}", "select 1"], 1, "First: railrel run"),
        (["forget", "{}", "a.csv"], 2, "Nothing has been loaded"),
        (["demo", "{}/inbox/january.csv"], 2, "is a file"),
        (["status", "{}"], 0, "No run yet"),
        ([], 2, "COMMAND"),
    ],
)
def test_a_mistake_gets_its_remedy_and_leaves_nothing_behind(call, tmp_path, arguments, status, words):
    depot(tmp_path)
    done = call(*(argument.format(tmp_path) for argument in arguments))
    assert done.status == status
    assert words in done.err + done.out
    assert [path.name for path in tmp_path.iterdir()] == ["inbox"]


@pytest.mark.parametrize("toml", ['timezon = "UTC"', 'memory_limit = "lots"', 'notify = "me"'])
def test_a_wrong_project_file_is_exit_status_2(call, tmp_path, toml):
    done = call("run", depot(tmp_path, toml=toml))
    assert done.status == 2
    assert "railrel.toml" in done.err
    assert toml.split()[0] in done.err


def test_the_demo_can_be_run_again_and_leaves_a_users_project_alone(call, tmp_path, monkeypatch, short_runs):
    monkeypatch.setattr("pipeline.examples.write_examples", lambda folder: [depot(folder / "trolleybus")])
    monkeypatch.chdir(tmp_path)
    assert "Published" in call("demo", "--direct").out
    put(tmp_path / "railrel-demo" / "trolleybus", "january.csv", log(1))
    again = call("demo", "--direct")
    assert (again.status, "Nothing has changed" in again.out) == (0, True)
    before = contents(depot(tmp_path / "mine" / "trolleybus", {"own.csv": log(2)}))
    assert call("demo", "mine", "--direct").status == 2
    assert contents(tmp_path / "mine") == {f"trolleybus/{name}": digest for name, digest in before.items()}


def test_a_bug_is_reported_in_one_line_and_its_traceback_is_saved(call, copy, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("pipeline.stages.build_layer", lambda *_: 1 / 0)
    put(copy, "february.csv", log(2))
    done = call("run", copy, "--direct")
    assert (done.status, "Traceback" in done.err, failures(copy)) == (1, False, 12)
    assert "Traceback" in Path(done.err.split()[-1]).read_text()
    assert re.search(r"Last run: .* failed in .* division by zero\nLast publication", call("status", copy).out)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_a_function_that_takes_its_options(name):
    required = {"query": ["select 1"], "approve": ["--year", "2024"], "forget": ["a.csv"], "restore": ["copies"]}.get(
        name, []
    )
    options = vars(_parser().parse_args([name, "depot", *required]))
    assert inspect.signature(resolve_name(COMMANDS[name])).parameters.keys() == options.keys() - {"command"}


def test_every_command_in_the_help_has_a_function(call):
    assert re.findall(r"^    (\w+)(?:  |$)", call("--help").out, re.M) == list(COMMANDS)


def test_the_package_exports_the_flow_and_its_launchers():
    assert [getattr(flows, name).__name__ for name in flows.__all__] == ["nightly", "run", "serve"]
    assert not hasattr(flows, "other")


def test_the_version_is_kept_in_one_place_and_is_later_than_the_first_release(call):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
    assert project["project"]["dynamic"] == ["version"]
    stated = re.search(
        r'^__version__ = "(.*)"', (REPOSITORY / project["tool"]["hatch"]["version"]["path"]).read_text(), re.M
    )[1]
    assert call("--version").out == f"railrel {stated}\n"
    assert tuple(map(int, stated.split("."))) > (0, 1, 0)


def test_a_pipeline_py_in_the_working_folder_is_not_imported(tmp_path):
    (tmp_path / "pipeline.py").write_text("raise SystemExit('not ours')")
    assert railrel("--version", cwd=tmp_path).stdout == f"railrel {pipeline.__version__}\n"


@pytest.mark.parametrize("command", [["run"], ["run", "--direct"], ["serve"], ["check"], ["forget", "january.csv"]])
def test_a_question_mark_in_the_path_is_refused_with_its_remedy_and_nothing_is_lost(call, published, tmp_path, command):
    folder = shutil.copytree(published, tmp_path / "why?" / "depot")
    (tmp_path / "link").symlink_to(folder)
    before = contents(folder)
    done = call(command[0], tmp_path / "link", *command[1:])
    assert done.status == 2
    assert f'{tmp_path / "why?"}, because its name has a "?". Rename' in done.err
    assert contents(folder) == before
    assert call("query", folder, "select count(*) from core.failures", "--format", "csv").out.split()[1] == "12"


def test_other_signs_of_urls_and_wildcards_in_the_path_do_no_harm(call, tmp_path, short_runs):
    folder = depot(tmp_path / "a*[b] #%41&c=d'{e}")
    assert (call("run", folder, "--direct").status, failures(folder)) == (0, 12)
