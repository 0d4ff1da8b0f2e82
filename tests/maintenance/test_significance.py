import numpy as np
import pytest
from scipy import stats

from pipeline.maintenance import risks, significance


def test_benjamini_hochberg_matches_scipy_and_skips_tests_not_made():
    p = np.random.default_rng(4).uniform(size=300) ** 3
    found = significance.benjamini_hochberg(np.append(p, [np.nan] * 500), 0.05)
    assert found.tolist() == [*(stats.false_discovery_control(p) <= 0.05), *[False] * 500]


def test_an_asset_is_tested_against_twice_its_peers_rate():
    p = significance.peer_p_value(*np.array([[12.0], [100.0], [30.0], [1800.0]]), times=2)
    assert p[0] == pytest.approx(stats.binomtest(12, 42, 0.1, alternative="greater").pvalue)


def test_the_same_rise_is_less_significant_in_an_overdispersed_group():
    past = np.array([[20, 22, 18, 21, 19, 20] * 4, [5, 38, 12, 31, 4, 30] * 4], dtype=float).T
    calm, wild = significance.rate_rise_p_value(np.array([45.0, 45.0]), np.ones(2), past, np.ones_like(past), 1)
    assert calm < 1e-4
    assert wild > 0.02


def test_more_failures_from_more_use_are_no_rise():
    past = np.full((12, 1), 20.0)
    assert significance.rate_rise_p_value(np.array([60.0]), np.array([3.0]), past, np.ones_like(past), 1)[0] > 0.4


def test_shrunk_rates_beat_both_an_assets_own_past_and_its_types():
    rng = np.random.default_rng(5)
    rates = rng.gamma(2, 1.5, 5000)
    past, coming = rng.poisson(rates), rng.poisson(rates / 6)
    factor, spread = risks.proneness(np.zeros(5000, dtype=int), past, np.full(5000, past.mean()))
    error = np.mean((factor * past.mean() - rates) ** 2)
    assert error < 0.7 * min(np.mean((past - rates) ** 2), np.mean((past.mean() - rates) ** 2))
    chance = risks.failure_probability(factor * past.mean() / 6, spread)
    for chosen in (chance < 0.3, chance > 0.5):
        assert chance[chosen].mean() == pytest.approx(np.mean(coming[chosen] > 0), abs=0.04)
