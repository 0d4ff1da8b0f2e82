import numpy as np
import pytest
from scipy import optimize, special, stats

from pipeline.life import fitting, likelihoods, solvers
from pipeline.life.confidence import mean_estimate, parameter_estimates, quantile_estimate
from pipeline.life.fitting import fit_law
from pipeline.life.laws import LAWS
from pipeline.life.lives import lives_of
from pipeline.life.special_functions import log_upper_gamma
from tests.life.classics import cases
from tests.life.oracles import log_likelihood, mixed_lives, weibull_by_profile

TWO_PARAMETERS = [name for name, law in LAWS.items() if len(law.parameter_names) == 2]


def fitted(name, **rows):
    fits = fit_law(name, lives_of(**rows))
    assert fits.status[0] == "ok"
    return fits, np.array([values[0] for values in fits.law.parameters.values()])


def assert_is_the_maximum(name, **rows):
    """The oracle gives the same log-likelihood at the fit, and nothing higher around it, near or far."""
    fits, parameters = fitted(name, **rows)
    assert log_likelihood(name, parameters, **rows) == pytest.approx(fits.log_likelihood[0], rel=1e-9, abs=1e-7)
    rng = np.random.default_rng(0)
    others = [parameters[:, None] * np.exp(rng.normal(size=(len(parameters), 60)) * np.geomspace(1e-5, 1, 60))]
    others.append(np.array(list(fits.draws(rng, 60).parameters.values()))[..., 0])
    assert log_likelihood(name, np.hstack(others)[..., None], **rows).max() <= fits.log_likelihood[0] + 1e-7
    return parameters


def test_classic_data_sets_give_the_answers_of_r(shared_data):
    compared = 0
    for _, rows, expected in cases(shared_data):
        lives = lives_of(**{name: rows[name].to_numpy() for name in rows.columns[1:]})
        for law, answer in expected.items():
            fits = fit_law(law, lives)
            assert fits.log_likelihood[0] == pytest.approx(answer["loglik"], rel=1e-9)
            for name, found in parameter_estimates(fits).items():
                assert found.value[0] == pytest.approx(answer[name], rel=1e-6)
                assert found.std_error[0] == pytest.approx(answer[f"se_{name}"], rel=1e-4)
            if "mean" in answer:
                assert mean_estimate(fits).value[0] == pytest.approx(answer["mean"], rel=1e-5)
                assert quantile_estimate(fits, 0.1).value[0] == pytest.approx(answer["b10"], rel=1e-5)
            compared += 1
    assert compared == 62


def test_closed_forms_worked_by_hand():
    rows = {"age": [4, 1, 3, 2], "failed": [False, True, True, True], "entry_age": [1, 0, 0, 0]}
    fits, [rate] = fitted("exponential", **rows)
    assert (rate, fits.log_likelihood[0]) == pytest.approx((3 / 9, 3 * np.log(1 / 3) - 3))
    assert fitted("rayleigh", **rows)[1] == pytest.approx([np.sqrt(29 / 6)])
    assert fitted("normal", age=[2, 4, 9])[1] == pytest.approx([5, np.sqrt(26 / 3)])
    assert fitted("cosine", age=[2, 4, 9])[1] == pytest.approx([18 / np.pi])


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("n", [12, 400])
def test_every_kind_of_censoring_at_once_reaches_the_maximum(name, n):
    assert_is_the_maximum(name, **mixed_lives(np.random.default_rng(n), n, shape=2.5))


@pytest.mark.parametrize("name", [name for name in LAWS if name != "cosine"])
def test_standard_errors_are_those_of_the_observed_information(name):
    rows = mixed_lives(np.random.default_rng(1), 80)
    fits, parameters = fitted(name, **rows)
    steps = np.diag(parameters * 1e-4)

    def second(a, b):
        corners = [i * j * log_likelihood(name, parameters + i * a + j * b, **rows) for i in (-1, 1) for j in (-1, 1)]
        return sum(corners) / (4 * a.sum() * b.sum())

    expected = np.sqrt(np.diag(np.linalg.inv([[-second(a, b) for a in steps] for b in steps])))
    assert [x.std_error[0] for x in parameter_estimates(fits).values()] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", LAWS)
def test_no_failures_give_no_numbers(name):
    fits = fit_law(name, lives_of([5, 9], failed=False, n_groups=2))
    assert list(fits.status) == ["no_failures"] * 2
    assert np.isnan([fits.log_likelihood, *fits.law.parameters.values()]).all()


