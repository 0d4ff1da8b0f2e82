"""Places that enter or leave service within the year are judged on their time in service.

Each site has asset types of its own, so that its rate is not pooled and can be worked out by hand.
"""

import pytest
from pytest import approx

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.breaches import breaches
from tests.planning.builds import build_plan, publish_tables
from tests.planning.logs import csv, monthly

PAST, FIRST_HALF, SECOND_HALF = range(2020, 2023), range(1, 7), range(7, 13)
HEADER, SITED_HEADER = "asset,failed_at,restored_at", "asset,site,failed_at,restored_at"
REGISTER = """
asset,asset_type,site,in_service_at,retired_at
old,relay,Old,2015-01-01,
new,counter,New,2023-10-01,
closed,motor,Closed,2015-01-01,2023-07-01
gone,lever,Gone,2015-01-01,2021-01-01
before,lamp,Refitted,2015-01-01,2023-07-01
after,diode,Refitted,2023-07-01,
"""
EARLIER = csv(HEADER, *(monthly(asset, PAST) for asset in ("old", "closed", "before")), monthly("gone", [2020]))
LATER = csv(
    HEADER,
    monthly("old", [2023], 3),
    monthly("new", [2023], 4, hours=10, months=range(10, 13)),
    *(monthly(asset, [2023], months=FIRST_HALF) for asset in ("closed", "before")),
    monthly("after", [2023], months=SECOND_HALF),
)
TOML = 'observed_from = 2020-01-01\ntimezone = "Europe/Kyiv"\n'
FILES = {"assets.csv": REGISTER, "earlier.csv": EARLIER, "later.csv": LATER}
# 30 failures in the 911 days from 2021 to 1 July 2023, of which 181 fall in that year. Each outage takes two hours.
AT_OWN_RATE = 30 * (181 * 24 - 1 - 12) / (911 * 24 - 1 - 60)


@pytest.fixture(scope="module")
def proposed(tmp_path_factory):
    return build_plan(tmp_path_factory.mktemp("service"), FILES, TOML, "2023-12-31", analyses=["maintenance.alerts"])


def progress(built, label, columns):
    return built.one(f"select {columns} from mart.plan_progress where label = ? and year = 2023", label)


def test_a_site_that_opens_within_the_year_is_allowed_only_its_time_in_service(proposed):
    found = progress(proposed, "New", "expected_so_far, elapsed_share, availability")
    assert found == approx((12, 92 / 365, 2208 / 2328), rel=1e-3)
    assert "in service for only part of the year" in progress(proposed, "New", "reason")


def test_a_site_that_closed_before_the_proposal_is_allowed_its_own_rate(proposed):
    found = progress(proposed, "Closed", "failures, allowed_failures, verdict, planned_availability")
    assert found == (6, approx(AT_OWN_RATE), "within_chance", None)
    assert proposed.rows("select subject from mart.alerts where kind = 'plan_breach' and site = 'Closed'") == []
    assert progress(proposed, "Gone", "allowed_failures, verdict, availability") == (0, "on_plan", None)


def test_approval_does_not_turn_a_closed_sites_own_rate_into_a_limit(proposed):
    proposed.connection.begin()
    proposed.connection.execute("update mart.plan_progress set plan_source = 'approved'")
    raised = {row["label"] for row in breaches(Context(proposed.connection, proposed.project, map))}
    proposed.connection.rollback()
    assert "Old" in raised and "Closed" not in raised


def test_a_type_that_replaces_another_takes_over_from_it(proposed):
    assert progress(proposed, "diode", "expected_so_far") == approx(6, rel=1e-3)
    assert progress(proposed, "Refitted", "expected_so_far") == approx(6 + AT_OWN_RATE, rel=1e-3)


def test_the_whole_is_allowed_the_sum_of_its_sites(proposed):
    old = 60 * (8760 - 72) / (3 * 8760 - 120)
    assert progress(proposed, "the whole", "expected_so_far") == approx(old + 12 + 6 + 2 * AT_OWN_RATE, rel=1e-3)


def test_the_months_before_a_site_opened_do_not_lower_its_projection(tmp_path):
    built = build_plan(tmp_path, FILES, TOML, as_of="2023-10-31")
    assert progress(built, "New", "failures, projected_failures") == (4, approx(4 * 92 / 31, rel=2e-3))
    assert progress(built, "Closed", "projected_failures") == 6


