"""Simulated exports, written from the layouts in the TOML files beside this one, with their true failures.

A layout's `columns` are "header=role", separated by "|". The roles:

    asset, asset_name, asset_type, site     of the row's asset; `assets` is the pattern of its name
    start, end                              of the failure; each also as _date and _time
    hours, minutes, seconds, clock, elapsed its length; the last two as H:MM and HH:MM:SS
    during, later, due                      other times: within the failure, days after it, and planned; also as _date
    installed, built                        the date and the year of the asset's entry into service
    year, month, day                        of the start
    id, row, person, cost, count, labour    noise
    code                                    one of thirty numbers
    fixed:A,B                               one of these, the same in all rows of an asset
    text                                    free text, which names planned work in the rows that are such
    pick:A,B                                any of these
    kind:A,B/C,D                            A or B for a failure, C or D for a row that is none
    state:A/B                               a log of state changes: A at the start, and B at the end

`planned` mixes in planned work that only the text shows. With `local`, names repeat at every site. `register` gives the
columns of a second file. `answers` are what no reader could know, by a word of the question.
"""

import csv
import json
import random
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

DATE_FORMATS = {
    "iso": ("%Y-%m-%d", "%H:%M:%S"),
    "dotted": ("%d.%m.%Y", "%H:%M"),
    "us": ("%m/%d/%Y", "%I:%M %p"),
    "uk": ("%d/%m/%Y", "%H:%M"),
    "us24": ("%m/%d/%Y", "%H:%M"),
    "zoned": ("%Y-%m-%d", "%H:%M:%S+00:00"),
    "slashed": ("%Y/%m/%d", "%H:%M:%S"),
    "oracle": ("%d-%b-%Y", "%H:%M:%S"),
    "compact": ("%Y%m%d", "%H%M%S"),
    "long": ("%A, %B %d, %Y", "%I:%M:%S %p"),
}
WORDS = {
    "en": {
        "failure": "Oil leak at the seal|Will not start|Bearing runs hot|Noise from the gearbox|Tripped on overload",
        "planned": "Weekly inspection round|Scheduled service and checks|Routine greasing of bearings|500 hr service",
        "person": "Fitter A|Fitter B|Fitter C|Fitter D",
        "site": "Northfield|Eastgate|Riverside",
        "type": "Mark 2|Mark 3",
        "name": "Main unit",
    },
    "ru": {
        "failure": "Течь масла по уплотнению|Не запускается после стоянки|Греется подшипник вала|Тормоз не отпускает",
        "planned": "ТО-1 по графику|ТО-2, смазка узлов|Плановый осмотр и чистка|ППР согласно графику",
        "person": "Слесарь А|Слесарь Б|Слесарь В|Слесарь Г",
        "site": "Северная|Озёрная|Заречье",
        "type": "М-200|М-300",
        "name": "Агрегат главный",
    },
    "uk": {
        "failure": "Витік оливи з ущільнення|Не запускається після стоянки|Гріється підшипник вала|Гальмо не відпускає",
        "planned": "ТО-1 за графіком|ТО-2, змащення вузлів|Плановий огляд і чищення|Техобслуговування за графіком",
        "person": "Слюсар А|Слюсар Б|Слюсар В|Слюсар Г",
        "site": "Північна|Озерна|Заріччя",
        "type": "М-200|М-300",
        "name": "Агрегат головний",
    },
}
N_ASSETS, N_ROWS = 12, 140


