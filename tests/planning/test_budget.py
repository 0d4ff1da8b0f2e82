from itertools import product
from math import inf

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from pipeline.planning import knapsack
from pipeline.planning.budget import allocate
from pipeline.planning.measures import Measure
from tests.planning.builds import build_plan
from tests.planning.every_set import allowed_sets, figures, random_section
from tests.planning.logs import HEADER, csv, monthly
from tests.planning.worked_example import ASSUMED, MENU, VALUES, as_sections, section
from tests.projects import build
from tests.report.pages import page_of
from tests.report.test_workbook import written

NO_FLOOR = {"min_availability": np.nan, "max_damage_per_failure": np.nan}
EXAMPLE = ASSUMED | VALUES | {"dangerous_per_year": 0}


def every_combination(rows, menus):
    """For each way to give every section a set: its added cost; and the danger over the limits, the sections that are
    overloaded, those short of capacity, and the total cost."""
    outcomes = np.zeros((1, 5))
    for row, menu in zip(rows, menus, strict=True):
        today, own = figures(row, [])[0], []
        for measures in allowed_sets(menu):
            cost, total, _, capacity, _, dangerous = figures(row, measures)
            excess = max(dangerous - row.get("max_dangerous_per_year", inf), 0)
            own.append((cost - today, excess, total == inf, capacity < row["required_trains_per_day"], total))
        outcomes = (outcomes[:, None] + np.array(own)).reshape(-1, 5)
    outcomes = outcomes.round(7)
    return outcomes[np.lexsort(outcomes.T[[0, 4, 3, 2, 1]])]


def spent_and_total(sections, options):
    return options.added_cost.sum(), (sections.annual_cost + options.objective).sum()


