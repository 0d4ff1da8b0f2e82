import pytest

from tests.ingest.exports import read, refusal

START, END = "14.03.2021 08:30", "14.03.2021 10:00"


@pytest.mark.parametrize(
    ("kind", "columns", "row", "headers"),
    [
        (
            "failures",
            "asset component failed_at restored_at cause",
            f"505;реле;{START};{END};износ",
            [
                "Asset;Component;Failed At;Restored_At;CAUSE",
                "Vehicle No.;Part;Failure date;Date restored;Reason",
                "Equipment ID;Failed component;Start time;End time;Root cause",
                "Бортовой номер;Элемент;Дата отказа;Дата восстановления;Причина отказа",
                "Инв. №;Деталь;Дата и время начала отказа;Дата и время окончания отказа;Причина",
                "Уcтpoйcтвo;ЭЛЕМЕНТ;Время отказа;Время устранения;Причина",
                "Номер локомотива;Деталь;Дата відмови;Дата відновлення;Причина відмови",
                "Пристрій;Елемент;Початок відмови;Кінець відмови;Причина",
            ],
        ),
        (
            "assets",
            "asset asset_type site in_service_at retired_at",
            "505;Т3;Юг;01.02.2010;01.02.2020",
            [
                "Asset ID;Type;Location;Commissioned;Retired",
                "Инвентарный номер;Модель;Станция;Дата ввода в эксплуатацию;Дата списания",
                "Бортовий номер;Серія;Депо;Дата введення в експлуатацію;Дата списання",
            ],
        ),
        (
            "usage",
            "asset date meter",
            "505;01.02.2021;100",
            ["Vehicle;Date;Odometer", "Локомотив;Дата;Показания счётчика", "Тепловоз;Дата;Показання одометра, км"],
        ),
        (
            "usage",
            "asset date amount",
            "505;02.2021;100",
            ["Vehicle;Month;Operating hours", "Борт;Месяц;Наработка, ч", "Локомотив;Місяць;Пробіг, км"],
        ),
        (
            "maintenance",
            "asset done_at action",
            "505;01.02.2021;замена",
            ["Asset;Maintenance date;Work type", "Устройство;Дата;Вид работ", "Пристрій;Дата ремонту;Вид ремонту"],
        ),
        (
            "trains",
            "site train entered_at left_at",
            f"Юг;2001;{START};{END}",
            ["Section;Train;Entered;Left", "Перегон;№ поезда;Время входа;Время выхода", "Станція;Поїзд;Вхід;Вихід"],
        ),
        (
            "lifetimes",
            "age failed count",
            "100;1;2",
            ["Hours;Status;Count", "Наработка до отказа, ч;Отказ;Количество", "Напрацювання, год;Відмова;Кількість"],
        ),
    ],
)
def test_the_usual_headers_of_three_languages_give_kind_and_columns(kind, columns, row, headers):
    for header in headers:
        load = read(f"{header}\n{row}\n").load
        assert (load.kind, load.columns) == (kind, dict(zip(columns.split(), header.split(";"), strict=True)))


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("Что;Когда\nА;14.03.2021\n", "railrel init"),
        ("Устройство;Дата\nА;14.03.2021\n", "with its kind"),
        (f"Устройство;Дата отказа;Простой\nА;{START};90\n", "downtime_hours or downtime_minutes"),
        (f"asset;failed_at;failed_at\nА;{START};{END}\n", "Choose one"),
        ("Локомотив;Дата;Пробег\nА;01.03.2021;100\nА;02.03.2021;200\n", "amount or meter"),
    ],
)
def test_an_ambiguous_header_is_refused_with_the_setting_that_resolves_it(content, remedy):
    assert remedy in refusal(content)


@pytest.mark.parametrize(("values", "column"), [([100, 250, 390, 520], "meter"), ([100, 80, 120, 90], "amount")])
def test_mileage_is_a_meter_where_it_keeps_rising(values, column):
    rows = "".join(f"А;0{day}.03.2021;{value}\n" for day, value in enumerate(values, 1))
    assert read(f"Локомотив;Дата;Пробег\n{rows}")[column] == values


