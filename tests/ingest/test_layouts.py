from datetime import date, datetime, time

import pytest

from tests.ingest.exports import (
    FIELDS,
    HEADER,
    RECORDS,
    delimited,
    ods,
    read,
    refusal,
    xls,
    xlsx,
)


@pytest.mark.parametrize("write", [xlsx, xls, lambda rows: delimited(rows=[[str(c) for c in r] or [""] for r in rows])])
def test_titles_numbering_empty_rows_totals_and_signatures_are_not_records(write):
    rows = [
        ["Журнал отказов"],
        ["Период:", "01.03.2021", "30.04.2021"],
        [],
        HEADER,
        [1, 2, 3, 4],
        RECORDS[0],
        [],
        HEADER,
        RECORDS[1],
        ["Итого", "", 13.5],
        ["Начальник дистанции", "", "", "Иванов И. И."],
        ["Страница 1"],
    ]
    result = read(write(rows))
    assert result[FIELDS] == RECORDS
    assert result["source_row"] == [6, 9]
    assert result.rejected == []


@pytest.mark.parametrize("top", ["Отказы", "sep=,", "# Exported: 2024-02-27", "Details,,Values"])
def test_a_title_is_no_part_of_the_columns_names(top):
    result = read(f"{top}\nasset,in_service_at,Тип,maker\nA,2020-01-01,tram,Tatra\n", 'kind = "assets"')
    assert result["asset_type", "factors"] == [("tram", '{"maker":"Tatra"}')]


def test_a_title_does_not_make_a_row_number_an_id():
    assert read("Отказы\nНомер;Устройство;Дата\n1;А;14.03.2021\n")["record_id"] == [None]


@pytest.mark.parametrize("line", ["Всего: 2", "Итого 2 шт.", "Total", "Исполнитель;Петров", "```", "(2 rows affected)"])
def test_a_line_under_a_register_is_no_asset(line):
    result = read(f"asset;asset_type;site\nSource pump;pump;\nстр. 5;;\n{line}\n")
    assert result["asset"] == ["Source pump", "стр. 5"]


TWO_ROWS = [
    ["Устройство", "Начало отказа", None, "Окончание отказа", None],
    [None, "Дата", "Время", "Дата", "Время"],
    ["А", "14.03.2021", "08:30", "15.03.2021", "01:00"],
    [None, "16.03.2021", "09:00", "16.03.2021", "09:45"],
]


@pytest.mark.parametrize(
    "content",
    [
        lambda: xlsx(TWO_ROWS, merges=["A1:A2", "B1:C1", "D1:E1", "A3:A4"]),
        lambda: xls(TWO_ROWS, merges=[(0, 1, 0, 0), (0, 0, 1, 2), (0, 0, 3, 4), (2, 3, 0, 0)]),
        lambda: ods([*TWO_ROWS[:2], [{"text": "А", "numberrowsspanned": 2}, *TWO_ROWS[2][1:]], TWO_ROWS[3]]),
        lambda: (
            """<table><tr><th rowspan=2>Устройство<th colspan=2>Начало отказа<th colspan=2>Окончание отказа
            <tr><th>Дата<th>Время<th>Дата<th>Время<tr><td rowspan=2>А<td>14.03.2021<td>08:30<td>15.03.2021<td>01:00
            <tr><td>16.03.2021<td>09:00<td>16.03.2021<td>09:45</table>"""
        ),
    ],
    ids=["xlsx", "xls", "ods", "html"],
)
def test_a_header_of_two_rows_and_merged_cells(content):
    assert read(content())["asset", "failed_at", "restored_at"] == [
        ("А", datetime(2021, 3, 14, 8, 30), datetime(2021, 3, 15, 1)),
        ("А", datetime(2021, 3, 16, 9), datetime(2021, 3, 16, 9, 45)),
    ]


