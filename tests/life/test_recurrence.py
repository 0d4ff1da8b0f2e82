import numpy as np
import polars as pl
import pytest
from scipy import optimize

from pipeline.life.recurrence import (
    Histories,
    laplace,
    mean_cumulative,
    power_law,
    renewal_z,
    without_terminal_failures,
)
from tests.life.classics import answers
from tests.maintenance import fleets
from tests.projects import build


def histories(end_age, age, asset, start_age=0.0, quantity=1.0):
    end_age, start_age, quantity = np.broadcast_arrays(np.array(end_age, dtype=float), start_age, quantity)
    order = np.argsort(age)
    return Histories(start_age, end_age, quantity, np.array(age, dtype=float)[order], np.array(asset)[order])


def read(shared_data, file):
    rows = pl.read_csv(shared_data / "life" / file, infer_schema_length=None)
    rows = rows.select(
        asset=pl.nth(0).rank("dense").cast(pl.Int64) - 1,
        age=pl.nth(1),
        event=pl.col("event").str.to_lowercase(),
        n="count" if "count" in rows.columns else 1,
    )
    failures = rows.filter(~pl.col("event").is_in(["start", "end"])).select(pl.all().repeat_by("n").explode())
    return histories(rows.filter(event="end").sort("asset")["age"], failures["age"], failures["asset"])


def test_the_mean_cumulative_function_of_classic_fleets(shared_data):
    for case in answers(shared_data)["mcf"].values():
        mean, _ = mean_cumulative(read(shared_data, case["file"]), np.array(case["days"]))
        assert mean == pytest.approx(case["mcf"], rel=1e-9)


def test_the_power_law_and_laplace_test_of_two_ship_engines(shared_data):
    cases = list(answers(shared_data)["power_law"].values())
    engines = [read(shared_data, case["file"]) for case in cases]
    beta, std_error, eta = power_law(engines)
    for place, case in enumerate(cases):
        found = beta[place], eta[place], laplace(engines[place]), std_error[place]
        assert found == pytest.approx(
            (case["beta"], case["eta"], case["laplace_z"], case["beta"] / case["events"] ** 0.5)
        )


def test_late_and_pooled_assets_are_at_risk_only_while_observed():
    fleet = histories([10, 20], [2, 10, 15], [0, 0, 1], start_age=np.array([0.0, 5]), quantity=np.array([1.0, 3]))
    mean, variance = mean_cumulative(fleet, np.array([1, 2, 10, 15]))
    assert mean == pytest.approx(np.cumsum([0, 1, 1 / 4, 1 / 3]))
    assert variance == pytest.approx(np.cumsum([0, 1, 1 / 16, 1 / 9]))
    assert laplace(fleet) == pytest.approx((-3 + 5 + 2.5) / np.sqrt((100 + 100 + 225) / 12))


def test_the_variance_among_assets_observed_alike_is_that_of_a_mean():
    counts = np.random.default_rng(0).poisson(np.linspace(0.1, 9, 30))
    asset = np.repeat(np.arange(30), counts)
    mean, variance = mean_cumulative(histories([100] * 30, np.linspace(1, 99, len(asset)), asset), np.array([100]))
    assert (mean[0], variance[0]) == pytest.approx((counts.mean(), counts.var() / 30))


def test_the_power_law_of_assets_older_than_the_log_is_the_maximum_of_its_likelihood():
    start_age, end_age, age = (
        np.array([0.0, 30, 70]),
        np.array([40.0, 80, 100]),
        np.array([25.0, 50, 72, 75, 88, 93, 99]),
    )

    def depth(x):
        beta, eta = np.exp(x)
        return np.sum((end_age / eta) ** beta - (start_age / eta) ** beta) - np.sum(
            np.log(beta / age * (age / eta) ** beta)
        )

    expected = np.exp(optimize.minimize(depth, [0, 3], method="Nelder-Mead", tol=1e-10).x)
    beta, _, eta = power_law([histories(end_age, age, [0, 1, 1, 2, 2, 2, 2], start_age)])
    assert [beta[0], eta[0]] == pytest.approx(expected, rel=1e-6)


