"""A new system told apart from one in service, what an automatic system is made of, and figures beyond the data."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from tests.indicators.logs import HOURS, WINDOW, moment, table
from tests.projects import build
from tests.systems.project_files import SYSTEMS_ONLY, by_block, of_system, system
from tests.systems.test_published import ELEMENTS, normal

NINE = {f"{drive}{at}": element for drive, elements in ELEMENTS.items() for at, element in enumerate(elements)}
WEARING = "law = 'weibull', shape = 3, scale = 900"
AT_500 = "mission_time = 500\nspares = 0"


def equilibrium(law, age=500):
    return integrate.quad(law.sf, age, np.inf)[0] / law.mean()


@pytest.fixture(scope="module")
def stated(tmp_path_factory):
    young, constant = "law = 'weibull', shape = 0.5, scale = 2000", "law = 'exponential', rate = 1e-3"
    tables = [
        system("nine", f"series({', '.join(NINE)})", normal(NINE, "truncated_normal"), AT_500),
        system("pair", "parallel(copies(x, 2))", {"x": WEARING}, AT_500),
        system("nested", "series(a, b, c)", {"a": "system = 'pair'", "b": young, "c": "reliability = 1"}, AT_500),
        system("constant", "k_of_n(2, copies(x, 3))", {"x": constant}, AT_500),
        system("spared", "standby(copies(x, 2))", {"x": constant}, AT_500),
        system("fixed", "series(a, b)", {"a": WEARING, "b": "reliability = 0.9"}, AT_500),
    ]
    return build(tmp_path_factory.mktemp("stated"), toml="".join(tables), **SYSTEMS_ONLY)


def test_the_nine_trolleybus_elements_new_and_in_service(stated):
    figures = of_system(stated, "nine", "reliability, in_service_reliability")
    assert figures == approx((0.255, 0.012), abs=1e-3)
    laws = [stats.truncnorm(-mu / sigma, np.inf, mu, sigma) for mu, sigma in NINE.values()]
    assert figures == approx(np.prod([(law.sf(500), equilibrium(law)) for law in laws], axis=0), rel=1e-6)


def test_each_unit_of_a_nested_system_has_its_own_age(stated):
    pair = 1 - (1 - equilibrium(stats.weibull_min(3, scale=900))) ** 2
    assert of_system(stated, "pair", "in_service_reliability") == approx(pair, rel=1e-6)
    expected = pair * equilibrium(stats.weibull_min(0.5, scale=2000))
    assert of_system(stated, "nested", "in_service_reliability") == approx(expected, rel=1e-6)


def test_constant_hazards_are_as_good_in_service_as_new_at_every_age(stated):
    curve = np.array(
        stated.rows("select reliability, in_service_reliability from mart.system_curves where system = 'constant'")
    )
    assert curve[:, 1] == approx(curve[:, 0], rel=1e-6)


def test_a_standby_is_renewed_whole_and_a_fixed_reliability_has_no_age(stated):
    assert of_system(stated, "spared", "in_service_reliability") == approx(
        equilibrium(stats.gamma(2, scale=1000)), rel=1e-6
    )
    assert of_system(stated, "fixed", "in_service_reliability") is None


PARTS = {("drive", "motor"): 900, ("drive", "gear"): 1200, ("doors", "hinge"): 1500}


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """Three types share a simulated history of wear; one rarely fails; and one's parts fail together."""
    rng, kinds = np.random.default_rng(7), ("component", "subsystem", "asset")
    history = [
        (number, *part, moment(at))
        for number in range(25)
        for part, scale in PARTS.items()
        for at in np.cumsum(scale * rng.weibull(3, 30))
        if at < HOURS
    ]
    assets = [(f"{kind} {number}", kind, "2023-01-01") for kind in kinds for number in range(25)]
    failures = [(f"{kind} {number}", *rest, "") for kind in kinds for number, *rest in history]
    assets += [(f"R{number}", "rare", "2023-01-01") for number in range(300)] + [("T", "together", "2023-01-01")]
    failures += [("R1", "", "coil", moment(100), ""), ("R2", "", "contact", moment(5000), "")]
    failures += [("T", "", part, moment(at), moment(at + 2)) for part in ("a", "b") for at in (100, 3000, 7000)]
    files = {
        "assets.csv": table("asset,asset_type,in_service_at", assets),
        "failures.csv": table("asset,subsystem,component,failed_at,restored_at", failures),
    }
    toml = WINDOW + "".join(f"[[asset_type]]\nname = '{kind}'\nfailure_renews = '{kind}'\n" for kind in kinds)
    toml += system("century", "x", {"x": "asset_type = 'rare'"}, "mission_time = 876000")
    return build(tmp_path_factory.mktemp("logged"), files, toml, **SYSTEMS_ONLY)


