"""The declarations, the built tables and the manual's page agree, and the checks stop what breaks them."""

from pathlib import Path

import duckdb
import pytest

from pipeline.catalogue import all_tables, dictionary_page
from pipeline.errors import RailrelError
from pipeline.warehouse.checks import check
from tests.projects import build

COLUMNS = """
    select schema_name || '.' || table_name, column_name, data_type, comment
    from duckdb_columns()
    where database_name = current_database() and not internal
    order by 1, column_index
"""
DECLARED = [(table.name, c.name, c.type, c.description) for table in all_tables() for c in table.columns]


def test_an_empty_project_has_every_table_as_declared(tmp_path):
    assert build(tmp_path).rows(COLUMNS) == DECLARED


def test_a_full_project_has_every_table_as_declared(example):
    built = example("signalling")
    assert built.rows(COLUMNS) == DECLARED
    dictionary = "select table_name, column_name, data_type, description from meta.dictionary order by 1, position"
    assert built.rows(dictionary) == DECLARED


@pytest.mark.parametrize("table", all_tables(), ids=lambda table: table.name)
def test_a_table_has_a_grain_and_types_that_dashboards_read(table):
    assert table.grain and set(table.grain) <= {column.name for column in table.columns}
    assert {column.type for column in table.columns} <= {"BIGINT", "DOUBLE", "VARCHAR", "BOOLEAN", "DATE", "TIMESTAMP"}
    assert table.description.endswith(".") and all(column.description for column in table.columns)


def test_the_manual_has_the_current_dictionary():
    page = Path(__file__).parents[2] / "docs" / "tables.md"
    assert page.read_text(encoding="utf-8") == dictionary_page(), "Run: make docs"


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        ("update mart.group_indicators set availability = 1.5", "availability between 0 and 1"),
        ("update mart.group_indicators set mtbf = 'nan'", "isfinite"),
        ("insert into mart.asset_indicators from mart.asset_indicators limit 1", "repeat the grain"),
        (
            "delete from core.lifetimes where failure_id = (select min(failure_id) from core.lifetimes)",
            "every failure counts once",
        ),
        ("delete from core.failures where failure_id = 100", "no failure is lost"),
        ("update core.asset_totals set exposure = 1.01 * exposure", "months add up"),
    ],
)
def test_damaged_results_fail_the_checks(example, damage, complaint):
    connection: duckdb.DuckDBPyConnection = example("signalling").connection
    connection.begin()
    try:
        connection.execute(damage)
        with pytest.raises(RailrelError, match=complaint):
            check(connection, [table for table in all_tables() if table.name in damage])
    finally:
        connection.rollback()