def test_failures_only_at_the_ends_of_the_window_give_no_power_law():
    assert np.isnan(power_law([histories([9], [9, 9], [0, 0]), histories([9], [0, 0], [0, 0])])).all()


def lives_from(times, until):
    starts, ends = np.column_stack([np.zeros(len(times)), times[:, :-1]]), np.minimum(times, until)
    seen = starts < until
    return (ends - starts)[seen], (times < until)[seen], np.zeros(seen.sum()), starts[seen]


def test_perfect_repair_of_a_wearing_part_is_not_taken_for_ageing_though_failures_quicken():
    rng, scores, trends = np.random.default_rng(1), [], []
    for _ in range(400):
        times = np.cumsum(rng.weibull(3, (60, 12)), axis=1)
        scores.append(renewal_z(*lives_from(times, 1.9)))
        trends.append(laplace(histories([1.9] * 60, times[times < 1.9], np.nonzero(times < 1.9)[0])))
    assert np.mean(trends) > 2.5
    assert 0.02 < np.mean(np.abs(scores) > 1.96) < 0.08


@pytest.mark.parametrize(("beta", "sign"), [(2.0, 1), (0.5, -1)])
def test_minimal_repair_contradicts_renewal(beta, sign):
    times = np.cumsum(np.random.default_rng(2).exponential(size=(30, 40)), axis=1) ** (1 / beta)
    assert sign * renewal_z(*lives_from(times, 8 ** (1 / beta))) > 3.5


def test_of_two_ship_engines_only_the_worsening_one_contradicts_renewal(shared_data):
    grampus, halfbeak = (read(shared_data, f"{name}.csv") for name in ("grampus", "halfbeak"))
    steady, worsening = (renewal_z(*lives_from(np.append(x.age, 99)[None], x.end_age[0])) for x in (grampus, halfbeak))
    assert abs(steady) < 2 < 3 < worsening


def test_the_renewal_score_by_hand_with_left_truncation():
    # At age 2 the starts 0 and 6 are at risk, and at age 4 the starts 0 and 3.
    z = renewal_z(np.array([5.0, 2, 4]), np.array([False, True, True]), np.array([0.0, 0, 2]), np.array([0.0, 6, 3]))
    assert z == pytest.approx((3 + 1.5) / np.sqrt(9 + 2.25))


def test_only_failures_that_end_service_are_left_out_of_laplaces_test():
    """Four assets fail at 20 and 80. Cut at 80, each has one failure 20 before its middle."""
    ages, assets, is_retired = [20, 80] * 4, np.arange(4).repeat(2), np.ones(4, bool)
    assert without_terminal_failures(histories([100] * 4, ages, assets), is_retired) is None
    shorter = without_terminal_failures(histories([81] * 4, ages, assets), is_retired)
    assert laplace(shorter) == pytest.approx(-4 * 20 / np.sqrt(4 * 80**2 / 12))


def test_scrapping_at_failure_is_no_trend_and_long_outages_are_named(tmp_path):
    rng, relays, engines = np.random.default_rng(2), fleets.register("relay", 100), fleets.register("engine", 5)
    lives = rng.exponential(100, 100).clip(1, 720)
    down = fleets.failures(engines, range(5), [100] * 5, restored_at=fleets.moments([300] * 5))
    files = {
        "assets.csv": fleets.csv(relays.with_columns(retired_at=fleets.moments(lives + 0.1)), engines),
        "failures.csv": fleets.csv(fleets.failures(relays, range(100), lives), down),
    }
    built = build(tmp_path, files, fleets.window(730), analyses=["life.trends"])
    engine, relay = built.rows("select trend, reason from mart.trends order by asset_type")
    assert relay[0] == "too_little_data" and "retired when they fail" in relay[1]
    assert "long outages" in engine[1] and "long outages" not in relay[1]
