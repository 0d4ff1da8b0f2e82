from math import exp

import pytest
from pytest import approx

from pipeline.errors import RailrelError
from pipeline.project.loader import load_project
from tests.projects import build, write_project
from tests.report.pages import page_of
from tests.systems.project_files import SYSTEMS_ONLY, fixed, system

FUEL = system("fuel", "series(x1, x2, x3, x4, x5)", fixed(0.8, 0.7, 0.9, 0.95, 0.9))
RATES = {"a": "law = 'exponential', rate = 1e-3", "b": "law = 'exponential', rate = 2e-3"}
FIGURES = "select reliability, gain, qualitative_gain, quantitative_gain from mart.improvements where improvement = ?"


def improvement(name, keys):
    return f"[[system.improvement]]\nname = '{name}'\n{keys}\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    at_100 = "mission_time = 100\nspares = 0\nsensitivity_curves = 1"
    tables = [
        system("base", "series(x1, x2, x3, x4, x5)", fixed(*[0.5] * 5)),
        improvement(
            "paper", "reliability = { x1 = 0.8, x2 = 0.7, x3 = 0.9, x4 = 0.95, x5 = 0.9 }\nduplicate = ['x1', 'x2']"
        ),
        FUEL,
        improvement("worse", "reliability = { x4 = 0.5 }"),
        system("rates", "series(a, copies(b, 2))", RATES, at_100),
        improvement("longer", "uplift_percent = { b = 100 }"),
        improvement("both", "uplift_percent = { b = 100 }\nduplicate = ['a']"),
        system("spare", "standby(a, b)", RATES, at_100),
        improvement("fixed spare", "reliability = { b = 0.9 }"),
        system("safe", "parallel(copies(x1, 3))", fixed(0.999999)),
        improvement("safer", "duplicate = ['x1']"),
    ]
    return build(tmp_path_factory.mktemp("improvements"), toml="".join(tables), **SYSTEMS_ONLY)


def test_the_fuel_system_has_krasheninins_qualitative_and_quantitative_gains(built):
    assert built.one(FIGURES, "paper") == approx((0.672235, 0.672235 - 0.03125, 0.39967, 0.241315), abs=1e-6)


def test_a_longer_life_and_a_duplicate_follow_the_closed_forms(built):
    before, longer, both = exp(-0.5), exp(-0.3), 2 * exp(-0.3) - exp(-0.4)
    assert built.one(FIGURES, "longer") == approx((longer, longer - before, longer - before, 0))
    assert built.one(FIGURES, "both") == approx((both, both - before, longer - before, both - longer))
    mean_life = built.one("select mean_life from mart.improvements where improvement = 'both'")
    assert mean_life == approx(2 / 3e-3 - 1 / 4e-3)


def test_a_gain_keeps_its_precision_in_a_very_reliable_system(built):
    assert built.one(FIGURES, "safer")[1] == approx(1e-18, rel=1e-6, abs=0)


def test_a_loss_and_an_impossible_change_say_so_and_leave_the_system_its_figures(built):
    reasons = dict(built.rows("select improvement, reason from mart.improvements"))
    assert "lowers the reliability" in reasons["worse"]
    assert built.one(FIGURES, "fixed spare")[0] is None and "standby" in reasons["fixed spare"]
    assert built.one("select mean_life from mart.systems where system = 'spare'") == approx(1500)


def test_curves_are_kept_for_the_blocks_that_gain_most(built):
    rows = "from mart.sensitivity_curves where system = 'rates'"
    assert built.rows(f"select distinct block {rows} order by 1") == [("all blocks",), ("b",)]
    error = "abs(reliability - exp(-age * (1e-3 + 4e-3 / (1 + uplift_percent / 100))))"
    assert built.one(f"select max({error}) {rows} and block = 'b'") < 1e-12


def test_the_report_shows_the_gains(built, tmp_path):
    [row] = page_of(built, tmp_path).table("improvements")
    shown = [row[name] for name in ("Reliability", "From better blocks", "From duplicates")]
    assert shown == ["67.2%", "40.0", "24.1"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("duplicate = ['x11']", 'no block "x11". Did you mean "x1"'),
        ("duplicate = ['x1', 'x1']", "name it once"),
        ("uplift_percent = { x1 = 10 }", "State its new reliability"),
        ("reliability = { x1 = 90 }", "x1"),
        ("cost = 5", "changes no block"),
    ],
)
def test_a_bad_improvement_is_refused_with_its_remedy(tmp_path, keys, said):
    with pytest.raises(RailrelError, match=said):
        load_project(write_project(tmp_path, toml=FUEL + improvement("mine", keys)))