def test_a_block_is_what_is_exchanged_at_a_failure(logged):
    assert by_block(logged, "component", "block") == ["doors / hinge", "drive / gear", "drive / motor"]
    assert by_block(logged, "subsystem", "block") == ["doors", "drive"]
    assert by_block(logged, "asset", "block") == ["asset"]


def test_an_automatic_system_has_the_true_reliability_new_and_in_service(logged):
    age, new, in_service = of_system(logged, "component", "mission_time, reliability, in_service_reliability")
    laws = [stats.weibull_min(3, scale=scale) for scale in PARTS.values()]
    assert new == approx(np.prod([law.sf(age) for law in laws]), abs=0.04)
    assert in_service == approx(np.prod([equilibrium(law, age) for law in laws]), abs=0.02)


def test_no_mission_time_mean_life_or_curve_lies_far_beyond_the_data(logged):
    *figures, reason = of_system(logged, "rare", "mission_time, reliability, mean_life, mean_life_lower, reason")
    assert figures == [5000, approx(np.exp(-5000 * 2 / (300 * HOURS))), None, HOURS]
    assert "more than 8,760" in reason
    assert logged.one("select max(age) from mart.system_curves where system = 'rare'") < 3.1 * HOURS
    assert logged.one("select count(mean_life) from mart.sensitivity where system = 'rare'") == 0


def test_a_stated_mission_time_beyond_the_data_and_parts_that_fail_together_get_cautions(logged):
    assert "far beyond 8,760" in of_system(logged, "century", "caution")
    assert "6 failures of parts in 3 incidents" in of_system(logged, "together", "caution")


def test_a_part_that_fails_in_one_burst_does_not_set_the_systems_reliability(tmp_path):
    """A pump fails 24 times at random over twelve units; a sensor fails five days running on one."""
    rng = np.random.default_rng(8)
    failures = [(f"U{rng.integers(12)}", "pump", moment(at)) for at in rng.uniform(0, HOURS, 24)]
    failures += [("U0", "sensor", moment(HOURS - 24 * day + 5)) for day in range(1, 6)]
    files = {
        "assets.csv": table("asset,asset_type", [(f"U{number}", "unit") for number in range(12)]),
        "failures.csv": table("asset,component,failed_at", failures),
    }
    built = build(tmp_path, files, WINDOW, **SYSTEMS_ONLY)
    age, *figures = of_system(built, "unit", "mission_time, reliability, in_service_reliability")
    assert age >= 1000 and figures == approx([np.exp(-age * 29 / (12 * HOURS))] * 2, abs=0.1)
    assert built.one("select arg_max(block, criticality) from mart.importance") == "pump"


def test_clustered_repairs_of_old_parts_do_not_pass_for_weak_new_ones(tmp_path):
    rng = np.random.default_rng(9)
    times = {(unit, part): np.cumsum(60 * rng.weibull(0.4, 150)) for unit in "ABCD" for part in ("boom", "track")}
    failures = [(unit, "digger", part, moment(at)) for (unit, part), ats in times.items() for at in ats if at < HOURS]
    built = build(
        tmp_path, {"log.csv": table("asset,asset_type,component,failed_at", failures)}, WINDOW, **SYSTEMS_ONLY
    )
    between = built.one("select mean_time_between_incidents from mart.group_indicators where level = 'asset'")
    assert of_system(built, "digger", "mean_life") == approx(between, rel=0.05)
