import gzip
import io
import json
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from pipeline.ingest.formats.opening import open_sheets
from pipeline.ingest.inbox import is_ignored, matching_sources
from pipeline.ingest.loads import Refusal
from pipeline.project.settings import Project
from tests.ingest.exports import (
    FIELDS,
    HEADER,
    RECORDS,
    delimited,
    edited,
    ods,
    parquet,
    read,
    read_all,
    refusal,
    xls,
    xlsx,
    zipped,
)

TEXT_ROWS = [HEADER, *([a, f"{t:%d.%m.%Y %H:%M}", str(d), c] for a, t, d, c in RECORDS)]
OBJECTS = [dict(zip(HEADER, (a, t.isoformat(), d, c), strict=True)) for a, t, d, c in RECORDS]


def html(charset):
    rows = "".join("<tr>" + "".join(f"<td>&nbsp;<b>{cell}</b>" for cell in row) for row in TEXT_ROWS)
    return f'<html><meta charset="{charset}"><table><tr><td>Отчёт</table><table>{rows}</table>'.encode(charset)


def excel_xml():
    rows = "".join(
        "<Row>" + "".join(f'<Cell><Data ss:Type="String">{cell}</Data></Cell>' for cell in row) + "</Row>"
        for row in TEXT_ROWS
    )
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    sheet = f'<Worksheet ss:Name="Лист1"><Table>{rows}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns={space} xmlns:ss={space}>{sheet}</Workbook>'.encode()


FORMATS = {
    "csv": lambda: delimited(",").encode(),
    "tsv": lambda: delimited("\t").encode(),
    "xlsx": lambda: xlsx([HEADER, *RECORDS]),
    "xlsx of the 1904 calendar": lambda: xlsx([HEADER, *RECORDS], date_1904=True),
    "xls": lambda: xls([HEADER, *RECORDS]),
    "ods": lambda: ods([HEADER, *RECORDS]),
    "html": lambda: html("utf-8"),
    "html in cp1251": lambda: html("windows-1251"),
    "html in utf-16": lambda: html("utf-16"),
    "excel xml": excel_xml,
    "parquet": lambda: parquet(pl.DataFrame(RECORDS, schema=HEADER, orient="row")),
    "json": lambda: json.dumps(OBJECTS, indent=2).encode(),
    "json in an envelope": lambda: json.dumps({"count": 2, "result": {"rows": OBJECTS}}).encode(),
    "json by columns": lambda: json.dumps({key: [row[key] for row in OBJECTS] for key in HEADER}).encode(),
    "json lines": lambda: "\r\n".join(json.dumps(row, ensure_ascii=False) for row in OBJECTS).encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_records_whatever_its_name(form):
    result = read(FORMATS[form](), name="export.xls")
    assert result[FIELDS] == RECORDS
    assert result.counts == (2, 0, 0, 0)


def test_every_format_is_read_from_gzip_and_zip(tmp_path):
    def cells(content):
        (path := tmp_path / "export.xls").write_bytes(content)
        return [sheet.head for sheet in open_sheets(path)]

    for form, make in FORMATS.items():
        content = make()
        assert cells(gzip.compress(content)) == cells(zipped({"март/журнал": content})) == cells(content), form
    for content in (gzip.compress(FORMATS["csv"]()), zipped({"март/журнал": FORMATS["xlsx"]()})):
        assert read(content, name="export.xls")[FIELDS] == RECORDS


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods", "parquet", "json", "excel xml", "html"])
def test_a_file_cut_off_in_copying_is_refused(form):
    content = FORMATS[form]()
    assert "cut off" in refusal(content[: len(content) * 9 // 10])


def test_an_archive_cut_off_is_refused():
    assert "cut off" in refusal(gzip.compress(FORMATS["csv"]())[:-12])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\r\n \r\n", "no rows"),
        (b"%PDF-1.7 ...", "PDF"),
        (bytes(range(256)) * 8, "not a table"),
        (b"<html><p>Session expired</html>", "no table"),
        (zipped({"readme.pdf": "x"}), "holds no table"),
        (zipped({"xl/workbook.bin": "x"}), "xlsb"),
    ],
)
def test_a_file_without_a_table_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content)


def test_a_refusal_inside_an_archive_names_the_member_in_every_language(tmp_path):
    (path := tmp_path / "export.zip").write_bytes(zipped({"scan": b"%PDF-1.7"}))
    with pytest.raises(Refusal, match=r"^scan: The file is PDF") as refused:
        open_sheets(path)
    assert refused.value.message.render("ru").startswith("scan: Формат PDF не поддерживается.")


