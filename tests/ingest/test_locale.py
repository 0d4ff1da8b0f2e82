import os
import subprocess
import sys

from tests.ingest.exports import HEADER, RECORDS, xlsx
from tests.projects import write_project

CHILD = """
import sys
from pipeline.stages import advance, new_run
connection = advance(new_run(sys.argv[1]), until="load").connection
rows = connection.sql("select asset, failed_at::text, failed_at_utc::text, downtime_hours from raw.failures order by 2")
print(ascii(rows.fetchall()))
"""
TOML = 'timezone = "Europe/Kyiv"\n[[source]]\nkind = "failures"\npath = "inbox/журнал *"\n'


def test_the_machines_locale_and_time_zone_and_the_folders_name_change_nothing(tmp_path):
    text = "Устройство;Начало отказа;Простой, ч\nЁж;1 мая 2021 10:00;1 234,5\nЯ;2021-06-01T00:00Z;1\n"
    files = {"журнал март.xlsx": xlsx([HEADER, RECORDS[0]]), "журнал май.csv": text.encode("cp1251")}
    folder = write_project(tmp_path / "ШЧ 1 [it's *]", files, TOML)
    machine = {"TZ": "Pacific/Chatham", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    child = subprocess.run(
        [sys.executable, "-c", CHILD, folder], env=os.environ | machine, capture_output=True, text=True, timeout=120
    )
    assert child.stdout.strip() == ascii(
        [
            ("0505", "2021-03-14 08:30:00", "2021-03-14 06:30:00", 1.5),
            ("Ёж", "2021-05-01 10:00:00", "2021-05-01 07:00:00", 1234.5),
            ("Я", "2021-06-01 03:00:00", "2021-06-01 00:00:00", 1.0),
        ]
    ), child.stderr
