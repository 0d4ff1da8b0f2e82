"""`railrel approve`."""

from flows.console import say, showing_progress
from pipeline.outcome import counted
from pipeline.warehouse.folder import project_folder
from pipeline.warehouse.store import decisions
from pipeline.warehouse.store.database import open_store


def approve(folder: str, year: int) -> int:
    place = project_folder(folder)
    with showing_progress() as progress:
        version, _ = decisions.approve(place, year, progress)
    with open_store(place, read_only=True) as store:
        plan = [row for row in store.rows("read_plans") if (row["year"], row["version"]) == (year, version)]
    # The plan's other rows are sums and shares of these.
    targets = sum(row["scope"] == ("share" if row["site"] is None else "site") for row in plan)
    earlier = " The earlier versions are kept." if version > 1 else ""
    say(f"Approved {counted(targets, 'target')} as the plan for {year}, version {version}.{earlier}")
    say(f"From the next run on, the failures of {year} are held against it.")
    return 0
