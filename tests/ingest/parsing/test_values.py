from datetime import datetime, timedelta

import pytest

from tests.ingest.exports import delimited, ods, read, refusal, xlsx


def ages(*cells, separator=";"):
    return delimited(separator, rows=[["age", "failed"], *([cell, "1"] for cell in cells)])


def test_decimal_marks_and_thousands_separators():
    cells = [
        "1234.5",
        "1234,5",
        "1 234,5",
        "1\u00a0234.5",
        "1\u202f234,50",
        "1,234.5",
        "1.234,5",
        "1'234.5",
        "1,2345E+3",
    ]
    assert read(ages(*cells))["age"] == [1234.5] * len(cells)


@pytest.mark.parametrize(
    ("cells", "separator", "first"),
    [
        (["1,234", "2,5"], ";", 1.234),
        (["1,234", "1,000,000"], ";", 1234),
        (["1,234", "2.5"], ",", 1234),
        (["1.234", "2"], ",", 1.234),
        (["1.234", "1.000,5"], ";", 1234),
        (["1.234", "0.125"], "\t", 1.234),
    ],
)
def test_other_numbers_decide_an_ambiguous_decimal_mark(cells, separator, first):
    assert read(ages(*cells, separator=separator))["age"][0] == first


def test_an_ambiguous_decimal_mark_is_refused_until_decimal_is_set():
    content = ages("1,234", "7")
    assert all(part in refusal(content) for part in ("1,234", "row 2", "decimal"))
    assert read(content, 'kind = "lifetimes"\ndecimal = ","')["age"] == [1.234, 7]
    assert read(content, 'kind = "lifetimes"\ndecimal = "."')["age"] == [1234, 7]


def test_a_count_with_a_mark_is_in_thousands():
    assert read('asset,quantity\nA,"1,200"\n')["quantity"] == [1200]


def test_an_invalid_number_is_rejected():
    wrong = ["inf", "1e999", "12 34", "1,2,3", ">100", "~5", "5-6", "1_000", "0x10", "#DIV/0!", "05.март"]
    assert len(read(ages(*wrong, *["1"] * len(wrong))).rejected) == len(wrong)


@pytest.mark.parametrize(("column", "bare"), [("downtime_hours", "1,5"), ("downtime_minutes", "90")])
def test_duration_formats(column, bare):
    cells = [
        bare,
        "1:30",
        "01:30:00",
        "1 ч 30 мин",
        "1ч.30м.",
        "1 год 30 хв",
        "1h 30m",
        "90 min",
        "1,5 часа",
        "PT1H30M",
    ]
    cells += ["0 days 01:30:00", "25:30", "1 сут 1 ч 30 мин"]
    content = f"asset;failed_at;{column}\n" + "".join(f"A;14.03.2021;{cell}\n" for cell in cells)
    assert read(content)["downtime_hours"] == [1.5] * 11 + [25.5] * 2


@pytest.mark.parametrize("is_1904", [False, True])
def test_duration_cells_of_a_workbook(is_1904):
    hours = [0, 1.5, 24, 25.5, 1000, 1500, 9000]
    rows = [["A", datetime(2021, 3, 14), (timedelta(hours=h) / timedelta(1), "[h]:mm")] for h in hours]
    book = xlsx([["asset", "failed_at", "downtime_hours"], *rows], date_1904=is_1904)
    assert read(book)["downtime_hours"] == pytest.approx(hours)


def test_duration_cells_of_an_ods_sheet():
    rows = [["asset", "failed_at", "Простой"], ["A", "14.03.2021", {"valuetype": "time", "timevalue": "PT25H30M00S"}]]
    assert read(ods(rows))["downtime_hours"] == [25.5]


@pytest.mark.parametrize(("cells", "hours"), [(["1;59", "0;30"], [119 / 60, 0.5]), (["1,0;58", "1,5;90"], [1, 1.5])])
def test_hours_beside_minutes_are_parts_or_the_same_duration(cells, hours):
    content = "asset;failed_at;Простой, ч;Простой, мин\n" + "".join(f"A;14.03.2021;{cell}\n" for cell in cells)
    assert read(content)["downtime_hours"] == pytest.approx(hours)


def test_days_mapped_as_hours_are_converted():
    source = 'kind = "failures"\ncolumns = { downtime_hours = "Простой, сут" }'
    assert read("asset;failed_at;Простой, сут\nA;14.03.2021;2\n", source)["downtime_hours"] == [48]


def test_identifiers_lose_spreadsheet_artefacts():
    cells = {"0505": "0505", "4193.0": "4193", '="007"': "007", " СП\u00a01 ": "СП 1", "1.10": "1.10", "NA1": "NA1"}
    content = "asset;failed_at\n" + "".join(f"{cell};14.03.2021\n" for cell in cells)
    assert read(content)["asset"] == list(cells.values())


def test_a_record_id_shown_in_thousands_is_the_same_id():
    content = "record_id;asset;failed_at\n410 033;A;14.03.2021\n410,000;A;14.03.2021\n"
    assert read(content)["record_id"] == ["410033", "410000"]


def test_flags_in_three_languages():
    cells = {"TRUE": True, "да": True, "Так": True, "1.0": True, "F": True, "ЛОЖЬ": False, "ні": False, "S": False}
    assert read("age;failed\n" + "".join(f"5;{cell}\n" for cell in cells))["failed"] == list(cells.values())
    assert read("age;failed\n5;T\n6;F\n")["failed"] == [True, False]


