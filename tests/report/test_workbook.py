import re

import openpyxl
import polars as pl
import pytest
from xlsxwriter import Workbook

from pipeline.project.sections import SectionValues
from pipeline.report.translations import Translator, phrases
from pipeline.report.workbook.document import MOST_ROWS, write_workbook
from pipeline.report.workbook.formatting import SheetWriter
from tests.planning.worked_example import section
from tests.projects import build
from tests.report.pages import analyses_of

NAMES = ["=1+1", "http://example.org", "0505", "<r>x</r>", "{site} & <b>", "@SUM(A1)"]


def written(built, path, **changes):
    write_workbook(built.connection, built.project.model_copy(update=changes), path / "targets.xlsx")
    return openpyxl.load_workbook(path / "targets.xlsx")


def records(sheet):
    """The rows of all the sheet's tables, which share their headings."""
    headings, *rows = sheet.iter_rows()
    rows = [row for row in rows if row[0].value != headings[0].value and any(cell.value is not None for cell in row)]
    return [{heading.value: cell for heading, cell in zip(headings, row, strict=True)} for row in rows]


def cells(book):
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]


@pytest.fixture(scope="module")
def stated(tmp_path_factory):
    measure = 'measure = [{ name = "=cmd()", failure_rate_factor = 0.5, extra_maintenance_cost = 240000 }]'
    toml = 'title = "=title()"\ncurrency = "{EUR}"\n' + "".join(
        section(name, measure, min_availability=0.9978, division="+7") for name in NAMES
    )
    folder = tmp_path_factory.mktemp("workbook")
    return written(build(folder, toml=toml, analyses=analyses_of("targets")), folder)


def test_users_text_stays_text(stated):
    assert {cell.data_type for cell in cells(stated)} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells(stated))
    assert sorted(row["Site"].value.strip() for row in records(stated["Decisions"])) == sorted(NAMES)
    assert {"=title()", "=cmd()", "+7"} <= {cell.value for cell in cells(stated)}


def test_figures_are_numbers_with_formats_under_headings_with_units(stated):
    row = records(stated["Decisions"])[0]
    availability, damage = row["Availability, actual"], row["Damage, {EUR} a year"]
    assert (availability.value, availability.number_format) == (pytest.approx(0.995907, abs=5e-7), "0.0000%")
    assert (damage.value, damage.number_format) == (pytest.approx(1_107_156, abs=0.5), "#,##0")
    whole = records(stated["Proposed plan"])[0]
    assert (whole["Failures a year, plan"].value, whole["Cost of measures, {EUR} a year"].value) == (
        6 * 12,
        6 * 240_000,
    )


def test_the_summary_comes_first_headers_are_frozen_and_verdicts_coloured(example, tmp_path):
    book = written(example("signalling"), tmp_path, language="en")
    assert book.sheetnames[0] == "Summary"
    assert "no plan for this year has been approved" in book["Summary"]["A3"].value
    for sheet in book.worksheets[1:-1]:
        assert sheet.freeze_panes.endswith("2")
        assert sheet.auto_filter.ref or (sheet.tables and all(table.autoFilter for table in sheet.tables.values()))
    verdicts = [row["Verdict on failures"] for row in records(book["Plan and actual"])]
    assert len({cell.value for cell in verdicts}) == len({cell.fill.fgColor.rgb for cell in verdicts}) == 3


@pytest.mark.parametrize(("language", "first"), [("ru", "Сводка"), ("uk", "Зведення")])
def test_the_workbook_follows_the_language(example, tmp_path, language, first):
    book = written(example("signalling"), tmp_path, language=language, title=None)
    assert book.sheetnames[0] == first
    texts = [re.sub("`[^`]*`", "", str(cell.value)) for cell in cells(book)]  # settings stand in backticks
    assert [text for text in texts if re.search("[A-Za-z]{3}", text)] == []


def test_every_numeric_setting_of_a_section_has_a_label():
    numbers = [key for key, field in SectionValues.model_fields.items() if "float" in str(field.annotation)]
    assert sorted(numbers) == sorted(key.split(".")[2] for key in phrases("workbook") if ".parameter." in key)


def test_the_same_data_gives_the_same_bytes(example, tmp_path):
    built = example("signalling")
    for name in "ab":
        write_workbook(built.connection, built.project, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_an_empty_project_gets_a_workbook_that_says_so(empty, tmp_path):
    book = written(empty, tmp_path)
    assert book.sheetnames == ["Summary", "How to read"]
    assert "no targets yet" in book["Summary"]["A2"].value


def test_a_sheet_that_is_cut_says_so(tmp_path):
    (tmp_path / "sections.csv").write_text("site\n" + "".join(f"site {n}\n" for n in range(400)))
    defaults = section("", "").replace("[[section]]", "[section_defaults]").replace("site = ''", "")
    built = build(tmp_path, toml='section_table = "sections.csv"\n' + defaults, analyses=analyses_of("targets"))
    inputs = written(built, tmp_path)["Inputs"]
    assert inputs.cell(MOST_ROWS + 3, 1).value.startswith("The first 3,000 of 5,600 rows.")


def test_no_row_is_taller_than_excel_allows(tmp_path):
    name = "a very long name " * 400
    toml = f'title = "{name}"\n' + section(name, "", min_availability=0.9978)
    book = written(build(tmp_path, toml=toml, analyses=analyses_of("targets")), tmp_path)
    tallest = {sheet.title: max([0, *(row.height or 0 for row in sheet.row_dimensions.values())]) for sheet in book}
    assert 408 < max(tallest.values()) == tallest["Summary"] == tallest["Decisions"] <= 409  # in whole pixels
    assert records(book["Decisions"])[0]["Site"].value == name.strip()


def test_an_availability_short_of_one_is_not_shown_as_100_per_cent(tmp_path):
    with Workbook(tmp_path / "book.xlsx") as book:
        writer = SheetWriter(book, Translator("en"))
        writer.table(writer.sheet("plan"), 0, pl.DataFrame({"availability": [0.999999, 0.9999999, 1.0]}), [12])
    cells = openpyxl.load_workbook(tmp_path / "book.xlsx").active["A"][1:]
    assert [cell.number_format for cell in cells] == ["0.0000%", '">99.9999%"', "0.0000%"]
