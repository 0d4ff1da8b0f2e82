"""Fleets and actions as the page and the workbook show them, on the simulated locomotives."""

import openpyxl
import pytest

from pipeline.report.workbook.document import write_workbook
from tests.report.pages import page_of
from tests.simulation import locomotive


def test_the_page_says_what_the_reserve_is_counted_over(example, tmp_path):
    page = page_of(example("locomotive"), tmp_path, "en")
    west = page.table("fleet_readiness")[0]
    assert (west["Site"], west["Vehicles today"], west["Required"]) == ("Депо Захід", "18", "17")
    reserve, to_add = int(west["Reserve needed over those required"]), int(west["To add to today's fleet"])
    assert 17 + reserve == 18 + to_add
    assert f"a fleet of {17 + reserve}: a reserve of {reserve} over those required" in page.text("depots")


@pytest.mark.parametrize(
    ("language", "sheet", "verdicts"),
    [("en", "Actions", ["Worked", "Cannot tell"]), ("uk", "Ефект заходів", ["Допомогло", "Оцінити не можна"])],
)
def test_the_simulated_effect_is_found_and_shown(example, tmp_path, language, sheet, verdicts):
    built = example("locomotive")
    write_workbook(built.connection, built.project.model_copy(update={"language": language}), tmp_path / "a.xlsx")
    _, clamps, injectors = openpyxl.load_workbook(tmp_path / "a.xlsx")[sheet].values
    assert [clamps[3], injectors[3]] == verdicts
    assert clamps[8] < locomotive.NEW_CLAMPS_FACTOR < clamps[9] < 1
    assert all(verdict in page_of(built, tmp_path, language).text("actions") for verdict in verdicts)


def test_the_first_screen_names_the_fleet_that_the_depots_section_finds_too_small(example, tmp_path):
    page = page_of(example("locomotive"), tmp_path, "en")
    to_add = page.table("fleet_readiness")[0]["To add to today's fleet"]
    assert f"Депо Захід / 2ТЕ116 To keep 17 vehicles ready, add {to_add} to the fleet of 18." in page.text("fix_first")
