"""A simulated project with an alert of every kind that counts failures, and with markup in its names.

Each record's id says what it was planted for, so the failures behind each alert are known without asking railrel.
"""

import csv
import io
from datetime import datetime, timedelta

from pipeline.approval.approving import approve
from pipeline.folder import project_folder
from pipeline.stages import execute, new_run
from tests.projects import build, write_project
from tests.report.pages import analyses_of

SITE = "Юг #1 / 50% <b>"
TYPE = 'насос "А"/</script>'
PART = "вал'; -- ?x=1&y"
ASSET = """<img src=x onerror="document.title='ran'"><!--<script>%41\\"""
# Its name is also the site of the lamps.
NUMBERED = "12"
PUMPS = [ASSET, NUMBERED, *(f"Н{n}" for n in range(10))]
LAMPS = [f"Л{n}" for n in range(12)]
TOML = "observed_from = 2021-01-01\n"
_HEADER = ("record_id", "asset", "subsystem", "component", "failed_at", "downtime_hours", "is_dangerous")


def _records(purpose, assets, part, first, days_apart, count, is_dangerous=False):
    times = (datetime.fromisoformat(first) + timedelta(days_apart * n) for n in range(count))
    return [(f"{purpose}-{n}", assets[n % len(assets)], *part, at, 2, is_dangerous) for n, at in enumerate(times)]


RECORDS = sorted(
    [
        *_records("фон", PUMPS, ("привод", "диск"), "2021-01-05 08:00", 15, 73),
        *_records("свет", LAMPS, ("", "нить"), "2021-01-03 09:00", 20, 53),
        *_records("хуже", [ASSET], ("привод", PART), "2021-01-10 14:00", 24, 45),
        # A second record of the same stop.
        *_records("дубль", [ASSET], ("привод", PART), "2023-01-24 14:30", 1, 1),
        *_records("рост", LAMPS, ("", "нить"), "2023-12-03 12:00", 1, 24),
        *_records("повтор", ["Н3"], ("", "муфта"), "2023-11-01 18:00", 2, 8),
        *_records("муфта", PUMPS[5:], ("", "муфта"), "2021-02-01 18:00", 30, 35),
        *_records("опасно", [NUMBERED], ("привод", "диск"), "2023-12-20 03:00", 1, 1, is_dangerous=True),
    ],
    key=lambda record: record[4],
)
YEARS = {year: [record for record in RECORDS if record[4].year == year] for year in (2021, 2022, 2023)}


def planted(*purposes):
    return {record[0] for record in RECORDS if record[0].partition("-")[0] in purposes}


def _text(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def build_alerted(folder):
    """The plan for 2023 is approved on the first two years."""
    register = [
        *((name, TYPE, (SITE, "Север")[at % 2], "Первая", "Запад") for at, name in enumerate(PUMPS)),
        *((name, "лампа", NUMBERED if at % 4 else "", "Вторая" if at % 4 else "", "") for at, name in enumerate(LAMPS)),
    ]
    files = {
        "парк.csv": _text(("asset", "asset_type", "site", "division", "region"), *register),
        **{f"{year}.csv": _text(_HEADER, *YEARS[year]) for year in (2021, 2022)},
        "работы.csv": _text(
            ("asset", "subsystem", "component", "performed_at", "action"),
            (ASSET, "", "", "2022-03-01", "overhaul"),
            (ASSET, "привод", PART, "2022-09-01", "replacement"),
            (ASSET, "привод", "диск", "2022-10-01", "inspection"),
        ),
    }
    run = new_run(write_project(folder, files, TOML), "2022-12-31")
    run.analyses = analyses_of("proposed_plan", "group_indicators")
    execute(run)
    approve(project_folder(folder), 2023)
    analyses = analyses_of("alert_failures", "group_indicators", "causes")
    return build(folder, {"2023.csv": _text(_HEADER, *YEARS[2023])}, as_of="2023-12-31", analyses=analyses)
