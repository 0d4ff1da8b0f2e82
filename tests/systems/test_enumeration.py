"""Random structures, with shared units, against the listing of all their states."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from pipeline.systems import redundancy
from pipeline.systems.importance import importance, minimal_cut_sets
from pipeline.systems.redundancy import plan_within, plans_by_count
from tests.systems.models import Enumeration, compiled, random_structure


@pytest.fixture(scope="module")
def cases():
    found = []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        # With many names to draw from few are shared, and the structure falls into modules.
        text, works = random_structure(rng, n_names=(5, 9, 60)[seed % 3], depth=2 if seed % 3 == 2 else 3)
        structure = compiled(text)
        if len(structure.units) <= 10:
            p = rng.uniform(0.05, 0.95, len(structure.units))
            found.append((text, structure, Enumeration(structure.labels, works), p, rng.integers(1, 9, len(p))))
    assert len(found) > 100
    return found


def test_reliability_and_every_measure_agree(cases):
    for text, structure, states, p, _ in cases:
        units, half = range(len(p)), np.full(len(p), 0.5)
        whole = states.reliability(p)
        up, down = (np.array([states.reliability(p, unit, value) for unit in units]) for value in (1, 0))
        found = importance(structure, p, 1 - p)
        assert np.ravel(structure.probabilities(p[:, None], 1 - p[:, None])) == approx([whole, 1 - whole]), text
        assert found.birnbaum == approx(up - down), text
        assert found.base_reliability == approx(states.reliability(half)), text
        weights = [states.reliability(half, unit, 1) - states.reliability(half, unit, 0) for unit in units]
        assert found.structural_weight == approx(weights), text
        assert found.contribution == approx(whole - down), text
        assert found.duplication_gain == approx([states.duplicated(p, [unit]) - whole for unit in units]), text
        assert found.criticality == approx((up - whole) / (1 - whole)), text
        assert found.risk_achievement_worth == approx((1 - down) / (1 - whole)), text
        assert 1 / found.risk_reduction_worth == approx((1 - up) / (1 - whole), abs=1e-10), text


def test_cut_sets_and_fussell_vesely_agree(cases):
    for text, structure, states, p, _ in cases:
        cuts = states.cut_sets()
        for order in (1, 2, 10):
            found, complete_to = minimal_cut_sets(structure, order)
            assert (sorted(found), complete_to) == (sorted(cut for cut in cuts if len(cut) <= order), order), text
        weights, failed = states.weights(p), {cut: ~states.states[:, cut].any(axis=1) for cut in cuts}
        involved = [sum(failed[cut] for cut in cuts if unit in cut) > 0 for unit in range(len(p))]
        expected = [(weights * each).sum() / (1 - states.reliability(p)) for each in involved]
        assert importance(structure, p, 1 - p).fussell_vesely == approx(expected), text


def best_by_count(states, p, n):
    return max(states.duplicated(p, units) for units in combinations(range(len(p)), n))


def test_plans_are_the_best_of_all_combinations(cases):
    for text, structure, states, p, costs in cases[::2]:
        plans = plans_by_count(structure, p, 1 - p, 3)
        relevant = {unit for cut in states.cut_sets() for unit in cut}
        assert [len(plan.units) for plan in plans] == list(range(1, min(len(relevant), 3) + 1)), text
        for plan in plans:
            assert plan.is_optimal
            assert plan.reliability == approx(best_by_count(states, p, len(plan.units)), rel=1e-12), text
            assert plan.reliability == approx(states.duplicated(p, plan.units), rel=1e-12), text
        every = [list(units) for n in range(len(p) + 1) for units in combinations(range(len(p)), n)]
        best = max(states.duplicated(p, units) for units in every if costs[units].sum() <= 9)
        plan = plan_within(structure, p, 1 - p, costs.astype(float), 9)
        assert (plan.reliability, plan.is_optimal) == (approx(best, rel=1e-12), True), text
        assert plan.cost == costs[list(plan.units)].sum() <= 9


def test_a_search_that_is_cut_short_claims_only_the_plans_that_are_the_best(cases, monkeypatch):
    monkeypatch.setattr(redundancy, "_MOST_WORK", 1)
    claims = []
    for text, structure, states, p, _ in cases[1::4]:
        for plan in plans_by_count(structure, p, 1 - p, 4):
            claims.append(plan.is_optimal)
            assert plan.reliability == approx(states.duplicated(p, plan.units), rel=1e-12), text
            if plan.is_optimal:
                assert plan.reliability == approx(best_by_count(states, p, len(plan.units)), rel=1e-12), text
    assert set(claims) == {True, False}