def test_the_lower_row_of_a_header_is_no_asset():
    rows = [["Бортовой номер", "Модель", "Двигатель", None], [None, None, "завод", "мощность"], [505, "Т3", "ЧКД", 40]]
    result = read(xlsx(rows, merges=["A1:A2", "B1:B2", "C1:D1"]))
    assert result["asset", "factors"] == [("505", '{"Двигатель завод":"ЧКД","Двигатель мощность":"40"}')]


def test_a_row_of_units_gives_the_unit():
    assert read("Устройство;Начало отказа;Простой\n;дд.мм.гггг;мин\nА;14.03.2021;90\n")["downtime_hours"] == [1.5]


def test_a_first_asset_named_like_a_unit_is_kept():
    assert read("asset,asset_type\nD,\nE,tram\n")["asset"] == ["D", "E"]


def test_a_sheet_a_month_with_sheets_that_are_not_data():
    book = xlsx(
        {
            "Титул": [["Отчёт за 2021 год"]],
            "Март": [HEADER, RECORDS[0]],
            "Апрель": [["Апрель"], HEADER[::-1], RECORDS[1][::-1], RECORDS[0][::-1]],
            "Май": [HEADER],
            "Сводка": [["Устройство", "Количество отказов"], ["0505", 1]],
            "Пусто": [],
        }
    )
    result = read(book)
    assert result[FIELDS] == RECORDS
    assert result.counts == (2, 0, 1, 0)
    assert read(book, 'kind = "failures"\nsheet = "март"')[FIELDS] == RECORDS[:1]
    assert 'Did you mean "Апрель"' in refusal(book, 'kind = "failures"\nsheet = "Апрел"')


def test_a_sheet_of_records_whose_header_drifted_is_noticed():
    book = xlsx({"Март": [HEADER, RECORDS[0]], "Апрель": [["Что", "Когда", "Сколько", "Почему"], RECORDS[1]]})
    assert "Апрель" in read(book).notices["sheet_not_read"]


def test_a_second_table_with_its_columns_in_another_order_is_refused():
    content = "asset,site,failed_at\nA,North,2021-03-14\nsite,asset,failed_at\nSouth,B,2021-03-15\n"
    assert "Row 3" in refusal(content)


def kasant_row(number, start, end, place, lost):
    cells = {1: 2, 2: number, 3: start, 4: end, 8: place, 14: 3, 15: lost, 25: "Рельсовая цепь", 29: "деградационный"}
    cells |= {10: "ШЧ-1", 13: "ПЧ-2"}  # the unit that investigates, and the unit at fault
    return [cells.get(position, "") for position in range(1, 30)]


KASANT = """
kind = "failures"
[columns]
category = 1
record_id = 2
failed_at = 3
restored_at = 4
site = 8
responsible = 13
trains_delayed = 14
delay_hours = 15
asset_type = 25
cause = 29
"""


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize("second_row", [[], [f"графа {letter}" for letter in "абвгдежзик"], list(range(1, 30))])
def test_columns_by_position_as_in_kasant(write, second_row):
    rows = [
        ["Общий отчёт об отказах с 01.03.2021 по 31.03.2021"],
        second_row,
        kasant_row(9001, "14.03.2021 08:30", "14.03.2021 09:00", "Луга - Мшинская", "0,75"),
        ["Витебский регион"],
        kasant_row(9002, "15.03.2021 10:00", "", "Луга", "1.5"),
        ["", "Всего", *[""] * 11, 6, "2,25"],
    ]
    result = read(write(rows), KASANT)
    assert result["record_id", "site", "delay_hours", "source_row"] == [
        ("9001", "Луга - Мшинская", 0.75, 3),
        ("9002", "Луга", 1.5, 5),
    ]
    assert result["responsible"] == ["ПЧ-2", "ПЧ-2"]
    assert result.counts == (2, 2, 0, 0)


def test_positions_need_no_header_and_an_invalid_first_row_is_rejected():
    content = "A,2021-13-45\nB,2021-03-14\nC,2021-03-15\n"
    result = read(content, 'kind = "failures"\ncolumns = { asset = 1, failed_at = 2 }')
    assert (result["asset"], result.rejected[0][0]) == (["B", "C"], 1)


