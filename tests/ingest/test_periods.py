"""Usage by the quarter or the year, and lives known only as intervals."""

from datetime import datetime

import pytest

from tests.ingest.exports import read

USAGE = 'kind = "usage"\n'
SECOND_QUARTER = (datetime(2021, 4, 1), "quarter")


@pytest.mark.parametrize(
    "text", ["2021-Q2", "2021Q2", "Q2 2021", "Q2-21", "2 кв. 2021", "II квартал 2021 г.", "2-й кв 2021"]
)
def test_a_quarter_is_read(text):
    assert read(f"asset;date;amount\nA;{text};5\n")["date", "period"] == [SECOND_QUARTER]


@pytest.mark.parametrize(
    ("content", "source", "expected"),
    [
        ("asset,date,amount\nA,2021,5\n", "", (datetime(2021, 1, 1), "year")),
        ("asset,Year,Quarter,amount\nA,2021,2,5\n", 'columns.date = ["Year", "Quarter"]', SECOND_QUARTER),
        ("asset,Y,P,amount\nA,2021,2,5\n", 'columns.date = ["Y", "P"]\nperiod = "quarter"', SECOND_QUARTER),
        ("asset,Q1 2021,Q2 2021,2021\nA,,5,5\n", "", SECOND_QUARTER),
        ("asset,Year,Q1,Q2\nA,2021,,5\n", "", SECOND_QUARTER),
        ("asset,2020,2021\nA,,5\n", "", (datetime(2021, 1, 1), "year")),
    ],
)
def test_usage_is_dated_by_its_period(content, source, expected):
    assert read(content, USAGE + source)["date", "period", "amount"] == [(*expected, 5)]


@pytest.mark.parametrize(("lowest", "highest"), [("", ""), ("NA", "NA"), ("-Inf", "Inf")])
def test_an_open_interval_is_a_life_found_failed_or_still_running(lowest, highest):
    result = read(f"age,age_upper\n{lowest},10\n10,20\n15,15\n20,{highest}\n")
    assert result["age", "age_upper", "failed"] == [(0, 10, True), (10, 20, True), (15, None, True), (20, None, False)]


def test_an_empty_upper_age_is_an_exact_failure_where_the_file_or_its_source_says_so():
    assert read("age,age_upper,failed\n10,20,1\n20,,1\n")["failed"] == [True, True]
    assert read("age,age_upper\n10,\n20,\n")["failed"] == [True, True]
    assert read("age,age_upper\n10,20\n20,\n", 'kind = "lifetimes"\nconstants.failed = true')["failed"] == [True, True]