def layouts(name):
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def write_export(name, layout, inbox):
    """Writes the layout's files, and returns the true failures as (asset, start, hours or None)."""
    generator = random.Random(name)
    columns = _columns(layout["columns"])
    roles = {role.partition(":")[0] for _, role in columns}
    events, start = [], datetime(2022, 1, 3, 6)
    for number in range(1, N_ROWS + 1):
        start += timedelta(minutes=generator.randrange(1500, 9000))
        is_failure = not ("kind" in roles or layout.get("planned")) or generator.random() < 0.6
        asset = generator.randrange(N_ASSETS) if roles & {"asset", "asset_name", "site"} else 0
        length = timedelta(minutes=6 * generator.randrange(2, 120))
        events.append({"row": number, "asset": asset, "start": start, "end": start + length, "is_failure": is_failure})
    lines = events
    if "state" in roles:
        lines = [line for one in events for line in (one, one | {"start": one["end"], "is_up": True})]
    rows = [[_cell(role, line, layout, generator) for _, role in columns] for line in lines]
    inbox.mkdir(parents=True)
    above = [[title] for title in layout.get("titles", [])]
    units = [layout["units"].split("|")] if "units" in layout else []
    _write(inbox / layout["file"], [*above, [header for header, _ in columns], *units, *rows], layout)
    if "register" in layout:
        listed = _columns(layout["register"])
        assets = [events[0] | {"asset": asset, "row": asset + 1} for asset in range(N_ASSETS + 3)]
        rows = [[_cell(role, one, layout, generator) for _, role in listed] for one in assets]
        _write(inbox / layout.get("register_file", "list.csv"), [[header for header, _ in listed], *rows], layout)
    is_timed = bool(roles & {"start", "start_time"})
    has_length = bool(roles & {"end", "end_time", "hours", "minutes", "seconds", "clock", "elapsed", "state"})
    return [
        (
            one["asset"] if roles & {"asset", "asset_name"} else one["asset"] % 3,
            one["start"] if is_timed else one["start"].replace(hour=0, minute=0),
            (one["end"] - one["start"]) / timedelta(hours=1) if has_length else None,
        )
        for one in events
        if one["is_failure"]
    ]


def _columns(text):
    return [column.strip().rsplit("=", 1) for column in text.split("|")]


def _cell(role, event, layout, generator):
    role, _, listed = role.partition(":")
    words = {key: text.split("|") for key, text in WORDS[layout.get("language", "en")].items()}
    asset, start, end = event["asset"], event["start"], event["end"]
    noise = random.Random(event["row"])
    times = {
        "start": start,
        "end": end,
        "during": start + (end - start) * noise.uniform(0.1, 0.6),
        "later": end + timedelta(minutes=noise.randrange(600, 20000)),
        "due": start + timedelta(hours=noise.choice([4, 24, 72])),
    }
    day_format, clock_format = DATE_FORMATS[layout.get("dates", "iso")]
    moment, _, part = role.partition("_")
    if moment in times:
        return times[moment].strftime(
            {"date": day_format, "time": clock_format, "": f"{day_format} {clock_format}"}[part]
        )
    if role == "fixed":
        return listed.split(",")[asset % len(listed.split(","))]
    if role in ("pick", "kind", "state"):
        is_second = {"pick": False, "kind": not event["is_failure"], "state": event.get("is_up", False)}[role]
        return (noise if role == "pick" and "state:" in layout["columns"] else generator).choice(
            listed.split("/")[is_second].split(",")
        )
    minutes, mark = round((end - start).total_seconds() / 60), "," if layout.get("dates") == "dotted" else "."
    phrases = words["failure" if event["is_failure"] else "planned"]
    installed = datetime(2001 + asset, 1 + asset % 12, 15)
    return str(
        {
            "asset": layout.get("assets", "EQ-{:03}").format(1 + (asset // 3 if layout.get("local") else asset)),
            "asset_name": f"{words['name'][0]} {'ABCDEFGHJKLMNPQ'[asset]}",
            "asset_type": words["type"][asset % 2],
            "site": words["site"][generator.randrange(3) if layout.get("mobile") else asset % 3],
            "hours": f"{minutes / 60:.1f}".replace(".", mark),
            "minutes": minutes,
            "seconds": minutes * 60,
            "clock": f"{minutes // 60}:{minutes % 60:02}",
            "elapsed": f"{minutes // 60:02}:{minutes % 60:02}:00",
            "code": 1000 + 130 * noise.randrange(30),
            "installed": installed.strftime(day_format),
            "built": installed.year,
            "year": start.year,
            "month": start.month,
            "day": start.day,
            "id": 40021000 + 3 * event["row"] + event.get("is_up", 0),
            "row": event["row"],
            "person": generator.choice(words["person"]),
            "cost": f"{generator.uniform(20, 900):.2f}".replace(".", mark),
            "count": generator.randrange(1, 60),
            "labour": f"{generator.randrange(1, 30) / 2}".replace(".", mark),
            "text": f"{generator.choice(phrases)} ({generator.randrange(99)})",
        }[role]
    )


def _write(path, rows, layout):
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as workbook:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    elif path.suffix == ".json":
        path.write_text(json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]), encoding="utf-8")
    else:
        with path.open("w", encoding=layout.get("encoding", "utf-8"), newline="") as file:
            csv.writer(file, delimiter=";" if layout.get("dates") == "dotted" else ",").writerows(rows)
