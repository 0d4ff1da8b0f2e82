"""The real public logs. The function of a log's name gives the arguments of `build` after the folder.

`DRAFTED` holds, for all nine, what a person must tell `railrel init`.

elevators: New York subway lift outages, collected by github.com/jeremiak/mta-elevator-outages (CC BY-SA).
exhausters: Severstal's fault journal of six sinter-plant exhausters, from
    github.com/Svkhorol/Equipment-Failure-Prediction.
subway: the Toronto Transit Commission's delay log, from github.com/Patrickdg/TTC-Delay-Analysis.
excavators: work orders of five mining excavators, by Hodkiewicz and Ho (2016), from github.com/usnistgov/nestor.
machines: Microsoft's simulated predictive-maintenance sample, from github.com/atki2828/predictive_maintenance.
turbine-alarms: the alarms of two wind turbines, from github.com/lkev/wtphm (GPL).
turbine-states: one turbine's changes of status, from github.com/lkev/wt-fdd (GPL).
clusters: Los Alamos National Laboratory's node failures (LA-UR-05-7318), from github.com/Derek-Jones/ESEUR-code-data.
wagons: freight wagon repairs from the DataWagon competition, from github.com/animih/DataWagon_track2.
"""

from functools import cache

import pandas as pd

from pipeline.project.draft import propose_project
from tests.projects import write_project

SIGNALLING_CODES = ["PUSTS", "PUSI", "PUSTC", "PUSSW"]

ELEVATORS = """
timezone = "America/New_York"
observed_from = 2018-02-21

[[source]]
kind = "failures"
path = "inbox/elevators_outage*.csv"
keep = { reason = ["Under Investigation", "Repair"] }
constants = { asset_type = "lift" }
columns = { asset = "elevator", failed_at = "out_of_service", restored_at = "first_missed", cause = "reason" }

[[source]]
kind = "maintenance"
path = "inbox/elevators_outage*.csv"
keep = { reason = ["Maintenance", "Inspection"] }
columns = { asset = "elevator", done_at = "out_of_service", finished_at = "first_missed" }

[[source]]
kind = "assets"
path = "inbox/elevators_elevator.csv"
constants = { asset_type = "lift" }
columns = { asset = "mta_id", site = "station" }
"""

EXHAUSTERS = """
[[source]]
kind = "failures"
path = "inbox/messages_updated.xlsx"
constants = { asset_type = "exhauster" }
values = { stops_asset = { M1 = true, M3 = false } }

[source.columns]
asset = "ИМЯ_МАШИНЫ"
failed_at = "ДАТА_НАЧАЛА_НЕИСПРАВНОСТИ"
restored_at = "ДАТА_УСТРАНЕНИЯ_НЕИСПРАВНОСТИ"
stops_asset = "ВИД_СООБЩЕНИЯ"
cause = "ТЕКСТ_ГРУППЫ_КОДОВ"
description = "ОПИСАНИЕ"
"""

SUBWAY = f"""
timezone = "America/Toronto"

[[source]]
kind = "failures"
path = "inbox/ttc-subway-delay-*2017.xlsx"
keep = {{ Code = {SIGNALLING_CODES} }}
constants = {{ asset_type = "signalling" }}

[source.columns]
site = "Station"
failed_at = ["Date", "Time"]
component = "Code"
delay_minutes = "Min Delay"
"""


# By a word of the question. Every other question keeps its default.
DRAFTED = {
    "elevators": {'"reason"': ("Under Investigation", "Repair")},
    "exhausters": {"stop the asset": ("M1",)},
    "subway": {'"Code"': tuple(SIGNALLING_CODES)},
    "excavators": {'"PMType"': ("PM01",)},
    "machines": {"renew": ("replacement",)},
    "turbine-alarms": {},
    "turbine-states": {'"Main Status"': ("9", "60", "62", "80", "228")},
    "clusters": {},
    "wagons": {'"kod_vrab"': ("2", "3")},
}


def drafted(shared_data, name, folder):
    """Puts the log's files in the folder's inbox, and returns the draft with its answers."""

    def ask(_, question):
        return next((answer for word, answer in DRAFTED[name].items() if word in question.text), None)

    return propose_project(write_project(folder, {path.name: path for path in (shared_data / name).iterdir()}), ask)


def elevators(shared_data, nights=2):
    names = ["elevators_elevator.csv", "elevators_outage.csv", "elevators_outage-05-21.csv"][: nights + 1]
    return {name: shared_data / "elevators" / name for name in names}, ELEVATORS


def exhausters(shared_data):
    return {"messages_updated.xlsx": shared_data / "exhausters" / "messages_updated.xlsx"}, EXHAUSTERS


def subway(shared_data):
    return {path.name: path for path in sorted((shared_data / "subway").glob("*2017.xlsx"))}, SUBWAY


@cache
def subway_rows(shared_data):
    """The whole log as pandas reads it, for expected values."""
    files, _ = subway(shared_data)
    return pd.concat(pd.read_excel(path, engine="calamine") for path in files.values())
