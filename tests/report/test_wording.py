"""What the documents say: one scope a table, verdicts, assumptions, and the type that railrel names itself."""

import re
import tomllib

import openpyxl
import pytest

from pipeline.approval.figures import read_figures
from pipeline.approval.matching import match_figures
from pipeline.report.translations import Translator
from pipeline.report.workbook.document import write_workbook
from pipeline.schema.record_kinds import COLUMNS
from tests.projects import build, publish
from tests.report.browsing import opened
from tests.report.pages import Page, page_of

ASSETS = """asset,asset_type,site,division,in_service_at
P1,pump,North,East,2021-01-01
P2,pump,South,West,2021-01-01
X1,,South,West,2021-01-01
"""
# Each asset fails once a month. In 2023, P1 is down for 12 hours where it was down for one.
LOG = "Asset,Subsystem,Component,Cause,Failure time,Downtime hours\n" + "".join(
    f"{asset},drive,{component},{cause},{day}.{month:02}.{year} 08:00,{12 if (asset, year) == ('P1', 2023) else 1}\n"
    for year in (2021, 2022, 2023)
    for month in range(1, 13)
    for asset, component, cause, day in (
        ("P1", "seal", "leak", "03"),
        ("P2", "unspecified", "unspecified", "07"),
        ("X1", "belt" if month % 2 else "shaft", "wear", "11"),
    )
)
FILES = {"assets.csv": ASSETS, "log.csv": LOG}
TOML = "as_of = 2023-12-31\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("wording"), FILES, TOML)


@pytest.fixture(scope="module")
def page(built, tmp_path_factory):
    return page_of(built, tmp_path_factory.mktemp("page"))


def workbook(built, folder, language="en"):
    write_workbook(built.connection, built.project.model_copy(update={"language": language}), folder / "a.xlsx")
    return openpyxl.load_workbook(folder / "a.xlsx")


def first_cells(tables):
    return {title.rpartition(", ")[2]: {next(iter(row.values())) for row in rows} for title, rows in tables.items()}


@pytest.mark.parametrize("name", ["progress", "proposal"])
def test_a_table_of_the_plan_has_one_scope(page, name):
    assert first_cells(page.tables(name)) == {
        "in total": {"The whole"},
        "by division": {"East", "West"},
        "by site": {"North", "South"},
        "by asset type": {"pump", "unspecified"},
    }


@pytest.mark.parametrize("name", ["groups", "laws", "forecasts"])
def test_a_table_of_groups_has_one_level(page, name):
    depths = {
        scope: {label.count(" / ") for label in labels} for scope, labels in first_cells(page.tables(name)).items()
    }
    assert depths == {"by asset type": {0}, "by subsystem": {1}, "by component": {2}}


@pytest.mark.parametrize("name", ["Proposed plan", "Plan and actual"])
def test_each_scope_of_a_sheet_is_a_table_that_sorts_by_itself(built, tmp_path, name):
    sheet = workbook(built, tmp_path)[name]
    levels = [[row[0].value for row in sheet[table.ref]] for table in sheet.tables.values()]
    assert levels == [
        ["Level", "The whole"],
        *(["Level", scope, scope] for scope in ("Division", "Site", "Asset type")),
    ]
    assert sheet.auto_filter.ref is None


def test_availability_below_the_plan_never_reads_above_it(page, built, tmp_path):
    [north] = [row for row in page.table("site_progress") if row["Site"] == "North"]
    assert float(north["Availability"][:-1]) < float(north["Availability, plan"][:-1])
    assert "worse than plan" in north["Verdict on downtime"].lower()
    headings, *rows = workbook(built, tmp_path)["Plan and actual"].values
    [row] = [dict(zip(headings, row, strict=True)) for row in rows if "North" in row]
    assert row["Verdict on downtime"] == north["Verdict on downtime"]


def test_no_statistical_jargon_is_on_the_surface(page):
    text = " ".join(page.root.xpath("//main//text()"))
    assert page.table("candidates")[0]["Closeness to the log"] == "The closest"
    assert re.findall(r"(?i)aicc|frailty|kijima|p-value|kaplan|censor", text) == []


