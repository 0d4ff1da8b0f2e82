"""A small simulated network with awkward names, two units of exposure and gaps in its log."""

import csv
import io
import random
from datetime import date, datetime, timedelta
from typing import NamedTuple

MARKUP = """<b>"O'Neil</b> {{ 7*7 }}"""
DIVISIONS = {"Hill": "North", MARKUP: "North", "Port": "South", "Yard": ""}
ASSETS = [
    (f"{kind}{n}-{k}", kind, site) for n, site in enumerate(DIVISIONS) for kind in ("Pump", "Bus") for k in (1, 2)
]
FIRST_DAY, LAST_DAY = date(2023, 1, 1), date(2024, 6, 20)
HOURS = 24 * ((LAST_DAY - FIRST_DAY).days + 1)
KM_A_DAY = 100


class Failure(NamedTuple):
    asset: str
    asset_type: str
    site: str
    failed_at: datetime
    downtime_hours: int | None
    cause: str | None
    component: str | None
    delay_minutes: int = 30


def _failures():
    """At most one an asset a day, each over by the evening."""
    draw = random.Random(21)
    for number, asset in enumerate(ASSETS):
        for day in draw.sample(range(HOURS // 24), 6 + number):
            yield Failure(
                *asset,
                datetime(2023, 1, 1, 8) + timedelta(days=day),
                draw.choice([None if day < 400 else 1, *range(1, 10)]),  # a recent one would count as still open
                draw.choice([None, "wear", "wear", "water", MARKUP]),
                draw.choice([None, "motor", "motor", "valve"]),
            )


def _table(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()


FAILURES = list(_failures())
_BAD_ROW = ("Pump0-1", "Pump", "Hill", "some day", 1, "wear", "motor", 30)
FILES = {
    "assets.csv": _table(
        ("asset", "asset_type", "site", "division", "in_service_at"),
        [(*asset, DIVISIONS[asset[2]], FIRST_DAY) for asset in ASSETS],
    ),
    "failures.csv": _table(Failure._fields, [*FAILURES, _BAD_ROW]),
    "usage.csv": _table(
        ("asset", "date", "km"),
        [
            (asset, FIRST_DAY + timedelta(days=day), KM_A_DAY)
            for asset, kind, _ in ASSETS
            for day in range(HOURS // 24)
            if kind == "Bus"
        ],
    ),
}
SETTINGS = f'title = "Simulated network"\nobserved_from = {FIRST_DAY}\nas_of = {LAST_DAY}\n'


def failures_of(division=None, site=None, asset_type=None, year=None):
    return [
        each
        for each in FAILURES
        if division in (None, DIVISIONS[each.site])
        and site in (None, each.site)
        and asset_type in (None, each.asset_type)
        and year in (None, each.failed_at.year)
    ]


def downtime(failures):
    return sum(each.downtime_hours or 0 for each in failures)


def availability(failures):
    """Over the whole window. Every asset has failures, so they name all the assets of their place."""
    return 1 - downtime(failures) / (HOURS * len({each.asset for each in failures}))
