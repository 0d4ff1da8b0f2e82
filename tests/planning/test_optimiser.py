from dataclasses import replace

import numpy as np
import pytest

from pipeline.planning.measures import Measure
from pipeline.planning.optimiser import solve
from tests.planning.every_set import BASES, allowed_sets, best_costs, figures, random_section, solved_costs
from tests.planning.worked_example import ASSUMED, MENU, VALUES, as_sections


def solved(cases):
    sections = as_sections(*(section for section, _ in cases))
    solutions, abandoned = solve(sections, [menu for _, menu in cases])
    assert not abandoned
    return solved_costs(sections, solutions), solutions


def best_of(solution, row=0):
    [at] = np.flatnonzero((solution.rank == 1) & (solution.options.sets["section"] == row))
    return at


def members(solution):
    return solution.options.sets["members"][best_of(solution)]


def test_the_worked_example_picks_the_published_measures():
    [costs], solutions = solved([(VALUES | {"max_damage_per_failure": 25_000, "min_availability": 0.9978}, MENU)])
    assert [members(solutions[basis]) for basis in BASES] == [0b100, 0b001, 0b100]
    assert costs["damage_limit"][0] == 1_300_000
    assert costs["availability_floor"][0] == 1_240_000
    assert costs["total_cost"][1] == pytest.approx(1_749_585, abs=0.5)


def test_the_optimum_is_that_of_trying_every_set():
    rng = np.random.default_rng(3)
    cases = [random_section(rng, int(rng.integers(0, 12))) for _ in range(400)]
    expected = [best_costs(*case) for case in cases]
    for found, costs in zip(solved(cases)[0], expected, strict=True):
        assert found == {basis: cost and pytest.approx(cost, rel=1e-9) for basis, cost in costs.items()}
    assert 200 < sum(cost is None for costs in expected for cost in costs.values()) < 800


def test_the_nearest_miss_is_that_of_trying_every_set():
    rng = np.random.default_rng(4)
    cases = [random_section(rng, 8) for _ in range(30)]
    for section, _ in cases:
        section |= {"min_availability": 0.999999, "required_trains_per_day": 0, "max_dangerous_per_year": 100}
    solution = solved(cases)[1]["availability_floor"]
    for row, (section, menu) in enumerate(cases):
        highest = max(figures(section, measures)[2] for measures in allowed_sets(menu))
        assert solution.options.result.availability[best_of(solution, row)] == pytest.approx(highest, rel=1e-12)


def test_the_nearest_miss_comes_nearest_on_safety_first():
    rng = np.random.default_rng(11)
    cases = [random_section(rng, 9) for _ in range(60)]
    for section, _ in cases:
        limit = section["dangerous_per_year"] * rng.uniform(0.1, 1)
        section |= {"min_availability": 0.999999, "required_trains_per_day": 0, "max_dangerous_per_year": limit}
    solution = solved(cases)[1]["availability_floor"]
    for row, (section, menu) in enumerate(cases):
        tried = [figures(section, measures) for measures in allowed_sets(menu)]
        _, lowest = min((round(max(f[5], section["max_dangerous_per_year"]), 12), -f[2]) for f in tried)
        assert solution.options.result.availability[best_of(solution, row)] == pytest.approx(-lowest, rel=1e-12)


def test_a_range_of_recovery_costs_does_as_well_as_a_fine_grid():
    rng = np.random.default_rng(5)
    cases = [random_section(rng, 3) for _ in range(15)]
    cases = [(section, [Measure(0, recovery_costs=(5e4, 9e5), recovery_effect=0.6), *menu]) for section, menu in cases]
    grid = np.geomspace(5e4, 9e5, 300)
    for (section, menu), found in zip(cases, solved(cases)[0], strict=True):
        tried = [best_costs(section, [replace(menu[0], recovery_costs=(cost, cost)), *menu[1:]]) for cost in grid]
        for basis in BASES:
            which = int(basis == "total_cost")
            costs = [costs[basis][which] for costs in tried if costs[basis]]
            assert bool(costs) == bool(found[basis])
            if costs:
                assert min(costs) - np.diff(grid).max() <= found[basis][which] <= min(costs) + 1e-3


def test_the_least_recovery_cost_that_meets_a_floor_is_found():
    menu = [Measure(0, recovery_costs=(100_000, 900_000), recovery_effect=0.4)]
    solution = solved([(VALUES | {"min_availability": 0.998}, menu)])[1]["availability_floor"]
    needed_hours = (1 / 0.998 - 1) * 8760 / 24
    assert solution.options.sections.recovery_cost[best_of(solution)] == pytest.approx(1.5 / needed_hours * 1e5 / 0.4)
    assert solution.options.result.availability[best_of(solution)] >= 0.998


def test_a_tie_in_annual_cost_goes_to_the_lower_total_cost():
    menu = [Measure(0.1 + 0.2, 0.5), Measure(0.3, 0.6)]
    assert members(solved([(VALUES | {"min_availability": 0.997}, menu)])[1]["availability_floor"]) == 0b01


def test_a_limit_met_exactly_is_met():
    [costs], _ = solved([(VALUES | {"dangerous_per_year": 3, "max_dangerous_per_year": 0.3}, [Measure(7, 1, 0.1)])])
    assert costs["total_cost"][0] == 1_000_007


def test_a_measure_can_relieve_an_overloaded_section():
    overloaded = VALUES | {"trains_per_hour": 11.97}
    costs, solutions = solved([(overloaded, MENU[:1]), (overloaded, [])])
    assert members(solutions["total_cost"]) == 1
    assert [cost["total_cost"] is None for cost in costs] == [False, True]


def test_sixty_measures_are_solved_as_a_knapsack_is():
    rng = np.random.default_rng(6)
    prices, gains = rng.integers(1, 40, 60), rng.uniform(0.005, 0.1, 60)
    most_gain = np.zeros(prices.sum() + 1)
    for price, gain in zip(prices, gains, strict=True):
        most_gain[price:] = np.maximum(most_gain[price:], most_gain[:-price] + gain)
    floor = 1 / (1 + 24 * np.exp(-2) * 1.5 / 8760)
    menu = [Measure(1000.0 * price, np.exp(-gain)) for price, gain in zip(prices, gains, strict=True)]
    [costs], _ = solved([(ASSUMED | VALUES | {"min_availability": floor}, menu)])
    assert costs["availability_floor"][0] == 1_000_000 + 1000 * np.argmax(most_gain >= 2)


def test_a_section_with_too_many_sets_is_given_up_and_the_others_are_solved():
    # Where gain is proportional to cost, no set beats another.
    costs = np.random.default_rng(7).uniform(1e4, 1e5, 24)
    menu = [Measure(cost, np.exp(-cost / 1e6)) for cost in costs]
    sections = as_sections(VALUES, VALUES)
    solutions, abandoned = solve(sections, [menu, MENU])
    assert abandoned == {0}
    assert solved_costs(sections, solutions) == [{}, {"total_cost": pytest.approx((1_300_000, 1_749_585), abs=0.5)}]
