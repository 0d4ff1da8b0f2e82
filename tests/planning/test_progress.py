"""The actual against the proposal, and against approved plans on the nights that follow."""

import openpyxl
import pytest
from scipy.stats import nbinom

from pipeline.report.workbook.document import write_workbook
from tests.planning.builds import build_plan, publish_tables
from tests.planning.logs import HEADER, csv, monthly

PAST, SPRING = range(2020, 2023), range(1, 7)
TOML = """
observed_from = 2020-01-01
[section_defaults]
division = "For sites whose log names none"
improvement_percent = {improvement}
[[section]]
site = "Paper"
division = "East"
failures_per_year = 500
restore_hours = 1
[[section]]
site = "Slow"
division = "{division}"
"""
RATE = 72 / 1096 * 365
# Each site's hours of downtime in the spring of 2023. In each earlier half-year it had 24.
DOWN = {"Steady": 12, "Worse": 168, "Slow": 120}


def allowed(site, days_so_far=181, days_to_come=0):
    """72 failures for the hours at risk of 2020 to 2022. The days to come are up as much as the last three years'."""
    uptime = 1 - (5 * 24 + DOWN[site]) / (1095 * 24)
    hours = 24 * days_so_far - DOWN[site] * bool(days_so_far) + 24 * days_to_come * uptime
    return 72 * hours / (1096 * 24 - 144)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """2023 is approved twice, and 2022 and 2024 once. Then half of 2023 comes in, and the proposal moves."""
    names = ("Steady", "Worse", "Slow")
    past = csv(HEADER, *(monthly(f"{name}-1,point,{name},East", PAST, 2) for name in names))
    folder = tmp_path_factory.mktemp("progress")
    for improvement, years in ((50, [2022, 2023]), (0, [2023, 2024])):
        toml = TOML.format(improvement=improvement, division="East")
        publish_tables(folder, {"past.csv": past}, toml, "2022-12-31", approve_years=years)
    spring = csv(
        HEADER,
        monthly("Steady-1,point,Steady,East", [2023], 1, months=SPRING),
        monthly("Worse-1,point,WORSE,East", [2023], 14, months=SPRING),
        monthly("Slow-1,point,Slow,East", [2023], 1, hours=20, months=SPRING),
        monthly("Fresh-1,point,Fresh,East", [2023], 1, months=[2]),
    )
    toml = TOML.format(improvement=90, division="West")
    return build_plan(folder, {"spring.csv": spring}, toml, "2023-06-30", until="marts")


def progress(built, label, columns, year=2023):
    return built.one(
        f"select {columns} from mart.plan_progress where lower(label) = lower(?) and year = ?", label, year
    )


def test_the_next_run_compares_with_the_latest_approved_plan_not_the_new_proposal(built):
    row = progress(built, "Steady", "plan_source, plan_version, is_current_year, failures, verdict")
    assert row == ("approved", 2, True, 6, "on_plan")
    assert progress(built, "Steady", "allowed_failures, expected_so_far") == pytest.approx(
        (allowed("Steady", 181, 184), allowed("Steady"))
    )
    assert built.one("select failures_per_year from mart.proposed_plan where label = 'Steady'") < RATE / 9


def test_approving_again_keeps_the_earlier_version(built):
    query = (
        "select plan_version, is_latest, failures_per_year from mart.approved_plans "
        "where year = 2023 and scope = 'site' and site = 'Steady'"
    )
    assert built.rows(query) == [(1, False, pytest.approx(RATE / 2)), (2, True, pytest.approx(RATE))]


def test_a_real_excess_is_found_though_the_sites_spelling_has_changed(built):
    row = progress(built, "Worse", "failures, verdict, breach_probability, excess_p")
    # The rate rests on 72 failures. The seasonal factors' error adds to that, so the p-value can only be larger.
    assert row[:3] == (84, "real_excess", 1)
    assert nbinom.sf(83, 73, 73 / (73 + allowed("Worse"))) <= row[3] < 1e-20


def test_slow_repairs_are_found_where_the_count_is_on_plan(built):
    row = progress(built, "Slow", "verdict, availability_verdict, restore_hours, planned_restore_hours, availability")
    assert row == ("on_plan", "real_excess", 20, 2, pytest.approx(1 / (1 + 120 / (181 * 24))))
    assert progress(built, "Steady", "availability_verdict") == "on_plan"


