"""The three real public logs as projects. The function of each name gives the arguments of `build` after the folder.

elevators: New York subway lift outages, collected by github.com/jeremiak/mta-elevator-outages (CC BY-SA).
exhausters: Severstal's fault journal of six sinter-plant exhausters, from
    github.com/Svkhorol/Equipment-Failure-Prediction.
subway: the Toronto Transit Commission's delay log, from github.com/Patrickdg/TTC-Delay-Analysis.
"""

from functools import cache

import pandas as pd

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
