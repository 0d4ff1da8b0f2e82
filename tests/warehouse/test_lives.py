"""Histories small enough to work by hand. The window is January 2023: 744 hours."""

import pytest

from tests.projects import build
from tests.warehouse.builds import core, earlier_night, grains_checked

JANUARY = "observed_from = 2023-01-01\nas_of = 2023-01-31\n"

FILES = {
    "assets.csv": """
        asset,asset_type,in_service_at,retired_at,quantity
        plain,bus,2023-01-01,,
        survivor,bus,2023-01-01,,
        late,bus,2023-01-21,,
        retired,bus,2023-01-01,2023-01-11,
        overlap,bus,2023-01-01,,
        renewed,bus,2023-01-01,,
        running,bus,2023-01-01,,
        gone,bus,2020-01-01,2021-01-01,
        lamps,lamp,2023-01-01,,10
        instant,pump,2023-01-01,,
        open,fan,2023-01-01,,
    """,
    "failures.csv": """
        asset,subsystem,component,failed_at,restored_at,stops_asset
        plain,brake,pad,2023-01-21 00:00,2023-01-21 04:00,true
        plain,motor,rotor,2023-01-11 00:00,2023-01-11 10:00,true
        overlap,motor,rotor,2023-01-02 00:00,2023-01-02 10:00,true
        overlap,motor,stator,2023-01-02 05:00,2023-01-02 20:00,true
        overlap,motor,rotor,2023-01-02 06:00,2023-01-02 07:00,true
        running,motor,rotor,2023-01-02 00:00,2023-01-09 00:00,false
        lamps,,,2023-01-05 00:00,2023-01-05 02:00,true
        lamps,,,2023-01-15 00:00,2023-01-15 03:00,true
        instant,,,2023-01-03 00:00,2023-01-03 01:00,true
        instant,,,2023-01-03 01:00,2023-01-03 02:00,true
        open,,,2023-01-30 00:00,,true
    """,
    "maintenance.csv": """
        asset,subsystem,component,done_at,finished_at,action
        renewed,,rotor,2023-01-03 00:00,,replacement
        renewed,motor,,2023-01-06 00:00,2023-01-06 08:00,overhaul
        renewed,,,2023-01-09 00:00,2023-01-09 02:00,inspection
        renewed,,,2023-01-21 00:00,,overhaul
    """,
}


@pytest.fixture(scope="module")
def january(tmp_path_factory):
    declared = '[[asset_type]]\nname = "bus"\ncomponents = ["horn"]'
    with grains_checked():
        return build(tmp_path_factory.mktemp("january"), FILES, JANUARY + declared, analyses=["indicators"])


def lives(built, asset, part=None):
    return built.rows(
        "select entry_age, age, failed from core.lifetimes "
        "where asset = ? and coalesce(component, subsystem) is not distinct from ? order by life_number",
        asset,
        part,
    )


@pytest.mark.parametrize(
    ("asset", "part", "expected"),
    [
        pytest.param("plain", None, [(240, True), (230, True), (260, False)], id="any failure ends an asset's life"),
        pytest.param("plain", "rotor", [(240, True), (494, False)], id="a component restarts at its restoration"),
        pytest.param("plain", "brake", [(480, True), (260, False)], id="a subsystem ends with its component"),
        pytest.param("plain", "stator", [(744, False)], id="a component seen on another asset survives"),
        pytest.param("survivor", "pad", [(744, False)], id="an asset that never failed survives"),
        pytest.param("survivor", "horn", [(744, False)], id="a declared component survives"),
        pytest.param("late", None, [(264, False)], id="a life starts at entry into service"),
        pytest.param("retired", "rotor", [(240, False)], id="retirement censors"),
        pytest.param("gone", None, [], id="an asset retired before the window has no life"),
        pytest.param("overlap", None, [(24, True), (700, False)], id="a failure during an outage starts no life"),
        pytest.param("overlap", "rotor", [(24, True), (710, False)], id="an outage within an outage changes nothing"),
        pytest.param("overlap", "stator", [(29, True), (700, False)], id="another part may fail during an outage"),
        pytest.param("running", None, [(24, True), (720, False)], id="a failure that stops nothing has no outage"),
        pytest.param("renewed", None, [(480, False), (264, False)], id="renewing a part does not renew its asset"),
        pytest.param("renewed", "stator", [(120, False), (352, False), (264, False)], id="renewal reaches inward"),
        pytest.param("renewed", "rotor", [(48, False), (72, False), (352, False), (264, False)], id="all renewals"),
        pytest.param("instant", None, [(48, True), (694, False)], id="a life of zero length is not fitted"),
        pytest.param("open", None, [(696, True)], id="no life starts in an open outage"),
        pytest.param("lamps", None, [], id="several devices give no lives"),
    ],
)
def test_lives(january, asset, part, expected):
    assert lives(january, asset, part) == [(0, age, failed) for age, failed in expected]


