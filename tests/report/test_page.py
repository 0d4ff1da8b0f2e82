"""What the report says, against figures worked by hand."""

import math
import re

import polars as pl
import pytest

from pipeline.approval.approving import approve
from pipeline.folder import project_folder
from pipeline.report.page.document import write_page
from pipeline.report.page.listings import listing
from pipeline.report.page.sections import causes
from pipeline.report.translations import Translator
from pipeline.stages import execute, new_run
from pipeline.store import decisions
from tests.projects import build, write_project
from tests.report.pages import FILES, HEADER, LOG_2022, LOG_2023, PUMPS, WINDOW, Page, analyses_of, monthly, page_of

ALL_SECTIONS = [
    "plan",
    "months",
    "indicators",
    "depots",
    "causes",
    "categories",
    "laws",
    "systems",
    "policies",
    "remaining",
    "forecasts",
    "targets",
    "actions",
    "data",
]
STATED = """
[[system]]
name = "fuel"
structure = "series(pump, filter)"
blocks = { pump = { reliability = 0.8 }, filter = { reliability = 0.7 } }

[[policy]]
name = "overhaul"
life = { law = "weibull", shape = 2.5, scale = 1000 }
interval = 300
restored_age = 200

[[policy]]
name = "too shallow"
life = { law = "cosine", mean = 1 }
interval = 5
restored_age = 1.5
planned_cost = 1
failure_cost = 2

[[section]]
site = "Junction"
trains_per_hour = 60
pass_minutes = 5
failures_per_year = 24
restore_hours = 1
"""


@pytest.fixture(scope="module")
def pumps(tmp_path_factory):
    analyses = analyses_of("group_indicators", "causes", "group_reliability", "plan_progress", "export_arrivals")
    return build(tmp_path_factory.mktemp("pumps"), FILES, WINDOW, analyses=analyses)


@pytest.fixture(scope="module")
def page(pumps, tmp_path_factory):
    return page_of(pumps, tmp_path_factory.mktemp("page"))


