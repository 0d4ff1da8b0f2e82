"""The dictionary's marks of what may be summed, against the records and the plan's own totals."""

import re

import pytest

from pipeline.catalogue import all_tables
from pipeline.warehouse.dictionary import as_markdown
from pipeline.warehouse.sums import SumsError, sum_rules
from pipeline.warehouse.tables import Table, fields

MARKS = "select table_name, column_name, sum_within, sum_where from meta.dictionary where is_summable"
RECORDS = """
    select count(*) as failures, count(*) as n_failures, count(*) as n_records, sum(delay_hours) as delay_hours,
        sum(trains_delayed) as trains_delayed, sum(repair_cost) as repair_cost,
        count(*) filter (is_dangerous) as dangerous_failures, count(*) filter (outage = 'unknown') as unknown_outages,
        count(*) filter (outage = 'closed') as restorations
    from core.failures where in_window
"""
ASSETS = """
    select count(*) as n_assets, sum(quantity) as quantity, sum(columns('^(exposure|(service|downtime)_hours)$'))
    from core.asset_totals
"""
COMPLETE = ("monthly_indicators", "asset_indicators", "group_indicators", "category_indicators", "group_causes")


def largest_sum(built, table, column, within, where):
    sums = f'select sum("{column}") as total from {table} where {where or "true"} group by {within or "()"}'
    return built.one(f"select max(total) from ({sums})")


@pytest.mark.parametrize("name", ["signalling", "trolleybus"])
def test_no_permitted_sum_counts_anything_twice(example, name):
    built = example(name)
    totals = built.frame(RECORDS).row(0, named=True) | built.frame(ASSETS).row(0, named=True)
    checked = 0
    for table, column, within, where in built.rows(MARKS):
        found = largest_sum(built, table, column, within, where)
        if found is not None and column in totals:
            assert found <= float(totals[column]) * (1 + 1e-9), (table, column)
            if table.removeprefix("mart.") in COMPLETE and column != "n_assets":
                assert found == pytest.approx(float(totals[column])), (table, column)
            checked += 1
    assert checked > 50
    # Without their conditions, the same sums are too large.
    assert largest_sum(built, "mart.group_indicators", "failures", None, None) > totals["failures"]
    assert largest_sum(built, "mart.group_indicators", "exposure", "level", None) > 1.01 * totals["exposure"]


@pytest.mark.parametrize("table", ["mart.proposed_plan", "mart.plan_progress"])
def test_the_rows_of_each_scope_add_up_to_the_whole(example, table):
    built = example("signalling")
    marks = built.rows(f"{MARKS} and table_name = ?", table)
    assert marks
    for _, column, within, where in marks:
        sums = f"select scope, sum({column}) from {table} where {where or 'true'} group by {within}"
        by_scope = {scope: total for scope, total in built.rows(sums) if total is not None}
        assert {"division", "site"} <= by_scope.keys()
        assert by_scope == pytest.approx(dict.fromkeys(by_scope, by_scope["whole"])), column


def test_shares_add_up_to_one(example):
    built = example("signalling")
    shares = [mark for mark in built.rows(MARKS) if mark[1].endswith("_share")]
    assert [largest_sum(built, *mark) for mark in shares] == pytest.approx([1] * 6)


def test_no_ratio_bound_or_key_is_marked():
    never = re.compile(r"availab|reliab|mtbf|mttr|probability|mean_|limit(?!ed)|(lower|upper|_id|_p|_rank|_ratio)$")
    assert [
        (t.name, name) for t in all_tables() for name in sum_rules(t) if never.search(name) or name in t.grain
    ] == []


@pytest.mark.parametrize(
    ("sums", "remedy"),
    [
        (None, "does not say which of its columns may be summed"),
        (["failure within level"], 'Did you mean "failures"'),
        (["unit within level"], "not a numeric column"),
        (["failures within levels"], 'Did you mean "level"'),
        (["failures"], "Add `within level`"),
        (["failures where level <> 'asset'"], "Add `within level`"),
        (["failures within level", "failures within level, unit"], "Keep one"),
    ],
)
def test_a_table_with_missing_or_wrong_marks_gets_no_page(sums, remedy):
    with pytest.raises(SumsError, match=remedy):
        as_markdown([Table("mart.new", "A test.", ("level",), fields("level", "unit", "failures"), sums=sums)])
