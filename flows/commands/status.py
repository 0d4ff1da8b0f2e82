"""`railrel status`. It reads the store, so it works during a run and while the warehouse is locked."""

from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from flows.console import echo, echo_error
from pipeline.folder import Folder, project_folder
from pipeline.outcome import Outcome, counted
from pipeline.project.loader import load_project
from pipeline.store.database import now, open_store
from pipeline.store.lock import lock_holder
from pipeline.store.outbox import Undelivered, undelivered
from pipeline.store.runs import is_published, last_good_run, last_outcome
from pipeline.store.versions import waiting_files


def status(folder: str, max_age: float | None) -> int:
    last = _show_status(project_folder(folder))
    if max_age is None:
        return 0
    age = (now() - last["finished_at"]) / timedelta(hours=1) if last else None
    if age is None or age > max_age:
        since = "None ever has." if age is None else f"The last one ended {age:,.1f} hours ago."
        echo_error(f"No run has ended well within {max_age:g} hours. {since}")
        return 1
    return 0


def _show_status(place: Folder) -> dict[str, Any] | None:
    """Returns the last run that ended well."""
    project = load_project(place.root)
    zone = ZoneInfo(project.timezone)
    if holder := lock_holder(place):
        echo(f"Under way: {holder}")
    if not place.database.exists():
        echo(f'No run yet. To make the first: railrel run "{place.root}"')
        return None
    with open_store(place, read_only=True) as store:
        runs, plans = store.rows("read_runs"), store.rows("read_plan_versions")
        outcome, is_intact = last_outcome(store, place), is_published(store, place)
        last_good, unsent = last_good_run(store), undelivered(store)
    ended = [run for run in runs if not (holder and run["status"] == "running")]
    for run in ended[-1:]:
        echo(f"Last run: {_describe(run, zone)}")
    published = [run for run in ended if run["status"] == "published"]
    if published and published[-1] is not ended[-1]:
        echo(f"Last publication: {_describe(published[-1], zone)}")
    if waiting := waiting_files(place):
        echo(f"Waiting in the inbox: {', '.join(waiting[:10])}{', …' if len(waiting) > 10 else ''}")
    _show_undelivered(unsent, zone)
    for plan in plans:
        echo(f"Plan for {plan['year']}: version {plan['version']}, approved {_local(plan['approved_at'], zone)}")
    if outcome:
        _show_publication(outcome, project.today())
        if not is_intact:
            echo(f"{place.out} is not as it was published. The next run rebuilds it.")
    return last_good


def _show_undelivered(unsent: list[Undelivered], zone: ZoneInfo) -> None:
    for route in dict.fromkeys(entry.route for entry in unsent):
        entries = [entry for entry in unsent if entry.route == route]
        since, reason = _local(entries[0].notification.created_at, zone), entries[0].last_error or "not tried yet"
        echo(f'Undelivered: {counted(len(entries), "notification")} through "{route}", since {since}: {reason}.')


def _show_publication(outcome: Outcome, today: date) -> None:
    echo(f"Holds{outcome.contents()}")
    if outcome.newest_failure:
        age = counted(max((today - outcome.newest_failure).days, 0), "day")
        echo(f"Freshness: the newest failure is of {outcome.newest_failure}, {age} ago.")
    sections = outcome.sections()
    for title, if_empty in (("Alerts", "None."), ("Data", "No rejected rows and no notices.")):
        echo("\n  ".join([title, *sections.get(title, [if_empty])]))


def _describe(run: dict[str, Any], zone: ZoneInfo) -> str:
    state = "interrupted" if run["status"] == "running" else run["status"]
    took = f" in {(run['finished_at'] - run['started_at']).total_seconds():.1f} s" if run["finished_at"] else ""
    return f"{_local(run['started_at'], zone)}, {state}{took}. {run['message'] or ''}".strip()


def _local(instant: datetime, zone: ZoneInfo) -> str:
    return f"{instant.replace(tzinfo=UTC).astimezone(zone):%Y-%m-%d %H:%M %Z}"
