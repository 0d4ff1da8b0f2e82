"""Past a limit, the refusal names it. The bombs are read in one child process under a cap on memory."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import pyarrow as pa
import pytest
from pyarrow import parquet

from pipeline.ingest.formats.workbook_scan import scan_workbook
from pipeline.ingest.loads import Refusal
from pipeline.ingest.reader import read_file
from pipeline.project.settings import Project
from tests.ingest.exports import edited, ods, read, refusal, xls, xlsx, zipped

MB = 2**20
SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["asset", "failed_at"], ["A", "2021-03-14"]]
CAPPED = """
import json, resource, sys
from pathlib import Path
from pipeline.ingest.reader import read_file
from pipeline.project.settings import Project

resource.setrlimit(resource.RLIMIT_DATA, (1536 * 2**20,) * 2)
paths = list(Path(sys.argv[1]).iterdir())
reasons = {path.name: str(read_file(path, path.name, Project(), path.with_name("out"))[0].reason) for path in paths}
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps({"reasons": reasons, "peak_mb": int(peak.split()[1]) / 1024}))
"""


def claiming_3_gb(archive):
    """The last entry's size, as the archive's directory states it."""
    place = archive.rindex(b"PK\x01\x02") + 24
    return archive[:place] + (3 * 2**30).to_bytes(4, "little") + archive[place + 4 :]


def long_shared_string():
    row = b'<row><c t="s"><v>2</v></c></row>'
    book = xlsx([ROWS[0], ["x", "2021-03-14"]])
    book = edited(book, "xl/sharedStrings.xml", b"<t>x</t>", b"<t>" + b"x" * 900_000 + b"</t>")
    return edited(book, SHEET, b"</sheetData>", row * 5000 + b"</sheetData>")


def long_dictionary_value():
    text = pa.DictionaryArray.from_arrays(pa.array([0] * 50_000), pa.array(["x" * 900_000]))
    table = pa.table({"asset": text, "failed_at": ["2021-03-14"] * 50_000})
    parquet.write_table(table, content := io.BytesIO(), store_schema=False, dictionary_pagesize_limit=2 * MB)
    return content.getvalue()


def repeated_ods_row():
    return edited(
        ods(ROWS), "content.xml", b"<table:table-row>", b'<table:table-row table:number-rows-repeated="999999999">'
    )


def ods_in_another_namespace():
    return edited(repeated_ods_row(), "content.xml", b"xmlns:table:1.0", b"xmlns:other")


def overstated_string_count():
    return edited(xlsx(ROWS), "xl/sharedStrings.xml", b'uniqueCount="4"', b'uniqueCount="2147483647"')


def xls_with_huge_dimensions():
    book = xls(ROWS)
    place = book.index(b"\x00\x02\x0e\x00") + 8  # the last row, in the sheet's DIMENSIONS record
    return book[:place] + b"\xff\xff\xff\x7f" + book[place + 4 :]


def with_entities():
    entities = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))
    book = '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet><Row><Cell><Data>&e11;'
    return f"<!DOCTYPE Workbook [{entities}]>{book}</Data></Cell></Row></Worksheet></Workbook>".encode()


def many_copies():
    return zipped(dict.fromkeys((f"{number}.gz" for number in range(50)), gzip.compress(b"0" * MB) * 60))


BOMBS = {
    "gz of 3 GB": (lambda: gzip.compress(b"A,2021-03-14\n" * 80_000) * 3000, "2 GB"),
    "zip of 3 GB": (lambda: claiming_3_gb(zipped({"a.csv": "a"})), "2 GB"),
    "xlsx of 3 GB": (lambda: claiming_3_gb(xlsx(ROWS)), "2 GB"),
    "many small bombs": (many_copies, "2 GB"),
    "nested archives": (lambda: zipped({"a": zipped({"b": zipped({"c": zipped({"d": "x"})})})}), "limit of 3"),
    "far cell": (lambda: edited(xlsx(ROWS), SHEET, b'r="B2"', b'r="ALL1048576"'), "limit of 40,000,000 cells"),
    "stray cell": (lambda: edited(xlsx(ROWS), SHEET, b'r="B2"', b'r="AF1048576"'), "8,000,000 empty cells"),
    "long shared string": (long_shared_string, "2 GB"),
    "long parquet dictionary value": (long_dictionary_value, "2 GB"),
    "repeated ods row": (repeated_ods_row, "limit of 40,000,000 cells"),
    "ods in another namespace": (ods_in_another_namespace, "damaged"),
    "overstated string count": (overstated_string_count, "damaged"),
    "endless column name": (lambda: edited(xlsx(ROWS), SHEET, b'r="B2"', b'r="' + b"A" * 10**5 + b'2"'), "damaged"),
    "far cell with spaces": (lambda: edited(xlsx(ROWS), SHEET, b'r="B2"', b'r = "ALL1048576"'), "40,000,000 cells"),
    "xls with huge dimensions": (xls_with_huge_dimensions, "damaged"),
    "xml entities": (with_entities, "again"),
    "html span": (lambda: b"<table><tr><td colspan=999999999>x</table>", "1,000 columns"),
    "endless line": (lambda: b"asset,failed_at\n" + b"x" * 40 * MB, "1 MB"),
    "endless row": (lambda: b"asset,failed_at\n" + b"," * 12 * MB, "1,000 columns"),
    "deep json": (lambda: b"[" * 200_000, "again"),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("The cap on memory is Linux's.")
    folder = tmp_path_factory.mktemp("bombs")
    for name, (make, _) in BOMBS.items():
        (folder / name).write_bytes(make())
    child = subprocess.run([sys.executable, "-c", CAPPED, folder], capture_output=True, text=True, timeout=120)
    assert child.returncode == 0, child.stderr[-2000:]
    return json.loads(child.stdout)


@pytest.mark.parametrize("name", BOMBS)
def test_a_decompression_bomb_is_refused_and_the_limit_named(capped, name):
    assert BOMBS[name][1] in capped["reasons"][name]


def test_no_bomb_takes_much_memory(capped):
    assert capped["peak_mb"] < 600


def test_an_ods_sheet_is_read_to_its_last_allowed_row_and_refused_past_it():
    def after_blank_rows(count):
        end = b"</table:table-row>"
        blank = b'<table:table-row table:number-rows-repeated="%d"><table:table-cell/>' % count
        return edited(ods([*ROWS, ["B", "2021-03-15"]]), "content.xml", end, end + blank + end)

    assert read(after_blank_rows(1_048_573))["source_row"] == [1_048_575, 1_048_576]
    assert "Лист1 has cells below row 1,048,576" in refusal(after_blank_rows(1_048_574))


@pytest.mark.parametrize("markup", [b"<!-- a comment -->", b"<?an instruction?>"])
def test_the_scan_skips_xml_that_is_no_element(markup):
    book = edited(ods(ROWS), "content.xml", b"</table:table-row>", markup + b"</table:table-row>")
    assert "damaged" in refusal(book)  # by calamine
    book = xlsx([ROWS[0], [(505, "0000"), "2021-03-14"]])
    book = edited(book, "xl/_rels/workbook.xml.rels", b"</Relationships>", markup + b"</Relationships>")
    assert read(book)["asset"] == ["0505"]


def test_a_far_column_in_xls_is_refused_before_the_sheet_is_loaded():
    book = xls(ROWS)
    place = book.rindex(b"\xfd\x00\x0a\x00") + 6  # the column, in the last LABELSST record
    with pytest.raises(Refusal, match="65,536"):
        scan_workbook(book[:place] + b"\xff\xff" + book[place + 2 :])


def test_a_file_over_2_gb_is_not_opened(tmp_path):
    with (path := tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(2 * 2**30 + 1)
    assert "2 GB" in str(read_file(path, path.name, Project(), tmp_path)[0].reason)


def test_an_archive_that_understates_its_size_is_refused():
    archive = zipped({"a.csv": "asset,failed_at\n" + "A,2021-03-14\n" * 1000})
    place = archive.rindex(b"PK\x01\x02") + 24
    lying = archive[:place] + (29).to_bytes(4, "little") + archive[place + 4 :]
    assert zipfile.ZipFile(io.BytesIO(lying)).infolist()[0].file_size == 29
    assert "damaged" in refusal(lying)


def as_csv(rows):
    return "".join(",".join(row) + "\n" for row in rows)


def as_json(rows):
    return json.dumps([dict(zip(*rows, strict=True))])


@pytest.mark.parametrize("write", [as_csv, as_json, xlsx])
def test_a_thousand_columns_are_read_and_one_more_is_not(write):
    def table(width):
        return write([[*ROWS[0], *(f"x{n}" for n in range(width - 2))], [*ROWS[1], *"1" * (width - 2)]])

    assert read(table(1000))["asset"] == ["A"]
    assert "1,000 columns" in refusal(table(1001))


@pytest.mark.parametrize("write", [as_csv, as_json])
def test_a_cell_of_1_mb_is_read_and_a_larger_one_is_not(write):
    def table(size):
        return write([[*ROWS[0], "description"], [*ROWS[1], "x" * size]])

    assert len(read(table(MB))["description"][0]) == MB
    assert "1 MB" in refusal(table(MB + 1))
