"""The boundary depth, the number of repairs and the sawtooth hazard, against Volodarsky's closed forms."""

import numpy as np
import pytest
from pytest import approx

from pipeline.life.laws import make_law
from pipeline.maintenance.repair_cycle import Costs, best_repairs
from tests.maintenance.test_policy_tables import WEIBULL, policy
from tests.projects import build

WORKED = {"restored_age": 200, "repairs": 3}
COSTS = {"planned_cost": 1, "failure_cost": 5}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    policies = (
        policy("cosine", 'law = "cosine", mean = 1', 0.3, restored_age=0.2, repairs=3),
        policy("gamma", 'law = "gamma", shape = 2, rate = 2', 0.5),
        policy("constant", 'law = "exponential", rate = 1', 0.5),
        policy("bound", WEIBULL, 300, **WORKED, target_failure_rate=4.67e-4),
        policy("too strict", WEIBULL, 300, **WORKED, target_failure_rate=3e-4),
        policy("cheap new", WEIBULL, 300, **WORKED, **COSTS, new_unit_cost=1.5),
        policy("dear new", WEIBULL, 300, **WORKED, **COSTS, new_unit_cost=20),
    )
    return build(tmp_path_factory.mktemp("cycles"), toml="".join(policies), analyses=["maintenance.policies"])


def test_the_boundary_depth_follows_the_papers_formulas_11_and_13(built):
    query = "select interval, boundary_age from mart.policy_boundaries where policy = ? and interval < 1.55"
    x, found = built.frame(query, "cosine").to_numpy().T
    assert len(x) >= 15 and found == approx(np.pi / 4 - x / 2, abs=1e-6)
    x, found = built.frame(query, "gamma").to_numpy().T
    assert len(x) >= 15 and found == approx(x / np.expm1(2 * x), abs=1e-6)
    assert built.rows(query, "constant") == []


def test_the_hazard_is_a_sawtooth_that_falls_to_that_of_the_restored_age_and_then_to_zero(built):
    curve = built.frame("from mart.policy_hazards where policy = 'cosine' order by point")
    t, hazard = curve["elapsed"].to_numpy(), curve["hazard"].to_numpy()
    falls = np.flatnonzero(np.diff(hazard) < 0)
    assert t[falls] == approx([0.5, 0.8, 1.1, 1.4]) and hazard[falls] == approx(np.tan(0.5))
    assert hazard[falls + 1] == approx(np.tan([0.2, 0.2, 0.2, 0]))
    cycle = slice(falls[-1] + 1)
    assert np.trapezoid(hazard[cycle], t[cycle]) / 1.4 == approx(0.329952, rel=1e-3)


def test_the_best_number_of_repairs_is_published(built):
    rows = built.rows("select policy, repairs_advice, best_repairs from mart.repair_policies")
    assert {name: tuple(rest) for name, *rest in rows if rest[0]} == {
        "bound": ("limited", 3),
        "too strict": ("target_missed", None),
        "cheap new": ("limited", 0),
        "dear new": ("unlimited", None),
    }
    rate = built.one("select mean_failure_rate from mart.policy_repairs where policy = 'bound' and is_best")
    cost = built.one("select cycle_cost_rate from mart.policy_repairs where policy = 'dear new' and repairs = 3")
    assert (rate, cost) == approx((4.66744e-4, 23 / 1400 + 5 * 4.66744e-4), rel=1e-5)


def test_the_best_number_of_repairs_agrees_with_trying_each():
    rng, n, outcomes = np.random.default_rng(0), np.arange(100_000), set()
    for _ in range(200):
        shape, age, interval, new_unit = rng.uniform([0.5, 0.05, 0.05, 1], [4, 1, 1, 8])
        rates = ((n + 1) * (age + interval) ** shape - n * age**shape) / (age + (n + 1) * interval)
        target = rates[3] * rng.uniform(0.8, 1.2)
        costs = np.where(rates <= target, (new_unit + n) / (age + (n + 1) * interval) + 5 * rates, np.inf)
        expected = None if np.isinf(costs.min()) else np.inf if costs.argmin() == n[-1] else costs.argmin()
        law = make_law("weibull", shape=shape, scale=1)
        assert best_repairs(law, interval, age, target, Costs(new_unit, 1, 5)) == expected
        outcomes.add(expected)
    assert {None, 0, 1, 2, np.inf} <= outcomes