@pytest.mark.parametrize(
    ("asset", "failures", "exposure", "downtime", "planned", "availability"),
    [
        ("plain", 2, 730, 14, 0, 1 - 14 / 744),
        ("survivor", 0, 744, 0, 0, 1),
        ("overlap", 3, 724, 20, 0, 1 - 20 / 744),
        ("running", 1, 744, 0, 0, 1),
        ("renewed", 0, 744, 0, 10, 1),
        ("instant", 2, 742, 2, 0, 1 - 2 / 744),
        ("open", 1, 696, 48, 0, 1 - 48 / 744),
        ("lamps", 2, 7435, 5, 0, 1 - 5 / 7440),
    ],
)
def test_asset_indicators(january, asset, failures, exposure, downtime, planned, availability):
    assert january.one(
        "select failures, exposure, downtime_hours, planned_hours, availability "
        "from mart.asset_indicators where asset = ?",
        asset,
    ) == pytest.approx((failures, exposure, downtime, planned, availability))


def test_a_group_sums_its_assets(january):
    service = 5 * 744 + 264 + 240
    assert january.one(
        "select failures, exposure, mtbf, mttr_hours, availability, n_assets "
        "from mart.group_indicators where group_label = 'bus'"
    ) == pytest.approx((6, service - 34, (service - 34) / 6, (4 + 10 + 10 + 15 + 1) / 5, 1 - 34 / service, 7))


def test_a_group_without_failures_still_has_an_upper_confidence_limit(january):
    rate, upper, mtbf, exposure = january.one(
        "select failure_rate, failure_rate_upper, mtbf, exposure from mart.group_indicators where component = 'horn'"
    )
    assert (rate, mtbf) == (0, None)
    assert upper * exposure == pytest.approx(3.688879)  # −ln 0.025


def test_each_failed_life_leads_to_its_row(january):
    assert january.rows(
        "select f.source_file, f.source_row from core.lifetimes l join core.failures f using (failure_id) "
        "where l.asset = 'plain' and level = 'asset' order by life_number"
    ) == [("failures.csv", 3), ("failures.csv", 2)]


OLD_FLEET = {
    "assets.csv": """
        asset,asset_type,in_service_at
        a,often,2022-01-01
        b,often,2022-01-01
        c,often,
        d,seldom,2022-12-31
        e,seldom,2022-12-31
    """,
    "failures.csv": """
        asset,failed_at,downtime_hours
        b,2022-12-31 12:00,2
        a,2023-01-02 00:00,0
        c,2023-01-03 00:00,0
        d,2023-01-31 00:00,0
    """,
}


@pytest.mark.parametrize(
    ("setting", "first_life_of_a", "first_life_of_e"),
    [
        ("original", [(8760, 8784, True)], [(24, 768, False)]),
        ("unknown", [], []),
        ("auto", [], [(24, 768, False)]),
    ],
)
def test_lives_that_began_before_the_log(tmp_path, setting, first_life_of_a, first_life_of_e):
    built = build(tmp_path, OLD_FLEET, JANUARY + f'before_log = "{setting}"', until="core")
    assert lives(built, "a") == [*first_life_of_a, (0, 720, False)]
    assert lives(built, "e") == first_life_of_e
    assert lives(built, "b") == [(10, 754, False)], "a restoration before the window is a known start"
    assert lives(built, "c") == [(0, 696, False)], "without in_service_at the first life has no age"
    assert built.one(
        "select failures, exposure from core.group_totals join core.groups using (group_id) where asset_type = 'often'"
    ) == (2, 3 * 744)
    assert dict(built.rows("select asset_type, before_log from core.groups")) == {
        "often": "original" if first_life_of_a else "unknown",
        "seldom": "original" if first_life_of_e else "unknown",
    }


def test_stated_lifetimes_replace_the_earlier_version_and_keep_their_counts_and_intervals(tmp_path):
    files = {
        "lives.csv": "age,failed,entry_age,age_upper,count\n10,true,,,2\n10,true,,,2\n0,true,,4,1\n30,false,5,,3\n"
    }
    earlier_night(tmp_path, {"lives.csv": "age\n7\n"})
    built = core(tmp_path, files)
    assert built.rows("select entry_age, age, age_upper, failed, count from core.lifetimes order by life_number") == [
        (0, 10, None, True, 2),
        (0, 10, None, True, 2),
        (0, 0, 4, True, 1),
        (5, 30, None, False, 3),
    ]
    assert built.one("select failures, exposure from core.group_totals") == (5, 40 + 2 + 75)
