"""What cron and a monitor see, and when a night counts as missed."""

from datetime import UTC, datetime, timedelta

import pytest
from prefect.schedules import Cron

from flows.schedule import reason_to_run
from pipeline.analyses import running
from pipeline.analyses.framework import Analysis
from pipeline.folder import Folder
from pipeline.store.database import now, open_store
from pipeline.store.runs import record_lost_run
from tests.flows.depot import depot, failures


def set_runs(folder, *runs):
    """Each run is its start in UTC and its status, and takes a minute."""
    with open_store(Folder(folder)) as store:
        store.connection.execute("delete from runs")
        for number, (start, status) in enumerate(runs, start=1):
            row = [number, start, start + timedelta(minutes=1), status]
            store.connection.execute("insert into runs values (?, ?, ?, null, ?, '0.1.0', null)", row)


@pytest.mark.parametrize(
    ("runs", "status"),
    [
        ({25: "published"}, 0),
        ({27: "published"}, 1),
        ({50: "published", 2: "unchanged"}, 0),
        ({25: "published", 1: "failed"}, 0),
        ({27: "published", 3: "failed", 2: "interrupted", 1: "running"}, 1),
        ({1: "failed"}, 1),
    ],
)
def test_max_age_counts_only_runs_that_ended_well(call, copy, runs, status):
    (copy / "railrel.toml").write_text('timezone = "Asia/Tokyo"')
    set_runs(copy, *((now() - timedelta(hours=age), state) for age, state in runs.items()))
    done = call("status", copy, "--max-age", 26)
    assert (done.status, "No run has ended well within 26 hours" in done.err) == (status, bool(status))
    assert call("status", copy).status == 0


def test_max_age_fails_before_the_first_run_and_refuses_what_is_not_hours(call, tmp_path):
    assert [call("status", depot(tmp_path), f"--max-age={age}").status for age in (1.5, 0, "nan", "1d")] == [1, 2, 2, 2]


def test_strict_makes_a_failed_analysis_an_exit_status(call, tmp_path, short_runs, monkeypatch):
    analyses = running.all_analyses()
    monkeypatch.setitem(analyses, "indicators", Analysis(lambda context: 1 / 0, tables=analyses["indicators"].tables))
    done = call("run", depot(tmp_path), "--direct", "--strict")
    assert (done.status, failures(tmp_path)) == (4, 12)
    assert "Published, but indicators failed." in done.err


def test_strict_reports_a_failed_query_on_unchanged_nights_too(call, published):
    done = call("run", published, "--direct", "--strict")
    assert (done.status, "Nothing has changed" in done.out, "broken" in done.err) == (4, True, True)


@pytest.mark.parametrize(
    ("runs", "reason"),
    [
        ({"2024-01-10 00:00:05": "published"}, None),
        ({"2024-01-01 00:00": "published", "2024-01-10 06:00": "unchanged"}, None),
        ({"2024-01-09 23:59:30": "published"}, "The run of 2024-01-10 02:00 EET was missed"),
        ({"2024-01-03 00:00:05": "published"}, "The run of 2024-01-04 02:00 EET was missed"),
        (
            {"2024-01-09 00:00:05": "published", "2024-01-10 00:00:05": "running"},
            "The run of 2024-01-10 02:00 EET was missed",
        ),
        ({"2024-01-10 00:00:05": "failed"}, "No run has ended well yet"),
    ],
)
def test_a_slot_is_missed_unless_a_later_run_ended_well(copy, runs, reason):
    """02:00 in Kyiv is midnight UTC in winter."""
    set_runs(copy, *((datetime.fromisoformat(start), status) for start, status in runs.items()))
    schedule = Cron("0 2 * * *", timezone="Europe/Kyiv")
    assert reason_to_run(Folder(copy), schedule, datetime(2024, 1, 10, 23, 59, tzinfo=UTC)) == reason


def test_a_run_that_died_before_its_first_stage_is_in_the_status(call, copy):
    record_lost_run(copy, "It exited with status 1.", since=datetime.now(UTC))
    last_run, last_publication = call("status", copy).out.splitlines()[:2]
    assert ("failed" in last_run, last_run.endswith("It exited with status 1.")) == (True, True)
    assert last_publication.startswith("Last publication")
