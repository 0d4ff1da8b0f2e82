"""The headers of the SQL models, and which schemas may be read from where."""

import re
from pathlib import Path

import duckdb
import pytest

from pipeline.examples import write_examples
from pipeline.warehouse.checks import table_faults
from pipeline.warehouse.models import ModelError, read_model
from tests.warehouse.builds import core, grains_checked

ROOT = Path(__file__).parents[2]
HEADER = """\
-- A weekday: its failures,
-- over the whole window.
-- grain: weekday
-- batches: groups
-- check: failures > 0
-- uncompressed: weekday, failures
-- weekday BIGINT: The day: 1 is Monday.
-- shared: failures, reason

-- A comment: not a key.
select 1;
"""


def model(folder, text, schema="mart"):
    (folder / "weekdays.sql").write_text(text, encoding="utf-8")
    return read_model(folder / "weekdays.sql", schema)


def test_a_model_in_another_encoding_is_refused_at_its_line(tmp_path):
    (path := tmp_path / "weekdays.sql").write_text(HEADER.replace("Monday", "понедельник"), encoding="cp1251")
    with pytest.raises(ModelError, match=r"weekdays\.sql, line 7: .*Save the file as UTF-8"):
        read_model(path, "mart")


def test_a_header_may_have_very_many_columns(tmp_path):
    columns = "".join(f"-- column_{number} BIGINT: A column.\n" for number in range(20_000))
    assert len(model(tmp_path, HEADER.replace("-- shared", columns + "-- shared")).table.columns) == 20_003


def test_a_header_declares_its_table(tmp_path):
    found = model(tmp_path, HEADER)
    assert (found.name, found.table.description) == ("mart.weekdays", "A weekday: its failures, over the whole window.")
    assert [(c.name, c.type, c.is_message) for c in found.table.columns] == [
        ("weekday", "BIGINT", False),
        ("failures", "BIGINT", False),
        ("reason", "VARCHAR", True),
    ]
    assert (found.table.grain, found.table.checks) == (["weekday"], ["failures > 0"])
    assert (found.batches, found.uncompressed, found.is_view) == ("groups", ["weekday", "failures"], False)
    assert found.query == "-- A comment: not a key.\nselect 1"


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("check:", "checks:", 5, 'Did you mean "check"?'),
        ("check:", "Check:", 5, 'Did you mean "check"?'),
        ("check:", "check", 5, "Expected `key: value`"),
        ("check: failures > 0", "check:", 5, "Give `check` a value"),
        ("grain:", "grian:", 3, 'Did you mean "grain"?'),
        ("grain: weekday", "grain: week_day", 3, 'Did you mean "weekday"?'),
        ("-- grain: weekday\n", "", 1, "`-- grain:`"),
        ("batches: groups", "grain: failures", 4, "also on line 3"),
        ("batches: groups", "batches: group", 4, 'Did you mean "groups"?'),
        ("weekday, failures", "weekday failures", 6, "not a declared column"),
        ("BIGINT", "INT", 7, 'Did you mean "BIGINT"?'),
        ("BIGINT", "bigint", 7, "Choose from: BIGINT, BOOLEAN"),
        (" The day: 1 is Monday.", "", 7, "with a description"),
        ("failures, reason", "failure, reason", 8, 'Did you mean "failures"?'),
        ("failures, reason", "failures, failures", 8, 'Declare "failures" once'),
        ("-- batches: groups", "-- view", 4, "not a header key in this schema"),
        ("-- shared", "\n-- shared", 9, "Move it up"),
        ("-- weekday B", "\n-- weekday B", 8, "Move it up"),
    ],
)
def test_a_mistake_in_a_header_names_the_file_line_and_remedy(tmp_path, old, new, line, remedy):
    with pytest.raises(ModelError, match=rf"weekdays\.sql, line {line}: .*{re.escape(remedy)}"):
        model(tmp_path, HEADER.replace(old, new))


@pytest.mark.parametrize(
    ("schema", "lines", "remedy"),
    [
        ("staging", "-- view", "`-- grain:`"),
        ("staging", "-- grain: a\n-- veiw", "Expected `key: value`"),
        ("staging", "-- grain: a\n-- view: no", "`-- view` alone"),
        ("staging", "-- grain: a\n-- check: a > 0", "not a header key in this schema"),
        ("staging", "-- grain: a\n-- a BIGINT: A number.", "declares no columns"),
        ("core", "-- grain: a", "Declare the table's columns"),
    ],
)
def test_a_header_has_only_what_its_schema_uses(tmp_path, schema, lines, remedy):
    with pytest.raises(ModelError, match=re.escape(remedy)):
        model(tmp_path, f"-- A row.\n{lines}\n\nselect 1 as a", schema)


@pytest.mark.parametrize(("grain", "repeats"), [("a, b", 0), ("a", 1), ("()", 2)])
def test_rows_that_repeat_a_grain_are_counted(tmp_path, grain, repeats):
    table = model(tmp_path, f"-- A row.\n-- grain: {grain}\n\nselect 1", "staging").table
    with duckdb.connect() as connection:
        connection.execute("create schema staging")
        connection.execute("create table staging.weekdays (a, b) as values (null, 1), (null, 2), (3, 1)")
        assert [fault.split()[1] for fault in table_faults(connection, table)] == [str(repeats)] * (repeats > 0)


@pytest.mark.parametrize("name", ["signalling", "trolleybus"])
def test_every_model_keeps_its_grain_on_an_example(tmp_path, name):
    """test_batches.py does this for the locomotive, and the other files for their awkward cases."""
    with grains_checked():
        built = core(next(folder for folder in write_examples(tmp_path) if folder.name == name))
    assert built.one("select count(*) from core.failures") > 500


def test_analyses_and_the_report_read_no_raw_or_staging_table():
    folders = ("sql/queries", "pipeline/analyses", "pipeline/report", "flows")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".sql")]
    assert len(paths) > 50
    assert [path.name for path in paths if re.search(r"\b(raw|staging)\.\w", path.read_text(encoding="utf-8"))] == []
