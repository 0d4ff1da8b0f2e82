"""A small simulated depot, and ways to run it and to read its results."""

import hashlib
import os
import subprocess
import sys
import time
from pathlib import Path

import duckdb

from pipeline import stages

REPOSITORY = Path(__file__).parents[2]
HEADER = "asset,asset_type,site,failed_at,restored_at\n"
ENDLESS = "with recursive t(n) as (select 1 union all select n + 1 from t) select max(n) from t"
NOT_A_LOG = "colour,flavour\nred,mint\n"


def log(month, days=range(1, 13)):
    """A failure on each of the days, of three trams in turn, lasting two hours."""
    row = "T{0},tram,North,2023-{1:02}-{2:02} {3:02}:00,2023-{1:02}-{2:02} {4:02}:00\n"
    return HEADER + "".join(row.format(day % 3, month, day, day % 7 + 6, day % 7 + 8) for day in days)


def depot(folder, files=None, toml=None):
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    for name, content in ({"january.csv": log(1)} if files is None else files).items():
        put(folder, name, content)
    if toml is not None:
        (folder / "railrel.toml").write_text(toml, encoding="utf-8")
    return folder


def put(folder, name, content):
    path = folder / "inbox" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def shorten(patch, keep=(), analyses=("indicators",)):
    """Leaves out of later runs the analyses and the optional stages that a test does not read. `patch` is a setattr."""
    skipped, new_run = {"checks", "exports", "report"} - set(keep), stages.new_run

    def new_short_run(*arguments):
        run = new_run(*arguments)
        run.analyses = analyses
        return run

    patch(stages, "STAGES", [stage for stage in stages.STAGES if stage.name not in skipped])
    patch(stages, "new_run", new_short_run)


def rows(folder, sql):
    """Asked of the published warehouse as any client would."""
    with duckdb.connect(folder / "out" / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(sql).fetchall()


def failures(folder):
    return rows(folder, "select count(*) from core.failures")[0][0]


def contents(folder):
    """A digest of each file under the folder, but for those that are hidden."""
    return {
        name.as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
        if path.is_file() and not (name := path.relative_to(folder)).parts[0].startswith(".")
    }


def results(folder):
    """Every mart's rows, in a form that two runs can be compared by."""
    tables = rows(folder, "select table_name from duckdb_tables() where schema_name = 'mart'")
    with duckdb.connect(folder / "out" / "warehouse.duckdb", read_only=True) as connection:
        return {name: connection.execute(f"from mart.{name} order by all").fetchall() for (name,) in tables}


def environment(**changes):
    """Without the Prefect settings of whoever runs the tests."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return inherited | {"PYTHONPATH": str(REPOSITORY)} | {name: str(value) for name, value in changes.items()}


def start(*arguments, env=None, **options):
    """The command in a new interpreter. `tests.flows.forked` is much cheaper."""
    command = [sys.executable, "-m", "flows", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen(command, env=env or environment(), encoding="utf-8", errors="replace", **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert "Traceback" not in f"{out}{err}", f"{out}{err}"
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def railrel(*arguments, **options):
    return finish(start(*arguments, **options))


def eventually(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found
