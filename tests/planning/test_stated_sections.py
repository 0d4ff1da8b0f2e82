"""A project with only stated sections and an empty inbox."""

import math
import re

import pytest

from pipeline.notices import Message
from tests.planning.builds import build_plan
from tests.planning.worked_example import section

UNCOSTED = {"delay_cost_per_train_hour": None, "maintenance_cost": None, "recovery_cost": None}
TASKS = """
task = [
    { period_hours = 730, duration_hours = 2, devices = 10, hourly_cost = 500 },
    { period_hours = 8760, duration_hours = 8, hourly_cost = 1000 },
]
"""
CHOICES = """
measure = [
    { name = "a", failure_rate_factor = 0.5, extra_maintenance_cost = 10, choice = "one" },
    { name = "b", failure_rate_factor = 0.4, capital_cost = 20, choice = "one" },
    { name = "rarer", failure_rate_factor = 1.1, extra_maintenance_cost = 400000, extra_maintenance_share = -0.5 },
]
"""
SAFER = 'measure = [{ name = "interlock", dangerous_rate_factor = 0.1, extra_maintenance_cost = 5000 }]'
ROUTES = {
    **{"routes_blocked_share": 0.5, "waiting_share": 0, "failure_setup_minutes": 10, "failure_pass_minutes": 20},
    **{"reroute_setup_minutes": 3, "reroute_pass_minutes": 9},
}
SYSTEM = """
[[system]]
name = "pair"
structure = "series(a, b)"
mission_time = 100
blocks.a = { law = "exponential", rate = 1e-4, restore_hours = 2 }
blocks.b = { law = "exponential", rate = 2e-4, restore_hours = 3 }
"""
PROJECT = [
    section("paper", max_damage_per_failure=25_000, min_availability=0.9978, damage_budget=1e6, division="East"),
    section("strict", min_availability=0.9999, division="East"),
    section("busy", trains_per_hour=12.5, damage_budget=1e6, division="West"),
    section("narrow", required_trains_per_day=280, window_hours=2),
    section("uncosted", "", min_availability=0.99, design_system="pair", **UNCOSTED),
    section(
        "no trains", trains_per_hour=None, pass_minutes=None, required_trains_per_day=None, min_availability=0.9978
    ),
    section("perfect", failures_per_year=0, restore_hours=None, max_damage_per_failure=1, min_availability=1),
    section("tasks", TASKS, maintenance_cost=None),
    section("choices", CHOICES),
    section("unsafe", SAFER, dangerous_per_year=0.5, max_dangerous_per_year=0.1),
    section("unmeasured", max_dangerous_per_year=0.1),
    section("routes", "", **ROUTES),
    section("jammed", trains_per_hour=12.5, min_availability=0.99),
    section("jammed and poor", trains_per_hour=12.5, min_availability=0.999),
    "[[section]]\nsite = 'bare'\n",
    SYSTEM,
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_plan(tmp_path_factory.mktemp("stated"), toml="\n".join(PROJECT))


def today(built, site, columns):
    return built.one(f"select {columns} from mart.sections where site = ?", site)


def target(built, site, basis, columns):
    return built.one(f"select {columns} from mart.targets where site = ? and basis = ?", site, basis)


def test_the_worked_example_is_published_as_printed(built):
    columns = (
        "availability, capacity_trains_per_day, extra_delay_hours, extra_trains_waiting, annual_damage, "
        "damage_per_failure, annual_cost, total_cost, permitted_failures_per_year, permitted_availability"
    )
    expected = (0.995907, 286.821, 0.0134745, 6 * 0.0134745, 1_107_156, 46_131.5, 1e6, 2_107_156, 16.2436, 0.997226)
    assert today(built, "paper", columns) == pytest.approx(expected, rel=4e-6)
    assert today(built, "paper", "status, reason") == ("ok", None)


def test_its_three_targets_are_the_printed_ones(built):
    assert target(built, "paper", "damage_limit", "measures, annual_cost, restore_hours") == ("crew", 1.3e6, 1.5 / 1.6)
    assert target(built, "paper", "availability_floor", "measures, annual_cost, failures_per_year") == (
        "circuits",
        1.24e6,
        12,
    )
    assert target(built, "paper", "total_cost", "measures, round(total_cost)") == ("crew", 1_749_585)


def test_the_options_say_why_each_won_or_lost(built):
    rows = built.rows(
        "select measures, outcome, cost_over_chosen, missed_limit from mart.target_options "
        "where site = 'paper' and basis = 'availability_floor' order by position"
    )
    assert rows == [
        ("circuits", "chosen", 0, None),
        ("circuits, inspections", "dearer", 150_000, None),
        ("inspections, crew", "dearer", 210_000, None),
        ("circuits, crew", "dearer", 300_000, None),
        ("crew", "infeasible", None, "min_availability"),
        ("inspections", "infeasible", None, "min_availability"),
        ("", "infeasible", None, "min_availability"),
    ]


def test_an_infeasible_target_names_the_limit_and_the_nearest_miss(built):
    best = 1 / (1 + 24 * 0.5 * 0.8 / 8760 * 1.5 / 1.6)
    row = target(
        built, "strict", "availability_floor", "is_feasible, measures, missed_limit, missed_value, limit_value"
    )
    assert row == (False, "circuits, inspections, crew", "min_availability", pytest.approx(best), 0.9999)
    assert "min_availability = 0.9999" in target(built, "strict", "availability_floor", "reason")
    assert "availability_floor" in built.one("select reason from mart.proposed_plan where label = 'strict'")
    assert "target_infeasible" in built.notices()


def test_the_maintenance_window_takes_from_capacity(built):
    assert today(built, "narrow", "capacity_trains_per_day") == pytest.approx(286.821 * 22 / 24, abs=1e-3)
    assert target(built, "narrow", "total_cost", "is_feasible, missed_limit") == (False, "required_trains_per_day")


def test_an_overloaded_section_is_a_result_with_a_reason(built):
    row = today(built, "busy", "status, extra_delay_hours, annual_damage, total_cost, decision, round(availability, 6)")
    assert row == ("overloaded", None, None, None, None, 0.995907)
    assert target(built, "busy", "total_cost", "is_feasible, missed_limit") == (False, "overloaded")
    plan = "select basis, failures_per_year, total_cost from mart.proposed_plan where label = 'busy'"
    assert built.one(plan) == ("current", 24, None)


def test_what_is_unknown_is_null_and_the_rest_is_still_worked_out(built):
    assert today(built, "bare", "status, availability, annual_cost") == ("no_failure_rate", None, None)
    assert today(built, "uncosted", "status, annual_cost, annual_damage") == ("no_delay_cost", None, None)
    assert target(built, "no trains", "availability_floor", "measures, total_cost") == ("circuits", None)
    assert target(built, "no trains", "total_cost", "is_feasible, status") == (None, "no_traffic")
    assert target(built, "unmeasured", "total_cost", "is_feasible, status") == (None, "no_dangerous_rate")


def test_a_section_that_never_fails_needs_nothing(built):
    assert today(built, "perfect", "availability, annual_damage, decision") == (1, 0, "keep")
    assert built.rows("select distinct is_feasible, measures from mart.targets where site = 'perfect'") == [(True, "")]


def test_design_availability_comes_from_a_system(built):
    assert today(built, "uncosted", "design_availability, decision") == (
        pytest.approx(1 / 1.0002 / 1.0006),
        "keep_and_watch",
    )


def test_maintenance_is_summed_over_tasks(built):
    assert today(built, "tasks", "maintenance_cost") == 12 * 2 * 10 * 500 + 8 * 1000
    source = "select source from mart.section_inputs where site = 'tasks' and parameter = 'maintenance_cost'"
    assert built.one(source) == "tasks"


def test_a_choice_excludes_its_rivals_and_a_saving_counts(built):
    assert target(built, "choices", "total_cost", "measures, annual_cost") == ("b, rarer", 1e6 + 20 - 200_000)
    assert "capital_share_assumed" in built.notices()


def test_a_limit_on_dangerous_failures_forces_a_measure_that_saves_nothing(built):
    assert target(built, "unsafe", "total_cost", "measures, dangerous_per_year") == ("interlock", 0.05)


def test_throughput_counts_the_other_routes(built):
    failures = 24 / 8760
    failed = failures / (failures + 1 / 1.5)
    k = failed * (1 - failed) * 6 / (6 + 12 + failures)
    expected = (1 - k) * 60 / (10 + 5) + k * (0.5 * 60 / (10 + 30) + 0.5 * 60 / (10 + 12))
    assert today(built, "routes", "throughput_trains_per_hour") == pytest.approx(expected, rel=1e-12)


def test_the_curve_of_availability_follows_its_formula_until_it_settles(built):
    curve = built.rows("select hours, availability from mart.section_curves where site = 'no trains' order by hours")
    rate = 24 / 8760 + 1 / 1.5
    steady = 1 / 1.5 / rate
    assert [a for _, a in curve] == pytest.approx(
        [steady + (1 - steady) * math.exp(-rate * t) for t, _ in curve], abs=1e-12
    )
    assert (curve[0], curve[-1][1]) == ((0, 1), pytest.approx(steady, abs=1e-5))


def test_divisions_sum_their_sites_and_costs_are_summed_only_when_whole(built):
    rows = built.rows(
        "select label, n_sites, failures_per_year, annual_cost from mart.proposed_plan where scope = 'division'"
    )
    # At "paper" each target misses the other's limit, and the crew has the least total cost.
    assert rows[:2] == [("East", 2, 48, 2.6e6), ("West", 1, 24, 1e6)]
    assert (rows[2][0], rows[2][3]) == ("no division", None)


def test_with_no_log_nothing_is_said_to_be_on_plan(built):
    assert built.rows("select distinct verdict, failures, breach_probability from mart.plan_progress") == [
        ("no_data", None, None)
    ]


def test_an_overloaded_section_is_not_kept_however_good_its_availability(built):
    assert today(built, "jammed", "status, decision") == ("overloaded", None)
    assert today(built, "jammed and poor", "status, decision") == ("overloaded", "improve_maintenance_or_modernise")


@pytest.mark.parametrize(
    ("measures", "language", "reason"),
    [
        ("circuits", "en", "It meets the limits at the least annual cost."),
        ("circuits, inspections", "en", "It meets the limits, but its annual cost is 150,000 higher."),
        ("circuits, inspections", "ru", "Ограничения выполнены, но годовые затраты выше на 150\u00a0000."),
        ("", "en", "It misses a limit: availability is 0.9959072 against min_availability = 0.9978."),
        ("", "uk", "Порушено обмеження: готовність — 0,9959072 за потрібної 0,9978."),
    ],
)
def test_an_options_reason_gives_its_figures_in_each_language(built, measures, language, reason):
    query = (
        "select encoded from mart.target_options join meta.messages on message = reason "
        "where site = 'paper' and basis = 'availability_floor' and measures = ?"
    )
    assert Message.decode(built.one(query, measures)).render(language) == reason


@pytest.mark.parametrize("table", ["sections", "targets", "target_options", "proposed_plan", "plan_progress"])
def test_every_reason_has_a_translation(built, table):
    rows = built.rows(f"select encoded from mart.{table} left join meta.messages on message = reason where reason > ''")
    texts = [re.sub("`[^`]*`", "", Message.decode(encoded).render("ru")) for (encoded,) in rows]
    assert texts
    assert [text for text in texts if re.search("[A-Za-z]", text)] == []
