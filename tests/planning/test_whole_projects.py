import pandas as pd
import pytest

from pipeline.report.translations import phrases
from tests import real_logs
from tests.simulation.signalling import SITES


def test_the_signalling_example_has_a_site_for_each_decision(example):
    decisions = sorted(key.rpartition(".")[2] for key in phrases("planning") if key.startswith("planning.decision."))
    assert [row[0] for row in example("signalling").rows("select decision from mart.sections order by 1")] == decisions


def test_the_signalling_example_recovers_the_simulated_traffic(example):
    rows = example("signalling").rows("select site, trains_per_hour, pass_minutes from mart.sections")
    for site, trains_per_hour, pass_minutes in rows:
        trains = SITES[site][3] * 168
        assert trains_per_hour * 168 == pytest.approx(trains, abs=3 * trains**0.5)
        assert pass_minutes == pytest.approx(5, abs=3 * 2.5 / trains**0.5)
    assert len(rows) == len(SITES)


def test_every_signalling_site_has_one_proposed_target_and_every_scope_sums_to_the_whole(example):
    built = example("signalling")
    assert sorted(site for (site,) in built.rows("select site from mart.targets where is_proposed")) == sorted(SITES)
    counted = built.one("select count(*) from core.failures where in_window and year(failed_at) = 2025")
    assert built.rows("select sum(failures) from mart.plan_progress group by scope") == [(counted,)] * 5
    planned = built.one("select sum(failures_per_year) from mart.targets where is_proposed")
    assert (
        built.rows("select sum(failures_per_year) from mart.proposed_plan group by scope")
        == [(pytest.approx(planned),)] * 5
    )


def test_the_subway_log_gets_targets_by_station_from_history_alone(real_log, shared_data):
    outcome, log = real_log("subway"), real_logs.subway_rows(shared_data)
    as_of = pd.Timestamp(outcome.as_of)
    log = log[log["Code"].isin(real_logs.SIGNALLING_CODES)].drop_duplicates()
    opens = as_of + pd.Timedelta(days=1) - pd.DateOffset(years=3)
    counts = log[pd.to_datetime(log["Date"]) >= opens]["Station"].value_counts()
    expected = counts * 365 / ((as_of - opens).days + 1)

    targets = dict(
        outcome.query("select site, failures_per_year from mart.targets where basis = 'history' and is_proposed").rows()
    )
    assert len(targets) == outcome.query("select count(*) from mart.targets").item() > 60
    # Pooling moves failures from the busiest stations to the quietest, and nearly keeps their sum.
    assert sum(targets.values()) == pytest.approx(expected.sum(), rel=0.01)
    limits = dict(outcome.query("select site, failure_limit from mart.proposed_plan where scope = 'site'").rows())
    for station, own in expected[:10].items():
        assert (own + expected.mean()) / 2 < targets[station] < 1.03 * own < limits[station]
    assert outcome.query("select count(availability) + count(total_cost) from mart.targets").item() == 0