@pytest.mark.parametrize("seed", range(40))
def test_the_budget_and_its_next_step_agree_with_trying_every_combination(seed):
    rng = np.random.default_rng(seed)
    rows, menus = zip(*(random_section(rng, 4) for _ in range(4)), strict=True)
    sections, outcomes = as_sections(*(row | NO_FLOOR for row in rows)), every_combination(rows, menus)
    for budget in (0, 5e4 * rng.integers(1, 20), rng.uniform(0, 2e6), 1e9):
        found, best = allocate(sections, menus, budget), np.argmax(outcomes[:, 0] <= budget)
        assert spent_and_total(sections, found.chosen) == pytest.approx(outcomes[best, [0, 4]], abs=1e-3)
        if best:
            following = outcomes[np.argmin(outcomes[:best, 0])]
            assert spent_and_total(sections, found.following) == pytest.approx(following[[0, 4]], abs=1e-3)
        else:
            assert found.following is None
    meeting = outcomes[(outcomes[:, 1:4] == outcomes[0, 1:4]).all(axis=1)]
    assert found.limits_budget == pytest.approx(max(meeting[:, 0].min(), 0), abs=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_the_knapsack_agrees_with_every_combination_where_ties_abound(seed):
    rng = np.random.default_rng(seed)
    cost, keys = rng.integers(-1, 6, (6, 3)) * [0, 1, 1], rng.integers(0, 3, (3, 6, 3))
    picks, groups = np.array(list(product(range(3), repeat=6))), np.arange(6)
    everything = sorted(zip(*keys[:, groups, picks].sum(axis=2), cost[groups, picks].sum(axis=1), strict=True))
    for budget in range(0, 14, 2):
        found = knapsack.select(groups.repeat(3), cost.ravel() * 0.1, keys.reshape(3, -1) * 1.0, budget * 0.1)
        best = next(each for each in everything if each[-1] <= budget)
        following = min((each for each in everything if each < best), key=lambda each: each[-1], default=None)
        for chosen, expected in ((found.best, best), (found.following, following)):
            sums = None if chosen is None else (*keys.reshape(3, -1)[:, chosen].sum(axis=1), cost.ravel()[chosen].sum())
            assert sums == expected


@pytest.mark.parametrize("seed", range(6))
def test_many_groups_of_a_few_kinds_agree_with_a_table_over_every_budget(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.integers(0, 3, 150)
    cost = (rng.integers(1, 30, (3, 5)) * [0, 1, 1, 1, 1])[kinds]
    key = -cost * 3 + rng.integers(0, 9, (3, 5))[kinds]
    least = np.zeros(5000)
    for costs, keys in zip(cost, key, strict=True):
        least = np.min(
            [np.r_[np.full(c, inf), least[: 5000 - c] + k] for c, k in zip(costs, keys, strict=True)], axis=0
        )
    for budget in rng.integers(0, 1500, 3):
        found = knapsack.select(np.arange(150).repeat(5), cost.ravel() / 7, key.reshape(1, -1) * 1.0, budget / 7)
        following = np.argmax(least < least[budget])
        assert key.ravel()[found.best].sum() == least[budget]
        assert (cost.ravel()[found.following].sum(), key.ravel()[found.following].sum()) == (
            following,
            least[following],
        )


def test_a_knapsack_of_many_groups_agrees_with_a_milp_solver():
    rng, group = np.random.default_rng(1), np.arange(60).repeat(5)
    cost = rng.uniform(0, 100, 300) * (np.arange(300) % 5 > 0)
    key = -(cost**0.8) * rng.uniform(0.8, 1.2, 300)
    constraints = LinearConstraint(group == np.arange(60)[:, None], 1, 1), LinearConstraint(cost, ub=1500)
    solved = milp(key, constraints=constraints, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    assert key[knapsack.select(group, cost, key[None], 1500).best].sum() == pytest.approx(solved.fun, abs=1e-6)


def test_a_search_that_is_cut_short_says_so_and_keeps_to_the_budget(monkeypatch):
    monkeypatch.setattr(knapsack, "_MOST_CANDIDATES", 200)
    cost = np.random.default_rng(1).uniform(1, 2, 60) * (np.arange(60) % 2)
    found = knapsack.select(np.arange(30).repeat(2), cost, -cost[None], 20)
    assert not found.is_exact
    assert 18 < cost[found.best].sum() <= 20


def test_ranges_of_recovery_costs_share_a_budget_as_a_fine_search_does():
    rows = [EXAMPLE, EXAMPLE | {"failures_per_year": 60}]
    menu = [Measure(0, recovery_costs=(150_000, 900_000), recovery_effect=0.9)]

    def total(row, added):
        return figures(row, [Measure(0, recovery_costs=(100_000 + added,) * 2, recovery_effect=0.9)])[1]

    least, share = min((total(rows[0], x) + total(rows[1], 250_000 - x), x) for x in range(50_000, 200_001, 100))
    sections = as_sections(*rows)
    found = allocate(sections, [menu, menu], 250_000).chosen
    assert found.added_cost == pytest.approx([share, 250_000 - share], abs=1000)
    assert spent_and_total(sections, found) == pytest.approx((250_000, least), rel=1e-5)


SAFER = 'measure = [{ name = "locks", dangerous_rate_factor = 0.2, extra_maintenance_cost = 200000 }]'
SAVING = "extra_maintenance_cost = 100000, extra_maintenance_share = -1"
THRIFT = f'measure = [{{ name = "less", failure_rate_factor = 1.05, {SAVING} }}]'
RISKY = section("Risky", SAFER, dangerous_per_year=2, max_dangerous_per_year=1)


def test_a_limit_comes_first_and_the_proposal_follows_the_budget(tmp_path):
    built = build_plan(tmp_path, toml="plan_budget = 450000\n" + section("Busy") + RISKY + section("Bare", ""))
    today, circuits, crew = (figures(EXAMPLE, measures)[1] for measures in ([], MENU[:1], MENU[2:]))
    expected = [
        ("Bare", "", 0, pytest.approx(today)),
        ("Busy", "circuits", 240_000, pytest.approx(circuits)),
        ("Risky", "locks", 200_000, pytest.approx(today + 200_000)),
    ]
    columns = "select site, measures, added_cost, total_cost"
    assert built.rows(f"{columns} from mart.budget_allocation order by site") == expected
    assert built.rows(f"{columns} from mart.proposed_plan where scope = 'site' order by site") == expected
    assert built.rows(f"{columns} from mart.targets where is_proposed order by site") == expected
    assert built.one(
        "select added_cost, saving, limits_budget, next_budget, next_step_cost, next_step_saving, saving_per_unit "
        "from mart.budget"
    ) == pytest.approx(
        (440_000, today - circuits - 200_000, 200_000, 500_000, 60_000, circuits - crew, (circuits - crew) / 60_000)
    )
    assert built.one("select shadow_price from mart.budget") == pytest.approx((circuits - crew) / 60_000)
    assert built.rows("select site, next_measures from mart.budget_allocation where next_measures is not null") == [
        ("Busy", "crew")
    ]


def test_a_budget_of_zero_names_the_limit_that_it_leaves_unmet(tmp_path):
    built = build_plan(tmp_path, toml="plan_budget = 0\n" + section("Busy") + RISKY + section("Thrifty", THRIFT))
    assert built.rows("select site, measures, unmet_limits, is_unfunded from mart.budget_allocation order by site") == [
        ("Busy", "", None, False),
        ("Risky", "", "max_dangerous_per_year", True),
        ("Thrifty", "less", None, False),
    ]
    assert built.one("select added_cost from mart.proposed_plan where scope = 'whole'") == -100_000
    # With the saving, 100,000 buys the locks, and 50,000 the inspections.
    assert built.one("select limits_budget, next_budget, is_next_step_for_limits from mart.budget") == (1e5, 5e4, False)
    reason = built.one("select reason from mart.proposed_plan where scope = 'site' and site = 'Risky'")
    assert "too short for a limit: there are 2 dangerous failures a year against max_dangerous_per_year = 1" in reason
    assert "needs 100,000 a year" in built.one("select message from meta.notices where code = 'budget_short'")
    assert "target_infeasible" not in built.notices()


def test_each_kind_of_site_has_its_part_in_an_ample_budget(tmp_path):
    unpriced, logged = {"delay_cost_per_train_hour": None}, {"failures_per_year": None, "restore_hours": None}
    sites = [
        section("Floor stated", min_availability=0.9988, plan_basis="availability_floor"),
        section("Floor not stated", min_availability=0.9988),
        section("Floor beyond reach", min_availability=0.99999, plan_basis="availability_floor"),
        section("Held", plan_basis="history", **logged),
        section("History without a log", plan_basis="history"),
        section("Logged without measures", "", improvement_percent=50, **logged),
        section("Unpriced", THRIFT, **unpriced),
        section("Unpriced with a floor", min_availability=0.9978, **unpriced),
        section("Unpriced with room", THRIFT, min_availability=0.99, **unpriced),
    ]
    log = csv(HEADER, monthly("A,relay,Held,", [2023], 2), monthly("B,relay,Logged without measures,", [2023], 2))
    toml = "plan_budget = 1e8\nobserved_from = 2023-01-01\nas_of = 2023-12-31\n" + "".join(sites)
    built = build_plan(tmp_path, {"failures.csv": log}, toml)
    # By hand: the crew alone gives 0.99744 and the least total cost; with the circuits 0.99872; with all 0.99897.
    assert built.rows(
        "select site, basis, plan.measures, unmet_limits from mart.proposed_plan as plan "
        "join mart.budget_allocation using (site) where scope = 'site' order by site"
    ) == [
        ("Floor beyond reach", "budget", "crew", "min_availability"),
        ("Floor not stated", "budget", "crew", "min_availability"),
        ("Floor stated", "budget", "circuits, inspections, crew", None),
        ("Held", "history", "", None),
        ("History without a log", "budget", "crew", None),
        ("Logged without measures", "history", "", None),
        ("Unpriced", "current", "", None),
        ("Unpriced with a floor", "budget", "circuits", None),
        ("Unpriced with room", "budget", "less", None),
    ]
    reasons = dict(built.rows("select site, reason from mart.budget_allocation"))
    assert "at any budget" in reasons["Floor beyond reach"]
    assert "does not bind" in reasons["Floor not stated"]
    assert built.one("select next_budget, n_unfunded from mart.budget") == (None, 0)


def test_odd_sites_neither_stop_the_budget_nor_draw_on_it(tmp_path):
    logged, crew = {"failures_per_year": None, "restore_hours": None}, "recovery_cost = [2e5, 4e5], recovery_effect = 1"
    many = ", ".join(
        f'{{ name = "m{n}", failure_rate_factor = {np.exp(-cost / 1e6)}, extra_maintenance_cost = {cost} }}'
        for n, cost in enumerate(np.random.default_rng(1).uniform(1e4, 1e5, 20))
    )
    sites = [
        section("Jammed", THRIFT, trains_per_hour=13, required_trains_per_day=None, **logged),
        section("No rate", **logged),
        section("No danger rate", SAFER, max_dangerous_per_year=1),
        section("No traffic", f'measure = [{{ name = "crew", {crew} }}]', pass_minutes=None, **logged),
        section("Too many", f"measure = [{many}]"),
        section("Unfailed", min_availability=0.999, **logged),
        section("Closed", **logged),
    ]
    register = "asset,asset_type,site,retired_at\nA,relay,Jammed,\nB,relay,No traffic,\nC,relay,Unfailed,\n"
    files = {
        "assets.csv": register + "D,relay,Closed,2023-06-30\n",
        "failures.csv": csv(HEADER, monthly("A,relay,Jammed,", [2023]), monthly("B,relay,No traffic,", [2023])),
    }
    built = build(
        tmp_path, files, "plan_budget = 1e7\nobserved_from = 2023-01-01\nas_of = 2023-12-31\n" + "".join(sites)
    )
    rows = built.rows(
        "select site, measures, unmet_limits, total_cost is null from mart.budget_allocation order by site"
    )
    assert rows == [
        ("Jammed", "", "overloaded", True),
        ("No danger rate", "", None, False),
        ("No rate", "", None, True),
        ("No traffic", "", None, True),
        ("Too many", "", None, False),
        ("Unfailed", "", None, False),
    ]
    assert "budget_not_exact" in built.notices()
    assert built.one("select added_cost from mart.proposed_plan where scope = 'whole'") == 0
    assert "Too many sets" in page_of(built, tmp_path).text("targets")
    assert written(built, tmp_path)["Budget"].max_row == 7


def test_a_budget_with_nothing_to_fund_is_noticed(tmp_path):
    built = build_plan(tmp_path, {"failures.csv": csv(HEADER, monthly("A,relay,North,", [2023]))}, "plan_budget = 5")
    assert "budget_without_measures" in built.notices()
    assert built.one("select basis from mart.proposed_plan where scope = 'site'") == "history"
