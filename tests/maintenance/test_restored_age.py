import numpy as np
import pytest
from scipy import optimize, stats

from pipeline.life.laws import make_law
from pipeline.maintenance.restored_age import RepairedLives, estimate_restored_age, log_likelihood

WEIBULL = make_law("weibull", shape=2.5, scale=1000)


def simulated(peer, restored_age, n, seed, interval=600):
    """A third of the lives are of new units. All are cut short at about the interval."""
    rng = np.random.default_rng(seed)
    is_repaired = np.arange(n) % 3 > 0
    start = restored_age * is_repaired
    life, due = peer.isf(rng.uniform(size=n) * peer.sf(start)) - start, interval * rng.uniform(0.8, 1.6, n)
    return RepairedLives(np.zeros(n), np.minimum(life, due), np.full(n, np.nan), np.ones(n), life < due, is_repaired)


def test_the_likelihood_of_four_lives_worked_by_hand():
    lives = RepairedLives(
        *np.array([[0, 1, 0, 0], [2, 3, 1, 1], [np.nan, np.nan, np.nan, 2], [1, 1, 2, 1]], dtype=float),
        np.array([True, False, True, True]),
        np.array([True, True, False, False]),
    )
    # H = t², so the hazard is 2t; the first two lives are older by 1.
    by_hand = (np.log(6) - 9 + 1) + (-16 + 4) + 2 * (np.log(2) - 1) + np.log(np.exp(-1) - np.exp(-4))
    assert log_likelihood(make_law("weibull", shape=2, scale=1), 1, lives) == pytest.approx(by_hand)


def test_the_joint_estimate_is_that_of_a_plain_search_on_scipys_distribution():
    lives = simulated(stats.weibull_min(2.5, scale=1000), 400, 900, seed=1)

    def misfit(values):
        peer, start = stats.weibull_min(values[0], scale=values[1]), values[2] * lives.follows_overhaul
        ends = np.where(lives.failed, peer.logpdf(lives.age + start), peer.logsf(lives.age + start))
        return -np.sum(ends - peer.logsf(start))

    plain = optimize.minimize(misfit, [2.5, 1000, 400], method="Nelder-Mead")
    found = estimate_restored_age("weibull", lives)
    assert [found.law.shape, found.law.scale, found.restored_age] == pytest.approx(plain.x, rel=1e-3)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ("gamma", stats.gamma(5, scale=200)),
        ("lognormal", stats.lognorm(0.4, scale=900)),
        ("truncated_normal", stats.truncnorm(-3, np.inf, 900, 300)),
        ("rayleigh", stats.rayleigh(scale=700)),
    ],
)
def test_a_simulated_restored_age_is_recovered_under_other_distributions(law, peer):
    found = estimate_restored_age(law, simulated(peer, 300, 1500, seed=2))
    assert found.lower < 300 < found.upper < found.lower + 200
    assert found.law.mean() == pytest.approx(peer.mean(), rel=0.06)


def test_the_confidence_interval_covers_the_true_age_about_95_times_in_100():
    peer = stats.weibull_min(2.5, scale=1000)
    found = [estimate_restored_age(WEIBULL, simulated(peer, 300, 150, seed)) for seed in range(150)]
    assert 0.91 <= np.mean([each.lower <= 300 <= each.upper for each in found]) <= 0.99


def test_a_perfect_repair_has_a_lower_confidence_limit_of_zero():
    found = estimate_restored_age("weibull", simulated(stats.weibull_min(2.5, scale=1000), 0, 900, 3))
    assert found.lower == 0
    assert found.upper < 80


def test_a_life_that_does_not_age_shows_no_depth():
    lives = simulated(stats.expon(scale=1000), 300, 300, seed=4)
    assert estimate_restored_age(make_law("exponential", rate=1e-3), lives) is None
