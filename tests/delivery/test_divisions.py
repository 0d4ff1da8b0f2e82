"""A division's documents hold all of its own and nothing of the others'."""

import shutil
from contextlib import closing

import openpyxl
import pytest
from polars.testing import assert_frame_equal

import pipeline
from pipeline.approval.approving import approve
from pipeline.divisions import documents
from pipeline.divisions.extract import extract
from pipeline.divisions.ownership import find_divisions
from pipeline.folder import project_folder
from pipeline.notices import Message
from pipeline.report.results import Results
from pipeline.warehouse.notices import notify
from tests.delivery.network import WINDOW, WORDS, all_files, files_of, searchable
from tests.flows.depot import shorten
from tests.projects import build, publish, write_project
from tests.report.pages import Page, page_of

SPLIT = 'split_by = "division"\n'
SETTINGS = """
plan_counts = { own_only = true, own_units = { Quillon = ["Quillon crew"], Zarvex = ["Zarvex crew"] } }
fleet = [{ site = "Quillon depot 0", required = 2 }, { site = "Zarvex depot 0", required = 2 }, { asset_type = "tram" }]
action = [
    { name = "Quillon brushes", done_on = 2023-02-01, site = "Quillon depot 0", asset_type = "tram" },
    { name = "Zarvex and all gears", done_on = 2023-03-01, assets = ["Quillon-T0", "Zarvex-T0"] },
]
system = [{ name = "Zarvex line", structure = "a", blocks.a = { law = "exponential", rate = 0.001 } }]
"""
ANALYSES = [
    "indicators",
    "maintenance.causes",
    "categories",
    "maintenance.alert_failures",
    "depots.readiness",
    "actions.effects",
]
VISIT = "asset,site,division,failed_at,is_dangerous\nQuillon-T2,Zarvex depot 0,Zarvex,2023-10-30 10:00,true\n"


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("network"), all_files(), SPLIT + WINDOW + SETTINGS)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """A project made from Quillon's files alone."""
    folder = tmp_path_factory.mktemp("alone")
    with closing(build(folder, files_of("Quillon", "Quillon"), WINDOW, analyses=ANALYSES[:3])) as built:
        yield built


@pytest.fixture
def short_runs(monkeypatch):
    shorten(monkeypatch.setattr, keep=["report"], analyses=ANALYSES)


def folders(root):
    return sorted(path.name for path in (root / "out" / "divisions").iterdir())


def page(root, folder="Quillon"):
    return Page(root / "out" / "divisions" / folder / "report.html")


def assert_only_its_own(root, folder, word, others):
    paths = sorted((root / "out" / "divisions" / folder).iterdir())
    assert [path.name for path in paths] == ["report.html", "targets.xlsx"]
    for path in paths:
        text = searchable(path.read_bytes())
        assert word.lower() in text
        assert [other for other in others if other != word and other.lower() in text] == [], path


@pytest.mark.parametrize(("division", "word"), WORDS.items())
def test_no_byte_of_a_divisions_files_names_anything_of_another(network, division, word):
    assert_only_its_own(network.folder, division or "no-division", word, WORDS.values())
    assert f"{word} danger".lower() in searchable(page(network.folder, division or "no-division").path.read_bytes())
    whole = searchable((network.folder / "out" / "report.html").read_bytes())
    assert all(f"{word.lower()}{name}" in whole for name in ("-t0", " depot 0", " never", "-log.csv", " pump"))


def test_the_figures_shown_are_those_of_a_project_of_its_records_alone(network, alone, tmp_path):
    own, expected = page(network.folder), page_of(alone, tmp_path)
    assert len(own.key_figures) >= 3
    assert own.key_figures == expected.key_figures != Page(network.folder / "out" / "report.html").key_figures
    for section in ("months", "indicators", "causes", "categories"):
        assert own.text(section) == expected.text(section)


def test_its_warehouse_has_those_figures_in_full_and_no_table_that_was_not_asked_for(alone, tmp_path):
    with closing(build(tmp_path, all_files(), WINDOW, analyses=["maintenance.alert_failures"])) as whole:
        [division] = (
            d for d in find_divisions(Results(whole.connection, whole.project), "division") if d.name == "Quillon"
        )
        with closing(extract(division, alone.project, None, tmp_path / "own.duckdb")) as own:
            counted = own.sql("select asset from mart.alert_failures join core.failures using (failure_id, asset)")
            assert counted.fetchall() == [("Quillon-T0",)]
            for name in ("group_indicators", "asset_indicators", "monthly_indicators", "group_causes", "year_on_year"):
                expected = alone.frame(f"from mart.{name} order by all")
                assert len(expected)
                assert_frame_equal(own.sql(f"from mart.{name} order by all").pl(), expected, rel_tol=1e-7)
            for name in ("core.lifetimes", "core.usage", "meta.files", "meta.rejected_rows", "mart.seasonality"):
                assert (len(own.table(name)), len(whole.connection.table(name)) > 0) == (0, True)


