from datetime import date, datetime, time, timedelta

import polars as pl
import pytest

from pipeline.ingest.parsing.dates import DateOrder
from pipeline.ingest.parsing.times import parse_times
from pipeline.schema.sources import Source
from tests.ingest.exports import delimited, read, refusal, xlsx

SOURCE = 'kind = "failures"\ndate_order = "{}"'


def log(*cells):
    return delimited(rows=[["asset", "failed_at"], *([f"A{number}", cell] for number, cell in enumerate(cells))])


SPELLINGS = {
    datetime(2021, 3, 14, 20, 30): [
        *("2021-03-14 20:30", "2021-03-14T20:30:00", "2021/03/14 20:30:00.000", "2021.03.14 20:30", "20210314T203000"),
        *("14.03.2021 20:30", "14.3.21 20:30", "14.03.2021 20.30", "14.03.2021, 20:30", "14.03.2021г. 20:30"),
        *("14/03/2021 20:30", "3/14/21 8:30 PM", "03-14-2021 08:30:00 p.m.", "20:30 14.03.2021"),
        *("14 марта 2021 г. в 20:30", "14 березня 2021 р. 20:30", "March 14th, 2021 8:30pm", "14-MAR-21 20:30"),
        *("Sun, 14 Mar 2021 20:30:00 GMT", "Sun Mar 14 20:30:00 2021", "44269.854166667", "44269,854166667"),
        *("2021-03-14T23:30:00+03:00", "2021-03-14 15:30-0500", "2021-03-14T20:30Z", "14.03.2021 23:30 МСК"),
        *("1615753800", "1615753800000"),
    ],
    datetime(2021, 3, 15): ["14.03.2021 24:00", "2021-03-14 24:00:00", "3/15/2021 12:00 AM", "44270", "20210315"],
    datetime(2021, 3, 15, 12): ["3/15/2021 12:00 PM", "15 Mar 2021 12 pm"],
    datetime(1998, 2, 1): ["01.02.98", "1 фев 98", "886291200000"],
    datetime(2020, 2, 1): ["01.02.20", "1.2.2020"],
}


@pytest.mark.parametrize(("text", "moment"), [(text, moment) for moment in SPELLINGS for text in SPELLINGS[moment]])
def test_each_date_format_is_parsed_alone(text, moment):
    cells = pl.Series([text])
    order = DateOrder(lambda: [cells], lambda _: None, Source(kind="failures", path="*"))
    [(written, offset, precision)] = parse_times(cells, order.is_day_first).rows()
    assert (written - timedelta(minutes=offset or 0), precision) == (moment, None)


@pytest.mark.parametrize("other_order", [("3/", "03-"), ("14/",)], ids=["day first", "month first"])
def test_one_file_may_mix_date_formats(other_order):
    cases = {text: moment for moment in SPELLINGS for text in SPELLINGS[moment] if not text.startswith(other_order)}
    assert read(log(*cases))["failed_at"] == list(cases.values())


def test_an_invalid_time_is_rejected_and_never_rounded():
    wrong = ["31.02.2021", "14.03.2021 25:00", "14.03.2021 24:30", "14.03.2021 10:61", "14.03.202", "14.03", "2021"]
    wrong += ["13.2021", "10:30", "вчера", "14.03.2021 13:00 AM", "14.03.2021 10:00 - 11:00", "12", "14.03.0221"]
    result = read(log(*wrong, *["14.03.2021"] * len(wrong)))
    assert [row[:2] for row in result.rejected] == [(row, "failed_at") for row in range(2, len(wrong) + 2)]


@pytest.mark.parametrize(
    ("last", "first"), [("13/02/2021", datetime(2021, 2, 1)), ("02/13/2021", datetime(2021, 1, 2))]
)
def test_the_last_row_of_a_long_file_decides_the_order_of_the_first(last, first):
    assert read(log(*["01/02/2021"] * 20_000, last))["failed_at"][0] == first


