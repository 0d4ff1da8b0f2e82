import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from pipeline.errors import ProjectError
from pipeline.life.laws import make_law
from pipeline.maintenance.policy import renewal_curve
from tests.maintenance import fleets
from tests.projects import build

WEIBULL = 'law = "weibull", shape = 2.5, scale = 1000'


def policy(name, life, interval, **keys):
    lines = [
        f'name = "{name}"',
        f"life = {{ {life} }}",
        f"interval = {interval}",
        *map("{0[0]} = {0[1]}".format, keys.items()),
    ]
    return "[[policy]]\n" + "\n".join(lines) + "\n"


def rows_of(built):
    return {row["policy"]: row for row in built.frame("from mart.repair_policies").to_dicts()}


@pytest.fixture(scope="module")
def stated(tmp_path_factory):
    """An empty inbox."""
    policies = (
        policy(
            "worked", WEIBULL, 300, restored_age=200, repairs=3, target_mtbf=1919.652, target_failure_rate=4.66744e-4
        ),
        policy("it's costed", WEIBULL, 300, planned_cost=1, failure_cost=5),
        policy("cosine", 'law = "cosine", mean = 1', 0.2, restored_age=0.4),
        policy("gamma", 'law = "gamma", shape = 4, rate = 4', 0.5, restored_age=0.1),
        policy("constant", 'law = "exponential", rate = 1', 0.3, planned_cost=1, failure_cost=5, target_mtbf=2),
        policy("falling", 'law = "weibull", shape = 0.7, scale = 1', 0.3, restored_age=5),
        policy("too long", WEIBULL, 1000, restored_age=200),
        policy("too shallow", WEIBULL, 10, restored_age=600),
        policy("past the end", 'law = "cosine", mean = 1', 2, restored_age=0.4),
        policy("unreached", 'law = "cosine", mean = 1', 0.2, restored_age=2),
        policy("free", WEIBULL, 300, restored_age=200, planned_cost=0, failure_cost=5),
        policy("no mean", 'law = "normal", mu = -5, sigma = 10', 3),
        policy("no log", WEIBULL, 300, restored_age='"estimate"'),
        policy("no group", 'asset_type = "relay"', 300),
        policy("no overhauls", WEIBULL, 300, restored_age='"estimate"', overhauls='{ asset_type = "pump" }'),
        policy("negative", 'law = "normal", mu = 10, sigma = 10', 3),
    )
    return build(tmp_path_factory.mktemp("stated"), toml="".join(policies), analyses=["maintenance.policies"])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("worked", {"mean_failure_rate": 4.66744e-4, "mtbf": 1919.652, "mtbf_ratio": 1919.652 / 887.2638}),
        ("worked", {"boundary_interval": 882.989, "boundary_age": 443.312, "limit_age": 587.947}),
        ("worked", {"interval_for_target_mtbf": 300, "age_for_target_mtbf": 200}),
        ("worked", {"interval_for_target_rate": 300, "age_for_target_rate": 200}),
        ("it's costed", {"cheapest_interval": 493.05, "no_policy_cost_rate": 5 / 887.2638}),
        ("cosine", {"mtbf_ratio": 1.83049, "boundary_interval": math.pi / 2 - 0.8, "limit_age": math.pi / 4}),
        ("gamma", {"boundary_age": 0.346386, "limit_age": 0.567383}),
        ("constant", {"mtbf_ratio": 1, "boundary_interval": None, "limit_age": None, "cheapest_interval": None}),
        ("past the end", {"mean_failure_rate": None, "mtbf": (1 - math.sin(0.4)) / math.cos(0.4)}),
        ("free", {"cheapest_interval": None}),
    ],
)
def test_stated_policies_give_the_published_values_with_an_empty_inbox(stated, name, values):
    row = rows_of(stated)[name]
    for column, value in values.items():
        assert row[column] == (None if value is None else pytest.approx(value, rel=1e-5)), column


@pytest.mark.parametrize(
    ("name", "verdict", "is_worthwhile", "words"),
    [
        ("worked", "worthwhile", True, None),
        ("constant", "no_wear_out", False, "no preventive policy helps"),
        ("falling", "no_wear_out", False, "no preventive policy helps"),
        ("too long", "not_worthwhile", False, None),
        ("too shallow", "repair_too_shallow", False, "no interval beats"),
        ("unreached", "unknown", None, "No unit reaches the age 2"),
        ("no mean", "unknown", None, "mean life"),
        ("no log", "unknown", None, "State restored_age"),
        ("no overhauls", "unknown", None, '"pump"'),
        ("negative", "worthwhile", True, "puts 16% of lives below zero"),
        ("no group", "unknown", None, '"relay"'),
    ],
)
def test_each_policy_has_a_verdict_and_a_reason_for_what_is_missing(stated, name, verdict, is_worthwhile, words):
    row = rows_of(stated)[name]
    assert (row["verdict"], row["is_worthwhile"]) == (verdict, is_worthwhile)
    assert words in row["reason"] if words else row["reason"] is None