def test_an_assumption_is_told_with_the_setting_that_overrides_it(page, tmp_path):
    [row] = [row for row in page.table("assumptions") if row["Taken as"] == "Dates have the day before the month."]
    assert (row["Where"], row["Basis"]) == ("log.csv", "Assumed")
    line = row["If that is wrong"].removeprefix("Set in the file's [[source]]: ")
    source = f'[[source]]\nkind = "failures"\npath = "inbox/log.csv"\n{line}\n'
    other = build(tmp_path, {"log.csv": LOG}, TOML + source, analyses=[])
    assert other.one("select list(distinct month(failed_at)).list_sort() from core.failures") == [3, 7, 11]
    assert "Dates have" not in page_of(other, tmp_path).text("data")


def test_every_override_is_a_line_of_toml_and_no_stated_setting_is_listed(page):
    rows = page.table("assumptions") + page.table("formats")
    lines = [row["If that is wrong"].partition(": ")[2].partition(" or ")[0] for row in rows]
    keys = {key for line in lines for key in tomllib.loads(line)}
    assert {"observed_from", "columns", "separator", "header_row", "repeat_window_hours"} <= keys
    assert "as_of" not in keys
    assert "The column “Failure time” holds: the time of failure." in [row["Taken as"] for row in rows]


def test_files_of_different_kinds_share_the_row_of_one_assumption(page):
    [row] = [row for row in page.table("formats") if row["Taken as"].startswith("Columns are separated")]
    assert row["Where"] == "assets.csv, log.csv"


def test_every_column_has_a_role_in_words():
    tr = Translator("ru")
    assert [column for columns in COLUMNS.values() for column in columns if not tr.has(f"role.{column}")] == []


@pytest.mark.parametrize(("language", "name"), [("ru", "без типа"), ("uk", "без типу")])
def test_the_made_up_type_is_translated_and_the_users_own_word_is_not(built, tmp_path, language, name):
    page = page_of(built, tmp_path, language)
    text = " ".join(page.root.xpath("//main//text() | //main//@aria-label"))
    groups = {next(iter(row.values())) for row in page.table("groups")}
    assert {name, f"{name} / drive / belt", "pump / drive / unspecified"} <= groups
    assert "unspecified" in {next(iter(row.values())) for row in page.table("causes")}
    assert re.findall(r"unspecified / |(?:South|тип) (?:/ )?unspecified", text) == []
    cells = {value for sheet in workbook(built, tmp_path, language) for row in sheet.values for value in row}
    assert name in cells and not any("unspecified" in str(value) for value in cells)


def test_a_figure_for_the_translated_type_is_approved_for_the_stored_one(built, tmp_path):
    book = workbook(built, tmp_path, "ru")
    [row] = [row for row in book.worksheets[1].rows if "без типа" in [cell.value for cell in row]]
    row[-2].value = 7
    book.save(tmp_path / "own.xlsx")
    own = match_figures(read_figures(tmp_path / "own.xlsx"), built.frame("from mart.proposed_plan"))
    assert [(place.site, place.asset_type) for place in own.failures_per_year] == [("South", "unspecified")]


def test_the_translated_types_view_gives_a_query_that_finds_its_records(browser, built, tmp_path):
    with opened(browser, page_of(built, tmp_path, "ru"), "#indicators") as tab:
        tab.get_by_role("link", name="без типа", exact=True).first.click()
        tab.get_by_role("heading", name="без типа").wait_for()
        assert len(built.rows(tab.locator("[data-name=failures] code.query").text_content())) == 36


def test_a_divisions_documents_keep_the_failures_of_the_translated_type(tmp_path):
    publish(tmp_path, FILES, f'{TOML}language = "ru"\nsplit_by = "division"\n')
    west = Page(tmp_path / "out" / "divisions" / "West" / "report.html")
    assert ("без типа", "36") in {tuple(row.values())[:2] for row in west.table("groups")}