@pytest.fixture
def scratch(pumps):
    """The pumps' warehouse, rolled back after the test."""
    pumps.connection.begin()
    yield pumps
    pumps.connection.rollback()


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """A log with no restoration times, a dangerous failure and an impossible date; and a broken file."""
    log = "asset,component,failed_at,is_dangerous\nP1,seal,2023-11-05 10:00,true\nP2,seal,2023-12-01 10:00,false\n"
    files = {"assets.csv": PUMPS, "log.csv": log + "P1,seal,2023-02-30 08:00,false\n", "broken.xlsx": b"PK\x03\x04 cut"}
    analyses = analyses_of("group_indicators", "alerts", "plan_progress")
    return build(tmp_path_factory.mktemp("faulty"), files, WINDOW, analyses=analyses)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Pumps in hours, a bus in km, and relays whose lives are all left-truncated."""
    files = {
        **FILES,
        "assets.csv": PUMPS + "B1,bus,North,2022-01-01\n",
        "bus.csv": HEADER + monthly("B1", "door", "jam", 2023, [3, 9], 15, 4),
        "usage.csv": "asset,date,km\n" + "".join(f"B1,{y}-{m:02}-01,900\n" for y in (2022, 2023) for m in range(1, 13)),
        "lives.csv": "asset_type,age,entry_age\nrelay,150,100\nrelay,250,100\nrelay,350,100\n",
    }
    folder = tmp_path_factory.mktemp("mixed")
    built = build(folder, files, WINDOW, analyses=analyses_of("group_indicators", "group_reliability"))
    assert built.rows("select distinct unit from core.groups order by 1") == [("hours",), ("km",)]
    return page_of(built, folder)


def published(folder, files, toml, as_of):
    run = new_run(write_project(folder, files, toml), as_of)
    run.analyses = analyses_of("group_indicators", "alerts", "plan_progress")
    execute(run)
    page = Page(folder / "out" / "report.html")
    assert page.texts("//*[@class='banner']") == []
    return page


def test_the_last_year_stands_beside_the_one_before(page):
    # Two pumps are in service for 17,520 hours a year.
    assert page.key_figures == {
        "Failures, Jan 2023 – Dec 2023": "18 a year before: 12",
        "Mean time between failures": "971 h a year before: 1,460 h",
        "Availability of a device": "99.760% a year before: 99.863%",
        "Mean time to restore": "2.33 h a year before: 2.00 h",
    }


def test_the_part_with_the_most_downtime_is_named(page):
    assert "pump / seal: 60 h of downtime over the whole log, 91% of all." in page.text("causes")
    assert "The commonest cause is “leak”: 24 failures, 80% of all." in page.text("causes")


def test_a_month_s_column_is_as_high_as_its_failures(page):
    columns = page.chart("Failures").findall(".//rect")
    assert [column.get("height") for column in columns] == ["50.0%"] * 12 + ["100.0%"] * 6 + ["50.0%"] * 6
    assert columns[12].text_content() == "Jan\u00a02023: 2 failures"


def test_mtbf_has_the_exact_poisson_confidence_interval(page):
    # Thirty failures give the tabulated limits 20.24 and 42.83, on 35,040 hours less 66 out of service.
    [pump] = [row for row in page.table("groups") if row["Group"] == "pump"]
    assert pump["MTBF"] == "1,170 h 817–1,730"


def test_sound_data_is_called_sound(page):
    assert page.tone("sound") == "good"
    assert "3 files, 32 rows. The newest failure was on 10 Dec 2023." in page.text("sound")


def test_a_run_is_compared_with_the_previous_one_and_with_the_approved_plan(tmp_path):
    toml = "observed_from = 2022-01-01\n"
    first = published(tmp_path, {"assets.csv": PUMPS, "old.csv": LOG_2022}, toml, "2022-12-31")
    assert "This is the first run" in first.text("changed")
    assert (first.tone("on_plan"), "Too early to say" in first.text("on_plan")) == ("plain", True)

    approve(project_folder(tmp_path), 2023)
    burst = "".join(monthly("P2", "rotor", "wear", 2023, [12], day, 1) for day in range(11, 31))
    second = published(tmp_path, {"new.csv": LOG_2023 + burst}, toml, "2023-12-31")
    assert re.search(r"38 more failures, \d new alerts", second.text("changed"))
    assert "New files: new.csv." in second.text("changed")
    assert "Its data ended on 31 Dec 2022, and now on 31 Dec 2023." in second.text("changed")
    assert "38 failures in 2023; by now the target is 12" in second.text("on_plan")
    assert (second.tone("on_plan"), "version 1" in second.text("on_plan")) == ("bad", True)
    assert "pump / rotor New 20 failures since 2 Dec 2023" in second.text("fix_first")

    decisions.forget(project_folder(tmp_path), "new.csv")
    third = published(tmp_path, {}, toml, "2023-12-31")
    assert "38 failures fewer" in third.text("changed")
    assert "earlier alerts have cleared" in third.text("changed")


def test_an_allowance_that_is_barely_passed_is_not_rounded_up_to_the_count(scratch, tmp_path):
    scratch.connection.execute("update mart.plan_progress set expected_so_far = 17.76, allowed_failures = 17.76")
    assert "18 failures in 2023; by now the target is 17.7" in page_of(scratch, tmp_path).text("plan")


def test_a_table_of_names_alone_is_left_out():
    sites = pl.DataFrame({"site": ["Depot"], "availability": pl.Series([None], dtype=pl.Float64)})
    assert listing(Translator("en"), "sites", sites, "mart.sections") is None


def test_failures_are_not_called_new_where_no_earlier_figures_were_kept(scratch, tmp_path):
    scratch.connection.execute(
        "insert into meta.runs select * replace (run_id - 1 as run_id, 'published' as status) from meta.runs"
    )
    assert "No earlier figures to compare" in page_of(scratch, tmp_path).text("changed")


def test_a_plan_is_not_called_met_outright_while_the_log_is_overdue(scratch, tmp_path):
    scratch.connection.execute("update mart.plan_progress set verdict = 'on_plan', availability_verdict = 'on_plan'")
    assert page_of(scratch, tmp_path).tone("on_plan") == "good"
    scratch.connection.execute("update mart.export_arrivals set is_overdue = true where kind = 'failures'")
    page = page_of(scratch, tmp_path)
    assert (page.tone("on_plan"), page.tone("sound")) == ("watch", "bad")
    assert "the count may be too low" in page.text("on_plan")


def test_a_dangerous_failure_comes_first_in_the_report_s_language(faulty, tmp_path):
    page = page_of(faulty, tmp_path, "uk")
    assert page.tone("fix_first") == "bad"
    assert "P1 Небезпечна відмова 05.11.2023 (seal, North)." in page.text("fix_first")


def test_rejected_rows_and_a_refused_file_are_on_the_first_screen(faulty, tmp_path):
    page = page_of(faulty, tmp_path)
    assert page.tone("sound") == "bad"
    assert "A file was refused, and none of its rows count (broken.xlsx)." in page.text("sound")
    assert "1 row (20%) was rejected, in log.csv." in page.text("sound")
    assert [(row["File"], row["Row"]) for row in page.table("rejected")] == [("log.csv", "4")]


def test_a_log_without_restoration_times_shows_no_availability(faulty, tmp_path):
    page = page_of(faulty, tmp_path)
    assert [text for text in page.texts("//th | //dt | //figcaption") if "vailability" in text] == []
    assert "no restoration times, so availability is unknown" in page.text("sound")


def test_types_in_different_units_get_no_common_rate(mixed):
    assert "Mean time between failures" not in mixed.key_figures
    assert mixed.texts("//*[@id='months']/div//figcaption") == ["Failures", "Availability"]


def test_an_empty_project_says_what_each_section_needs(empty, tmp_path):
    page = page_of(empty, tmp_path)
    assert page.sections == []
    assert [page.tone(question) for question in ("on_plan", "changed", "fix_first", "sound")] == ["plain"] * 4
    assert "Plan and actual. Needs a failure log." in page.texts("//footer/p")


def test_stated_models_alone_make_a_report(tmp_path):
    page = page_of(
        build(tmp_path, toml=STATED, analyses=analyses_of("systems", "repair_policies", "targets")), tmp_path
    )
    assert [name for name in page.sections if name != "data"] == ["systems", "policies", "targets"]
    assert "Junction Overloaded" in page.text("fix_first")
    assert "No interval is cheaper" in page.text("policies")
    # 0.3 × 0.8 / 0.44, and 0.8 × (1 − 0.3²).
    assert "filter: making it perfect would remove 55%" in page.text("fix_first")
    assert "raises reliability to 72.8%" in page.text("systems")
    assert "gives 1,920 between failures, against 887" in page.text("policies")


def test_the_kaplan_meier_curve_of_left_truncated_lives_starts_on_the_fitted_curve(mixed):
    [card] = mixed.root.xpath("//*[@id='laws']/details[summary/b='relay']")
    [start] = card.xpath(".//path[contains(@class, 'steps')]/@d")
    x, y = map(float, re.match(r"M([\d.]+) ([\d.]+)", start).groups())
    # Three failures in 450 hours of exposure.
    assert "No life was observed before 100 h" in " ".join(card.text_content().split())
    assert (x, 100 - y) == pytest.approx((100 * 100 / 350, 100 * math.exp(-100 * 3 / 450)), abs=0.06)


def test_a_downsampled_survival_curve_is_not_drawn_in_steps(scratch, tmp_path):
    def shape():
        return page_of(scratch, tmp_path).chart("Survival probability").xpath(".//path/@class")[-1].split()[0]

    assert shape() == "steps"
    scratch.connection.execute("delete from mart.kaplan_meier where survival between 0.3 and 0.7")
    assert shape() == "trace"


def test_many_groups_are_cut_and_the_page_says_where_the_rest_are(tmp_path):
    log = "asset,asset_type,component,failed_at\n" + "".join(
        f"A{kind},type {kind},part {part},2023-{month:02}-{part + 1:02}\n"
        for kind in range(40)
        for part in range(25)
        for month in range(1, 4 if (kind, part) == (17, 7) else 3)
    )
    page = page_of(
        build(tmp_path, {"log.csv": log}, analyses=analyses_of("group_indicators", "group_reliability")), tmp_path
    )
    assert "the first 500 of 1,000 rows. All are in mart.group_reliability." in page.text("laws")
    assert page.table("groups")[40]["Group"] == "type 17 / part 7"
    assert "The 12 that matter most, of 1,040, are shown above." in page.text("laws")
    assert page.path.stat().st_size < 2e6


def test_a_failed_analysis_is_not_taken_for_good_news(scratch, tmp_path):
    scratch.connection.execute(
        "insert into meta.notices values ('analysis_failed', 'error', 'maintenance.alerts', 'It broke.')"
    )
    scratch.connection.execute("delete from mart.alerts; delete from mart.group_causes; delete from mart.causes")
    page = page_of(scratch, tmp_path)
    assert "incomplete: a step failed (maintenance.alerts)" in page.text("summary")
    assert "Not known" in page.text("fix_first")
    assert page.tone("sound") == "bad"


def test_a_section_that_fails_is_left_out_and_reported(scratch, tmp_path, monkeypatch):
    def section(results):
        raise ZeroDivisionError("by nothing")

    monkeypatch.setattr(causes, "section", section)
    write_page(scratch.connection, scratch.project, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert ("causes" in page.sections, "laws" in page.sections) == (False, True)
    assert "This report is incomplete" in page.text("summary")
    assert "by nothing" in scratch.one("select message from meta.notices where code = 'document_failed'")


@pytest.mark.parametrize(("name", "language"), [("trolleybus", "uk"), ("signalling", "en"), ("locomotive", "ru")])
def test_each_example_has_every_section_with_no_raw_code_or_python_value(example, tmp_path, name, language):
    page = page_of(example(name), tmp_path, language)
    expected = [
        section for section in ALL_SECTIONS if (name, section) != ("signalling", "depots")
    ]  # it has no vehicles
    assert [name for name in page.sections if name != "alerts"] == expected
    assert re.findall(r"\b(?:None|nan|inf)\b|\{\w+\}", page.texts("//main")[0]) == []
    assert [word for word in page.texts("//*[contains(@class, 'badge')] | //th") if "_" in word] == []


@pytest.mark.parametrize("name", ["trolleybus", "signalling", "locomotive"])
def test_each_example_s_alerts_have_as_many_records_as_they_counted(example, name):
    counted = "select alert_key, observed from mart.alerts where kind <> 'export_overdue' order by 1"
    assert example(name).rows(counted) == example(name).rows(
        "select alert_key, count(*) from mart.alert_failures group by 1 order by 1"
    )


def test_a_real_log_is_reported(real_log):
    page = Page(real_log("exhausters").folder / "out" / "report.html")
    assert len(page.table("assets")) == 6
    assert page.table("files")[0]["Rows read"] == "987"
