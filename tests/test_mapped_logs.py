"""Four public logs, each with a mapping. The expected figures were computed with pandas.

excavators: Hodkiewicz and Ho (2016), from github.com/usnistgov/nestor.
turbine-states: github.com/lkev/wt-fdd (GPL).
clusters: Los Alamos National Laboratory, LA-UR-05-7318, from github.com/Derek-Jones/ESEUR-code-data.
wagons: the DataWagon competition, from github.com/animih/DataWagon_track2.
"""

import pytest

from tests.projects import build

FAILURES = '[[source]]\nkind = "failures"\npath = "{}"\n'
BY_TYPE = "select {} from mart.group_indicators where level = 'asset' and asset_type = ?"


def built(tmp_path, folder, toml):
    return build(tmp_path, {path.name: path for path in folder.iterdir()}, toml, analyses=["indicators"])


def test_the_excavators_keep_their_failures_with_negative_costs(tmp_path, shared_data):
    toml = """keep = { PMType = "PM01" }
        columns = { asset = "Asset", failed_at = "BscStartDate", repair_cost = "Cost", component = "Part" }"""
    log = built(tmp_path, shared_data / "excavators", "as_of = 2012-12-13\n" + FAILURES.format("*") + toml)
    assert log.one("select rows_loaded + rows_duplicate, rows_duplicate, rows_rejected from meta.files") == (
        5217,
        32,
        0,
    )
    assert log.one(BY_TYPE.format("failures"), "unspecified") == 5217 - 32
    assert log.one("select count(*) from core.failures where component = 'NA'") == 0


def test_the_turbines_states_give_its_faults(tmp_path, shared_data):
    toml = """states = { column = "Main Status", down = [9, 60, 62, 80, 228] }
        constants = { asset = "turbine" }
        columns = { failed_at = "Time", cause = "Status Text" }"""
    log = built(tmp_path, shared_data / "turbine-states", FAILURES.format("*") + toml)
    assert log.one(BY_TYPE.format("failures, downtime_hours"), "unspecified") == (213, pytest.approx(25.63, abs=0.005))
    assert log.one("select observed_from::varchar, as_of::varchar from core.period") == ("2014-04-24", "2015-04-28")


def test_the_clusters_nodes_are_joined_from_two_columns(tmp_path, shared_data):
    toml = """[source.columns]
        asset = ["System", "nodenumz"]
        asset_type = "System"
        failed_at = "Prob Started"
        restored_at = "Prob Fixed"
        subsystem = ["Facilities", "Hardware", "Human Error", "Network", "Undetermined", "Software"]
    """
    log = built(tmp_path, shared_data / "clusters", FAILURES.format("*") + toml)
    assert log.one("select rows_read, rows_duplicate from meta.files") == (23_739, 25)
    assert [log.one(BY_TYPE.format("failures"), system) for system in ("2", "18")] == [7098, 3992]


def test_the_wagons_are_dated_by_the_month(tmp_path, shared_data):
    toml = """keep = { kod_vrab = [2, 3] }
        columns = { asset = "wagnum", failed_at = "rem_month" }
        [[source]]
        kind = "assets"
        path = "wag_params.parquet"
        columns = { asset = "wagnum", asset_type = "rod_id", retired_at = "date_iskl" }"""
    window = "observed_from = 2022-08-01\nas_of = 2023-01-31\n"
    log = built(tmp_path, shared_data / "wagons", window + FAILURES.format("tr_rems.parquet") + toml)
    assert log.one("select value from meta.decisions where setting = 'date_precision' and file is not null") == "month"
    assert log.one(BY_TYPE.format("failures, exposure"), "1") == (31_013, 91_763_304)
