"""Recognition by content in a run with no project file: right, or assumed aloud, or refused."""

import json
from datetime import datetime, timedelta

import pytest

from pipeline.schema.concepts import header_words
from tests.ingest.exports import read, refusal
from tests.projects import build, publish


def table(header, row, n=14, separator=","):
    """`row` is formatted with i, the asset's number a, and a start s and an end e three hours later."""
    starts = [datetime(2023, 1, 13, 8, 20) + timedelta(days=9 * i, minutes=7 * i) for i in range(n)]
    rows = [
        row.format(i=i + 1, a=i % 3 + 1, s=s, e=s + timedelta(hours=3), late=s + timedelta(days=2))
        for i, s in enumerate(starts)
    ]
    return "\n".join([header, *rows]).replace(",", separator) + "\n"


FIRST = ("P1", datetime(2023, 1, 13, 8, 20), datetime(2023, 1, 13, 11, 20))


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("BscStartDate", "bsc start date"),
        ("time_on", "time on"),
        ("OUTAGE.START.DATE", "outage start date"),
        ("ACTLABHRS", "act lab hrs"),
        ("PMType", "pm type"),
        ("ДатаНачалаФакт", "дата начала факт"),
    ],
)
def test_a_header_is_split_into_its_words(header, words):
    assert header_words(header) == tuple(words.split())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Ticket,Tripped_At,Back_Up,Year,Pump_Tag", "{i},{s},{e},{s:%Y},P{a}"),
        ("Pump Tag,Trip day,Trip began,Trip fixed", "P{a},{s:%Y-%m-%d},{s},{e}"),
        ("asset,Failure date,Start,End", "P{a},{s:%Y-%m-%d},{s},{e}"),
        ("Feeder,Outage cleared,Estimated return,Outage began", "P{a},{e},{late},{s}"),
        ("Feeder,Fault began,Stamp B,Stamp A,Duration", "P{a},{s},{late},{e},180"),
        ("EQUIPNUM,MALF.END.DATE,MALF.START.DATE,MALF.START.TIME,MALF.END.TIME", "P{a},{e:%F},{s:%F},{s:%R},{e:%R}"),
        ("Дата,Наим. агрегата,Время откл.,Время вкл.", "{s:%d.%m.%Y},P{a},{s:%R},{e:%R}"),
        ("Назва устаткування цеху,Початок аварійної зупинки,Фактичне відновлення роботи", "P{a},{s},{e}"),
    ],
)
def test_the_start_the_end_and_the_asset_are_found_by_words_and_content(header, row):
    result = read(table(header, row))
    assert result["asset", "failed_at", "restored_at"][0] == FIRST
    assert "railrel init" in result.notices["assumed"]
    assert {"kind", "columns.asset", "columns.failed_at"} <= {decision.setting for decision in result.load.decisions}


def test_a_row_of_units_is_neither_the_header_nor_a_record():
    header = "OBS,FEEDER.ID,OUTAGE.START.DATE,OUTAGE.DURATION,LOSS\nUnits,,Day of the week,mins,Megawatt"
    result = read(table(header, "{i},P{a},{s},90,4"))
    assert (result.counts, result["downtime_hours"][0]) == ((14, 0, 0, 0), 1.5)


def test_the_keys_of_json_are_its_headers_whatever_its_first_record_holds():
    records = [{"box": f"b-{i}", "tick": i + 0.5, "what": "failure start", "kind": "Equipment"} for i in range(4)]
    assert '"box", "tick", "what", "kind"' in refusal(json.dumps(records))


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (table("Pump A,Pump B,Trip began", "P{a},Q{i}{a},{s}", n=9), '"Pump B"'),
        (table("Pump tag,Trip began,Outage duration", "P{a},{s},{i}"), "Outage duration"),
        (
            table("Pump tag,Trip began,Work type", "P{a},{s},Corrective") + "P1,2023-09-01 08:00,Preventive\n",
            "Preventive",
        ),
        (table("asset,failed_at,state", "P{a},{s},down\nP{a},{e},up"), "states"),
        (table("Pump tag,Day,Number of trips", "P{a},{s:%F},{a}") + "P1,2023-09-01,0\n", "cannot be told"),
        (table("Pump tag,Seen", "P{a},{s}"), "cannot be told"),
    ],
)
def test_two_plausible_readings_are_refused_with_a_pointer_to_init(content, doubt):
    reason = refusal(content)
    assert doubt in reason
    assert "railrel init" in reason


def test_a_plain_log_is_read_without_assumptions():
    result = read(table("Vehicle,Failure date,Date restored,Cause", "P{a},{s},{e},Maintenance error {a}"))
    assert (result["asset", "failed_at", "restored_at"][0], result.notices) == (FIRST, {})


def test_a_log_is_not_taken_for_lifetimes_because_it_has_a_duration():
    result = read(table("Unit,OutageBegan,Duration h", "P{a},{s},3"))
    assert (result.load.kind, result["downtime_hours"][0]) == ("failures", 3)


def test_assumptions_stand_above_the_findings(tmp_path):
    log = "asset,failed_at,reason\nA,2023-01-01,Worn\nA,2023-01-05,Inspection\nA,2023-01-10,Worn\n"
    lines = str(publish(tmp_path, {"log.csv": log})).splitlines()
    assert lines[1] == "Assumed"
    assert "Every row counts as a failure" in lines[2]
    assert '"Inspection"' in lines[2]


def test_a_file_whose_ids_the_log_uses_is_a_register_on_every_night(tmp_path):
    """Ten days of four presses are 960 hours, with two failures."""
    register = "PressID,model,age\n" + "".join(f"{n},big,{3 * n}\n" for n in range(1, 5))
    built = build(tmp_path, {"presses.csv": register}, until="core")
    assert built.rows("select kind from meta.files") == [("lifetimes",)]
    built.close()
    log = "asset,failed_at\n1,2023-01-01 08:00\n3,2023-01-10 08:00\n"
    for _ in range(2):
        built = build(tmp_path, {"log.csv": log}, analyses=["indicators"])
        assert built.rows("select asset_type, mtbf from mart.group_indicators") == [("big", 480)]
        assert built.one("select value from meta.decisions where file = 'presses.csv' and setting = 'kind'") == "assets"
        built.close()
