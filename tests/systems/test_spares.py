"""Warm standby, and the curves of the redundancy schemes."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from pipeline.life.laws import make_law
from pipeline.systems.limits import StructureError
from pipeline.systems.tree import read_structure
from tests.projects import build
from tests.systems.models import exponential, figures, life, normal, weibull
from tests.systems.project_files import SYSTEMS_ONLY, of_system, system

MODULE = {"x": "law = 'exponential', rate = 6e-4"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    toml = system("four", "series(copies(x, 4))", MODULE, "mission_time = 1000\nspares = 2")
    toml += system("warm", "warm_standby(0.3, copies(x, 3))", MODULE, "mission_time = 2000\nspares = 0")
    return build(tmp_path_factory.mktemp("spares"), toml=toml, **SYSTEMS_ONLY)


def test_warm_standby_gives_the_handbooks_figures(built):
    assert of_system(built, "warm", "reliability, mean_life") == approx((0.803542, 3990.385), rel=1e-6)


def test_each_schemes_curve_follows_its_closed_form(built):
    curves = built.frame("from mart.redundancy_curves where spares in (0, 2) order by age")
    t = curves["age"].unique().sort().to_numpy()
    forms = {
        "none": lambda t: np.exp(-24e-4 * t),
        "whole_active": lambda t: 1 - (-np.expm1(-24e-4 * t)) ** 3,
        "element_active": lambda t: (1 - (-np.expm1(-6e-4 * t)) ** 3) ** 4,
        "whole_standby": lambda t: stats.poisson.cdf(2, 24e-4 * t),
        "element_standby": lambda t: stats.poisson.cdf(2, 6e-4 * t) ** 4,
    }
    assert t[0] == 0 and 1000 in t and forms["element_standby"](t[-1]) < 0.01
    for scheme, p in forms.items():
        curve = curves.filter(scheme=scheme)
        assert curve["reliability"].to_numpy() == approx(p(t), rel=1e-8)
        assert curve["failure_rate"].to_numpy()[1:] == approx(np.log(p(t[1:] - 0.5) / p(t[1:] + 0.5)), rel=1e-4)


@pytest.mark.parametrize("pace", [0, 1e-9, 0.05, 0.5, 0.999, 1])
@pytest.mark.parametrize(("first", "second"), [(0.5, 0.6), (3, 0.5), (12, 6)])
def test_a_warm_pair_agrees_with_plain_integration(pace, first, second):
    a, b = stats.weibull_min(first, scale=800), stats.weibull_min(second, scale=500)

    def reliability(t):
        taken_over = integrate.quad(
            lambda q: np.exp(-(((t - (1 - pace) * 800 * (-np.log1p(-q)) ** (1 / first)) / 500) ** second)),
            *(0, a.cdf(t)),
            epsabs=1e-11,
            epsrel=1e-11,
            limit=200,
        )
        return a.sf(t) + taken_over[0]

    p, q, hazard, _ = figures(
        life(f"warm_standby({pace:.9f}, a, b)", a=weibull(first, 800), b=weibull(second, 500)), 850
    )
    assert p >= b.sf(850) and (p, q) == approx((reliability(850), 1 - reliability(850)), abs=1e-6)
    assert hazard == approx(np.log(reliability(849.9) / reliability(850.1)) / 0.2, rel=1e-4)


def test_unlike_warm_spares_agree_with_a_simulation():
    rng, n = np.random.default_rng(1), 400_000
    draws = [
        np.maximum(rng.normal(600, 500, n), 0),
        np.minimum(900 * rng.weibull(3, n), rng.exponential(2000, n)),
        rng.lognormal(6, 0.8, n),
    ]
    now = np.zeros(n)
    for whole_life in draws:
        now += np.maximum(whole_life - 0.4 * now, 0)
    laws = {"a": normal(600, 500), "b": weibull(3, 900), "c": exponential(5e-4)}
    whole = life("warm_standby(0.4, a, series(b, c), d)", **laws, d=make_law("lognormal", mu=6, sigma=0.8))
    p, _, _, mean = figures(whole, 1200)
    assert (p, mean) == (approx(np.mean(now > 1200), abs=0.003), approx(now.mean(), rel=0.003))


@pytest.mark.parametrize("text", ["a, b", "1.5, a, b", "-0.3, a, b", "nan, a, b", "30%, a, b"])
def test_a_pace_that_is_no_share_is_refused_with_the_form_to_write(text):
    with pytest.raises(StructureError, match=r"Write it as warm_standby\(0.3, a, b\)"):
        read_structure(f"warm_standby({text})")