def test_a_site_stays_in_the_division_that_the_plan_gave_it(built):
    assert built.rows("select division from mart.plan_progress where scope = 'division' and year = 2023") == [("East",)]


def test_a_site_with_no_log_lends_no_allowance_and_a_new_site_still_counts(built):
    assert progress(built, "Paper", "verdict, failures, planned_failures_per_year") == ("no_data", None, 500)
    assert progress(built, "Fresh", "verdict, failures, allowed_failures") == ("not_in_plan", 1, None)
    assert progress(built, "the whole", "failures, allowed_failures, verdict") == (
        97,
        pytest.approx(sum(allowed(site, 181, 184) for site in DOWN)),
        "real_excess",
    )


def test_a_past_year_is_final_and_a_coming_one_has_not_started(built):
    assert progress(built, "Steady", "failures, projected_failures, breach_probability", 2022) == (24, 24, 1)
    assert progress(built, "Steady", "verdict, failures, is_current_year", 2024) == ("not_started", 0, False)
    assert progress(built, "Steady", "allowed_failures", 2024) == pytest.approx(allowed("Steady", 0, 366))


def test_until_approval_the_proposal_stands_marked_and_the_allowance_starts_with_the_log(tmp_path):
    failures = csv(HEADER, monthly("p,point,Late,", [2024], 5, months=range(7, 10)))
    built = build_plan(tmp_path, {"failures.csv": failures}, as_of="2024-09-30")
    assert progress(built, "Late", "plan_source, plan_version, failures, verdict", 2024) == (
        "proposal",
        None,
        15,
        "on_plan",
    )
    assert progress(built, "Late", "expected_so_far, allowed_failures", 2024) == pytest.approx((15, 30))


def test_the_sheet_by_type_sets_the_counts_beside_the_plan_that_they_are_held_against(built, tmp_path):
    write_workbook(built.connection, built.project, tmp_path / "targets.xlsx")
    header, *lines = openpyxl.load_workbook(tmp_path / "targets.xlsx")["By asset type"].values
    rows = {line[header.index("Site")]: dict(zip(header, line, strict=True)) for line in lines}
    headings = ("Failures a year, plan", "Target so far", "Failures so far", "Failures a year, proposal")
    # Slow has changed its division since the approval.
    for site in ("Steady", "Slow"):
        expected = [
            RATE,
            allowed(site),
            6,
            built.one("select failures_per_year from mart.targets where site = ?", site),
        ]
        assert [rows[site][heading] for heading in headings] == pytest.approx(expected)


def test_the_workbook_names_the_approved_plan(built, tmp_path):
    write_workbook(built.connection, built.project, tmp_path / "targets.xlsx")
    text = " ".join(str(cell.value) for cell in openpyxl.load_workbook(tmp_path / "targets.xlsx")["Summary"]["A"])
    assert "Compared with the plan for 2023, version 2" in text
    assert f"Over the limit. Failures so far: 97, against a target of {sum(map(allowed, DOWN)):.1f} and" in text
    assert "left out of the comparison: 1." in text


@pytest.mark.parametrize(("as_of", "times"), [("2020-07-31", 1), ("2020-12-31", 6)])
def test_a_log_is_on_the_plan_made_from_it_however_many_places_are_summed(tmp_path, as_of, times):
    """With no improvement asked, each place is allowed just the failures that it had. These yearly rates round down."""
    places = (monthly(f"P{n},point,Site {n},East", [2020], times, hours=1 / 3, months=[1]) for n in range(80))
    built = build_plan(tmp_path, {"log.csv": csv(HEADER, *places)}, "observed_from = 2020-01-01", as_of)
    assert progress(built, "the whole", "failures, expected_so_far", 2020) == pytest.approx((80 * times, 80 * times))
    assert built.rows("select distinct verdict from mart.plan_progress") == [("on_plan",)]
    assert built.rows("select distinct availability_verdict from mart.plan_progress where scope = 'site'") == [
        ("on_plan",)
    ]
    assert built.one("select max(breach_probability) from mart.plan_progress") < (1e-12 if "12-31" in as_of else 0.9)