@pytest.mark.parametrize("name", TWO_PARAMETERS)
@pytest.mark.parametrize(
    "rows",
    [
        {"age": [3, 5, 9, 9], "failed": [False, False, True, True]},
        {"age": [7]},
        {"age": [0.3, 0.1 + 0.2]},
        {"age": [0, 10], "failed": [True, False], "age_upper": [10, np.nan], "count": [3, 20]},
        {"age": [1, 2], "age_upper": [2, 3]},
        {"age": [0, 10, 0, 20], "failed": [1, 0, 1, 0], "age_upper": [10, np.nan, 20, np.nan], "count": [6, 4, 3, 7]},
    ],
    ids=["all at the largest age", "one life", "equal but for rounding", "one inspection", "touching", "fewer later"],
)
def test_a_likelihood_without_a_maximum_gives_no_numbers(name, rows):
    fits = fit_law(name, lives_of(**rows))
    assert fits.status[0] == "no_maximum"
    assert np.isnan([fits.log_likelihood, *fits.law.parameters.values()]).all()


@pytest.mark.parametrize("name", LAWS)
def test_units_all_found_failed_have_no_maximum(name):
    assert fit_law(name, lives_of([0, 0], age_upper=[4, 9])).status[0] == "no_maximum"


def test_a_falling_hazard_sends_the_truncated_normal_distribution_to_its_exponential_limit():
    assert fit_law("truncated_normal", lives_of([1, 2, 3, 5, 40, 200])).status[0] == "no_maximum"


@pytest.mark.parametrize("name", TWO_PARAMETERS)
def test_left_truncated_lives_that_fail_only_at_once_have_no_maximum(name):
    lives = lives_of([100.1, 100.2, 100.4, 900, 1000], failed=[1, 1, 1, 0, 0], entry_age=100)
    assert fit_law(name, lives).status[0] == "no_maximum"


@pytest.mark.parametrize("name", LAWS)
def test_one_failure_age_with_later_survivors_has_a_maximum(name):
    assert_is_the_maximum(name, age=[100.0, 130.0], failed=[True, False], count=[2, 5])


@pytest.mark.parametrize("name", ["weibull", "lognormal", "normal", "gamma"])
def test_two_failures_among_200_lives_always_reach_the_maximum(name):
    rng = np.random.default_rng(2)
    life = np.sort(1000 * rng.weibull(rng.uniform(0.7, 4, (80, 1)), (80, 200)), axis=1)
    age, failed = np.minimum(life, life[:, 2:3] * 0.999), np.arange(200) < 2
    age[:, 2:] *= rng.uniform(0.3, 1, (80, 198)) ** (np.arange(198) > 0)
    lives = lives_of(age.ravel(), np.tile(failed, 80), group=np.repeat(np.arange(80), 200))
    fits = fit_law(name, lives)
    has_maximum = age.max(axis=1) > age[:, 0]
    assert (fits.is_ok == has_maximum).all()
    parameters = np.array(list(fits.law.parameters.values()))[..., None]
    assert log_likelihood(name, parameters, age, failed) == pytest.approx(fits.log_likelihood)
    for step in [[1.001, 1], [0.999, 1], [1, 1.001], [1, 0.999]]:
        beside = log_likelihood(name, parameters * np.reshape(step, (2, 1, 1)), age, failed)
        assert (beside <= fits.log_likelihood).all()
    if name == "weibull":
        assert pytest.approx(np.array([weibull_by_profile(x, failed) for x in age]), rel=1e-6) == parameters[..., 0].T


def test_left_truncation_with_ages_near_200_000():
    rng = np.random.default_rng(4)
    entry = rng.uniform(190_000, 200_000, 300)
    life = 200_000 * ((entry / 200_000) ** 12 + rng.exponential(size=300)) ** (1 / 12)
    rows = {"age": np.minimum(life, entry + 15_000), "failed": life < entry + 15_000, "entry_age": entry}
    assert fitted("weibull", **rows)[1] == pytest.approx(weibull_by_profile(**rows), rel=1e-7)
    for name in LAWS:
        assert_is_the_maximum(name, **rows)