def test_an_empty_first_column_of_a_sheet_counts_as_a_position():
    book = xlsx([[None, "x", "y"], [None, "A", datetime(2021, 3, 14)]])
    assert read(book, 'kind = "failures"\ncolumns = { asset = 2, failed_at = 3 }')["asset"] == ["A"]


@pytest.mark.parametrize(
    ("title", "months"),
    [
        ("", ["2021-01", "2021-02"]),
        ("", ["01.2021", "02.2021"]),
        ("", ["янв.21", "фев.21"]),
        ("", ["Jan-21", "Feb-21"]),
        ("", ["Січень 2021", "Лютий 2021"]),
        ("", [date(2021, 1, 1), date(2021, 2, 1)]),
        ("Наработка за 2021 год, ч", ["Январь", "Февраль"]),
    ],
)
@pytest.mark.parametrize("source", [None, 'kind = "usage"\ncolumns = { asset = "Бортовой номер" }'])
def test_operating_hours_with_a_column_a_month(title, months, source):
    rows = [[title], ["Бортовой номер", *months, "Итого"], ["0505", 210.5, 180, 390.5], ["0612", "-", 0, 0]]
    assert read(xlsx([*rows, ["Всего", 210.5, 180, 390.5]]), source)["asset", "date", "amount", "period"] == [
        ("0505", datetime(2021, 1, 1), 210.5, "month"),
        ("0505", datetime(2021, 2, 1), 180, "month"),
        ("0612", datetime(2021, 2, 1), 0, "month"),
    ]


def test_months_take_their_year_from_a_heading_a_column_or_the_sheet():
    spanned = "asset;2020;;2021\n;Nov;Dec;Jan\nA;1;2;3\n"
    assert read(spanned)["date"] == [datetime(2020, 11, 1), datetime(2020, 12, 1), datetime(2021, 1, 1)]
    assert read("asset;year;Jan\nA;2020;1\nA;2021;2\n")["date"] == [datetime(2020, 1, 1), datetime(2021, 1, 1)]
    book = xlsx({year: [["asset", "May"], ["A", 1]] for year in ("2020", "2021")})
    assert read(book)["date"] == [datetime(2020, 5, 1), datetime(2021, 5, 1)]
    assert "year" in refusal("asset;Jan;Feb\nA;1;2\n")


def test_an_end_with_only_a_clock_may_be_past_midnight():
    rows = [["Устройство", "Дата", "Время начала", "Время окончания"], ["А", date(2021, 3, 14)]]
    rows[1] += [(time(23, 30), "hh:mm"), (time(0, 15), "hh:mm")]
    result = read(xlsx(rows), name="отказы.xlsx")
    assert result["failed_at", "restored_at"] == [(datetime(2021, 3, 14, 23, 30), datetime(2021, 3, 15, 0, 15))]
    assert "past_midnight" in result.notices


def test_sums_among_the_months_are_not_read():
    assert read("asset;Mar 2021;Q1 2021;1 кв. 2021;Apr 2021;Total 04.2021\nA;1;9;9;2;9\n")["amount"] == [1, 2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Борт;Январь 2021;;Февраль 2021;\n;план;факт;план;факт\nA;1;2;3;4\n", "the same month"),
        ("asset;Jan 2021;Fbe 2021;Mar 2021\nA;1;2;3\n", "Fbe 2021"),
        ("asset;2021-01;2021-02\nA;1;2\n\nasset;2022-01;2022-02\nA;3;4\n", "Row 4"),
        ("asset,asset_type\nA,tram\n\nasset,failed_at\nA,2021-03-14\n", "Row 4"),
    ],
)
def test_columns_that_would_be_taken_for_others_are_refused(content, cause):
    assert cause in refusal(content)


def test_what_may_be_a_heading_within_a_register_is_noticed():
    assert "Депо 1" in read("Борт;Модель\nДепо 1;\n5;Т3\n6;Т3\n").notices["bare_assets"]