@pytest.fixture(scope="module")
def approved(tmp_path_factory):
    """The targets at the end of 2022, when both years' plans are approved, and the build a year later.

    Each tram fails once a month. Of North's, one is scrapped and one moves.
    """
    folder = tmp_path_factory.mktemp("approved")
    register = REGISTER + (
        "late,barrier,Late,2015-01-01,\nscrapped,tram,North,,2022-01-01\nmoved,tram,South,,\nstays,tram,South,,\n"
    )
    log = csv(
        SITED_HEADER,
        *(monthly(f"{tram},North", [2020, 2021]) for tram in ("scrapped", "moved")),
        monthly("moved,South", [2022]),
        monthly("stays,South", PAST),
        monthly("late,Late", [2022], months=[5]),
        ["late,Late,2022-12-31 20:00:00,2023-01-11 00:00:00"],
    )
    files = {"assets.csv": register, "earlier.csv": EARLIER, "more.csv": log}
    outcome = publish_tables(folder, files, TOML, "2022-12-31", approve_years=(2022, 2023))
    return outcome.query("from mart.targets"), build_plan(folder, {"later.csv": LATER}, as_of="2023-12-31")


def test_an_approved_allowance_ends_with_its_assets_and_a_new_type_adds_its_own_rate(approved):
    half_year = 36 * (181 * 24 - 1 - 12) / (1096 * 24 - 72)
    assert progress(approved[1], "Closed", "allowed_failures") == approx(half_year)
    assert progress(approved[1], "Refitted", "allowed_failures") == approx(half_year + 6)


def test_vehicles_of_a_closed_depot_take_their_failures_with_them(approved):
    """South's rate is pooled with North's, which differs from it in the fourth digit."""
    targets = dict(approved[0].select("site", "failures_per_year").rows())
    assert (targets["North"], targets["South"]) == (0, approx(72 / 1096 * 365, rel=1e-4))


def test_an_outage_over_the_new_year_is_split_between_the_years(approved):
    query = "select availability, restore_hours from mart.plan_progress where label = 'Late' order by year"
    expected = [approx((8760 / (8760 + 2 + 4), (2 + 244) / 2)), (approx(8760 / (8760 + 240)), None)]
    assert approved[1].rows(query) == expected


@pytest.fixture(scope="module")
def visited(tmp_path_factory):
    """Three sites like New, at each of which an outside asset fails once; and an unregistered asset at Closed."""
    outsiders = {"Visited": "old", "Unregistered": "unlisted", "Nameless": ""}
    register = REGISTER + "".join(f"{site}-1,{site} relay,{site},2023-10-01,\n" for site in outsiders)
    types = {"Visited": "relay", "Unregistered": "cable", "Nameless": "fuse"}
    log = csv(
        "asset,asset_type,site,failed_at,restored_at",
        *(monthly(f"{site}-1,,{site}", [2023], 4, hours=10, months=range(10, 13)) for site in outsiders),
        [f"{asset},{types[site]},{site},2023-11-20 08:00:00,2023-11-20 18:00:00" for site, asset in outsiders.items()],
        monthly("circuit,circuit,Closed", [2023], months=FIRST_HALF),
    )
    files = FILES | {"assets.csv": register, "more.csv": log}
    return build_plan(tmp_path_factory.mktemp("visited"), files, TOML, "2023-12-31")


@pytest.mark.parametrize(("site", "its_years"), [("Visited", 3), ("Unregistered", 92 / 365), ("Nameless", 92 / 365)])
def test_an_outside_asset_that_fails_at_a_new_site_does_not_make_it_old(visited, site, its_years):
    rate, target = 13 / 92 * 365, 12 / 92 * 365 + 1 / its_years
    assert visited.one("select failures_per_year from mart.sections where site = ?", site) == approx(rate, rel=1e-3)
    assert visited.one("select failures_per_year from mart.targets where site = ?", site) == approx(target, rel=1e-3)


def test_an_unregistered_asset_keeps_its_site_open(visited):
    assert visited.one("select failures_per_year from mart.targets where site = 'Closed'") == approx(6 / 3)


def test_a_closed_site_gets_no_decision_and_no_measures_and_is_left_out_of_the_sums(tmp_path):
    defaults = """[section_defaults]
        min_availability = 0.9999
        maintenance_cost = 1000
        measure = [{ name = "cure", extra_maintenance_cost = 10, failure_rate_factor = 0.001 }]
    """
    built = build_plan(tmp_path, FILES, TOML + defaults, as_of="2023-12-31")
    closed = "site in ('Closed', 'Gone')"
    assert built.rows(f"select status, decision from mart.sections where {closed}") == [("closed", None)] * 2
    assert built.rows(f"select basis, failures_per_year from mart.targets where {closed}") == [("history", 0)] * 2
    assert built.one(f"select count(*) from mart.target_options where {closed}") == 0
    assert built.one("select annual_cost from mart.proposed_plan where scope = 'whole'") == 3 * 1010