def test_another_column_or_sheet_decides_the_order():
    assert read("asset,failed_at,restored_at\nA,01/02/2021,01/13/2021\n")["failed_at"] == [datetime(2021, 1, 2)]
    book = xlsx({day: [["asset", "failed_at"], ["A", f"{day}/02/2021"]] for day in ("01", "13")})
    assert read(book)["failed_at"] == [datetime(2021, 2, 1), datetime(2021, 2, 13)]


def test_ambiguous_dates_are_refused_until_date_order_is_set():
    content = log("01/02/2021", "03/04/2021")
    assert all(part in refusal(content) for part in ("01/02/2021", "row 2", "date_order"))
    assert read(content, SOURCE.format("dmy"))["failed_at"][0] == datetime(2021, 2, 1)
    assert read(content, SOURCE.format("mdy"))["failed_at"][0] == datetime(2021, 1, 2)


@pytest.mark.parametrize(
    "dates",
    [("13/02/2021", "02/14/2021", "01/02/2021"), ("02.13.2021", "02.14.2021"), ("21-03-05", "21-03-14", "21-04-29")],
    ids=["both orders", "dotted with the month first", "the year first"],
)
def test_dates_that_contradict_the_usual_reading_are_refused(dates):
    assert "date_order" in refusal(log(*dates))


def test_mixed_date_orders_are_refused_at_a_cell():
    reason = refusal(log("13/02/2021", "02/14/2021"))
    assert 'others the month, so the order of 13/02/2021 (row 2, column "failed_at") is not certain.' in reason


def test_date_order_applies_to_dotted_dates_too():
    assert read(log("01.02.2021", "01.13.2021"), SOURCE.format("mdy"))["failed_at"][0] == datetime(2021, 1, 2)
    assert read(log("03.04.2021 10:00"), SOURCE.format("mdy"))["failed_at"] == [datetime(2021, 3, 4, 10)]


def test_dotted_dates_that_contradict_date_order_overrule_it_with_a_notice():
    result = read(log("03.04.2021", "14.04.2021"), SOURCE.format("mdy"))
    assert result["failed_at"] == [datetime(2021, 4, 3), datetime(2021, 4, 14)]
    assert "date_order_overruled" in result.notices
    result = read(log("03.04.2021", "14.04.2021", "04.15.2021"), SOURCE.format("mdy"))
    assert (result["failed_at"], result.counts) == ([datetime(2021, 3, 4), datetime(2021, 4, 15)], (2, 0, 0, 1))


@pytest.mark.parametrize("mark", "./")
def test_date_order_says_whether_columns_are_days_or_months(mark):
    content = "asset;01.01.2021;02.01.2021\nA;5;6\n".replace(".", mark)
    source = 'kind = "usage"\ndate_order = "{}"'
    assert read(content, source.format("mdy"))["date", "period"][1] == (datetime(2021, 2, 1), "month")
    assert read(content, source.format("dmy"))["date", "period"][1] == (datetime(2021, 1, 2), None)


@pytest.mark.parametrize("text", ["13/03/2021", "13.03.2021"])
def test_dates_that_a_spreadsheet_half_converted_are_refused(text):
    swapped = [["A", datetime(2021, day, 3)] for day in (1, 5, 9, 11)]
    assert "swapped" in refusal(xlsx([["asset", "failed_at"], *swapped, ["A", text]]))
    honest = [["A", datetime(2021, 3, day)] for day in (1, 5, 9, 11)]
    assert read(xlsx([["asset", "failed_at"], *honest, ["A", text]])).counts == (5, 0, 0, 0)


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        *((cell, datetime(2021, 3, 14, 18)) for cell in ("18:00", "6:00:00 PM", "18.00", "18-00", "1800", 0.75)),
        ((time(18), "hh:mm"), datetime(2021, 3, 14, 18)),
        ((time(0), "hh:mm"), datetime(2021, 3, 14)),
        ("24:00", datetime(2021, 3, 15)),
        ((1, "[h]:mm"), datetime(2021, 3, 15)),
    ],
)
def test_date_and_time_in_separate_columns(clock, expected):
    rows = [[f"A{number}", day, clock] for number, day in enumerate([date(2021, 3, 14), "14.03.2021", 44269])]
    assert read(xlsx([["asset", "Дата отказа", "Время отказа"], *rows]))["failed_at"] == [expected] * 3


