"""Wildcard filters, `where` and SQL columns."""

from datetime import datetime

import polars as pl
import pytest

from pipeline.errors import ProjectError
from pipeline.ingest.loads import Refusal
from pipeline.ingest.rows.sql_columns import Sandbox
from pipeline.project.loader import load_project
from pipeline.project.settings import Project
from tests.ingest.exports import read
from tests.projects import build, write_project

WORK = ["ТО-1", "to-2, lamps", "ТО 3", "Токоприёмник", "Doors (left)", "NA"]
LOG = "asset;failed_at;Work;Cost\n" + "".join(f"{n};2021-03-14;{work};{n}5\n" for n, work in enumerate(WORK))
SOURCE = '[[source]]\nkind = "failures"\npath = "*.csv"\n'


@pytest.mark.parametrize(
    ("setting", "kept"),
    [
        ('drop_like = { Work = "ТО-*" }', "2345"),
        ('drop_like = { Work = ["ТО-?", "ТО *"] }', "1345"),
        ('keep_like = { Work = ["*(left)", "*.*"] }', "4"),
        ('keep_like = { Work = "Door*" }\nkeep = { Work = "ТО-1" }', "04"),
        ('keep_like = { Work = "Т*", Cost = "2?" }', "2"),
        ('drop = { Work = "" }', "01234"),
        ('keep = { Work = "токоприемник." }', "3"),
        ("where = \"Cost::int > 20 and Work <> 'NA'\"", "234"),
        ("where = \"nullif(#1, '0') < '2'\"", "1"),
    ],
)
def test_a_filter_keeps_these_rows(setting, kept):
    result = read(LOG, f'kind = "failures"\n{setting}')
    assert ("".join(result["asset"]), result.counts) == (kept, (len(kept), 6 - len(kept), 0, 0))


def test_a_value_is_reported_only_if_no_file_of_its_source_has_it(tmp_path):
    files = {"a.csv": LOG, "b.csv": "asset,failed_at,Work\nA,2021-04-01,Wash\n"}
    built = build(tmp_path, files, SOURCE + 'drop = { Work = ["Wash", "Wahs", "ТО-*"] }', until="core")
    misspelled, pattern = built.rows(
        "select message from meta.notices where code = 'filter_matches_nothing' order by 1"
    )
    assert '"Wahs" under "Work"' in misspelled[0]
    assert "drop_like" in pattern[0]


def test_sql_columns_are_parsed_as_the_files_own_in_every_batch():
    source = """
        kind = "failures"
        [columns]
        asset = { sql = "split_part(\\"Tag no\\", '/', 1)" }
        failed_at = { sql = "strptime(Stamp, '%Y%j')" }
        downtime_hours = { sql = "Secs::int / 1000" }
        repair_cost = "Cost"
    """
    rows = "".join(f"T{n}/x;2021032;1234;{'1.500' if n else '2.500,5'}\n" for n in range(20_000))
    result = read(f"Depot log;2021\nTag no;Stamp;Secs;Cost\n{rows}", source)
    assert result.counts == (20_000, 0, 0, 0)
    last = result["asset", "failed_at", "downtime_hours", "source_row"][-1]
    assert last == ("T19999", datetime(2021, 2, 1), 1.234, 20_002)
    assert set(result["repair_cost"]) == {2500.5, 1500}


@pytest.mark.parametrize("setting", ["where = '''{}'''", "[source.columns]\ncause = {{ sql = '''{}''' }}"])
@pytest.mark.parametrize(
    ("sql", "problem"),
    [
        ("Cost >", "not one SQL expression"),
        ("true; select 1", "not one SQL expression"),
        ("(select count(*) from read_text('railrel.toml')) > 0", "cannot read a file"),
        ("exists (from 'inbox/a.csv')", "cannot read a file"),
        ("lag(Cost) over () = Cost", "one row at a time"),
        ("failed_at::date > current_date - 30", "changes from run to run"),
    ],
)
def test_sql_that_cannot_work_is_an_error_at_its_line(tmp_path, setting, sql, problem):
    text = SOURCE + setting.format(sql)
    with pytest.raises(ProjectError, match=f"line {text.count(chr(10)) + 1}, .*{problem}") as raised:
        load_project(write_project(tmp_path, toml=text))
    assert "\n" not in str(raised.value)


def test_the_sandbox_itself_reads_no_file(tmp_path):
    (path := tmp_path / "own.txt").write_text("text")
    with pytest.raises(Refusal, match="disabled"):
        Sandbox(Project()).evaluate(f"(select content from read_text('{path}'))", pl.DataFrame({"a": ["1"]}), "varchar")


def test_sql_that_fails_on_the_file_refuses_it_and_names_the_line(tmp_path):
    failures = {
        "Price > '5'": '"Price" not found',
        "Work::int > 5": "try_cast",
        "count(*) > 0": "one value for each row",
        "(select sum(hash(range)) from range(100000000000)) > 0": "more than 0.3 seconds",
    }
    sources = "".join(f'{SOURCE}where = "{sql}"\n' for sql in failures)
    for top in ("custom_sql_seconds = 0.3\n", "custom_sql_seconds = 0.3\n# which moves the lines\n"):
        built = build(tmp_path, {"a.csv": LOG}, top + sources, until="load")
        for number, (problem, (_, reason)) in enumerate(
            zip(failures.values(), built.run.load_log.refused, strict=True)
        ):
            assert f"railrel.toml, line {top.count(chr(10)) + 4 * number + 4}, where" in reason
            assert problem in reason
        built.close()
