import numpy as np
import pytest

from pipeline.maintenance.renewal import Cohorts, project


def simulate(shape, age, use, overhaul_at, runs=100_000):
    """Failures of one unit of scale 1 over so much use, in many runs."""
    rng = np.random.default_rng(3)
    failures, left, age = np.zeros(runs), np.full(runs, float(use)), np.full(runs, float(age))
    while (left > 0).any():
        life = (age**shape + rng.exponential(size=runs)) ** (1 / shape)
        left -= np.minimum(life, overhaul_at) - age
        failures += (left > 0) & (life < overhaul_at)
        age[:] = 0
    return failures


@pytest.mark.parametrize(
    ("shape", "age", "use", "overhaul_at"),
    [(3, 0.05, 0.4, np.inf), (3, 1.2, 0.3, np.inf), (2, 0.5, 8, np.inf), (0.7, 0.1, 3, np.inf), (3, 0.3, 3, 0.6)],
)
def test_mean_and_variance_agree_with_simulated_renewals(shape, age, use, overhaul_at):
    planned = None if overhaul_at == np.inf else lambda ages: 30.0 * (ages > overhaul_at)
    cohorts = Cohorts(np.array([[10.0]]), np.array([[age]]), np.array([[use / 365]]), planned)
    mean, variance = project(cohorts, np.array([float(shape)]), np.ones(1), 365)
    failures = simulate(shape, age, use, overhaul_at)
    assert mean[0] == pytest.approx(10 * failures.mean(), rel=0.03)
    assert variance[0] == pytest.approx(10 * failures.var(), rel=0.06)


def test_without_ageing_the_count_is_poisson_in_the_total_use():
    cohorts = Cohorts(np.array([[3.0, 5.0]]), np.array([[0.0, 900.0]]), np.array([[2.0, 10.0]]))
    mean, variance = project(cohorts, np.ones(1), np.array([1000.0]), 90)
    assert [mean[0], variance[0]] == pytest.approx([(6 + 50) * 90 / 1000] * 2, rel=0.01)
