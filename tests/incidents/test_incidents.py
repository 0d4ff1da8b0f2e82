"""Incidents, follow-up reports and exchanges, worked by hand. The window is January 2023: 744 hours."""

import polars as pl
import pytest

from pipeline.errors import RailrelError
from pipeline.warehouse.incidents import with_incidents
from tests.projects import build
from tests.warehouse.builds import core, grains_checked, notice

TOML = """
observed_from = 2023-01-01
as_of = 2023-01-31
repeat_window_hours = 24

[[asset_type]]
name = "motor unit"
failure_renews = "subsystem"
subsystems = { motor = ["winding", "bearing", "brush"], brake = ["pad"] }

[[asset_type]]
name = "whole unit"
failure_renews = "asset"
subsystems = { motor = ["winding"], brake = ["pad"] }
"""
FILES = {
    "assets.csv": """
        asset,asset_type,in_service_at,quantity
        flood,flood,2023-01-01,
        chain,chain,2023-01-01,
        running,running,2023-01-01,
        lamps,lamps,2023-01-01,10
        early,early,2022-12-01,
        m,motor unit,2023-01-01,
        w,whole unit,2023-01-01,
    """,
    "failures.csv": """
        asset,subsystem,component,failed_at,restored_at,stops_asset
        flood,motor,rotor,2023-01-02 00:00,2023-01-02 02:00,true
        flood,brake,pad,2023-01-02 01:00,2023-01-02 10:00,true
        flood,motor,rotor,2023-01-02 05:00,2023-01-02 06:00,true
        flood,motor,stator,2023-01-02 10:00,2023-01-02 12:00,true
        flood,doors,latch,2023-01-02 20:00,2023-01-02 21:00,true
        chain,,,2023-01-02 00:00,2023-01-02 04:00,true
        chain,,,2023-01-03 04:00,2023-01-03 06:00,true
        chain,,,2023-01-04 00:00,2023-01-04 04:00,true
        chain,,,2023-01-14 04:00,2023-01-14 08:00,true
        running,,fan,2023-01-02 00:00,2023-01-20 00:00,false
        running,,pump,2023-01-10 00:00,2023-01-10 08:00,true
        running,,gauge,2023-01-10 03:00,2023-01-25 00:00,false
        lamps,,,2023-01-05 00:00,2023-01-05 09:00,true
        lamps,,,2023-01-05 01:00,2023-01-05 03:00,true
        early,,,2022-12-31 20:00,2022-12-31 22:00,true
        early,,,2023-01-01 05:00,2023-01-01 06:00,true
        early,,,2023-01-21 06:00,2023-01-21 07:00,true
        m,motor,winding,2023-01-11 00:00,2023-01-11 10:00,true
        m,motor,bearing,2023-01-11 01:00,2023-01-11 10:00,true
        w,motor,winding,2023-01-11 00:00,2023-01-11 10:00,true
    """,
}


@pytest.fixture(scope="module")
def january(tmp_path_factory):
    with grains_checked():
        return build(tmp_path_factory.mktemp("january"), FILES, TOML, analyses=["indicators", "life.trends"])


@pytest.mark.parametrize(
    ("asset", "expected"),
    [
        pytest.param("flood", [("02 00", "02 12", 4, 0), ("02 20", "02 21", 1, 0)], id="another part is no follow-up"),
        pytest.param("chain", [("02 00", "04 04", 3, 2), ("14 04", "14 08", 1, 0)], id="follow-ups chain"),
        pytest.param("running", [("02 00", "02 00", 1, 0), ("10 00", "10 08", 2, 0)], id="only outages join records"),
        pytest.param("lamps", [("05 00", "05 09", 1, 0), ("05 01", "05 03", 1, 0)], id="devices fail separately"),
    ],
)
def test_incidents(january, asset, expected):
    assert expected == january.rows(
        "select strftime(started_at, '%d %H'), strftime(ended_at, '%d %H'), n_records, n_follow_ups "
        "from core.incidents where asset = ? order by incident_id",
        asset,
    )


def test_every_failure_is_in_one_incident(january):
    by_failures = january.rows("select incident_id, asset, count(*) from core.failures group by all order by all")
    assert by_failures == january.rows("select incident_id, asset, n_records from core.incidents order by all")


@pytest.mark.parametrize(
    ("group", "failures", "incidents", "hours"),
    [
        ("flood", 5, 2, 744 - 13),
        ("flood / motor", 3, 1, 744 - 5),
        ("flood / motor / rotor", 2, 1, 744 - 3),
        ("flood / brake / pad", 1, 1, 744 - 9),
        ("chain", 4, 2, 744 - 14),
        ("early", 2, 1, 744 - 2),
    ],
)
def test_an_incident_counts_once_in_each_group_that_it_names(january, group, failures, incidents, hours):
    assert january.one(
        "select i.failures, i.incidents, mtbf, mean_time_between_incidents, repeat_share, trends.failures "
        "from mart.group_indicators as i join core.group_totals using (group_id) join mart.trends using (group_id) "
        "where i.group_label = ?",
        group,
    ) == pytest.approx((failures, incidents, hours / failures, hours / incidents, 1 - incidents / failures, incidents))


