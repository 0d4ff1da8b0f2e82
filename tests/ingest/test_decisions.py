"""Each guess is a decision, and its setting changes what is read."""
# ruff: noqa: E501

from datetime import datetime

import pytest

from flows.commands.check import check
from tests.ingest.exports import read, xlsx
from tests.projects import build, write_project

LOG = "asset,failed_at\nA,2021-03-14 10:00\n"
FIRSTS = "asset,failed_at\n" + "".join(f"A{n},2021-{n % 6 + 1:02}-01\n" for n in range(24))
CLOCKS = "Устройство;Дата отказа;Время начала;Время окончания\nA;14.03.2021;23:00;01:00\n"
MERGED = xlsx(
    [["record_id", "asset", "failed_at", "trains_delayed"], [7, "A", datetime(2021, 3, 14, 8), 1], [None] * 3 + [2]],
    merges=["A2:A3", "B2:B3", "C2:C3"],
)
TWO_SHEETS = xlsx({name: [["asset", "failed_at"], [name, "2021-03-14"]] for name in ("A", "B")})
MARCH = [datetime(2021, 3, 14, 10)]

# The setting, the file, the decision, a column with its values, the override, and the values then.
GUESSES = [
    ("encoding", "asset,failed_at\nизнос,2021-03-14\n".encode("cp1251"), "cp1251", "asset", ["износ"], '"cp1252"', ["èçíîñ"]),
    ("separator", "asset,failed_at,x;asset;failed_at\nA,2021-03-14,x;B;2021-03-14\n", ";", "asset", ["B"], '","', ["A"]),
    ("sheet", TWO_SHEETS, '["A", "B"]', "asset", ["A", "B"], '"B"', ["B"]),
    ("header_row", "Log\n" + LOG + "asset,failed_at\nB,2021-03-14\n", "2", "asset", ["A", "B"], "4", ["B"]),
    ("date_order", "asset,failed_at\nA,03.04.2021\n", "dmy", "failed_at", [datetime(2021, 4, 3)], '"mdy"', [datetime(2021, 3, 4)]),
    ("decimal", "asset;failed_at;repair_cost\nA;2021-03-14;1,234\nB;2021-03-14;2,5\n", ",", "repair_cost", [1.234, 2.5], '"."', [1234, 2.5]),
    ("header_multipliers", "asset;failed_at;Стоимость, тыс. руб.\nA;2021-03-14;2\n", "true", "repair_cost", [2000], "false", [2]),
    ("duration_units", "asset;failed_at;Простой, мин\nA;2021-03-14;30\n", '{"downtime_minutes": "minutes"}', "downtime_hours", [0.5], '{ downtime_minutes = "days" }', [720]),
    ("hours_and_minutes", "asset,failed_at,downtime_hours,downtime_minutes\nA,2021-03-14,2,30\n", "parts", "downtime_hours", [2.5], '"same"', [2]),
    ("timezone", "asset,Failure time (MSK)\nA,2021-03-14 13:00\n", "Europe/Moscow", "failed_at", MARCH, '"UTC"', [datetime(2021, 3, 14, 13)]),
    ("ends_next_day", CLOCKS, "true", "restored_at", [datetime(2021, 3, 15, 1)], "false", [None]),
    ("totals_rows", LOG + "Total,2021-03-15\n", "true", "asset", ["A"], "false", ["A", "Total"]),
    ("drop_duplicates", LOG + "A,2021-03-14 10:00\n", "true", "asset", ["A"], "false", ["A", "A"]),
    ("merge_rows", MERGED, "true", "trains_delayed", [3], "false", [1, 2]),
    ("date_precision", FIRSTS, "month", "date_precision", ["month"] * 24, '"day"', ["day"] * 24),
    ("year", "Hours in 2021\nasset,March,April\nA,5,\n", "2021", "date", [datetime(2021, 3, 1)], "2019", [datetime(2019, 3, 1)]),
]  # fmt: skip


@pytest.mark.parametrize("guess", GUESSES, ids=[guess[0] for guess in GUESSES])
def test_a_guess_is_recorded_and_its_setting_overrides_it(guess):
    setting, content, value, column, guessed, override, overridden = guess
    result = read(content)
    [(decided, origin)] = result.decided(setting)
    assert (decided, result[column]) == (value, guessed)
    assert origin in ("detected", "default")
    result = read(content, f'kind = "{result.load.kind}"\n{setting} = {override}')
    assert ([origin for _, origin in result.decided(setting)], result[column]) == (["stated"], overridden)


def test_a_setting_that_the_file_overrules_is_not_shown_as_applied():
    result = read("\ufeff" + LOG, 'kind = "failures"\nencoding = "cp1251"')
    assert result.decided("encoding") == [("utf-8", "detected")]


def test_each_failure_has_the_precision_of_its_own_date():
    result = read("asset,failed_at\nA,2021-03-14 10:00\nA,2021-03-15\nA,2021-04\nA,март 2022\n")
    assert result["date_precision"] == ["time", "day", "month", "month"]


def test_decisions_and_lists_are_published_again_from_the_cache_and_shown_by_check(tmp_path, capsys):
    files = {"log.csv": "asset;failed_at;repair_cost\nA;3/14/2021;#REF!\nB;3/4/2021;2\nTotal;;2\n"}
    for night in (files, {"assets.csv": "asset,asset_type\nA,tram\n"}):
        built = build(tmp_path, night, until="core")
        order = built.one("select file, value, origin, evidence from meta.decisions where setting = 'date_order'")
        assert order == ("log.csv", "mdy", "detected", "1 date fits only this order.")
        assert built.one("select file, row_number, raw from meta.filtered_rows") == ("log.csv", 4, "Total |  | 2")
        assert built.one("select row_number, column_name, raw from meta.ignored_values") == (2, "repair_cost", "#REF!")
        built.close()
    check(str(write_project(tmp_path)))
    shown = capsys.readouterr().out
    for text in ("date_order = mdy (detected)", 'row 4, "Total |  | 2": a total', 'repair_cost "#REF!" is not'):
        assert text in shown
