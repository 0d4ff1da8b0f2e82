"""Lives and downtime of seeded random histories, against an hour-by-hour simulation."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from pipeline.warehouse import building
from tests.warehouse.builds import core, grains_checked

ZONE = ZoneInfo("Europe/Berlin")
OPENS = datetime(2023, 3, 10, tzinfo=ZONE).astimezone(UTC)
HOURS = 31 * 24 - 1  # the clocks go forward
TOML = 'timezone = "Europe/Berlin"\nobserved_from = 2023-03-10\nas_of = 2023-04-09\nbefore_log = "original"'
PARTS = [(), ("drive",), ("drive", "rotor"), ("drive", "stator"), ("doors",), ("doors", "latch")]


def at(hour):
    return f"{(OPENS + timedelta(hours=hour)).astimezone(ZONE):%Y-%m-%d %H:%M}"


def history(rng):
    """Entry, retirement, and events as {hour: (is a failure, part, hours stopped)}."""
    enters, retires = rng.choice([-200, -200, 0, 90]), rng.choice([600, 2000])
    hours = rng.sample(range(enters + 1, min(retires, HOURS)), 14)
    failures = {hour: (True, rng.choice(PARTS), rng.choice([0, 3, 80])) for hour in hours[:10]}
    return enters, retires, failures | {hour: (False, rng.choice(PARTS), rng.choice([0, 6])) for hour in hours[10:]}


def simulated(group, enters, retires, events):
    """The group's lives as (entry_age, age, failed), and its hours of downtime. It fails once in a stop at most."""
    stop_ends, has_failed_in_stop = enters, False
    lives, age, entry, down, resumes, restored = [], 0, 0, 0, enters, enters
    for hour in range(enters, min(retires, HOURS)):
        entry = age if hour == 0 else entry
        if hour in events:
            is_failure, part, stopped = events[hour]
            inner, outer = (part, group) if is_failure else (group, part)
            if is_failure:
                has_failed_in_stop &= hour <= stop_ends
                stop_ends = max(stop_ends, hour + stopped)
            if inner[: len(outer)] == outer:
                if hour > 0 and age > entry and not (is_failure and has_failed_in_stop):
                    lives.append((entry, age, is_failure))
                has_failed_in_stop |= is_failure
                age, entry, resumes = 0, 0, max(resumes, hour + stopped)
                restored = max(restored, hour + stopped) if is_failure else restored
        age += hour >= resumes
        down += 0 <= hour < restored
    return lives + [(entry, age, False)] * (age > entry), down


@pytest.mark.parametrize(("seed", "rows_in_batch"), [(0, 10**6), (1, 250)])
def test_lives_and_downtime_are_those_of_an_hourly_simulation(tmp_path, monkeypatch, seed, rows_in_batch):
    monkeypatch.setattr(building, "ROWS_IN_BATCH", rows_in_batch)
    rng = random.Random(seed)
    fleet = {f"bus {n}": history(rng) for n in range(60)}
    register = ["asset,in_service_at,retired_at"]
    logs = {
        True: ["asset,subsystem,component,failed_at,restored_at"],
        False: ["asset,subsystem,component,done_at,finished_at,action"],
    }
    for asset, (enters, retires, events) in fleet.items():
        register.append(f"{asset},{at(enters)},{at(retires)}")
        for hour, (is_failure, part, stopped) in events.items():
            cells = [asset, *(*part, "", "")[:2], at(hour), at(hour + stopped)] + ["replacement"] * (not is_failure)
            logs[is_failure].append(",".join(cells))
    files = {"fleet.csv": register, "failures.csv": logs[True], "work.csv": logs[False]}
    with grains_checked():
        built = core(tmp_path, {name: "\n".join(rows) for name, rows in files.items()}, TOML)

    for group in PARTS:
        where = "where concat_ws('/', subsystem, component) = ?"
        expected = {asset: simulated(group, *story) for asset, story in fleet.items()}
        found = built.rows(f"select asset, entry_age, age, failed from core.lifetimes {where}", "/".join(group))
        assert sorted(found) == sorted((asset, *life) for asset, (lives, _) in expected.items() for life in lives)
        totals = f"select downtime_hours from core.group_totals join core.groups using (group_id) {where}"
        assert built.one(totals, "/".join(group)) == sum(down for _, down in expected.values())