@pytest.mark.parametrize("shape", [0.05, 400, 1e6])
def test_gamma_of_an_extreme_shape(shape):
    life = np.random.default_rng(5).gamma(shape, 3, 60)
    gap = np.log(life.mean()) - np.log(life).mean()
    expected = optimize.brentq(lambda k: np.log(k) - special.digamma(k) - gap, shape / 10, shape * 10)
    assert fitted("gamma", age=life)[1] == pytest.approx([expected, expected / life.mean()], rel=1e-6)
    assert_is_the_maximum("gamma", age=np.minimum(life, np.median(life)), failed=life < np.median(life))


def test_the_gamma_tail_of_a_huge_shape_is_a_poisson_sum():
    ages = 200_000 + 447 * np.array([-6.0, -3, 0, 0.2, 2, 30])
    expected = special.logsumexp(stats.poisson.logpmf(np.arange(170_000, 200_000)[:, None], ages), axis=0)
    assert log_upper_gamma(200_000, ages) == pytest.approx(expected, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "exponential"])
def test_sparse_intervals_across_orders_of_magnitude(name):
    assert_is_the_maximum(name, age=np.array([1.0, 10, 1e3, 1e5]), age_upper=np.array([10.0, 100, 1e4, 1e7]))


@pytest.mark.parametrize("name", TWO_PARAMETERS)
def test_inspections_that_nearly_separate_failed_from_working(name):
    found_at = np.linspace(5, 900, 400)
    failed = (found_at > 456) ^ np.isin(np.arange(400), [200, 203])
    rows = {"age": np.where(failed, 0, found_at), "failed": failed, "age_upper": np.where(failed, found_at, np.nan)}
    assert_is_the_maximum(name, **rows)


@pytest.mark.parametrize("name", LAWS)
def test_a_very_narrow_interval_is_an_exact_failure(name):
    age = np.array([300.0, 500, 560, 700, 900])
    assert fitted(name, age=age, age_upper=age * (1 + 1e-11))[1] == pytest.approx(fitted(name, age=age)[1], rel=1e-5)


def test_a_cosine_corner_with_left_truncation_is_found_and_has_no_standard_error():
    rows = {"age": [8.0, 5], "failed": [True, False], "entry_age": [7.5, 4.9], "age_upper": [9, np.nan]}
    assert assert_is_the_maximum("cosine", **rows) == pytest.approx(18 / np.pi)
    assert np.isnan(parameter_estimates(fitted("cosine", **rows)[0])["mean"].std_error[0])


def test_the_cosine_maximum_can_be_a_corner_at_the_end_of_an_interval():
    assert assert_is_the_maximum("cosine", age=[1, 2, 3], age_upper=[2, 3, 4], count=[3, 5, 7]) == pytest.approx(
        8 / np.pi
    )


@pytest.mark.parametrize("name", TWO_PARAMETERS)
def test_the_scipy_search_finds_what_newton_leaves(name, monkeypatch):
    rows = mixed_lives(np.random.default_rng(6), 30)
    searched, search = [], fitting.grid_search
    monkeypatch.setattr(solvers, "_MOST_NEWTON_STEPS", 2)
    monkeypatch.setattr(solvers, "_AGES_AT_ONCE", 400)
    monkeypatch.setattr(fitting, "grid_search", lambda likelihood: searched.append(likelihood) or search(likelihood))
    assert_is_the_maximum(name, **rows)
    assert searched


def test_a_maximum_that_cannot_be_verified_is_failed(monkeypatch):
    monkeypatch.setattr(solvers, "_MOST_NEWTON_STEPS", 0)
    fits = fit_law("weibull", lives_of([3, 5, 9]))
    assert fits.status[0] == "failed"
    assert np.isnan(fits.law.shape[0])


@pytest.mark.parametrize("name", ["weibull", "gamma", "rayleigh"])
def test_a_new_distribution_is_fitted_from_its_own_formulas(name, monkeypatch):
    monkeypatch.delitem(likelihoods._SPECIALISED, name)
    assert_is_the_maximum(name, **mixed_lives(np.random.default_rng(7)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"age": [5, -1]}, "Row 1 .* age must be a finite number"),
        ({"age": [np.nan]}, "age must be a finite number"),
        ({"age": [5], "entry_age": [6]}, "entry_age is above"),
        ({"age": [5], "age_upper": [4]}, "age_upper is below"),
        ({"age": [5], "age_upper": [6], "failed": False}, "did not fail"),
        ({"age": [5, 6, 7], "count": [1, -1, -2]}, "Row 1 .* and 1 more: count"),
    ],
)
def test_impossible_lives_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        lives_of(**rows)
