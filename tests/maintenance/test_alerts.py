import numpy as np
import polars as pl
import pytest

from pipeline.maintenance.significance import repeat_p_value
from tests.maintenance import fleets
from tests.planning.builds import publish_tables
from tests.projects import build

DAYS = 540
ALERTS = ["maintenance.alerts"]


def files():
    """Four faults in a simulated steady fleet. A grown fleet, a mended point and an old danger raise nothing."""
    rng = np.random.default_rng(8)
    signals, points, trams = fleets.register("signal", 300), fleets.register("point", 100), fleets.register("tram", 60)
    # Half the trams are new in the last month, so their failures double while their rate does not.
    trams = trams.with_columns(in_service_at=fleets.moments(np.repeat([0, DAYS - 30], 30)))
    logs = [
        fleets.random_failures(rng, signals, 0.7, 0, DAYS, component="lamp"),
        fleets.random_failures(rng, signals, 0.3, 0, DAYS, component="cable"),
        fleets.random_failures(rng, points, 0.4, 0, DAYS, component="motor"),
        fleets.random_failures(rng, trams[:30], 2, 0, DAYS),
        fleets.random_failures(rng, trams[30:], 2, DAYS - 30, DAYS),
        fleets.random_failures(rng, signals, 1.4, DAYS - 30, DAYS, component="lamp"),
        fleets.failures(points, [7] * 22, np.arange(22) * 24 + 3, component="motor"),
        fleets.failures(points, [8] * 20, np.arange(20) * 8 + 3, component="motor"),
        fleets.failures(signals, [5] * 4, DAYS - np.array([50, 48, 45, 44]), component="cable"),
        fleets.failures(signals, [1, 2], [DAYS - 2.5, 100], component="cable", is_dangerous=True),
    ]
    return {"assets.csv": fleets.csv(signals, points, trams), "failures.csv": fleets.csv(*logs)}


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    return build(tmp_path_factory.mktemp("planted"), files(), fleets.window(DAYS), analyses=ALERTS)


@pytest.mark.parametrize(
    ("kind", "subject"),
    [
        ("rate_rise", "component signal / lamp"),
        ("worse_than_peers", "asset point-7"),
        ("repeat_failures", "asset signal-5, cable"),
        ("dangerous_failure", "asset signal-1"),
    ],
)
def test_each_planted_fault_is_the_only_alert_of_its_kind(planted, kind, subject):
    assert planted.rows("select subject from mart.alerts where kind = ?", kind) == [(subject,)]


def test_a_rise_carries_the_counts_behind_it(planted):
    since, observed, expected = planted.one(
        "select since, observed, expected from mart.alerts where kind = 'rate_rise'"
    )
    log = pl.read_csv(files()["failures.csv"], try_parse_dates=True, infer_schema_length=None).filter(component="lamp")
    assert observed == (log["failed_at"].dt.date() >= since).sum()
    assert expected == pytest.approx(0.7 * (fleets.day(DAYS) - since).days, rel=0.12)


@pytest.fixture(scope="module")
def second_night(tmp_path_factory):
    """The first night sees D's dangerous failure. Then an earlier record arrives, which renumbers the failures."""
    folder = tmp_path_factory.mktemp("nights")
    first = "asset,failed_at,is_dangerous\nD,2024-02-01 10:00,true\nD,2024-02-01 10:00,yes\nE,2024-02-05 10:00,true\n"
    publish_tables(folder, {"first.csv": first}, None, "2024-02-02", analyses=ALERTS)
    log = """
        asset,component,failed_at,restored_at
        C,fan,2024-01-01 10:00,2024-01-01 11:00
        A,pump,2024-03-01 00:00,2024-03-11 00:00
        A,pump,2024-03-02 00:00,2024-03-03 00:00
        A,fan,2024-03-12 00:00,2024-03-12 01:00
        A,pump,2024-03-13 12:00,2024-03-14 00:00
        B,pump,2024-03-15 00:00,2024-03-15 01:00
        A,pump,2024-03-21 00:01,2024-03-22 00:00
    """
    return build(folder, {"failures.csv": log}, as_of="2024-03-22", analyses=ALERTS)


def test_an_alert_is_new_once_and_keeps_the_day_it_was_first_seen(second_night):
    query = "select subject, is_new, first_seen::varchar from mart.alerts where severity = 'error' order by all"
    assert second_night.rows(query) == [("asset D", False, "2024-02-02"), ("asset E", True, "2024-03-22")]


def test_repeats_count_from_the_restoration_and_not_during_an_outage(second_night):
    repeats = second_night.rows("select asset, component, days_after_repair from mart.repeat_failures")
    assert repeats == [("A", "pump", 2.5)]


def test_repeats_are_no_alert_where_all_the_peers_repeat_as_often():
    alone, in_company = repeat_p_value(*np.array([[4, 4], [20, 20], [0, 200], [1000, 1000], [0.005, 0.005]]))[0]
    assert alone == pytest.approx(1 - np.exp(-0.1) * (1 + 0.1 + 0.1**2 / 2 + 0.1**3 / 6))
    assert in_company > 0.4


def test_a_steady_fleet_of_2000_groups_raises_a_rate_alert_on_at_most_one_night_in_ten():
    rng = np.random.default_rng(9)
    so_far = fleets.summed(rng.poisson(rng.lognormal(-2.7, 1, 2000), (900, 2000)))
    assert np.mean([fleets.rate_alerts(so_far, days).any() for days in range(330, 901, 30)]) <= 0.1


def test_a_tripled_rate_in_a_busy_group_among_2000_is_caught_within_a_month():
    rates = np.full((730, 2000), 0.1)
    rates[:, 0] = np.where(np.arange(730) < 700, 20 / 30, 2)
    assert fleets.rate_alerts(fleets.summed(np.random.default_rng(10).poisson(rates)), 730)[0]
