"""Reliability, hazard and mean life against closed forms and plain numerical integration."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from pipeline.life.laws import make_law
from pipeline.systems.figures import curve, curve_ages, mean_lives_of_draws, round_below
from pipeline.systems.model import LifeFactory
from pipeline.systems.redundancy import with_spares
from pipeline.systems.sensitivity import sensitivity
from tests.systems.models import BRIDGE, exponential, figures, life, model, normal, weibull

LAWS = {
    "early weibull": (weibull(0.5, 800), stats.weibull_min(0.5, scale=800)),
    "steep weibull": (weibull(9, 700), stats.weibull_min(9, scale=700)),
    "lognormal": (make_law("lognormal", mu=6, sigma=1.2), stats.lognorm(1.2, scale=np.exp(6))),
    "gamma": (make_law("gamma", shape=3, rate=0.004), stats.gamma(3, scale=250)),
    "truncated": (make_law("truncated_normal", mu=300, sigma=500), stats.truncnorm(-0.6, np.inf, 300, 500)),
    "rayleigh": (make_law("rayleigh", sigma=600), stats.rayleigh(scale=600)),
}


def test_a_tiny_unreliability_keeps_its_precision():
    q = -np.expm1(-1e-9)
    laws = {f"x{index}": exponential(1e-9) for index in range(1, 6)}
    assert figures(life("parallel(copies(x1, 3))", **laws), 1)[1] == approx(q**3, rel=1e-14, abs=0)
    assert figures(life("k_of_n(2, x1, x2, x3)", **laws), 1)[1] == approx(3 * q**2 - 2 * q**3, rel=1e-14, abs=0)
    assert figures(life(BRIDGE, **laws), 1)[1] == approx(2 * q**2 + 2 * q**3 - 5 * q**4, rel=1e-14, abs=0)
    assert figures(life("series(copies(x, 3))", x=exponential(1e-15)), 1)[1] == approx(3e-15, rel=1e-14, abs=0)


def test_the_hazard_of_a_very_reliable_system_keeps_its_precision():
    laws = {f"x{index}": exponential(1e-12) for index in range(1, 6)}
    assert figures(life(BRIDGE, **laws), 1)[2] == approx(4e-24, rel=1e-9, abs=0)


def test_a_series_that_is_all_but_sure_to_fail_still_has_its_hazard():
    reliability, _, hazard, mean = figures(life("series(copies(x, 5000))", x=exponential(1e-3)), 1000)
    assert (reliability, hazard, mean) == (0, approx(5), approx(0.2))


@pytest.mark.parametrize("shape", [0.15, 0.5, 1, 4, 300])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e12])
def test_mean_life_is_found_at_any_scale_and_steepness(shape, scale):
    expected = scale * 3 ** (-1 / shape) * special.gamma(1 + 1 / shape)
    assert figures(life("series(copies(x, 3))", x=weibull(shape, scale)), 1)[3] == approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [0.3, 0.8, 1.5, 4, 60])
@pytest.mark.parametrize("scatter", [0.001, 0.05, 2])
def test_the_means_of_drawn_distributions_are_good_to_a_hundredth_of_their_scatter(shape, scatter):
    scales = 700 * np.random.default_rng(1).lognormal(0, scatter, 50)
    factor = special.gamma(1 + 1 / shape)
    found = mean_lives_of_draws(weibull(shape, scales[:, None]).survival, 700 * factor)
    assert found == approx(scales * factor, rel=min(scatter / 100, 1e-3))


def test_lives_far_apart_both_count_towards_the_mean():
    mean = figures(life("parallel(a, b)", a=exponential(1), b=exponential(1e-4)), 1)[3]
    assert mean == approx(1 + 1e4 - 1 / 1.0001, rel=1e-9)


def test_a_system_that_may_last_for_ever_has_no_mean_life():
    assert np.isnan(figures(life("parallel(a, b)", a=exponential(1), b=1.0), 1)[3])


@pytest.mark.parametrize(("first", "second"), list(zip(LAWS, [*list(LAWS)[1:], "early weibull"], strict=True)))
def test_standby_is_the_convolution_of_any_two_distributions(first, second):
    (a, of_a), (b, of_b) = LAWS[first], LAWS[second]
    whole = life("standby(a, b)", a=a, b=b)
    # Over the first life's probability the integrand is bounded, whatever its density does at zero.
    q = integrate.quad(lambda u: of_b.cdf(900 - of_a.ppf(u)), 0, of_a.cdf(900), epsabs=1e-10)[0]
    _, unreliability, hazard, mean = figures(whole, 900)
    assert (unreliability, mean) == (approx(q, rel=1e-7), approx(of_a.mean() + of_b.mean(), rel=1e-7))
    before, at, after = curve(whole, np.array([1, 2, 899.9, 900, 900.1])).reliability[2:]
    assert (at, hazard) == (approx(1 - q, rel=1e-7), approx((before - after) / 0.2 / at, rel=1e-5))


def test_standby_of_unlike_exponentials_has_its_closed_form():
    rates = np.array([1e-3, 2.5e-3, 7e-3])
    weights = np.array([np.prod([other / (other - rate) for other in rates if other != rate]) for rate in rates])
    whole = life("standby(a, b, c)", **dict(zip("abc", map(exponential, rates), strict=True)))
    for age in (100, 2000, 20_000):
        p, _, hazard, _ = figures(whole, age)
        expected = weights @ np.exp(-rates * age)
        assert (p, hazard) == approx((expected, weights * rates @ np.exp(-rates * age) / expected), rel=1e-6, abs=0)
    assert figures(whole, 1e-4)[1] == approx(rates.prod() * 1e-12 / 6, rel=1e-5, abs=0)


def test_standby_of_narrow_normal_distributions_is_normal():
    p, _, _, mean = figures(life("standby(copies(x, 5))", x=normal(1000, 10)), 5020)
    assert (p, mean) == approx((stats.norm.sf(20 / 10 / 5**0.5), 5000), rel=1e-6)


def test_a_normal_spare_may_be_dead_when_switched_on_but_takes_no_time_back():
    law = stats.norm(500, 600)
    expected = (
        law.sf(700) + law.cdf(0) * law.sf(700) + integrate.quad(lambda s: law.pdf(s) * law.sf(700 - s), 0, 700)[0]
    )
    p, _, _, mean = figures(life("standby(copies(x, 2))", x=normal(500, 600)), 700)
    assert (p, mean) == approx((expected, 2 * integrate.quad(law.sf, 0, 9000)[0]), rel=1e-7)


def test_standby_of_distributions_with_bounded_support():
    whole = life("standby(copies(x, 2))", x=make_law("cosine", mean=1))
    assert figures(whole, 1)[::3] == approx((np.cos(1) + np.sin(1) / 2, 2), rel=1e-6)
    assert figures(whole, 3.2)[:2] == approx((0, 1))


@pytest.mark.parametrize("mean", [192.43964025783268, *np.geomspace(0.7, 9000, 5)])
def test_a_sum_of_lives_with_bounded_support_comes_to_an_end(mean):
    whole = life("standby(copies(x, 3))", x=make_law("cosine", mean=mean))
    assert figures(whole, 1)[3] == approx(3 * mean, rel=1e-6)


def test_standby_takes_whole_structures_as_spares():
    whole = life("standby(parallel(a, b), c)", a=exponential(1), b=exponential(2), c=weibull(2, 1))
    assert figures(whole, 1)[3] == approx(1 + 1 / 2 - 1 / 3 + special.gamma(1.5), rel=1e-7)


@pytest.mark.parametrize(
    ("scheme", "text"),
    [
        ("whole_active", "parallel(copies(series(a, parallel(b, c)), 3))"),
        ("whole_standby", "standby(copies(series(a, parallel(b, c)), 3))"),
        ("element_active", "series(parallel(copies(a, 3)), parallel(copies(b, 3), copies(c, 3)))"),
        ("element_standby", "series(standby(copies(a, 3)), parallel(standby(copies(b, 3)), standby(copies(c, 3))))"),
    ],
)
def test_a_scheme_is_the_structure_that_it_stands_for(scheme, text):
    laws = {"a": weibull(1.5, 900), "b": normal(600, 300), "c": exponential(2e-3)}
    backed = with_spares(life("series(a, parallel(b, c))", **laws), scheme, 2, LifeFactory())
    assert figures(backed, 800) == approx(figures(life(text, **laws), 800), rel=1e-8)


def test_sensitivity_equals_computing_each_raised_system_afresh():
    text = "series(k_of_n(2, a, copies(b, 2)), parallel(a, standby(c, d)), average(e, f), inner)"

    def system(factors):
        a, b, c, d, e, f, inner = (factors.get(name, 1) for name in (*"abcdef", "inner"))
        nested = model("parallel(copies(g, 2))", g=exponential(1e-3 / inner))
        laws = {"a": weibull(2, 900 * a), "b": exponential(1e-3 / b), "c": weibull(1.4, 500 * c), "inner": nested}
        return model(text, **laws, d=exponential(2e-3 / d), e=normal(900 * e, 300), f=normal(1500 * f, 500))

    plain, factory = system({}), LifeFactory()
    found = sensitivity(plain, factory.system(plain), factory, 400)
    assert not found.reasons
    for row, block in enumerate(found.blocks):
        raised = system(dict.fromkeys(plain.parts if block == "all blocks" else [block], 1.2))
        expected = figures(LifeFactory().system(raised), 400)[::3]
        assert (found.reliability[row, 3], found.mean_life[row, 3]) == approx(expected, rel=1e-7), block


def test_a_curve_runs_in_round_steps_until_one_in_a_hundred_is_left():
    ages = curve_ages(life("x", x=exponential(1)), 1.0)
    assert ages[:4].tolist() == [0, 0.1, 0.2, 0.3]
    assert np.log(100) <= ages[-1] < 1.15 * np.log(100)
    assert [round_below(value) for value in (0.3, 999.9999999, 1999, 570.7)] == [0.2, 1000, 1000, 500]
