"""A depot's time split, readiness and reserve, against cases worked by hand, brute force and simulation."""

from datetime import datetime, timedelta
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from pipeline.errors import ProjectError
from pipeline.planning.reserve import FleetStates, reserve_needed
from pipeline.project.loader import load_project
from tests.depots.fleet_logs import Depot, project
from tests.projects import build, write_project

ONLY = ["depots.readiness"]
# Ten days, 240 hours, across the end of January. C enters at hour 48 and B leaves at hour 192.
#   A: repair 0-12 (begun before the window), 24-60 (two records), planned 48-72, so 48 h of repair and 12 planned.
#   B: repair 30-42, away from home; planned 96-120 (two jobs).
#   C: an untimed outage at 100, counted as 10 h; an open one from 216; a fault at 150 that did not stop it.
# Ready: 1 in 0-12, 24-30, 42-48, 100-110 and 216-240; none in 30-42; else 2 or 3. Short of 2 for 70 hours.
FILES = {
    "register.csv": """
        asset,asset_type,site,in_service_at,retired_at,quantity
        A,bus,North,2020-01-01,,1
        B,bus,North,2020-01-01,2024-02-04 00:00,1
        C,bus,North,2024-01-29,,1
        pool,tram,North,2020-01-01,,3
        D,bus,South,2020-01-01,,1
        """,
    "failures.csv": """
        asset,site,component,failed_at,restored_at,stops_asset
        A,North,door,2024-01-26 20:00,2024-01-27 12:00,true
        A,North,door,2024-01-28 00:00,2024-01-29 00:00,true
        A,North,motor,2024-01-28 12:00,2024-01-29 12:00,true
        B,South,door,2024-01-28 06:00,2024-01-28 18:00,true
        C,North,door,2024-01-31 04:00,unknown,true
        C,North,lamp,2024-02-02 06:00,2024-02-02 09:00,false
        C,North,motor,2024-02-05 00:00,,true
        pool,North,door,2024-01-28 01:00,2024-01-28 11:00,true
        pool,North,motor,2024-01-28 06:00,2024-01-28 16:00,true
        """,
    "work.csv": """
        asset,done_at,finished_at,action
        A,2024-01-29 00:00,2024-01-30 00:00,inspection
        B,2024-01-31 00:00,2024-01-31 18:00,inspection
        B,2024-01-31 12:00,2024-02-01 00:00,inspection
        C,2024-02-03 10:00,,inspection
        """,
}
WINDOW = "observed_from = 2024-01-27\nas_of = 2024-02-05\nmax_open_days = 2\n"
FLEETS = """
fleet = [
    { site = "north", asset_type = "Bus", required = 2 },
    { site = "North", asset_type = "tram", required = 2 },
    { site = "North", required = 5 },
    { site = "Nort" },
    { site = "South", asset_type = "tram" },
]
"""


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    return build(tmp_path_factory.mktemp("worked"), FILES, WINDOW + "untimed_outage_hours = 10" + FLEETS, analyses=ONLY)


def figures(built, columns, where="asset_type = 'bus'", table="fleet_readiness"):
    return built.one(f"select {columns} from mart.{table} where site = 'North' and {where}")


def test_the_time_split_matches_the_hand_worked_case(worked):
    hours = figures(worked, "service_hours, ready_hours, repair_hours, estimated_hours, planned_hours")
    assert hours == pytest.approx((240 + 192 + 192, 494, 48 + 12 + 34, 10, 12 + 24))
    assert figures(worked, "availability, technical_availability") == pytest.approx((1 - 84 / 624, 494 / 624))


def test_readiness_matches_the_hand_worked_case(worked):
    found = figures(worked, "n_assets, required, mean_in_service, mean_ready, least_ready, share_short")
    assert found == pytest.approx((2, 2, 624 / 240, 494 / 240, 0, 70 / 240))


def test_each_month_has_its_own_part(worked):
    columns, bus = "service_hours, repair_hours, planned_hours, share_short", "asset_type = 'bus' and month(month) ="
    assert figures(worked, columns, f"{bus} 1", "fleet_months") == pytest.approx((312, 70, 36, 46 / 120))
    assert figures(worked, columns, f"{bus} 2", "fleet_months") == pytest.approx((312, 24, 0, 24 / 120))


def test_each_record_takes_one_vehicle_of_an_asset_that_stands_for_several(worked):
    found = figures(
        worked, "n_assets, repair_hours, least_ready, share_short, expected_share_short", "asset_type = 'tram'"
    )
    assert found == pytest.approx((3, 20, 1, 5 / 240, 5 / 240))


def test_a_fleet_without_a_type_takes_the_sites_types_together(worked):
    found = figures(worked, "n_assets, required, ready_hours, least_ready", "asset_type is null")
    assert found == pytest.approx((5, 5, 494 + 700, 1))


def test_the_guesses_are_in_the_reason(worked):
    reason = figures(worked, "reason")
    assert "1 outage of unknown length added an estimated 10.0 h" in reason and "1 record" in reason


def test_an_unknown_name_gets_a_notice_with_the_nearest(worked):
    found = dict(worked.rows("select subject, message from meta.notices where code = 'fleet_not_found'"))
    assert '"North"' in found["Nort"] and "bus" in found["South / tram"]
    assert worked.rows("from mart.fleet_readiness where site = 'South'") == []


