import numpy as np
import pytest
from scipy import integrate, stats

from pipeline.life.laws import LAWS, make_law

CASES = {
    "exponential": ({"rate": 4e-4}, stats.expon(scale=2500)),
    "weibull": ({"shape": 1.7, "scale": 1920}, stats.weibull_min(1.7, scale=1920)),
    "normal": ({"mu": 955.3, "sigma": 630.5}, stats.norm(955.3, 630.5)),
    "truncated_normal": ({"mu": 1700, "sigma": 900}, stats.truncnorm(-1700 / 900, np.inf, 1700, 900)),
    "lognormal": ({"mu": 7, "sigma": 0.8}, stats.lognorm(0.8, scale=np.exp(7))),
    "gamma": ({"shape": 4, "rate": 0.007}, stats.gamma(4, scale=1 / 0.007)),
    "rayleigh": ({"sigma": 600}, stats.rayleigh(scale=600)),
}


def example(name):
    return make_law(name, **(CASES[name][0] if name in CASES else {"mean": 1500}))


@pytest.mark.parametrize(
    ("name", "age", "survival", "mean"),
    [
        ("exponential", 500, 0.818731, 2500),
        ("weibull", 1000, 0.718993, 1713.109),
        ("normal", 500, 0.764891, 955.3),
        ("truncated_normal", 1000, 0.805371, 1762.141),
        ("gamma", 400, 0.691937, 571.429),
        ("rayleigh", 500, 0.706648, 751.988),
    ],
)
def test_the_handbook_values_are_reproduced(name, age, survival, mean):
    assert example(name).survival(age) == pytest.approx(survival, abs=1e-6)
    assert example(name).mean() == pytest.approx(mean, abs=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_every_function_agrees_with_scipy(name):
    law, oracle = example(name), CASES[name][1]
    t, q = np.array([-5, 0, 1, 300, 1000, 5000]), np.array([1e-6, 0.1, 0.5, 0.999])
    assert law.survival(t) == pytest.approx(oracle.sf(t), rel=1e-10, abs=0)
    assert law.unreliability(t) == pytest.approx(oracle.cdf(t), rel=1e-10, abs=0)
    assert law.density(t) == pytest.approx(oracle.pdf(t), rel=1e-10, abs=0)
    assert law.hazard(t) == pytest.approx(oracle.pdf(t) / oracle.sf(t), rel=1e-10, abs=0)
    assert law.quantile(q) == pytest.approx(oracle.ppf(q), rel=1e-8)
    assert law.conditional_survival(300, 1000) == pytest.approx(oracle.sf(1000) / oracle.sf(300))
    assert law.mean() == pytest.approx(oracle.mean())


def test_the_cosine_distribution_has_its_stated_spread_and_bounded_support():
    law = make_law("cosine", mean=1)
    second_moment = integrate.quad(lambda t: t * t * law.density(t), 0, np.pi / 2)[0]
    assert np.sqrt(second_moment - 1) == pytest.approx(0.3763, abs=1e-4)
    assert law.survival([0, 1, 2]) == pytest.approx([1, np.cos(1), 0])
    assert law.hazard(1) == pytest.approx(np.tan(1))
    assert law.quantile([0.5, 1]) == pytest.approx([np.pi / 3, np.pi / 2])


@pytest.mark.parametrize("name", [name for name in LAWS if name != "normal"])
def test_a_tiny_unreliability_keeps_its_precision(name):
    law = example(name)
    age = 3.0 if name == "lognormal" else 1e-9
    assert law.unreliability(age) == pytest.approx(integrate.quad(law.density, 0, age, epsabs=0)[0], rel=1e-7, abs=0)


@pytest.mark.parametrize("name", LAWS)
def test_nothing_survives_for_ever_and_a_number_gives_a_number(name):
    law = example(name)
    assert (law.survival(np.inf), law.density(np.inf)) == (0, 0)
    for value in (law.survival(9), law.density(9), law.hazard(9), law.cumulative_hazard(9), law.quantile(0.2)):
        assert isinstance(value, float)


def test_the_gamma_hazard_is_known_where_survival_underflows():
    assert make_law("gamma", shape=2, rate=1).hazard(5000) == pytest.approx(5000 / 5001, rel=1e-10)


@pytest.mark.parametrize("name", LAWS)
def test_an_uplift_raises_mu_alone_for_the_normal_distributions_and_else_the_time_scale(name):
    law = example(name)
    if name in ("normal", "truncated_normal"):
        assert law.uplifted(1.2).parameters == pytest.approx({"mu": 1.2 * law.mu, "sigma": law.sigma})
    else:
        assert law.uplifted(1.2).survival(600) == pytest.approx(law.survival(500))


@pytest.mark.parametrize(
    ("name", "parameters", "remedy"),
    [
        ("weibul", {}, "Choose from"),
        ("weibull", {"shape": 2}, "takes shape and scale"),
        ("weibull", {"shape": 2, "scale": 0}, "scale must be a finite number above zero"),
        ("normal", {"mu": "soon", "sigma": 1}, "mu must be a number"),
    ],
)
def test_a_wrong_distribution_is_refused_with_a_remedy(name, parameters, remedy):
    with pytest.raises(ValueError, match=remedy):
        make_law(name, **parameters)


@pytest.mark.parametrize("mu", [-2000, -1, 0, 1, 240])
def test_a_truncated_distribution_whose_mu_hardly_bears_on_its_mean_still_gains_in_full(mu):
    law = make_law("truncated_normal", mu=mu, sigma=500)
    assert law.uplifted(1.3).mean() == pytest.approx(1.3 * stats.truncnorm(-mu / 500, np.inf, mu, 500).mean())