def test_an_archive_may_hold_several_files_and_kinds():
    members = {"1.csv": delimited(rows=TEXT_ROWS[:2]), "2.xlsx": xlsx([HEADER, RECORDS[1]]), "~$2.xlsx": "lock"}
    failures, assets = read_all(zipped(members | {"park.csv": "asset,asset_type\n0505,tram\n"}))
    assert failures[FIELDS] == RECORDS
    assert failures["sheet"] == ["1.csv", "2.xlsx/Лист1"]
    assert assets["asset"] == ["0505"]


def test_typed_parquet_columns_keep_their_meaning():
    frame = pl.DataFrame(
        {
            "asset": [4193.0],
            "Date": [date(2021, 3, 14)],
            "Time": [time(8, 30)],
            "restored_at": pl.Series([datetime(2021, 3, 14, 9)]).dt.replace_time_zone("UTC"),
            "downtime_minutes": [timedelta(minutes=90)],
            "repair_cost": [Decimal("1.250")],
            "is_dangerous": [True],
            "tags": [["a", "b"]],
        }
    )
    columns = ("asset", "failed_at", "restored_at", "downtime_hours", "repair_cost", "is_dangerous")
    assert read(parquet(frame), timezone="Europe/Moscow")[columns] == [
        ("4193", datetime(2021, 3, 14, 8, 30), datetime(2021, 3, 14, 12), 1.5, 1.25, True)
    ]


def test_json_keeps_long_ids_and_keys_that_appear_late():
    lines = """
    {"record_id": 12345678901234567891, "asset": "A", "failed_at": "2021-03-14"}
    {"record_id": 12345678901234567892, "asset": "A", "failed_at": "2021-03-15", "cause": "wear"}
    """
    assert read(lines)["record_id", "cause"] == [("12345678901234567891", None), ("12345678901234567892", "wear")]


def test_text_late_in_a_numeric_column_of_a_workbook_is_kept():
    rows = [[number, datetime(2021, 3, 14)] for number in range(1100)] + [["1100-bis", datetime(2021, 3, 14)]]
    assert read(xlsx([["asset", "failed_at"], *rows]))["asset"][-2:] == ["1099", "1100-bis"]


def test_a_formula_error_is_not_taken_for_an_empty_cell():
    book = xlsx([[], [None, *HEADER], *([None, *record] for record in RECORDS)])
    book = edited(book, "xl/worksheets/sheet1.xml", b'<c r="D3"><v>1.5</v>', b'<c r="D3" t="e"><v>#DIV/0!</v>')
    assert [row[:2] for row in read(book).ignored] == [(3, "downtime_hours")]


def test_a_formula_that_was_never_calculated_is_not_taken_for_an_empty_cell():
    book = edited(xlsx([HEADER, *RECORDS]), "xl/worksheets/sheet1.xml", b"<v>1.5</v>", b"<f>3/2</f><v></v>")
    assert read(book).ignored == [(2, "downtime_hours", 'downtime_hours "#formula not calculated" is not a duration')]


def test_small_ages_in_a_workbook_keep_their_digits():
    ages = [0.000123456789012, 1234.56789012345]
    assert read(xlsx([["age", "failed"], *([age, 1] for age in ages)]))["age"] == pytest.approx(ages, rel=1e-12)


def test_a_chart_sheet_is_skipped():
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=log!$C$2:$C$3"})
        book.add_chartsheet().set_chart(chart)
        sheet = book.add_worksheet("log")
        for number, row in enumerate(TEXT_ROWS):
            sheet.write_row(number, 0, row)
    assert read(content.getvalue())[FIELDS] == RECORDS


@pytest.mark.parametrize("name", ["~$log.xlsx", ".~lock.log.ods#", "a/Thumbs.db", "log.csv.part", "__MACOSX/log.csv"])
def test_lock_files_and_unfinished_copies_are_ignored(name):
    assert is_ignored(name)


@pytest.mark.parametrize(
    ("path", "name", "is_match"),
    [
        ("inbox/log-*.csv", "LOG-1.CSV", True),
        ("inbox\\ШЧ 1\\*.csv", "ШЧ 1/a.csv", True),
        ("inbox/log [1].csv", "log [1].csv", True),
        ("inbox/**/*.csv", "a/b/c.csv", True),
        ("inbox/май*", "маи\u0306.csv", True),
        ("inbox/*.csv", "old/a.csv", False),
        ("inbox/log-*.csv", "log-1.csv.bak", False),
    ],
)
def test_a_path_matches_files_as_a_windows_user_expects(path, name, is_match):
    assert matching_sources(name, Project(source=[{"kind": "failures", "path": path}])) == [0] * is_match


def test_parquet_text_that_is_not_utf8_is_refused():
    pl.DataFrame({"asset": ["QQQQ"], "failed_at": ["2021-03-14"]}).write_parquet(
        file := io.BytesIO(), compression="uncompressed"
    )
    assert "damaged" in refusal(file.getvalue().replace(b"QQQQ", b"Q\xd0QQ"))