def test_vehicles_that_age_by_use_need_no_fleet_and_an_untimed_outage_takes_the_mean(tmp_path):
    usage = "asset,date,amount\n" + "".join(f"{asset},2024-01-{day},9\n" for asset in "ABCD" for day in (29, 30, 31))
    built = build(tmp_path, {**FILES, "hours.csv": usage}, WINDOW, analyses=ONLY)
    assert built.rows("select site, asset_type from mart.fleet_readiness") == [("North", "bus"), ("South", "bus")]
    assert figures(built, "estimated_hours, required, share_short, reserve_needed") == (20, None, None, None)


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("asset,failed_at\nA,2024-01-28 10:00\n", (None, None, None)),
        ("asset,failed_at,downtime_hours\nA,2024-01-28,6\nB,2024-01-28,6\n", (612, None, None)),
        ("asset,failed_at,restored_at\nA,2024-01-30,2024-01-31\nB,2024-01-30,2024-01-31\n", (576, 0.1, 1)),
    ],
    ids=["no repair times", "hours without a time of day", "whole days"],
)
def test_what_the_dates_cannot_show_is_null(tmp_path, log, expected):
    files = {"register.csv": FILES["register.csv"], "failures.csv": log}
    built = build(tmp_path, files, WINDOW + FLEETS, analyses=ONLY)
    assert figures(built, "ready_hours, share_short, least_ready") == pytest.approx(expected)
    assert figures(built, "reserve_needed is null") == (expected[0] is None)


def test_random_histories_match_a_count_hour_by_hour_and_the_present_availability(tmp_path):
    rng, opens, span = np.random.default_rng(5), datetime(2024, 1, 1), 60 * 24
    register, logs = ["asset,asset_type,site,in_service_at,retired_at,quantity"], {"failures": [], "work": []}
    in_service, repair, out = np.zeros((3, span), int)

    def times(*hours):
        return ",".join(f"{opens + timedelta(hours=int(hour)):%F %R}" for hour in hours)

    for asset in range(12):
        since, till, quantity = rng.integers(-200, 300), rng.integers(span - 300, span + 200), rng.choice([1, 1, 3])
        register.append(f"V{asset},bus,North,{times(since, till)},{quantity}")
        served, stopped = np.zeros(span, int), {kind: np.zeros(span, int) for kind in logs}
        served[max(since, 0) : till] = quantity
        for kind, rows in logs.items():
            for start in rng.choice(np.arange(since + 1, min(till, span)), 15, replace=False):
                end = start + rng.integers(1, 120)
                rows.append(f"V{asset},{times(start, end)}")
                stopped[kind][max(start, 0) : max(end, 0)] += 1
        in_service += served
        repair += np.minimum(stopped["failures"], served)
        out += np.minimum(sum(stopped.values()), served)
    files = {
        "register.csv": "\n".join(register),
        "failures.csv": "\n".join(["asset,failed_at,restored_at", *logs["failures"]]),
        "work.csv": "\n".join(["asset,done_at,finished_at,action", *(f"{row},inspection" for row in logs["work"])]),
    }
    toml = 'observed_from = 2024-01-01\nas_of = 2024-02-29\nfleet = [{ site = "North", required = 9 }]'
    built, ready = build(tmp_path, files, toml, analyses=ONLY), (in_service - out)[in_service > 0]
    found = figures(built, "repair_hours, planned_hours, mean_ready, share_short")
    assert found == pytest.approx((repair.sum(), (out - repair).sum(), ready.mean(), (ready < 9).mean()))
    present = built.one("select 1 - sum(downtime_hours) / sum(service_hours) from core.monthly_totals")
    assert figures(built, "availability") == pytest.approx(present)


def test_the_reserve_matches_a_simulation_of_the_larger_fleet(tmp_path):
    # The log is long enough to tell the shortage at each reserve from the 5% permitted.
    depots = {"alone": Depot(22, 21, 12, 40), "together": Depot(22, 20, 4, 40, storms=70, hit=0.12)}
    built = build(tmp_path, *project(np.random.default_rng(1), depots, years=12), analyses=ONLY)
    for site, depot in depots.items():
        simulated = int(np.argmax(depot.shortages(np.random.default_rng(2), years=30) <= 0.05))
        columns = "reserve_needed, vehicles_to_add, reserve_if_independent"
        reserve, to_add, independent = built.one(f"select {columns} from mart.fleet_readiness where site = ?", site)
        assert (reserve, to_add) == (simulated, depot.required + simulated - 22)
        assert (independent < reserve) == (site == "together")


@pytest.mark.parametrize("size", [8, 10, 14])
@pytest.mark.parametrize("law", [lambda n: stats.binom(n, 0.1), lambda n: stats.betabinom(n, 0.5, 4)])
def test_a_fleet_of_another_size_keeps_the_distribution(law, size):
    states = FleetStates(np.full(11, 10), np.arange(11), law(10).pmf(np.arange(11)))
    assert states.shortage(size, 7) == pytest.approx(law(size).sf(size - 7))


def test_a_smaller_fleet_is_every_choice_of_the_vehicles():
    short = [sum(vehicle >= 2 for vehicle in chosen) < 3 for chosen in combinations(range(6), 4)]
    assert FleetStates(np.array([6]), np.array([2]), np.array([1.0])).shortage(4, 3) == pytest.approx(np.mean(short))


def test_no_reserve_helps_a_fleet_that_is_all_out_at_once():
    states = FleetStates(np.array([5, 5]), np.array([0, 5]), np.array([0.9, 0.1]))
    assert [reserve_needed(states.shortage, 4, probability) for probability in (0.9, 0.95)] == [0, None]


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("[[fleet]]\nrequired = 3", "needs a site"),
        ('[[fleet]]\nsite = "A"\nrequired = 2.5', "line 3"),
        ('fleet = [{ site = "A" }, { site = "a" }]', "listed twice"),
        ("readiness_probability = 95", "less than 1"),
    ],
)
def test_a_bad_fleet_is_refused_with_its_place(tmp_path, toml, words):
    with pytest.raises(ProjectError, match=words):
        load_project(write_project(tmp_path, toml=toml))
