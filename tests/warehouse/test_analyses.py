import polars as pl

from pipeline.analyses import running
from pipeline.analyses.framework import Analysis, Context
from pipeline.warehouse.tables import Table, fields, number
from tests.projects import build


def test_a_fault_empties_its_analysis_and_no_other(tmp_path, monkeypatch):
    first, second, third = (Table(f"mart.{name}", "A test.", ("x",), (number("x", "A number."),)) for name in "abc")

    def breaks_halfway(context):
        yield first, pl.DataFrame({"x": [1.0]})
        raise ZeroDivisionError("by design")

    def counts(context):
        yield second, pl.DataFrame({"x": [len(context.table("mart.a"))]})

    def overflows(context):
        yield third, pl.DataFrame({"x": [2.0, float("nan"), float("inf")]})

    analyses = {
        "broken": Analysis(breaks_halfway, [first]),
        "dependent": Analysis(counts, [second], needs=["mart.a"]),
        "sound": Analysis(overflows, [third]),
    }
    monkeypatch.setattr(running, "all_analyses", lambda: analyses)
    built = build(tmp_path, until="core")
    running.run_analyses(built.connection, built.project)
    assert [built.rows(f"from mart.{name}") for name in "abc"] == [[], [(0,)], [(2.0,), (None,), (None,)]]
    assert built.rows("select subject, severity from meta.notices where code = 'analysis_failed' order by 1") == [
        ("broken", "error"),
    ]


def test_an_analysis_reads_no_table_that_it_does_not_say_it_needs(example):
    """Otherwise it would now and then start before that table is filled."""
    built = example("signalling")
    analyses = running.all_analyses()
    makers = {table.name: name for name, analysis in analyses.items() for table in analysis.tables}

    def ended_before(name):
        direct = {makers[table] for table in analyses[name].needs}
        return direct.union(*map(ended_before, direct))

    for name, analysis in analyses.items():
        built.connection.begin()
        for table in (table for table, maker in makers.items() if maker not in ended_before(name)):
            built.connection.execute(f"drop table {table}")
        try:
            frames = list(analysis.run(Context(built.connection, built.project, map)))
        finally:
            built.connection.rollback()
        assert {table for table, _ in frames} <= set(analysis.tables)


def test_an_analysis_of_the_users_own_may_give_its_reasons_and_notices_as_plain_text(tmp_path, monkeypatch):
    table = Table("mart.own", "A test.", ("reason",), fields("reason"))

    def run(context):
        context.notice("own_code", "Look here.", "bus", "info")
        yield table, pl.DataFrame({"reason": ["Too few {failures}."]})

    monkeypatch.setattr(running, "all_analyses", lambda: {"own": Analysis(run, [table])})
    built = build(tmp_path, until="analyses")
    assert built.one("from mart.own") == "Too few {failures}."
    assert built.one("from meta.notices where code = 'own_code'") == ("own_code", "info", "bus", "Look here.")
