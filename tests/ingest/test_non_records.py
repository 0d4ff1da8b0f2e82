import pytest

from tests.ingest.exports import read, refusal

HEADER = "asset,failed_at,cause\n"


def log(first, last, row="A{0},2023-01-{0:02} 10:00,wear\n"):
    return "".join(map(row.format, range(first, last + 1)))


@pytest.mark.parametrize("source", [None, 'kind = "failures"\ncolumns = { failed_at = "failed_at" }'])
@pytest.mark.parametrize(
    ("above", "rows"),
    [
        (log(1, 1), [1]),
        ("Failures in January\n" + log(1, 4), [2, 3, 4, 5]),
        ("Thing,When,Why\n" + log(1, 2), [2, 3]),
        ("When,Thing\n" + log(1, 3, "{0:02}.01.2023,Tram {0}\n"), [2, 3, 4]),
    ],
    ids=["one", "sorted with the header", "other headers", "other columns"],
)
def test_records_above_the_header_are_rejected_with_the_remedy(above, rows, source):
    result = read(above + HEADER + log(11, 15), source)
    assert result.counts == (5, 0, 0, len(rows))
    assert [row for row, _, _ in result.rejected] == rows
    assert f"above the header in row {rows[-1] + 1}" in result.rejected[0][2]


@pytest.mark.parametrize(
    "content",
    [
        log(1, 10) + HEADER + log(11, 15),
        log(1, 10) + HEADER,
        "10,1\n20,0\n30,1\nage,failed\n",
        "101,tram\n102,tram\nasset,asset_type\n103,tram\n",
    ],
)
def test_a_file_with_most_records_above_its_header_is_refused(content):
    assert "above the header" in refusal(content)


def test_header_row_skips_what_is_above():
    assert read(log(1, 10) + HEADER + log(11, 15), 'kind = "failures"\nheader_row = 11').counts == (5, 0, 0, 0)


@pytest.mark.parametrize(
    "title",
    [
        "Exported,2023-02-01 10:00",
        "Depot North,2023-02-01",
        "Depot 1,2023-02-01,Ivanov",
        "2023-01-01,2023-01-31",
        "From,2023-01-01\nTo,2023-01-31\nPrinted on,2023-02-01 10:00",
        "Month,Failures\n2022-11,5\n2022-12,7\n2023-01,1",
        "Day,Failures\n2023-01-01,5\n2023-01-02,7\n2023-01-03,1",
        "Units,20\nVolts,5\nDegrees,80",
    ],
)
@pytest.mark.parametrize(
    ("table", "source"),
    [
        ("asset,failed_at\nA,2023-01-05", None),
        (HEADER + log(1, 1), None),
        ("component,age\nrelay,5", None),
        ("asset,site\nA1,North", 'kind = "assets"'),
    ],
)
def test_a_title_is_no_record_even_with_a_date(title, table, source):
    assert read(f"{title}\n{table}\n", source).counts == (1, 0, 0, 0)


@pytest.mark.parametrize("title", ["Register,2023-02-01", "2023-01-01,2023-01-31"])
@pytest.mark.parametrize("table", ["asset,quantity\nA1,5", "asset,site\nA1,North"])
def test_a_dated_title_does_not_turn_a_register_into_usage(title, table):
    result = read(f"{title}\n{table}\n")
    assert (result.load.kind, result["asset"]) == ("assets", ["A1"])


@pytest.mark.parametrize(
    "last",
    [
        "Prepared by;J. Smith;14.04.2021;",
        "Начальник депо;Петров П.П.;«14» апреля 2021 г.;",
        "Отчет сформирован;АСУ-Ш-2;14.04.2021 10:00;",
        "Всего отказов;2 шт.;;",
        "Итого;2;с 01.03.2021 по 31.03.2021;",
    ],
)
def test_a_signature_or_total_that_fills_a_records_cells_is_filtered(last):
    result = read(f"№;asset;failed_at;cause\n1;0501;11.03.2021;wear\n2;0502;12.03.2021;wear\n{last}\n")
    assert (result["asset"], result.counts) == (["0501", "0502"], (2, 1, 0, 0))


def test_a_first_column_of_job_titles_holds_no_signatures():
    content = "Сообщил;asset;failed_at\nДСП;0501;11.03.2021\nШН;0502;11.03.2021\nНачальник станции;0503;12.03.2021\n"
    assert read(content)["asset"] == ["0501", "0502", "0503"]
