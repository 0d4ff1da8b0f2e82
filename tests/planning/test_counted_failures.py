"""Plans that count only chosen categories, or only the division's own failures."""

import pytest

from pipeline.errors import ProjectError
from tests.planning.builds import build_plan, publish_tables
from tests.planning.logs import csv, monthly
from tests.report.pages import page_of

HEADER = "asset,asset_type,site,division,failed_at,restored_at,failure category,responsible unit"
YEARS = (2021, 2022, 2023)
# Each row is an asset, its category and unit, and its failures a month: a sum shows which of them were counted.
KINDS = [
    ("A,relay,North,SCh-1", "1,sch 1", 1),
    ("B,relay,North,SCh-1", "2,Track", 2),
    ("C,relay,North,SCh-1", "3,", 4),
    ("D,relay,North,SCh-1", ",SCh-2", 8),
    ("E,relay,South,SCh-2", "1,SCh-2", 16),
]
REGISTER = "asset,asset_type,site,division,in_service_at\n" + "".join(f"{kind[0]},2020-01-01\n" for kind in KINDS)
WINDOW = "observed_from = 2021-01-01\nas_of = 2023-12-31\n"


def files(kinds=KINDS):
    rows = (monthly(asset, YEARS, times, hours=0.1, extra=f",{cells}") for asset, cells, times in kinds)
    return {"log.csv": csv(HEADER, *rows), "assets.csv": REGISTER}


def counted(built, year=2023):
    return built.one("select failures from mart.plan_progress where scope = 'whole' and year = ?", year)


@pytest.mark.parametrize(
    ("rule", "a_month", "notices"),
    [
        ("categories = [1, 2]", 19, {"uncategorised"}),
        ('categories = ["", "3", "4"]', 12, {"unknown"}),
        ("own_only = true\nunassigned_is_own = false", 17, set()),
        ('own_only = true\nown_units = ["track"]', 6, {"none_own"}),
        ('own_only = true\nown_units = { "SCh-1" = ["SCh-2"] }\ncategories = [1, ""]', 24, set()),
    ],
)
def test_the_rule_chooses_the_failures_and_warns_where_it_does_not_fit(tmp_path, rule, a_month, notices):
    built = build_plan(tmp_path, files(), f"{WINDOW}[plan_counts]\n{rule}\n")
    assert counted(built) == 12 * a_month
    assert built.one("select sum(failures) from mart.plan_monthly") == 12 * a_month
    target = built.one("select failures_per_year from mart.proposed_plan where scope = 'whole'")
    assert target == pytest.approx(12 * a_month, rel=0.01)
    assert {code.removeprefix("plan_counts_") for code in built.notices() if "plan_counts" in code} == {
        "some",
        *notices,
    }


def test_the_plan_is_that_of_a_log_of_the_counted_failures_alone_and_the_rule_is_recorded(tmp_path):
    built = build_plan(tmp_path / "rule", files(), f"{WINDOW}[plan_counts]\nown_only = true\n")
    alone = build_plan(tmp_path / "alone", files([KINDS[0], KINDS[2], KINDS[4]]), WINDOW)
    for query in (
        "select failures_per_year, failure_limit, availability from mart.proposed_plan where scope = 'site'",
        "select failures, expected_so_far, limit_so_far, availability from mart.plan_progress where scope = 'site'",
        "select failures_per_year, availability from mart.sections",
    ):
        assert built.rows(query) == [pytest.approx(row, rel=1e-3) for row in alone.rows(query)] != []
    assert built.one("select count(*) from core.failures") == 36 * 31
    assert built.rows("select subject, value, origin from meta.decisions where setting like '%own%' order by all") == [
        ("SCh-1", "own", "default"),
        ("SCh-1 / SCh-2", "not own", "detected"),
        ("SCh-1 / Track", "not own", "detected"),
        ("SCh-1 / sch 1", "own", "detected"),
        ("SCh-2 / SCh-2", "own", "detected"),
    ]


def test_an_approved_plan_keeps_its_rule_and_the_page_says_so(tmp_path):
    publish_tables(tmp_path, files(), WINDOW, "2021-12-31", approve_years=[2022])
    publish_tables(tmp_path, {}, f"{WINDOW}[plan_counts]\ncategories = [1]\n", "2022-12-31", approve_years=[2023])
    built = build_plan(tmp_path, {}, f"{WINDOW}[plan_counts]\nown_only = true\n")
    assert (counted(built, 2022), counted(built, 2023)) == (12 * 31, 12 * 17)
    allowed = "select allowed_failures from mart.plan_progress where scope = 'whole' order by year"
    assert built.frame(allowed).to_series().to_list() == pytest.approx([12 * 31, 12 * 17], rel=0.01)
    assert built.rows("select year, sum(failures) from mart.plan_monthly group by all order by all") == [
        (2022, 12 * 31),
        (2023, 12 * 17),
    ]
    page = page_of(built, tmp_path)
    assert "Only failures of these categories are counted: 1." in page.text("on_plan")
    assert "Only the division's own failures are counted." in page.text("targets")


def test_own_units_without_own_only_is_refused(tmp_path):
    with pytest.raises(ProjectError, match="own_only = true"):
        build_plan(tmp_path, {}, '[plan_counts]\nown_units = ["A"]\n')