def test_its_plan_is_its_row_of_the_wholes_plan(network):
    count = sum(
        ",2023-" in line[: line.rindex(",20")]
        for line in files_of("Quillon", "Quillon")["Quillon-log.csv"].splitlines()[1:-1]
    )
    row = network.query("from mart.plan_progress where scope = 'division' and division = 'Quillon'").row(0, named=True)
    assert f"{count} failures" in page(network.folder).text("plan")
    sheet = openpyxl.load_workbook(network.folder / "out" / "divisions" / "Quillon" / "targets.xlsx").worksheets[0]
    total = next(cells for cells in sheet.iter_rows(values_only=True) if cells[0] == "Quillon" and cells[1] is not None)
    assert total[1:3] == (count, pytest.approx(row["expected_so_far"]))


def test_it_has_its_own_alerts_depots_and_actions_and_says_what_is_left_out(network):
    own = page(network.folder)
    assert "Quillon-T0" in own.text("alerts")
    assert "Quillon depot 0" in own.text("depots")
    assert "Quillon brushes" in own.text("actions")
    assert "estimated over the whole fleet" in own.text("sound")
    assert "could not be read" in own.text("sound")
    assert not {"laws", "systems", "forecasts"} & set(own.sections)


def test_the_next_night_shows_its_own_change_and_breach_and_hides_a_site_that_it_visited(network, tmp_path, short_runs):
    root = shutil.copytree(network.folder, tmp_path / "copy")
    approve(project_folder(root), 2023)
    surge = (
        f"Zarvex-T{n},Zarvex depot 1,Zarvex,2023-10-{day:02} 11:00,false\n" for n in (1, 3) for day in range(1, 31)
    )
    outcome = publish(root, {"more.csv": VISIT + "".join(surge)})
    for word, added in (("Quillon", "1 more failure"), ("Zarvex", "60 more failures")):
        assert_only_its_own(root, word, word, WORDS.values())
        assert added in page(root, word).text("changed")
        assert "the two totals may differ" in page(root, word).text("sound")
    assert "Quillon-T2" in page(root).text("alerts")
    assert "may differ" not in page(root, "no-division").text("sound")
    # The whole's report tells this breach with the rise of all trams, which a division's does not have.
    assert outcome.query("from mart.alerts where kind = 'plan_breach' and explained_by is not null")[
        "site"
    ].to_list() == ["Zarvex depot 1"]
    assert "Site Zarvex depot 1" in page(root, "Zarvex").text("alerts")
    assert any(line.startswith("Site Zarvex depot 1. ") for line in outcome.documents_of("Zarvex")["new_alerts"])


def small(*places):
    rows = (
        f"A{n},tram,S{n},{place},2023-0{month}-10 08:00\n"
        for n, place in enumerate(places)
        for month in range(1, 3 + n)
    )
    return {"log.csv": "asset,asset_type,site,region,division,failed_at\n" + "".join(rows)}


def test_a_division_that_vanishes_loses_its_folder_and_one_that_fails_stops_no_other(tmp_path, monkeypatch):
    def fail_for_the_east(division, *arguments):
        return extract(division, *arguments) if division.name != "East" else 1 / 0

    shorten(monkeypatch.setattr, keep=["report"], analyses=())
    monkeypatch.setattr(documents, "extract", fail_for_the_east)
    outcome = pipeline.run(write_project(tmp_path, small(",East", ",../West"), SPLIT))
    assert ([name[:6] for name in folders(tmp_path)], outcome.failed) == (["_West-"], ["divisions/East"])
    outcome = publish(tmp_path, small(",", ","))
    assert len(outcome.query("from meta.notices where code = 'nothing_to_split'")) == 1
    assert not (tmp_path / "out" / "divisions").exists()


def test_regions_and_divisions_of_one_name_in_two_regions_stay_apart(tmp_path):
    files = small("Quillon,First", "Quillon,Second", "Zarvex,First")
    expected = {
        "region": {"Quillon": 5, "Zarvex": 4},
        "division": {"Quillon / First": 2, "Second": 3, "Zarvex / First": 4},
    }
    with closing(build(tmp_path, files, analyses=["planning.planner"])) as built:
        notify(built.connection, Message("analysis_failed", tables=["mart.fits"], error="Zarvex broke it"), "life.fits")
        for split_by, failures in expected.items():
            project = built.project.model_copy(update={"split_by": split_by})
            sets = documents.write_divisions(built.connection, project, tmp_path, [], lambda _: None)
            assert [each["division"] for each in sets] == list(failures)
            for each, count in zip(sets, failures.values(), strict=True):
                own = Page(tmp_path / each["folder"] / "report.html")
                assert next(iter(own.key_figures.values())) == str(count)
                assert f"{count} failures" in own.text("plan")
                assert "life.fits" in own.texts("//*[@class='banner']")[0]
                assert ("zarvex" in searchable(own.path.read_bytes())) == each["division"].startswith("Zarvex")
        assert "document_failed" not in built.notices()


def test_regions_whose_monthly_totals_cannot_be_separated_get_an_error_and_no_documents(tmp_path):
    log = "asset,asset_type,region,division,failed_at\nA,tram,East,First,2023-01-10\nB,tram,West,First,2023-02-10\n"
    with closing(build(tmp_path, {"log.csv": log}, 'split_by = "region"', analyses=())) as built:
        documents.write_divisions(built.connection, built.project, tmp_path, [], lambda _: None)
        assert built.rows("select subject from meta.notices where code = 'division_mixed'") == [("East",), ("West",)]
    assert not (tmp_path / "divisions").exists()
