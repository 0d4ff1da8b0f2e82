"""The bundle in a real Superset, seen in Chromium. Run by `make test-superset`."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import pipeline
from flows.cli import main
from tests.dashboards import network
from tests.dashboards.bundles import chart_titles, documents, write_bundle
from tests.dashboards.superset.browsing import Session
from tests.dashboards.superset.server import running_superset
from tests.projects import publish

# The browser's own requests pass no page's route, so it also gets no address for any name.
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
TRACKING_PIXEL = "apachesuperset.gateway.scarf.sh"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """It has plans for three years, of which the current one is neither the first nor the last."""
    folder = tmp_path_factory.mktemp("project") / "depot"
    publish(folder, network.FILES, network.SETTINGS)
    for year in ("2023", "2025"):
        assert main(["approve", str(folder), "--year", year]) == 0
    publish(folder)
    return folder


@pytest.fixture(scope="module")
def bundle(project):
    """Superset sees the warehouse under another path, which has awkward characters."""
    mount = project.parent / "Депо #1 50%20 'a'@b:c&{{d}}"
    mount.symlink_to(project / "out")
    return write_bundle(project, project / "a.zip", "--name", "depot", "--warehouse", str(mount / "warehouse.duckdb"))


@pytest.fixture(scope="module")
def logged_in(bundle, tmp_path_factory):
    environment, chromium = Path(os.environ["SUPERSET_VENV"]).absolute(), shutil.which("chromium")
    assert chromium, "There is no chromium on PATH."
    with running_superset(environment, tmp_path_factory.mktemp("superset")) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE, "--disable-gpu"])
        session = Session(browser, address)
        session.import_dashboards(bundle)
        yield session
        browser.close()


@pytest.fixture
def superset(logged_in, tmp_path):
    """No query or script may fail, and only Superset's own tracking pixel may ask for another address."""
    logged_in.faults.clear()
    yield logged_in
    logged_in.tab.screenshot(path=tmp_path / "last.png")
    assert logged_in.faults == []
    assert set(logged_in.blocked) <= {TRACKING_PIXEL}


def open_and_see_every_chart(superset, bundle, dashboard):
    superset.open(documents(bundle, "dashboards")[dashboard]["slug"])
    titles = chart_titles(bundle, dashboard)
    for title in titles:
        superset.expect_drawn(title)
    expect(superset.tab.locator(".dashboard-component-chart-holder")).to_have_count(len(titles))
    assert superset.blocked, "Superset asks for its pixel on every page, so the route must have seen it."


def test_plan_against_actual_opens_on_the_current_year_and_follows_the_filters(superset, bundle, project):
    def planned(where):
        sql = f"select expected_so_far from mart.plan_progress where year = 2024 and {where}"
        return pipeline.query(project, sql).item()

    open_and_see_every_chart(superset, bundle, "plan")
    superset.expect_figure("Data through", "2024-06-20")
    superset.expect_figure("Failures so far", str(len(network.failures_of(year=2024))))
    superset.expect_figure("Plan so far", format(planned("scope = 'whole'"), ".1f"))
    superset.choose("site", "Port")
    superset.choose("asset_type", "Bus")
    failures = len(network.failures_of(year=2024, site="Port", asset_type="Bus"))
    superset.expect_figure("Actual to plan", format(failures / planned("label = 'Port / Bus'"), ".0%"))
    superset.expect_column("Asset types at each site", 3, [str(failures)])
    all_types = len(network.failures_of(year=2024, site="Port"))
    superset.expect_column("Sites, with all their asset types", 4, [str(all_types)])


def test_reliability_is_made_from_sums_and_names_stay_text(superset, bundle):
    open_and_see_every_chart(superset, bundle, "reliability")
    superset.expect_figure("Failures", str(len(network.FAILURES)))
    superset.expect_figure("Availability", f"{network.availability(network.FAILURES):.4%}")
    superset.choose("division", "North")
    superset.expect_figure("Availability", f"{network.availability(network.failures_of(division='North')):.4%}")
    superset.expect_column("By site", 2, [network.MARKUP, "Hill"])
    superset.choose("site", network.MARKUP)
    superset.expect_figure("Failures", str(len(network.failures_of(site=network.MARKUP))))


def test_data_quality_shows_the_gaps_and_the_rejected_row(superset, bundle):
    open_and_see_every_chart(superset, bundle, "quality")
    superset.expect_figure("Rejected rows, all files", "1")
    superset.expect_column("Rejected rows, for the whole project", 3, [str(len(network.FAILURES) + 2)])
    superset.choose("asset_type", "Pump")
    pumps = network.failures_of(asset_type="Pump")
    superset.expect_figure("No cause given", f"{sum(not each.cause for each in pumps) / len(pumps):.1%}")


def test_the_connection_reads_no_other_file(superset, project):
    [database] = [key for key, name in superset.listed("database", "database_name").items() if name == "railrel depot"]
    sql = f"select * from read_csv('{project / 'inbox' / 'assets.csv'}')"
    answer = superset.post("/api/v1/sqllab/execute/", data={"database_id": database, "sql": sql})
    assert "disabled by configuration" in answer.text()


def test_importing_again_updates_and_a_second_project_stands_beside_the_first(superset, bundle, project, tmp_path):
    def contents():
        names = {"database": "database_name", "dataset": "table_name", "chart": "slice_name", "dashboard": "slug"}
        return {(kind, key): name for kind in names for key, name in superset.listed(kind, names[kind]).items()}

    before = contents()
    superset.import_dashboards(bundle)
    assert contents() == before
    copy = shutil.copytree(project, tmp_path / "depot")
    superset.import_dashboards(write_bundle(copy, tmp_path / "second.zip", "--name", "second"))
    both = contents()
    assert len(both) == 2 * len(before) and both.items() > before.items()

    (copy / "railrel.toml").write_text('language = "uk"')
    moved = copy.rename(tmp_path / "moved")
    superset.import_assets(write_bundle(moved, tmp_path / "second.zip", "--name", "second"))
    assert contents().keys() == both.keys() and contents().items() > before.items()
    superset.open("second-reliability")
    superset.expect_figure("Відмови", str(len(network.FAILURES)))
