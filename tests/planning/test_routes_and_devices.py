"""Other routes lessen the damage wherever it is used, and a site's devices give its design availability."""

import pytest
from pytest import approx
from scipy import optimize, stats

from tests.planning.builds import build_plan
from tests.planning.logs import HEADER, csv, monthly
from tests.planning.worked_example import section

BLOCKED_DAMAGE = 1_107_156
LIMITS = {"damage_budget": 1e6, "max_damage_per_failure": 25_000}
BYPASS = {"routes_blocked_share": 0, "reroute_pass_minutes": 5}
MIXED = {"routes_blocked_share": 0.5, "waiting_share": 0.6, "failure_setup_minutes": 10, "failure_pass_minutes": 20}
MIXED |= {"reroute_setup_minutes": 3, "reroute_pass_minutes": 9}
# 6 trains an hour meet 24 failures of 1.5 hours. A fifth of them lose 25 minutes, and half lose 7.
MIXED_DAMAGE = 0.3 * BLOCKED_DAMAGE + 1.35 * 1158 * 6 * 24 * 1.5 * (0.2 * 25 + 0.5 * 7) / 60


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    sections = [
        section("blocked", routes_blocked_share=1, waiting_share=1, **LIMITS),
        section("bypass", **BYPASS, **LIMITS),
        section("short cut", routes_blocked_share=0, reroute_pass_minutes=1),
        section("busy bypass", trains_per_hour=11.99, **BYPASS),
        section("mixed", **MIXED, **LIMITS),
    ]
    return build_plan(tmp_path_factory.mktemp("routes"), toml="\n".join(sections))


def test_damage_falls_with_the_trains_that_need_not_wait(built):
    expected = {"blocked": BLOCKED_DAMAGE, "bypass": 0, "short cut": 0, "busy bypass": 0, "mixed": MIXED_DAMAGE}
    assert dict(built.rows("select site, annual_damage from mart.sections")) == approx(expected, rel=1e-6)
    hours = built.one("select modelled_delay_hours_per_year from mart.sections where site = 'mixed'")
    assert hours == approx(MIXED_DAMAGE / 1.35 / 1158, rel=1e-6)


def test_targets_buy_no_measure_that_other_routes_make_needless(built):
    chosen = dict(built.rows("select site, measures from mart.targets where basis = 'damage_limit'"))
    assert chosen == {"blocked": "crew", "bypass": "", "mixed": ""}
    cost = built.one("select total_cost from mart.targets where site = 'bypass' and basis = 'total_cost'")
    assert cost == 1_000_000


def test_other_routes_permit_more_failures(built):
    affordable = 1e6 // (MIXED_DAMAGE / 24)
    rate = optimize.brentq(lambda mean: stats.poisson.cdf(affordable, mean) - 0.9, 1, 1000)
    permitted = dict(built.rows("select site, permitted_availability from mart.sections"))
    assert permitted["mixed"] == approx(1 / (1 + rate * 1.5 / 8760), rel=1e-9)
    assert (permitted["blocked"], permitted["bypass"]) == (approx(0.997226, abs=1e-6), 0)


REGISTER = "asset,asset_type,site,quantity\nS1,signal,A,10\nP1,point,A,2\nS2,signal,B,30\nS3,signal,C,40\n"
LOG = csv(HEADER, monthly("S1,signal,A,East", [2023], times=2), monthly("P1,point,A,East", [2023], hours=3))
WINDOW = "observed_from = 2023-01-01\nas_of = 2023-12-31\n"
SIGNAL = "[[asset_type]]\nname = 'Signal'\ndesign_failures_per_year = 0.5\ndesign_restore_hours = 4\n"


def test_a_design_comes_from_the_stated_figures_of_the_sites_devices(tmp_path):
    defaults = "[section_defaults]\nroutes_blocked_share = 0.5\ntrains_per_hour = 1\npass_minutes = 5\n"
    toml = WINDOW + SIGNAL + defaults + "delay_cost_per_train_hour = 1\n"
    built = build_plan(tmp_path, {"assets.csv": REGISTER, "failures.csv": LOG}, toml)
    designs = dict(built.rows("select site, design_availability from mart.sections"))
    assert designs == {"A": None, "B": approx(8760 / (8760 + 60)), "C": approx(8760 / (8760 + 80))}
    status, damage, reason = built.one("select status, annual_damage, reason from mart.sections where site = 'A'")
    assert (status, damage) == ("no_route_time", None) and 'for "point"' in reason
    assert built.one("select status from mart.targets where site = 'A' and basis = 'total_cost'") == "no_route_time"


def test_a_type_without_stated_figures_takes_those_of_all_sites(tmp_path):
    """80 signals were down for 48 hours, and 2 points for 36."""
    toml = WINDOW + "[section_defaults]\ndesign_from_devices = true\n"
    toml += "[[section]]\nsite = 'C'\ndesign_availability = 0.9\n"
    built = build_plan(tmp_path, {"assets.csv": REGISTER, "failures.csv": LOG}, toml)
    found = built.rows("select value, source from mart.section_inputs where parameter = 'design_availability'")
    expected = [(approx(8760 / (8760 + 6 + 36)), "devices"), (approx(8760 / (8760 + 18)), "devices"), (0.9, "section")]
    assert found == expected