def test_zeros_that_only_a_cells_format_shows_are_kept():
    rows = [["asset", "asset_type"], [(505, "0000"), ("tram", "0000")], [(12345, "0000"), "tram"]]
    assert read(xlsx({"notes": [], "fleet": rows}))["asset", "asset_type"] == [("0505", "tram"), ("12345", "tram")]


def test_usage_may_be_a_duration_cell():
    rows = [["asset", "date", "amount"], ["A", datetime(2021, 3, 1), (10.5, "[h]:mm")]]
    assert read(xlsx(rows))["amount"] == [252]


def test_a_censored_life_may_have_an_infinite_upper_age():
    assert read("age,age_upper,failed\n10,Inf,0\n20,30,1\n")["age_upper", "failed"] == [(None, False), (30, True)]


@pytest.mark.parametrize(
    ("header", "settings", "column", "expected"),
    [
        ("Стоимость ремонта, тыс. руб", "", "repair_cost", 12_000),
        ("Стоимость ремонта, тыс. руб", 'unit = "km"', "repair_cost", 12_000),
        ("Сумма, тыс.", "columns = { repair_cost = 'Сумма, тыс.' }", "repair_cost", 12_000),
        ("Cost ($ millions)", "columns = { repair_cost = 'Cost ($ millions)' }", "repair_cost", 12e6),
        ("Cost per thousand km", "columns = { repair_cost = 'Cost per thousand km' }", "repair_cost", 12),
        ("Простой, тыс. ч", "columns = { downtime_hours = 'Простой, тыс. ч' }", "downtime_hours", 12_000),
        ("Тыс. км пробега", "unit = 'km'\ncolumns = { meter = 'Тыс. км пробега' }", "meter", 12_000),
        ("Пробег, тыс. км", 'unit = "км"', "meter", 12_000),
        ("Пробег, тыс. км", 'unit = "train km"', "meter", 12_000),
        ("Пробег, тыс. км", 'unit = "тыс. км"', "meter", 12),
        ("Пробег, тыс. км", 'unit = "1000 km"', "meter", 12),
    ],
)
def test_the_thousands_of_a_header_are_multiplied_out(header, settings, column, expected):
    result = read(f"asset;failed_at;{header}\nA;14.03.2021;12\n", f'kind = "failures"\n{settings}')
    assert (result[column], result.notices) == ([expected], {})


def test_thousands_of_an_unknown_unit_give_a_notice():
    result = read("Наработка до отказа, тыс. циклов\n12\n", 'kind = "lifetimes"\nunit = "kc"')
    assert (result["age"], list(result.notices)) == ([12], ["unit_differs"])


@pytest.mark.parametrize("header", ["Life (millions of revolutions)", "million_revolutions"])
@pytest.mark.parametrize(("unit", "notices"), [("", ["unit_differs"]), ('unit = "million revolutions"', [])])
def test_millions_of_an_unknown_unit_are_not_multiplied_into_hours(header, unit, notices):
    result = read(f"{header}\n17.88\n", f'kind = "lifetimes"\ncolumns = {{ age = "{header}" }}\n{unit}')
    assert (result["age"], list(result.notices)) == ([17.88], notices)


def test_a_count_in_thousands_may_have_a_fraction():
    content = "asset;asset_type;Количество, тыс. шт\nA;relay;12\nB;relay;1,1\nC;relay;1,005\n"
    assert read(content)["quantity"] == [12_000, 1_100, 1_005]


def test_f_is_false_throughout_a_file_that_has_t():
    book = xlsx({"a": [["age", "failed"], [10, "T"], [20, "F"]], "b": [["age", "failed"], [30, "F"], [40, "F"]]})
    assert read(book)["failed"] == [True, False, False, False]
    assert read("age,failed\n" + "1000000000,F\n" * 25_000 + "5,T\n")["failed"] == [False] * 25_000 + [True]


def test_f_is_a_failure_beside_s_or_a_t_that_the_source_explains():
    book = xlsx({"a": [["age", "failed"], [10, "T"]], "b": [["age", "failed"], [30, "F"], [40, "S"]]})
    assert read(book)["failed"] == [True, True, False]
    source = 'kind = "lifetimes"\nvalues = { failed = { T = false } }'
    assert read("age,failed\n5,F\n6,T\n", source)["failed"] == [True, False]


def durations(*cells):
    return "asset,failed_at,downtime_hours,downtime_minutes\n" + "".join(f"A,2021-03-14,{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "hours", "is_noticed"),
    [
        (["0,45", "1,30", "0,60"], [0.75, 1.5, 1], False),
        (["0,45", "2,30", "1,90"], [0.75, 2.5, 2.5], True),
        (["0,45", "2,30", "1.5,90"], [0.75, 2.5, 1.5], True),
        (["0,15", "1,55", "2,120"], [0.25, 1, 2], False),
        (["2.5,10", "3.5,15", "4,20"], [2.5, 3.5, 4], True),
    ],
    ids=["an hour in minutes", "too many minutes", "one row twice", "rounded", "unrelated"],
)
def test_one_odd_row_of_hours_and_minutes_changes_no_other(cells, hours, is_noticed):
    result = read(durations(*cells))
    assert result["downtime_hours"] == pytest.approx(hours)
    assert ("hours_beside_minutes" in result.notices) == is_noticed


def test_hours_beside_minutes_are_read_alike_in_every_sheet():
    header = ["asset", "failed_at", "downtime_hours", "downtime_minutes"]
    book = xlsx({"a": [header, ["A", "2021-03-14", 1, 58]], "b": [header, ["B", "2021-03-14", 2, 121]]})
    assert read(book)["downtime_hours"] == [1, 2]