def test_the_grid_passes_through_the_policy_and_agrees_with_quadrature(stated):
    grid = stated.frame("from mart.policy_grids where policy = 'worked'")
    assert grid.filter("is_policy_age", "is_policy_interval")["mtbf"].item() == pytest.approx(1919.652)
    peer = stats.weibull_min(2.5, scale=1000)
    for age, interval, mtbf in grid.select("restored_age", "interval", "mtbf").gather_every(23).rows():
        area = integrate.quad(peer.sf, age, age + interval)[0]
        assert mtbf == pytest.approx(area / (peer.sf(age) - peer.sf(age + interval)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"restored_age": -1}, "zero or more"), ({"restored_age": '"guess"'}, "estimate"), ({"planned_cost": 1}, "both")],
)
def test_a_wrong_policy_is_refused_with_the_remedy(tmp_path, keys, words):
    with pytest.raises(ProjectError, match=words):
        build(tmp_path, toml=policy("relay", WEIBULL, 300, **keys))


@pytest.fixture(scope="module")
def overhauled(tmp_path_factory):
    """Weibull relays (2.5, 1000 hours), overhauled about every 500 hours to age 300; lamps do not age."""
    rng, hours = np.random.default_rng(7), 24 * 200
    relays, lamps, events = fleets.register("relay", 200), fleets.register("lamp", 30), []
    for relay in range(len(relays)):
        time = age = 0
        while True:
            life, due = 1000 * ((age / 1000) ** 2.5 + rng.exponential()) ** 0.4 - age, rng.uniform(300, 700)
            if (time := time + min(life, due)) >= hours:
                break
            events.append((relay, time / 24, life < due))
            age = 0 if life < due else 300
    which, days, failed = map(np.array, zip(*events, strict=True))
    log = fleets.failures(relays, which, days)
    files = {
        "assets.csv": fleets.csv(relays, lamps),
        "failures.csv": fleets.csv(log.filter(failed), fleets.random_failures(rng, lamps, 1, 0, 200)),
        "work.csv": fleets.csv(
            log.filter(~failed).rename({"failed_at": "done_at"}).with_columns(action=pl.lit("overhaul"))
        ),
    }
    lives = {
        "fitted": 'asset_type = "relay", law = "weibull"',
        "best": 'asset_type = "relay"',
        "stated": WEIBULL,
        "in km": WEIBULL + ', unit = "km"',
        "never overhauled": 'asset_type = "lamp"',
    }
    policies = "".join(policy(name, life, 500, restored_age='"estimate"') for name, life in lives.items())
    return build(
        tmp_path_factory.mktemp("overhauled"),
        files,
        fleets.window(200) + policies,
        analyses=["maintenance.policies", "maintenance.curves"],
    )


@pytest.mark.parametrize("name", ["fitted", "best", "stated"])
def test_a_simulated_restored_age_is_recovered_from_the_maintenance_log(overhauled, name):
    row, peer = rows_of(overhauled)[name], stats.weibull_min(2.5, scale=1000)
    assert 150 < row["restored_age_lower"] < 300 < row["restored_age_upper"] < 450
    assert row["mtbf"] == pytest.approx(integrate.quad(peer.sf, 300, 800)[0] / (peer.sf(300) - peer.sf(800)), rel=0.08)


def test_a_depth_that_cannot_be_estimated_is_explained_and_noticed(overhauled):
    rows = rows_of(overhauled)
    assert "ages in hours" in rows["in km"]["reason"]
    assert "follows an overhaul" in rows["never overhauled"]["reason"]
    noticed = overhauled.rows("select subject from meta.notices where code = 'policy_not_computed' order by all")
    assert noticed == [("in km",), ("never overhauled",)]


def test_only_the_group_that_wears_out_gets_a_curve_without_a_policy(overhauled):
    curves = overhauled.frame("from mart.policy_curves order by interval")
    assert set(curves["asset_type"]) == {"relay"}
    assert curves["mtbf"].is_sorted(descending=True)
    assert curves["mtbf_ratio"][-1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (make_law("weibull", shape=[1.2], scale=[900]), stats.weibull_min(1.2, scale=900)),
        (make_law("gamma", shape=[40], rate=[0.5]), stats.gamma(40, scale=2)),
        (make_law("normal", mu=[955.3], sigma=[630.5]), stats.truncnorm(-955.3 / 630.5, np.inf, 955.3, 630.5)),
    ],
)
def test_a_curve_agrees_with_scipys_distributions_and_quadrature(law, peer):
    chances = np.array([0.01, 0.2, 0.5, 0.9, 0.99])
    intervals, mtbfs = renewal_curve(law, chances)
    assert intervals[:, 0] == pytest.approx(peer.ppf(chances))
    assert mtbfs[:, 0] == pytest.approx([integrate.quad(peer.sf, 0, t)[0] / peer.cdf(t) for t in intervals[:, 0]], 1e-4)
