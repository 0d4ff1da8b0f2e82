"""The analyst's own queries."""

from unittest.mock import Mock

import pytest

from pipeline.warehouse.connection import connect
from pipeline.warehouse.custom import build_custom
from pipeline.warehouse.frames import MESSAGES, create_table

ENDLESS = "with recursive t(n) as (select 1 union all select n + 1 from t) select max(n) from t"


@pytest.fixture
def build(tmp_path):
    connection = connect(tmp_path / "warehouse.duckdb", "200MB")
    connection.execute("create table meta.notices (code varchar, severity varchar, subject varchar, message varchar)")
    create_table(connection, MESSAGES)
    connection.execute("create table mart.counts as from (values ('a', 1), ('b', 2)) t(name, n)")

    def build(queries, seconds=60):
        for name, sql in queries.items():
            (tmp_path / f"{name}.sql").write_bytes(sql.encode() if isinstance(sql, str) else sql)
        build_custom(connection, tmp_path, seconds)
        return connection, dict(connection.execute("select subject, message from meta.notices").fetchall())

    yield build
    connection.close()


def test_queries_use_each_other_in_any_order(build):
    connection, notices = build(
        {
            "a": "select n + 1 as n from custom.b;",
            "b": "select n * 10 as n from c",
            "c": "select sum(n) as n from mart.counts",
        }
    )
    assert (connection.execute("from custom.a").fetchall(), notices) == ([(31,)], {})


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("-- отчёт; first\nselect 'ё;' /* ; */ ; -- done\n;", [("ё;",)]),
        ("select 'ё'".encode("utf-8-sig"), [("ё",)]),
        ("select 'ё'".encode("utf-16"), [("ё",)]),
        ("pivot mart.counts on name using max(n)", [(1, 2)]),
        ("with x as (select 1) from x -- the end", [(1,)]),
    ],
)
def test_ordinary_ways_of_writing_a_query(build, sql, expected):
    connection, notices = build({'мой "отчёт".1': sql})
    assert notices == {}
    assert connection.execute('from custom."мой ""отчёт"".1"').fetchall() == expected


def test_a_broken_query_and_those_that_need_it_are_notices(build):
    connection, notices = build(
        {"a": "select colour from mart.counts", "b": "from a", "c": "from d", "d": "from c", "e": "select 1", "f": ""}
    )
    assert sorted(notices) == [f"sql/{name}.sql" for name in "abcdf"]
    assert "colour" in notices["sql/a.sql"]
    assert connection.execute("from custom.e").fetchall() == [(1,)]


def test_queries_change_nothing_and_reach_no_file(build, tmp_path):
    (tmp_path / "side.csv").write_text("a\n1\n")
    harmful = [
        "delete from mart.counts",
        "select 1; drop table mart.counts",
        "select 'ё'; commit; drop table mart.counts",
        "with gone as (delete from mart.counts returning *) from gone",
        f"copy mart.counts to '{tmp_path}/copy.csv'",
        f"from read_csv('{tmp_path}/side.csv')",
        "from query('delete from mart.counts')",
    ]
    connection, notices = build({f"q{number}": sql for number, sql in enumerate(harmful)})
    assert len(notices) == len(harmful)
    assert connection.execute("select count(*) from mart.counts").fetchall() == [(2,)]
    assert not (tmp_path / "copy.csv").exists()


def test_a_file_that_cannot_be_opened_is_a_notice(build, monkeypatch):
    monkeypatch.setattr("pathlib.Path.read_bytes", Mock(side_effect=PermissionError(13, "Permission denied")))
    _, notices = build({"private": "select 1"})
    assert "cannot be opened: Permission denied" in notices["sql/private.sql"]


def test_an_endless_query_is_stopped(build):
    _, notices = build({"endless": ENDLESS}, seconds=0.1)
    assert "custom_sql_seconds" in notices["sql/endless.sql"]