@pytest.mark.parametrize(
    ("asset", "part", "expected"),
    [
        pytest.param("chain", None, [(0, 24, "failure"), (24, 240, "failure"), (24, 424, "as_of")], id="follow-ups"),
        pytest.param("flood", "rotor", [(0, 24, "failure"), (24, 714, "as_of")], id="named twice in a stop"),
        pytest.param("m", "brush", [(0, 240, "replacement"), (0, 494, "as_of")], id="exchanged with its subsystem"),
        pytest.param("m", "bearing", [(0, 241, "failure"), (24, 494, "as_of")], id="failed in the same stop"),
        pytest.param("m", "pad", [(0, 744, "as_of")], id="in another subsystem"),
        pytest.param("w", "pad", [(0, 240, "replacement"), (0, 494, "as_of")], id="exchanged with its asset"),
        pytest.param("w", "brake", [(0, 240, "replacement"), (0, 494, "as_of")], id="a subsystem too"),
    ],
)
def test_lives_rest_on_incidents(january, asset, part, expected):
    """No new failure can be seen for 24 hours after a stop, so the next life is left-truncated there."""
    assert expected == january.rows(
        "select round(entry_age, 6), age, ended_by from core.lifetimes "
        "where asset = ? and coalesce(component, subsystem) is not distinct from ? order by life_number",
        asset,
        part,
    )


def test_the_stated_window_is_recorded_and_its_follow_ups_are_counted(january):
    decided = "select distinct value, origin from meta.decisions where setting = 'repeat_window_hours'"
    assert january.one(decided) == ("24", "stated")
    told = january.one("select message from meta.notices where code = 'follow_up_reports' and subject = 'chain'")
    assert told.startswith("In 2 cases a part is reported again within 24 h")


ALARMS = """
    asset,failed_at,restored_at,cause
    a,2023-01-02 08:00,2023-01-02 08:00,trip
    a,2023-01-02 08:00,2023-01-02 09:00,brake
    a,2023-01-02 08:30,2023-01-02 10:00,yaw
    a,2023-01-02 10:00,2023-01-02 11:00,pitch
    a,2023-01-02 15:00,2023-01-02 16:00,trip
"""


@pytest.mark.parametrize(("setting", "sizes"), [('"auto"', [4, 1]), ("0", [1, 2, 1, 1])])
def test_records_that_only_touch_are_one_stop_unless_the_window_is_zero(tmp_path, setting, sizes):
    built = core(tmp_path, {"log.csv": ALARMS}, f"repeat_window_hours = {setting}")
    assert built.one("select list(n_records order by incident_id) from core.incidents") == sizes
    assert notice(built, "overlapping_records").startswith(f"{5 - len(sizes)} record")


@pytest.mark.parametrize("value", ["-1", '"soon"', "true"])
def test_a_bad_window_is_refused(tmp_path, value):
    with pytest.raises(RailrelError, match="repeat_window_hours"):
        core(tmp_path, {"log.csv": ALARMS}, f"repeat_window_hours = {value}")


def test_a_long_chain_of_follow_ups_leads_to_its_first_stop():
    stops = [*range(2, 100), 200, 300]
    links = pl.DataFrame({"stop_id": stops, "earlier_stop_id": [*range(1, 99), 150, 200]})
    assert with_incidents(links.reverse())["incident_id"].to_list() == [1] * 98 + [150, 150]


@pytest.mark.parametrize(("setting", "incidents"), [("0", 88), ('"auto"', 15)])
def test_the_alarms_of_two_wind_turbines(tmp_path, shared_data, setting, incidents):
    """From github.com/lkev/wtphm. By a running maximum in polars, 50 of the 88 stops begin at the instant that another
    ends, and 23 more within an hour.
    """
    toml = f"""
        repeat_window_hours = {setting}
        as_of = 2015-12-30

        [[source]]
        kind = "failures"
        path = "inbox/alarms.csv"
        drop = {{ stop_cat = ["ok", "test", "grid", "curtailed", "maintenance", "sensor"] }}
        columns = {{ asset = "turbine_num", failed_at = "time_on", restored_at = "time_off" }}
    """
    files = {"alarms.csv": shared_data / "turbine-alarms" / "event_data.csv"}
    built = build(tmp_path, files, toml, analyses=["indicators"])
    found = built.one("select failures, incidents, round(downtime_hours, 2) from mart.group_indicators")
    assert found == (881, incidents, 2170.61)
