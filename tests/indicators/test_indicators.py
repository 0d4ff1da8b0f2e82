"""The intervals and pooled rates of mart.group_indicators, and the records that dominate a total."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from pipeline.maintenance.pooling import pool_rates, pool_with_best_peers
from tests.benchmarks.conclusions import indicators as fleets
from tests.benchmarks.conclusions.harness import assert_met
from tests.indicators.logs import HOURS, WINDOW, moment, table
from tests.projects import build


def test_the_types_rate_interval_allows_for_unlike_assets():
    assert_met(fleets.rates_of_unlike_assets(np.random.default_rng(1), 100, variances=[1]))


def test_availability_and_mttr_are_covered_with_lognormal_outages():
    assert_met(fleets.lognormal_outages(np.random.default_rng(2), 150, sigmas=[1]))


def test_pooling_cuts_the_error_of_thin_rates():
    assert_met(fleets.similar_parts(np.random.default_rng(3), 1, layouts=[(30, 20)]))


def test_many_peers_give_the_conjugate_posterior():
    rng = np.random.default_rng(4)
    exposure = rng.uniform(1, 5, 6000)
    failures = rng.poisson(exposure * rng.gamma(2, 0.5, 6000)).astype(float)
    pooled = pool_rates(failures, exposure, np.zeros(6000, int))
    posterior = stats.gamma(2 + failures, scale=1 / (2 + exposure))
    assert pooled.mean == approx(posterior.mean(), rel=0.08)
    assert pooled.variance == approx(posterior.var(), rel=0.15)


def test_a_member_without_peers_or_with_unrelated_ones_keeps_its_rate():
    pooled = pool_rates(np.array([3.0, 0, 1000, 40]), np.array([7.0, 5, 10, 4000]), np.array([0, 1, 2, 2]))
    assert pooled.mean == approx([3 / 7, 0, 100, 0.01], rel=0.02)


def test_parts_are_pooled_by_name_where_the_name_explains_their_rates():
    kind, name = np.divmod(np.arange(200), 4)
    rates = np.array([0.5, 1, 4, 10])[name]
    failures = np.random.default_rng(5).poisson(rates).astype(float)
    pooled, peers = pool_with_best_peers(failures, np.ones(200), np.zeros(200, int), [kind, name])
    assert set(peers) == {2}
    assert np.std(pooled - rates) < np.std(failures - rates) / 3


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    """Pumps have 30 outages of 2 to 4 hours, then one whose end is a month late (row 32) and a dear one (row 33)."""
    rows = [(f"P{n % 3}", moment(100 * n), moment(100 * n + 2 + n % 3), 100) for n in range(30)]
    rows += [("P0", moment(4000), moment(4000 + 723), 100), ("P1", moment(5000), moment(5003), 100_000)]
    rows += [("G", moment(50), moment(56), 10)]
    for asset, n in (("V0", 2), ("V1", 20), ("V2", 4), ("V3", 14)):
        rows += [(asset, moment(400 * at + 7), "", "") for at in range(n)]
    assets = [(f"P{n}", "pump") for n in range(3)] + [(f"V{n}", "valve") for n in range(4)] + [("G", "gate")]
    failures = table("asset,failed_at,restored_at,repair_cost", rows)
    files = {"assets.csv": table("asset,asset_type", assets), "failures.csv": failures}
    return build(tmp_path_factory.mktemp("depot"), files, WINDOW, analyses=["indicators"], until="checks")


def of_type(built, name, columns):
    return built.one(f"select {columns} from mart.group_indicators where asset_type = ?", name)


def test_an_end_date_mistyped_by_a_month_is_named_with_its_file_and_row(depot):
    outage, cost = depot.rows("select subject, message from meta.notices where code = 'dominant_record' order by 2")
    assert outage[0] == "pump" and outage[1].startswith("failures.csv, row 32: the outage of P0 from 2023-06-16")
    assert "723.0 h, 89% of the downtime" in outage[1]
    assert cost[1].startswith("failures.csv, row 33: the repair of P1")
    assert "failures.csv, row 32" in of_type(depot, "pump", "reason")


def test_the_rate_interval_by_hand(depot):
    factor = 1 + (np.var([2, 20, 4, 14], ddof=1) / 10 - 1) * (stats.t.ppf(0.975, 3) / stats.norm.ppf(0.975)) ** 2
    limits = stats.chi2.ppf([0.025, 0.975], [80 / factor, 80 / factor + 2]) / 2 * factor / (4 * HOURS)
    assert of_type(depot, "valve", "type_rate_lower, type_rate_upper") == approx(limits)


@pytest.mark.parametrize("name", ["pump", "gate"])
def test_like_assets_or_a_single_one_have_the_poisson_interval(depot, name):
    poisson = of_type(depot, name, "failure_rate_lower, failure_rate_upper")
    assert of_type(depot, name, "type_rate_lower, type_rate_upper") == approx(poisson)


def test_one_outage_has_the_exponentials_interval_and_unknown_outages_have_none(depot):
    assert of_type(depot, "gate", "mttr_hours_lower, mttr_hours_upper") == approx(
        12 / stats.chi2.ppf([0.975, 0.025], 2)
    )
    assert of_type(depot, "valve", "mttr_hours_lower, availability_lower, availability_upper") == (None, None, None)


def test_the_records_of_one_stop_do_not_narrow_the_intervals(tmp_path):
    """One type reports each outage once, and the other has five alarms for it."""
    outages = [(moment(500 * n), moment(500 * n + 1 + n % 5)) for n in range(15)]
    rows = [("A", "once", 0, *outage) for outage in outages]
    rows += [("B", "flood", alarm, *outage) for outage in outages for alarm in range(5)]
    files = {"failures.csv": table("asset,asset_type,description,failed_at,restored_at", rows)}
    built = build(tmp_path, files, WINDOW, analyses=["indicators"])
    assert of_type(built, "flood", "failures, incidents") == (75, 15)
    limits = "1 - availability_lower, 1 - availability_upper, mttr_hours_lower, mttr_hours_upper"
    assert of_type(built, "flood", limits) == approx(of_type(built, "once", limits))


def test_a_flood_of_alarms_that_were_all_closed_late_is_named_once(tmp_path):
    rows = [("A", "turbine", 0, moment(100 * n), moment(100 * n + 1)) for n in range(60)]
    rows += [("A", "turbine", alarm, moment(7000), moment(7700 + alarm)) for alarm in range(8)]
    files = {"failures.csv": table("asset,asset_type,description,failed_at,restored_at", rows)}
    built = build(tmp_path, files, WINDOW, analyses=["indicators"])
    message = built.one("select message from meta.notices where code = 'dominant_record'")
    assert "row 69" in message and "707.0 h, 92% of the downtime" in message
