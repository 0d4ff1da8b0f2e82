import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import poisson

from pipeline.planning.sections import decide, performance, permitted_failures
from pipeline.planning.traffic import Routes, delay_per_failure_rate, states, steady_availability, throughput
from tests.planning.queue_simulation import mean_stay
from tests.planning.worked_example import VALUES, as_sections


def generator(trains, passing, failures, restoring):
    return np.array(
        [[-trains - failures, trains, failures], [passing, -passing - failures, failures], [restoring, 0, -restoring]]
    )


def as_row(state):
    return [state.free, state.occupied, state.failed]


def test_the_three_states_match_the_published_values():
    assert as_row(states(4, 1 / 12, 0.05, 1, 0.1)) == pytest.approx([0.796700, 0.198553, 0.004746], abs=6e-7)


def test_the_three_states_match_a_matrix_exponential():
    rng = np.random.default_rng(1)
    # In the first case the two decay rates are equal, where the textbook formula divides by zero.
    for rates in [(4, 12, 0.05, 16), (4, 12, 0, 1), (0, 12, 0.05, 1), *10 ** rng.uniform(-3, 2, (200, 4))]:
        trains, passing, failures, restoring = rates
        for t in (0, 0.01, 0.7, 40):
            found = states(trains, 1 / passing, failures, 1 / restoring, t)
            assert as_row(found) == pytest.approx(expm(generator(*rates) * t)[0], abs=1e-10)


def test_the_steady_state_balances_the_flows():
    steady = np.array(as_row(states(4, 1 / 12, 0.05, 1, np.inf)))
    assert steady @ generator(4, 12, 0.05, 1) == pytest.approx([0, 0, 0], abs=1e-14)
    assert steady.sum() == pytest.approx(1)


def test_availability_falls_from_one_to_its_steady_value():
    t, steady = np.array([0, 0.5, 3, 100]), 1 / 1.05
    assert 1 - states(4, 1 / 12, 0.05, 1, t).failed == pytest.approx(steady + (1 - steady) * np.exp(-1.05 * t))


def stay(trains, passing, pass_cv, failures, restoring, restore_cv):
    """The mean stay of the lower class in a pre-emptive priority queue, as textbooks give it."""
    spare = 1 - trains * passing - failures * restoring
    residual = (trains * passing**2 * (1 + pass_cv**2) + failures * restoring**2 * (1 + restore_cv**2)) / 2
    return (passing * spare + residual) / (spare * (1 - failures * restoring))


def test_extra_delay_is_the_stay_with_failures_less_the_stay_without():
    rng = np.random.default_rng(2)
    trains, failures = rng.uniform(1, 10, 500), rng.uniform(0.001, 0.1, 500)
    passing, restoring = rng.uniform(0.01, 0.7, 500) / trains, rng.uniform(0.01, 0.29, 500) / failures
    pass_cv, restore_cv = rng.uniform(0, 2, (2, 500))
    values = trains, passing, pass_cv, failures, restoring, restore_cv
    expected = stay(*values) - stay(trains, passing, pass_cv, 0, restoring, restore_cv)
    assert failures * delay_per_failure_rate(*values) == pytest.approx(expected, rel=1e-10)


def test_a_train_stays_the_published_time_by_the_second_moment_not_the_variance():
    without_failures = 1 / (12 - 4)
    assert without_failures + 0.05 * delay_per_failure_rate(4, 1 / 12, 1, 0.05, 1, 1) == pytest.approx(0.2205, abs=5e-5)
    assert stay(4, 1 / 12, 0, 0.05, 1, 0) == pytest.approx(0.154, abs=5e-4)


@pytest.mark.parametrize(
    "values", [(4, 1 / 12, 1, 0.05, 1, 1), (6, 1 / 12, 0.5, 0.2, 0.5, 1.5), (2, 0.2, 0, 0.1, 2, 0)]
)
def test_extra_delay_agrees_with_a_discrete_event_simulation(values):
    trains, passing, pass_cv, failures, restoring, restore_cv = values
    extra = [
        mean_stay(seed, 4000, *values) - mean_stay(seed, 4000, trains, passing, pass_cv, 0, restoring, restore_cv)
        for seed in range(24)
    ]
    error = np.std(extra, ddof=1) / np.sqrt(len(extra))
    assert error < 0.05 * np.mean(extra)
    assert failures * delay_per_failure_rate(*values) == pytest.approx(np.mean(extra), abs=3 * error)


def test_throughput_weighs_the_ways_past_a_failure():
    steady = expm(generator(4, 12, 0.05, 1) * 500)[0]
    k = steady[1] * steady[2]

    def g(hours):
        return 1 / (1 / 4 + hours)

    assert throughput(4, 1 / 12, 0.05, 1, Routes()) == pytest.approx((1 - k) * g(1 / 12) + k * g(13 / 12))
    expected = (1 - k) * g(1 / 12) + k * (0.6 * (0.3 * g(13 / 12) + 0.7 * g(0.5)) + 0.4 * g(0.2))
    assert throughput(4, 1 / 12, 0.05, 1, Routes(0.6, 0.3, 0.5, 0.2)) == pytest.approx(expected)


def test_the_worked_example_has_its_published_figures():
    result = performance(as_sections(VALUES))
    assert result.availability == pytest.approx(0.995907, abs=5e-7)
    assert result.capacity_trains_per_day == pytest.approx(286.821, abs=5e-4)
    assert result.extra_delay_hours == pytest.approx(0.0134745, abs=5e-8)
    assert result.annual_damage == pytest.approx(1_107_156, abs=0.5)
    assert result.damage_per_failure == pytest.approx(46_131, abs=0.5)


def test_only_blocking_failures_enter_the_queue_but_all_lower_availability():
    result = performance(as_sections(VALUES | {"blocking_share": 0.25}))
    expected = stay(6, 1 / 12, 0.5, 6 / 8760, 1.5, 1) - stay(6, 1 / 12, 0.5, 0, 1.5, 1)
    assert result.extra_delay_hours == pytest.approx(expected)
    assert result.damage_per_failure == pytest.approx(1.35 * 1158 * expected * 6 * 8760 / 24)
    assert result.availability == pytest.approx(0.995907, abs=5e-7)


def test_a_budget_of_a_million_permits_the_published_rate():
    rate = permitted_failures(1e6, 46_131.5, 0.9)
    assert rate == pytest.approx(16.2436, abs=5e-5)
    assert poisson.cdf(21, rate) == pytest.approx(0.9)
    assert steady_availability(rate / 8760, 1.5) == pytest.approx(0.997226, abs=5e-7)


@pytest.mark.parametrize(("budget", "damage", "failures"), [(0.3, 0.1, 3), (0, 5, 0), (4.99, 5, 0)])
def test_a_budget_affords_whole_failures(budget, damage, failures):
    assert poisson.cdf(failures, permitted_failures(budget, damage, 0.8)) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("actual", "design", "decision"),
    [
        (0.99, 0.99, "keep"),
        (0.995, np.nan, "keep"),
        (0.995, 0.999, "keep_and_watch"),
        (0.999, 0.995, "keep_and_economise"),
        (0.995, 0.98, "keep_and_plan_modernisation"),
        (0.98, 0.99, "improve_maintenance"),
        (0.98, 0.97, "modernise"),
        (0.97, 0.98, "modernise_and_improve_maintenance"),
        (0.98, np.nan, "improve_maintenance_or_modernise"),
        (np.nan, 0.99, ""),
    ],
)
def test_the_decision_follows_from_the_three_availabilities(actual, design, decision):
    assert decide(np.array([actual]), np.array([0.99]), np.array([design])) == [decision]