@pytest.mark.parametrize("source", [None, 'kind = "lifetimes"\ncolumns = { age = 1 }'])
@pytest.mark.parametrize(
    ("header", "age", "unit"),
    [
        ("Пробег до отказа, тыс. км", 2500, "km"),
        ("Термін служби, год", 2.5, "hours"),
        ("Срок службы, г.", 2.5, "years"),
    ],
)
def test_a_header_gives_its_unit(header, age, unit, source):
    result = read(f"{header};failed\n2,5;1\n", source)
    assert (result["age"], result.load.unit) == ([age], unit)


def test_censored_is_the_opposite_of_failed():
    content = "age,censored\n10,1\n20,0\n"
    assert read(content)["failed"] == [False, True]
    assert "flag_may_be_inverted" in read(content, 'kind = "lifetimes"\ncolumns = { failed = "censored" }').notices


def test_an_end_under_an_unknown_header_is_noticed_and_not_read():
    result = read(f"asset;failed_at;seen_again\nА;{START};{END}\n")
    assert result["restored_at"] == [None]
    assert "seen_again" in result.notices["column_not_read"]


MAPPED = """
kind = "failures"
keep = { Incident = ["Mechanical", "Doors"] }
drop = { Route = [999] }
constants = { asset_type = "tram" }
values = { stops_asset = { M1 = true, M3 = false }, asset = { 0 = "" } }
[columns]
asset = "Vehicle"
failed_at = ["Report Date", "Time"]
delay_minutes = { any = ["Min Delay", "Delay"] }
stops_asset = 7
"""


@pytest.mark.parametrize("delay", ["Min Delay", " DELAY"])
def test_a_mapping_reads_only_what_it_names_and_canonical_headers(delay):
    result = read(
        f"""
        Report Date,Time,Vehicle,Incident,Route,{delay},Class,Reason,site
        2021-03-14,8:30,0505,mechanical ,501,30,М1,wear,North
        2021-03-14,9:30,0,Doors,501,6,M3,wear,North
        not a date,9:30,0506,Security,501,5,M3,wear,North
        2021-03-14,9:30,0507,Doors,999,5,M3,wear,North
        """,
        MAPPED,
    )
    assert result["asset", "asset_type", "delay_hours", "stops_asset", "cause", "site"] == [
        ("0505", "tram", 0.5, True, None, "North"),
        (None, "tram", 0.1, False, None, "North"),
    ]
    assert result.counts == (2, 2, 0, 0)


@pytest.mark.parametrize(
    "setting", ['columns = { asset = "Vehicel" }', 'keep = { Vehicel = "A" }', 'values = { Vehicel = { A = "B" } }']
)
def test_a_misspelt_header_gets_the_closest_as_a_suggestion(setting):
    assert 'Did you mean "Vehicle"' in refusal("Vehicle,failed_at\nA,2021-03-14\n", f'kind = "failures"\n{setting}')


def test_a_filter_that_keeps_nothing_is_noticed():
    assert (
        "all_filtered" in read("asset,failed_at\nA,2021-03-14\n", 'kind = "failures"\nkeep = { asset = "B" }').notices
    )


def test_work_that_may_renew_but_is_not_read_so_is_noticed():
    work = ["Замена реле", "Капитальный ремонт", "ТО-2", "Заміна", "Окраска", "Bearing replaced", "Осмотр и замена"]
    result = read("asset;done_at;component;action\n" + "".join(f"A;14.03.2021;реле;{name}\n" for name in work))
    assert result["action"] == ["replacement", "overhaul", "inspection", "replacement", *work[4:]]
    assert "Bearing replaced" in result.notices["action_unclear"]


def test_rising_hours_that_would_fit_in_a_month_are_not_taken_for_a_meter():
    rows = "".join(f"А;01.0{month}.2021;{200 + month}\n" for month in range(1, 6))
    assert "amount or meter" in refusal(f"Борт;Дата;Наработка, ч\n{rows}")
    assert read(f"Борт;Месяц;Наработка, ч\n{rows}")["amount"] == [201, 202, 203, 204, 205]