def test_clock_changes_keep_the_wall_clock_and_the_true_duration():
    # In Kyiv, 03:00 became 04:00 on 28 March 2021, and 04:00 became 03:00 on 31 October.
    content = """
    asset,failed_at,restored_at
    spring,2021-03-28 02:00,2021-03-28 05:00
    skipped,2021-03-28 03:30,2021-03-28 05:00
    autumn,2021-10-31 02:00,2021-10-31 05:00
    repeated,2021-10-31 03:50,2021-10-31 03:10
    offsets,2021-10-31T00:30Z,2021-10-31T01:30Z
    """
    result = read(content, timezone="Europe/Kyiv")
    minutes = [(end - start).total_seconds() / 60 for start, end in result["failed_at_utc", "restored_at_utc"]]
    assert minutes == [120, 30, 240, 20, 60]
    assert result["failed_at", "restored_at"][-1] == (datetime(2021, 10, 31, 3, 30),) * 2


@pytest.mark.parametrize("source", [None, 'kind = "failures"\ncolumns = { failed_at = "Failure time (UTC)" }'])
def test_a_zone_in_the_header_is_honoured(source):
    result = read("asset,Failure time (UTC)\nA,2021-03-14 08:00\n", source, timezone="Europe/Moscow")
    assert result["failed_at"] == [datetime(2021, 3, 14, 11)]


def test_placeholders_for_an_open_outage_are_null():
    ends = ["", "-", "NULL", "не устранен", "0000-00-00 00:00:00", "31.12.9999", "01.01.1900"]
    result = read("asset;failed_at;restored_at\n" + "".join(f"A;14.03.2021;{end}\n" for end in ends))
    assert result["restored_at"] == [None] * len(ends)


@pytest.mark.parametrize(
    "ranges",
    [
        ["10:00-11:30", "09:00-17:00"],
        ["09:00-10:00"],
        ["9:00 -11:00"],
        ["10:00-11:30", "09:00-10:00", "22:00-02:00"],
        ["08:00-09:00", "23:00-01:00", "22:00-02:00"],
    ],
)
@pytest.mark.parametrize(("header", "between"), [("Дата отказа;Время отказа", ";"), ("failed_at", " ")])
def test_a_time_range_is_not_read_as_a_utc_offset(ranges, header, between):
    clocks = [*ranges, "06:00", "07:00", "08:00"]
    result = read(f"asset;{header}\n" + "".join(f"A;14.03.2021{between}{clock}\n" for clock in clocks))
    assert result["failed_at"] == [datetime(2021, 3, 14, hour) for hour in (6, 7, 8)]
    assert ["a range of times" in reason for _, _, reason in result.rejected] == [True] * len(ranges)


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (["2021-03-14 03:00-05:00", "2021-03-14 15:00-04:00"], [8, 19]),
        (["2021-03-14 03:00-0500"], [8]),
        (["2021-03-14T09:00-10:00"], [19]),
        (["2021-03-14 09:00:00-10:00"], [19]),
        (["2021-03-14 00:00-05:00"], [5]),
        (["14.03.2021 10:30-03:30"], [14]),
        (["14.03.2021 03:00 UTC-05:00"], [8]),
    ],
)
def test_a_negative_utc_offset_is_not_read_as_a_range(cells, hours):
    assert read(log(*cells))["failed_at"] == [datetime(2021, 3, 14, hour) for hour in hours]
