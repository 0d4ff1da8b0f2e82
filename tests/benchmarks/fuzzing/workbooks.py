"""Workbooks. Each is read to its end, since the scan is there to keep calamine from a crash."""

import io
import re
import zipfile
from datetime import datetime
from functools import cache

from pipeline.ingest.formats.damage import refuse_if_damaged
from pipeline.ingest.formats.opening import open_sheets
from pipeline.ingest.loads import Refusal
from tests.benchmarks.fuzzing.mutation import NUMBERS, mutated, mutated_bytes
from tests.ingest.exports import ods, xls, xlsx

ROWS = [["asset", "failed_at", "km"], ["A1", datetime(2021, 3, 14, 20, 30), 1e-12], [None, "14.03.2021", 505]]
MARKUP = ["<!-- c -->", "<?p i?>", "<![CDATA[x]]>", "&e;", "<x/>", "<row/>", "<c><v>1</v></c>", "<si/>"]
MARKUP += ['<c r="A2"><f>1</f></c>', '<c r="B2" t="e"><v>#N/A</v></c>', '<text:s text:c="9"/>', "<table:table-cell/>"]
VALUES = [
    "A0",
    "a1",
    "XFD1",
    "A1048576",
    "ZZZZZZZ1",
    "A" * 100_000 + "1",
    "A3:A1",
    "A1:A4294967295",
    "A9:A99",
    "s",
    "e",
]


@cache
def valid_parts():
    """The parts of an xlsx and an ods workbook, with every feature that the scan looks for."""
    spans = {"text": "x", "numberrowsspanned": 2, "numbercolumnsrepeated": 2}
    books = xlsx([*ROWS, [(505, "0000"), "=1+1", "=1/0"]], merges=["A2:A3"]), ods([*ROWS, [spans], ["y"]])
    archives = [zipfile.ZipFile(io.BytesIO(book)) for book in books]
    parts = [{name: archive.read(name).decode() for name in archive.namelist()} for archive in archives]
    sheet = "xl/worksheets/sheet1.xml"
    parts[0][sheet] = parts[0][sheet].replace("</f><v>0</v>", "</f>", 1)
    repeated = '<table:table-row table:number-rows-repeated="1">'
    parts[1]["content.xml"] = parts[1]["content.xml"].replace("<table:table-row>", repeated)
    return parts


def mutated_xml(rng, xml):
    """Most edits leave it well-formed, so that they get past the XML parser."""
    edit = rng.randrange(5)
    pattern = (r'(?<==")[A-Z0-9:]+(?=")|(?<=<v>)[^<]+', r'(?<==")[^"]*(?=")', r"(?<=>)", r' [\w:-]+="[^"]*"', "$^")[
        edit
    ]
    if not (spans := [found.span() for found in re.finditer(pattern, xml)]):
        return mutated(rng, xml)
    start, end = rng.choice(spans)
    value = rng.choice(rng.choice((NUMBERS, VALUES)))
    new = (value, value, rng.choice(MARKUP) * rng.choice((1, 1, 1, 5000)), "")[edit]
    return xml[:start] + new + xml[end:]


def zipped_workbook(rng):
    parts = dict(rng.choice(valid_parts()))
    scanned = [name for name in parts if re.search("sheet1|content.xml", name)] * 5
    scanned += [name for name in parts if re.search("workbook|shared|xl/styles", name)]
    for name in rng.choices(scanned, k=rng.choice((1, 1, 2, 4))):
        parts[name] = mutated_xml(rng, parts[name])
    if rng.random() < 0.03:
        del parts[rng.choice(list(parts))]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(zipfile.ZipInfo(name), xml.encode(errors="surrogatepass"), zipfile.ZIP_DEFLATED, 1)
    return mutated_bytes(rng, content.getvalue()) if rng.random() < 0.1 else content.getvalue()


def binary_workbook(rng):
    return mutated_bytes(rng, xls(ROWS, merges=[(1, 2, 0, 0)]))


def read(content, path):
    path.write_bytes(content)
    try:
        with refuse_if_damaged():
            for sheet in open_sheets(path):
                list(sheet.batches())
    except Refusal as refusal:
        assert str(refusal.message)
        return False
    return True
