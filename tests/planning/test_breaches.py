"""Alerts on the plan, its regions and its months, on logs whose counts are plain to see."""

from datetime import date, timedelta

import openpyxl
import pytest

from pipeline.notices.formatting import format_number
from pipeline.report.page.sections import alerts
from pipeline.report.results import Results
from pipeline.report.translations import Translator
from pipeline.report.workbook.document import write_workbook
from tests.planning.builds import build_plan, publish_tables
from tests.planning.logs import csv, monthly
from tests.projects import build

HEADER = "Устройство,Тип устройства,Станция,Дистанция,Регион,Начало отказа,Окончание отказа"
# Both regions have a division called D1.
SITES = {"A": "D1,North", "B": "D1,North", "C": "D2,North", "D": "D1,South", "E": "D1,South", "F": "D3,South"}
TYPES = ("point", "lamp", "cable")
PAST, SPRING = range(2021, 2024), range(1, 7)
TOML = "observed_from = 2021-01-01"
ALERTS = ["maintenance.alerts"]


def failures(years, times, sites=SITES, types=TYPES, months=range(1, 13), asset=1):
    places = [f"{site}-{kind}-{asset},{kind},{site},{SITES[site]}" for site in sites for kind in types]
    return [row for place in places for row in monthly(place, years, times, 0.1, months)]


def spring_of(folder, *extra, usual=None):
    """Every type fails twice a month at every site. Then come the extra failures of the first half of 2024."""
    past = {"past.csv": csv(HEADER, failures(PAST, 2))}
    publish_tables(folder, past, TOML, "2023-12-31", approve_years=[2024])
    spring = csv(HEADER, usual or failures([2024], 2, months=SPRING), *extra)
    return build(folder, past | {"spring.csv": spring}, TOML, "2024-06-30", until="marts", analyses=ALERTS)


def more(times, sites, types=TYPES):
    return failures([2024], times, sites, types, SPRING, asset=2)


def raised(built):
    return [row[0] for row in built.rows("select subject from mart.alerts where kind = 'plan_breach' order by 1")]


@pytest.fixture(scope="module")
def causes(tmp_path_factory):
    """Site A is worse in everything, and lamps are worse at D, E and F. One failure is dangerous."""
    folder = tmp_path_factory.mktemp("causes")
    (folder / "inbox").mkdir()
    (folder / "inbox" / "danger.csv").write_text("asset,failed_at,is_dangerous\nB-cable-1,2024-06-20 10:00,true\n")
    return spring_of(folder, more(8, "A"), more(20, "DEF", ["lamp"]))


def test_each_cause_raises_one_alert_and_none_for_the_sums_above_it(causes):
    assert raised(causes) == ["asset type lamp", "site A"]
    over = causes.rows("select distinct scope from mart.plan_progress where failures > failure_limit")
    assert {row[0] for row in over} == {"whole", "region", "division", "site", "asset_type", "share"}


def test_other_alerts_keep_their_asset_type_beside_a_plan_alert(causes):
    assert causes.one("select asset_type from mart.alerts where kind = 'dangerous_failure'") == "cable"


def test_a_breach_that_a_rate_rise_explains_is_told_with_it(tmp_path):
    june = [f"C-lamp-1,lamp,C,D2,North,2024-06-{day:02} {hour}:00," for day in range(3, 31) for hour in (10, 14, 18)]
    built = spring_of(tmp_path, june)
    rise = built.one("select alert_key from mart.alerts where kind = 'rate_rise'")
    subject, cause, message = built.one(
        "select subject, explained_by, message from mart.alerts where kind = 'plan_breach'"
    )
    assert (subject, cause) == ("site C", rise)
    assert message.endswith("It is the same problem as the rise in asset type lamp.")
    results = Results(built.connection, built.project)
    told = [alerts.finding(results, alert) for alert in alerts.ranked(results).to_dicts()]
    assert [each.subject for each in told if "site C" in f"{each.text} {each.subject.lower()}"] == ["Asset type lamp"]


