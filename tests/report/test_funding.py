"""The budget and the doubt about decisions, as the page, the workbook and the console show them."""

import re

import pytest

from pipeline.report.summary import summarise
from tests.planning.logs import HEADER, csv, monthly
from tests.planning.worked_example import section
from tests.projects import build
from tests.report.pages import analyses_of, page_of
from tests.report.test_workbook import cells, records, written

LOCKS = 'measure = [{ name = "locks", dangerous_rate_factor = 0.2, extra_maintenance_cost = 900000 }]'


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The worked example: 240,000 buys the circuits, and 300,000 the crew. Near's twelve failures are just too many."""
    toml = "plan_budget = 250000\nobserved_from = 2023-01-01\nas_of = 2023-12-31\n" + "".join(
        [
            section("Busy", min_availability=0.997),
            section("Risky", LOCKS, dangerous_per_year=2, max_dangerous_per_year=1),
            section("Near", "", failures_per_year=None, restore_hours=None, min_availability=0.9974),
        ]
    )
    log = csv(HEADER, *(monthly(f"{site},relay,{site},", [2023]) for site in ("Busy", "Near", "Risky")))
    return build(tmp_path_factory.mktemp("funding"), {"failures.csv": log}, toml, analyses=analyses_of("targets"))


def test_the_page_shows_the_budget_its_next_step_and_the_unmet_limit(built, tmp_path):
    page = page_of(built, tmp_path)
    text = page.text("targets")
    assert "Measures take 240,000 of the budget of 250,000 a year" in text
    assert "limits unmet at: Risky. Meeting them needs 900,000 a year" in text
    # 1,790,253 with the circuits, and 1,749,585 with the crew.
    assert "a budget of 300,000, and changes the measures at: Busy. It spends 60,000 more" in text
    assert "saves 40,700, or 0.68 for each unit" in text
    assert [(row["Site"], row["Cost of measures a year"]) for row in page.table("budget")] == [
        ("Risky", "0"),
        ("Busy", "240,000"),
        ("Near", "0"),
    ]


def test_the_page_blames_no_site_that_is_too_close_to_call(built, tmp_path):
    page = page_of(built, tmp_path)
    assert "below the permitted level at: Busy." in page.text("targets")
    assert "too close to call at: Near." in page.text("targets")
    assert {row["Site"]: row["Certainty"] for row in page.table("sites")} == {
        "Busy": "",
        "Near": "Too close to call",
        "Risky": "",
    }


def test_the_workbook_shows_both(built, tmp_path):
    book = written(built, tmp_path)
    near = next(row for row in records(book["Decisions"]) if row["Site"].value == "Near")
    assert near["Certainty"].value == "Too close to call"
    assert 0.5 < near["Chance of being on this side of the permitted"].value < 0.7
    risky, busy, _ = records(book["Budget"])
    assert "2 dangerous failures a year" in risky["Note"].value
    assert (busy["Measures"].value, busy["Measures after the next step"].value) == ("circuits", "crew")
    assert any("Meeting them needs 900,000" in str(cell.value) for cell in book["Summary"]["A"])


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_both_are_translated(built, tmp_path, language):
    shown = [page_of(built, tmp_path, language).text("targets")]
    shown += [str(cell.value) for cell in cells(written(built, tmp_path, language=language))]
    words = set(re.findall("[A-Za-z]{3,}", re.sub(r"`[^`]*`|mart\.\w+|\w+_\w+", "", " ".join(shown))))
    own = {"Busy", "Risky", "Near", "relay", "locks", "circuits", "inspections", "crew"}
    assert words - own <= {"railrel", "approve", "from", "targets", "xlsx"}


def test_the_console_shows_both(built, tmp_path):
    findings = "\n".join(summarise(built.connection, tmp_path, []).findings)
    assert "Below the permitted availability: Busy.\n" in findings
    assert re.search(r"The decision is too close to call: Near \([56]\d%\)", findings)
    assert "Budget: 240,000 of 250,000 goes to 1 site. Limits are unmet at 1 site, and need 900,000." in findings


def test_the_first_screen_tells_of_the_limit_that_the_budget_leaves_unmet(built, tmp_path):
    assert "limits unmet at: Risky" in page_of(built, tmp_path).text("fix_first")
