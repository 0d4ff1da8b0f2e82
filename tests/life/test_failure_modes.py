"""mart.failure_modes, against Meeker and Escobar's Device G, scipy's fits and quadrature."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from tests.indicators.logs import HOURS, WINDOW, moment, table
from tests.projects import build

MODES = {"analyses": ["failure_modes", "indicators"], "until": "checks"}
DEVICE_G = """
[[source]]
kind = "lifetimes"
path = "inbox/deviceg.csv"
unit = "kilocycles"
columns = { age = "kilocycles", failed = "mode", cause = "mode" }
values = { failed = { Surge = true, Wearout = true, Suspended = false } }
"""


def mode(built, label, cause, columns):
    where = "group_label = ? and cause is not distinct from ?"
    return built.one(f"select {columns} from mart.failure_modes where {where}", label, cause)


def weibull(ages, is_own):
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(ages[is_own], right=ages[~is_own]), floc=0)
    return stats.weibull_min(shape, scale=scale)


def test_device_g(tmp_path, shared_data):
    built = build(tmp_path, {"deviceg.csv": shared_data / "life" / "deviceg.csv"}, DEVICE_G, **MODES)
    surge, wear = built.rows("select cause, n_failures, law, shape, scale from mart.failure_modes order by cause")
    assert surge == ("Surge", 15, "weibull", approx(0.671, abs=5e-4), approx(449.5, abs=0.05))
    assert wear == ("Wearout", 7, "weibull", approx(4.337, abs=5e-4), approx(340.4, abs=0.05))
    assert mode(built, "unspecified", "Surge", "mean_life, mean_life_without") == approx((196.0, 310.0), abs=0.05)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A log of a belt that tears early or wears out, and files of lifetimes for the awkward cases."""
    rng = np.random.default_rng(6)
    rows, ages, causes = [], [], []
    for asset in range(40):
        now = 0
        while True:
            lives = {"tear": 1500 * rng.weibull(0.9), "wear": 700 * rng.weibull(5), "": 5000 * rng.weibull(1)}
            cause = min(lives, key=lives.get)
            age = min(max(round(lives[cause]), 1), HOURS - now)
            ages.append(float(age))
            causes.append(cause if (now := now + age) < HOURS else "running")
            if now == HOURS:
                break
            rows.append((f"C{asset}", moment(now), cause))
    assets = table("asset,asset_type,in_service_at", [(f"C{n}", "belt", "2023-01-01") for n in range(40)])
    files = {"assets.csv": assets, "failures.csv": table("asset,failed_at,cause", rows)}
    files["lives.csv"] = """
        asset_type,age,failed,count,entry_age,failure mode
        relay,100,true,2,,coil
        relay,300,true,1,100,Coil
        relay,200,true,1,,contact
        relay,400,false,1,,
        lamp,100,true,1,,filament
        lamp,200,false,5000,,filament
        fuse,100,true,3,,
    """
    return build(tmp_path_factory.mktemp("modes"), files, WINDOW, **MODES), np.array(ages), np.array(causes)


def test_each_cause_of_a_log_is_fitted_with_the_others_censored(simulated):
    built, ages, causes = simulated
    laws = {cause: weibull(ages, causes == cause) for cause in ("tear", "wear", "")}

    def mean(*kept):
        return integrate.quad(lambda t: np.prod([laws[cause].sf(t) for cause in kept]), 0, np.inf)[0]

    for cause, law in laws.items():
        n, b10_life, with_all, without = mode(
            built, "belt", cause or None, "n_failures, b10_life, mean_life, mean_life_without"
        )
        assert n == np.sum(causes == cause)
        assert (b10_life, with_all, without) == approx(
            (law.ppf(0.1), mean(*laws), mean(*laws.keys() - {cause})), rel=1e-3
        )
    assert mode(built, "belt", "wear", "5 between shape_lower and shape_upper") is True


def test_rare_causes_have_constant_hazards_over_the_time_at_risk(simulated):
    built, *_ = simulated
    figures = mode(built, "relay", "Coil", "n_failures, law, scale, mean_life, mean_life_without, mean_life_gain")
    assert figures == (
        3,
        "exponential",
        approx(1000 / 3),
        approx(250, rel=1e-4),
        approx(1000, rel=1e-4),
        approx(3, rel=1e-4),
    )


def test_ages_far_beyond_the_data_are_withheld(simulated):
    built, *_ = simulated
    *figures, reason = mode(built, "lamp", "filament", "b10_life, b10_life_lower, mean_life, mean_life_without, reason")
    assert figures == [None, 200, None, None]
    assert "more than 200" in reason and "only cause" in reason


def test_a_group_that_names_no_cause_has_no_modes(simulated):
    assert simulated[0].rows("from mart.failure_modes where asset_type = 'fuse'") == []