def test_a_small_rise_everywhere_is_one_alert_and_a_silent_site_is_no_improvement(tmp_path):
    usual = failures([2024], 2, "ABCDE", months=SPRING)
    built = spring_of(tmp_path, failures([2024], 2, "ABCDE", months=[2, 5], asset=2), usual=usual)
    assert raised(built) == ["the whole fleet"]
    verdict, expected, reason = built.one(
        "select verdict, expected_so_far, reason from mart.plan_progress where label = 'F'"
    )
    assert (verdict, expected) == ("no_data", 0) and "silent" in reason
    whole = built.one("select expected_so_far from mart.plan_progress where scope = 'whole'")
    assert whole == pytest.approx(5 * built.one("select expected_so_far from mart.plan_progress where label = 'A'"))


def test_a_plan_that_is_only_proposed_raises_no_breach_alert(tmp_path):
    days = [date(2023, 1, 1) + timedelta(day) for day in (*range(0, 365, 37), *range(366, 730, 6))]
    log = csv("asset,failed_at", [f"G1,{day} 08:00" for day in days])
    built = build(tmp_path, {"log.csv": log}, analyses=ALERTS)
    assert built.one("select verdict from mart.plan_progress where scope = 'whole'") == "real_excess"
    assert raised(built) == []


def test_regions_are_summed_and_their_divisions_of_one_name_kept_apart(causes, tmp_path):
    query = "select label, failures from mart.plan_progress where scope = ? order by 1"
    assert causes.rows(query, "region") == [("North", 108 + 144 + 1), ("South", 108 + 360)]
    assert causes.rows(query, "division") == [("D2", 36), ("D3", 156), ("North / D1", 217), ("South / D1", 312)]
    approved = causes.rows("select region, failures_per_year from mart.approved_plans where scope = 'region'")
    assert approved == [(name, pytest.approx(216)) for name in ("North", "South")]
    write_workbook(causes.connection, causes.project, tmp_path / "targets.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "targets.xlsx")["Plan and actual"].values
    assert [row[1] for row in rows if row[0] == "Region"] == ["North", "South"]


def test_a_region_is_stated_for_a_section_or_follows_its_division_or_stands_in_for_one(tmp_path):
    log = csv("asset,site,region,failed_at,restored_at", monthly("a,A,North", [2023]), monthly("b,B,South", [2023]))
    toml = """section = [
        { site = "C", division = "East", region = "South", failures_per_year = 1 },
        { site = "D", division = "East", failures_per_year = 2 },
    ]"""
    built = build_plan(tmp_path, {"log.csv": log}, toml)
    assert built.rows("select site, division, region from mart.sections order by 1") == [
        ("A", "North", "North"),
        ("B", "South", "South"),
        ("C", "East", "South"),
        ("D", "East", "South"),
    ]


def test_plain_sums_of_the_months_give_the_plan_and_the_count(causes):
    sums = causes.one("select sum(planned_failures), sum(expected_so_far), sum(failures) from mart.plan_monthly")
    whole = "select allowed_failures, expected_so_far, failures from mart.plan_progress where scope = 'whole'"
    assert sums == pytest.approx(causes.one(whole))
    assert sums[2] == 216 + 144 + 360 + 1
    by_month = causes.rows("select sum(failures) from mart.plan_monthly where site = 'A' group by month order by month")
    assert by_month == [(30,)] * 6 + [(None,)] * 6


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [(0.996, ".0%", ">99%"), (0.9999, ".1%", ">99.9%"), (0.994, ".0%", "99%"), (1, ".0%", "100%")],
)
def test_nothing_short_of_certainty_prints_as_100_per_cent(value, spec, text):
    assert format_number(value, spec, "en") == Translator("en").percent(value, int(spec[1])) == text
