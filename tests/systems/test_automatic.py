"""Each asset type's own series system, on a history small enough to work by hand, and on the examples."""

import numpy as np
import pytest
from pytest import approx

from tests.projects import build
from tests.systems.project_files import SYSTEMS_ONLY, by_block, fixed, of_system, system

ASSETS = """
asset,asset_type,in_service_at,quantity
T1,tram,2023-01-01,1
P1,point,2023-01-01,1
L1,lamp,2023-01-01,10
S1,signal,2023-01-01,1
G1,gate,2023-01-01,1
R1,radio,2023-01-01,1
B1,bus,2023-01-01,1
F1,fan,2023-01-01,1
"""
# 100 days, or 2,400 hours. Only the gate's failures have a known end.
FAILURES = """
asset,subsystem,component,failed_at,restored_at
T1,drive,motor,2023-01-11 00:00,
T1,drive,gear,2023-01-21 00:00,
T1,drive,gear,2023-02-01 00:00,
T1,doors,,2023-02-11 00:00,
T1,,,2023-02-21 00:00,
T1,,,2023-02-25 00:00,
P1,machine,motor,2023-01-11 00:00,
P1,machine,motor,2023-01-21 00:00,
P1,machine,lock,2023-02-11 00:00,
L1,,bulb,2023-01-11 00:00,
L1,,bulb,2023-01-21 00:00,
L1,,socket,2023-02-11 00:00,
B1,motor,,2023-01-11 00:00,
F1,,blade,2023-01-11 00:00,
F1,,,2023-01-21 00:00,
G1,,boom,2023-01-11 00:00,2023-01-12 00:00
G1,,bell,2023-02-11 00:00,2023-02-13 00:00
"""
FAILURES += "".join(
    f"R1,,{part},2023-0{month}-0{day} 0{hour}:00,\n"
    for day, part in enumerate(("aerial", "battery", "handset"), 1)
    for month in (1, 2, 3)
    for hour in (1, 2, 4, 7)
)
LIVES = """
asset_type,subsystem,component,age,failed
bus,doors,hinge,600,true
fan,,,2400,false
crane,hoist,,500,true
crane,hoist,rope,100,false
lift,,,700,true
lift,cabin,,100,false
"""
TOML = """
observed_from = 2023-01-01
as_of = 2023-04-10
[[asset_type]]
name = "tram"
subsystems = { brakes = [] }
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    toml = TOML + system("point", "x1", fixed(0.5))
    files = {"assets.csv": ASSETS, "failures.csv": FAILURES, "lives.csv": LIVES}
    return build(tmp_path_factory.mktemp("automatic"), files, toml, **SYSTEMS_ONLY)


def test_components_are_ranked_and_failures_that_name_none_still_count(built):
    assert by_block(built, "tram", "block") == [
        "brakes",
        "doors",
        "drive / gear",
        "drive / motor",
        "unassigned failures",
    ]
    assert of_system(built, "tram", "mean_life, mission_time, reliability") == approx((400, 200, np.exp(-0.5)))
    p = np.exp(-np.array([0, 1, 2, 1, 2]) / 12)
    assert by_block(built, "tram", "birnbaum") == approx(np.exp(-0.5) / p)
    assert by_block(built, "tram", "restoration_order") == [5, 3, 1, 4, 2]
    assert 'No failure of "brakes"' in of_system(built, "tram", "reason")


def test_a_lone_subsystem_is_replaced_by_its_components_and_a_stated_system_keeps_its_name(built):
    assert by_block(built, "point (automatic)", "block") == ["lock", "motor"]
    assert of_system(built, "point (automatic)", "mean_life") == approx(800)
    assert of_system(built, "point", "origin, reliability") == ("stated", 0.5)


def test_failures_that_only_a_file_of_lifetimes_has_count_at_any_level(built):
    assert by_block(built, "bus", "block") == ["doors / hinge", "motor"]
    # The hinge has served 2,400 hours in the log, and 600 in the file.
    assert of_system(built, "bus", "failure_rate") == approx(1 / 3000 + 1 / 2400)
    assert [of_system(built, name, "mean_life") for name in ("crane", "lift")] == approx([500, 700])


def test_a_file_of_lifetimes_does_not_thin_the_logs_unassigned_failures(built):
    assert of_system(built, "fan", "failure_rate") == approx(2 / 2400)


def test_devices_counted_in_bulk_are_ranked_by_their_rates(built):
    assert of_system(built, "lamp", "failure_rate") == approx(3 / 24_000)
    # The bulb's rate is the higher unless a beta(2, 1) variable falls below a half.
    assert by_block(built, "lamp", "weakest_link_probability") == approx([0.75, 0.25], abs=0.05)


def test_availability_is_the_product_of_those_observed_or_else_unknown(built):
    assert of_system(built, "gate", "availability") == approx(0.99 * 0.98)
    assert of_system(built, "tram", "availability") is None


def test_a_type_that_never_failed_has_a_reason_and_no_warning(built):
    reliability, reason = of_system(built, "signal", "reliability, reason")
    assert reliability is None and "No failure" in reason
    assert "system_without_figures" not in built.notices()


def test_a_mean_life_that_agrees_with_the_log_needs_no_warning(built):
    mtbf, reason = of_system(built, "tram", "observed_mtbf, reason")
    assert mtbf == approx(400) and "MTBF" not in reason


def test_bursts_of_reports_count_once(built):
    assert of_system(built, "radio", "mean_life, observed_mtbf") == approx((2400 / 9, 2400 / 36))


def test_the_simulated_trolleybus_has_its_traction_motor_as_the_weakest_link(example):
    built = example("trolleybus")
    assert by_block(built, "AKSM-321", "block") == ["compressor", "steering", "traction"]
    assert by_block(built, "AKSM-321", "restoration_order") == [2, 3, 1]
    assert of_system(built, "trolleybus, published", "mean_life") == approx(570.696, abs=5e-4)


@pytest.mark.parametrize("name", ["trolleybus", "signalling", "locomotive"])
def test_every_system_of_an_example_has_figures_within_its_confidence_limits(example, name):
    built = example(name)
    assert built.rows("select system, reason from mart.systems where reliability is null") == []
    inside = "reliability between reliability_lower and reliability_upper"
    inside += " and mean_life between mean_life_lower and mean_life_upper"
    assert built.one(f"select bool_and({inside}) from mart.systems") is True
