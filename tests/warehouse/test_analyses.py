import polars as pl

from pipeline.analyses import running
from pipeline.analyses.framework import Analysis
from pipeline.warehouse.tables import Table, number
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
