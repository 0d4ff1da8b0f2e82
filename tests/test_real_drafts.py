"""The drafts of nine real logs, with only the answers that a person must give. The figures are from pandas."""

import pandas as pd
import pytest

from tests.projects import build
from tests.real_logs import drafted


@pytest.fixture
def built(shared_data, tmp_path):
    def build_draft(name, edit=lambda text: text, analyses=None):
        text = edit(drafted(shared_data, name, tmp_path))
        return build(tmp_path, toml=text, until=None if analyses else "core", analyses=analyses)

    return build_draft


def test_lifts_have_their_ends_and_their_register(built, shared_data):
    lifts = built("elevators")
    log, register = (
        pd.read_csv(shared_data / "elevators" / f"elevators_{n}.csv") for n in ("outage-05-21", "elevator")
    )
    unlisted = set(log.query("reason in ['Under Investigation', 'Repair']")["elevator"]) - set(register["mta_id"])
    assert lifts.one("select rows_loaded from meta.files where file like '%05-21%'") == 1914 + 965
    assert lifts.one("select count(*) from core.assets where not is_registered") == len(unlisted) == 9
    assert lifts.one("select count(restored_at) / count(*) from core.failures") > 0.99


def test_exhausters_stop_only_for_one_kind_of_fault(built):
    totals = "select count(*), count(distinct asset), count_if(stops_asset), count_if(restored_at is null)"
    assert built("exhausters").one(f"{totals} from core.failures") == (987, 6, 89, 130)


def test_subway_signalling_has_its_delays(built):
    assert built("subway").one("select count(*), round(60 * sum(delay_hours)) from core.failures") == (1599, 4446)


def test_excavators_have_their_breakdown_orders(built):
    excavators = built("excavators")
    assert excavators.one("select rows_loaded + rows_rejected, rows_duplicate from meta.files") == (5217 - 32, 32)
    assert excavators.one("select count(*) from core.assets") == 5
    assert excavators.project.service_from_log


def test_machines_have_lives_of_components_between_replacements(built):
    machines = built("machines", analyses=["life.fits"])
    fit = "where (asset_type, component, law) = ('model3', 'comp2', 'weibull')"
    assert machines.one(f"select n_lives, n_failures from mart.fits {fit}") == (332, 89)
    parameters = dict(machines.rows(f"select parameter, estimate from mart.fit_parameters {fit}"))
    assert parameters == pytest.approx({"shape": 1.5667, "scale": 2810.45}, rel=1e-4)


def test_turbine_alarms_overlap_into_stops(built):
    """The figures are of overlaps alone, with no follow-up reports, up to the day of the last fault."""
    turbines = built(
        "turbine-alarms", lambda text: f"repeat_window_hours = 0\nas_of = 2015-12-30\n{text}", ["indicators"]
    )
    figures = turbines.one("select failures, incidents, round(downtime_hours, 2) from mart.group_indicators")
    assert figures == (881, 88, 2170.61)


def test_a_turbine_is_down_until_its_next_state(built):
    turbine = built("turbine-states", analyses=["indicators"])
    assert turbine.one("select failures, round(downtime_hours, 2) from mart.asset_indicators") == (213, 25.63)
    assert turbine.one("select observed_from::text, as_of::text from core.period") == ("2014-04-24", "2015-04-28")


def test_cluster_nodes_belong_to_their_systems(built):
    clusters = built("clusters")
    assert clusters.one("select rows_read, rows_duplicate from meta.files") == (23_739, 25)
    by_system = dict(clusters.rows("select site, count(*) from core.failures group by site"))
    assert (by_system["2"], by_system["18"]) == (7098, 3992)
    assert clusters.one("select count(distinct subsystem) from core.failures") == 6
    assert clusters.project.service_from_log


def test_wagons_need_their_type_named(built):
    wagons = built("wagons", lambda text: text.replace('asset_type = "model"', 'asset_type = "rod_id"'), ["indicators"])
    figures = wagons.one("select failures, exposure from mart.group_indicators where asset_type = '1'")
    assert figures == (31_013, 91_763_304)
