from datetime import date

import openpyxl
import pytest

from pipeline.report.workbook.document import write_workbook
from tests.projects import build
from tests.report.pages import page_of

LOG = """
    asset,site,division,failure category,responsible unit,failed_at,restored_at,delay_hours
    A,North,East,1,East,2022-12-31 22:00,2023-01-01 03:00,
    A,North,East,1,East,2023-01-31 22:00,2023-02-01 04:00,1.5
    A,North,East,2,Track,2023-02-01 02:00,2023-02-01 05:00,
    A,North,East,1,East,2023-03-10 23:00,2023-03-11 02:00,
    A,North,East,1,East,2023-03-11 08:00,2023-03-11 09:00,7
    A,North,East,1,East,2024-01-05 08:00,2024-01-05 10:00,2
    B,South,East,1,Track,2024-02-05 08:00,2024-02-05 09:00,
    B,South,East,1,Track,2024-02-25 08:00,2024-02-25 09:00,
    B,South,East,,,2024-03-10 23:00,2024-03-11 09:00,0.5
    B,South,East,1,East,2024-03-11 10:00,2024-03-11 11:00,
"""


def built_from(folder, opens="2023-01-01", as_of="2024-03-10", log=LOG):
    toml = f'timezone = "Europe/Kyiv"\nobserved_from = {opens}\nas_of = {as_of}\n'
    return build(folder, {"log.csv": log}, toml, analyses=["categories"])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return built_from(tmp_path_factory.mktemp("categories"))


def test_an_hour_of_downtime_counts_once_and_in_its_own_month(built):
    assert built.rows("""
        select month(month), category, responsible, failures, downtime_hours, delay_hours
        from mart.category_indicators where year(month) = 2023 order by all
    """) == [
        (1, "1", "East", 1, 3 + 2, 1.5),
        (2, "1", "East", 0, 4, None),
        (2, "2", "Track", 1, 1, None),
        (3, "1", "East", 2, 4, 7),
    ]


def test_the_page_compares_the_same_days_of_both_years(built, tmp_path):
    page = page_of(built, tmp_path)
    assert "From 1 Jan 2024 to 10 Mar 2024: 4 failures. In the same period last year: 3." in page.text("categories")
    assert [list(row.values()) for row in page.table("year_by_category")] == [
        ["1", "3", "2", "+1", "+50", "4", "10", "2", "1.5"],
        ["Not given", "1", "0", "+1", "—", "1", "0", "0.5", "0"],
        ["2", "0", "1", "-1", "-100", "0", "1", "0", "—"],
    ]


def test_the_workbook_has_the_same_comparison(built, tmp_path):
    write_workbook(built.connection, built.project, tmp_path / "book.xlsx")
    rows = [row[:4] for row in openpyxl.load_workbook(tmp_path / "book.xlsx")["Year on year"].values]
    assert rows[1][2:] == (4, 3)
    assert [row[1:] for row in rows if row[0] == "Unit at fault"] == [
        ("Track", 2, 1),
        ("East", 1, 2),
        ("Not given", 1, 0),
    ]


def test_a_year_that_the_log_covers_in_part_is_not_compared(tmp_path):
    built = built_from(tmp_path, opens="2023-02-01")
    assert built.one("select sum(failures), sum(failures_last_year) from mart.year_on_year") == (4, None)
    assert "nothing to compare with" in page_of(built, tmp_path).text("categories")


def test_a_gap_in_the_log_is_named_beside_the_fall_that_it_makes(tmp_path):
    days = [date.fromordinal(date(2023, 1, 1).toordinal() + n) for n in range(0, 400, 2)]
    log = "asset,failed_at\n" + "".join(f"A{n % 9},{day} 08:00\n" for n, day in enumerate(days))
    built = built_from(tmp_path, as_of="2024-08-31", log=log)
    assert "probably too low" in page_of(built, tmp_path).text("categories")


@pytest.mark.parametrize(("as_of", "counts"), [("2024-02-29", (1, 1)), ("2025-02-28", (0, 1))])
def test_a_whole_february_is_compared_with_a_whole_february(tmp_path, as_of, counts):
    days = ("2023-02-28", "2023-03-01", "2024-02-29", "2024-03-01")
    built = built_from(tmp_path, as_of=as_of, log="asset,failed_at\n" + "".join(f"A,{day} 08:00\n" for day in days))
    assert built.one("select sum(failures), sum(failures_last_year) from mart.year_on_year") == counts


@pytest.mark.parametrize("name", ["signalling", "trolleybus"])
def test_plain_sums_give_the_monthly_indicators(example, name):
    sums = "select month, sum(failures), coalesce(sum(downtime_hours), 0), coalesce(sum(delay_hours), 0) from mart.{}"
    ours, theirs = (
        example(name).rows(sums.format(table) + " group by all having sum(failures) > 0 order by all")
        for table in ("category_indicators", "monthly_indicators")
    )
    assert [row[:2] for row in ours] == [row[:2] for row in theirs]
    assert [row[2:] for row in ours] == [pytest.approx(row[2:]) for row in theirs]
