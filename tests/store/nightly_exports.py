"""A simulated failure log, exported whole each night."""

import gzip
import io
import random
import zipfile
from datetime import datetime, timedelta
from functools import cache

import openpyxl
import xlsxwriter

HEADER = ("record_id", "asset", "asset_type", "failed_at", "restored_at", "cause", "description")


@cache
def _record(number, revision):
    draw = random.Random(number)
    start = datetime(2020, 1, 1) + timedelta(minutes=180 * number + draw.randrange(180))
    end = start + timedelta(minutes=draw.randrange(20, 600) + revision)
    cause = draw.choice(["wear", "short circuit", "loose contact", "overheating", "impact"])
    note = f"Simulated: order {draw.randrange(10**6)}, crew {draw.randrange(40)}, revision {revision}"
    return f"F{number}", f"T{draw.randrange(200)}", "tram", f"{start:%F %R}", f"{end:%F %R}", cause, note


def records(night, first=100, new=3, revised=2, newest_first=True):
    """Each night adds `new` records to the `first`, and revises `revised` at random."""
    draw, revisions = random.Random(0), {}
    for earlier in range(1, night + 1):
        revisions |= dict.fromkeys(draw.sample(range(first + new * earlier), revised), earlier)
    rows = [_record(number, revisions.get(number, 0)) for number in range(first + new * night)]
    return rows[::-1] if newest_first else rows


def export(night, style="csv", **options):
    return WRITERS[style]([HEADER, *records(night, **options)])


def _csv(rows):
    return "".join(";".join(row) + "\n" for row in rows).encode()


def _zip(rows):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", _csv(rows), zipfile.ZIP_DEFLATED, 9)
        archive.writestr("readme.md", "Simulated")
    return file.getvalue()


def _xlsxwriter(rows):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    return file.getvalue()


def _openpyxl(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


WRITERS = {
    "csv": _csv,
    "csv.gz": lambda rows: gzip.compress(_csv(rows)),
    "zip": _zip,
    "xlsx": _xlsxwriter,
    "openpyxl.xlsx": _openpyxl,
}
