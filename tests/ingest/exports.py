"""Small exports in each format, and what reading makes of them."""

import io
import tempfile
import tomllib
import zipfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from textwrap import dedent

import polars as pl
import xlsxwriter

from pipeline.ingest.loads import Load
from pipeline.ingest.reader import read_file
from pipeline.notices import Message
from pipeline.project.settings import Project

HEADER = ["Устройство", "Начало отказа", "Простой, ч", "Причина"]
RECORDS = [
    ("0505", datetime(2021, 3, 14, 8, 30), 1.5, "износ щёток"),
    ("СП-12", datetime(2021, 4, 2, 23, 15), 12.0, "обрыв провода"),
]
FIELDS = ("asset", "failed_at", "downtime_hours", "cause")


@dataclass
class Read:
    load: Load
    frame: pl.DataFrame
    rejected: list[tuple]
    ignored: list[tuple]
    filtered: list[tuple]

    def __getitem__(self, columns):
        return self.frame[columns].to_list() if isinstance(columns, str) else self.frame.select(columns).rows()

    @property
    def counts(self):
        """Loaded, filtered, duplicate, rejected."""
        load = self.load
        return load.rows_loaded, load.rows_filtered, load.rows_duplicate, load.rows_rejected

    def decided(self, setting):
        """The value and the origin of each decision that this setting overrides."""
        return [(each.value, each.origin) for each in self.load.decisions if each.setting == setting]

    @property
    def notices(self):
        return {notice.code: str(notice) for notice in self.load.notices}


def read_all(content, source=None, name="export.csv", timezone="UTC"):
    """`source` is the TOML of a source without its path, or a list of such."""
    texts = [source] if isinstance(source, str) else source or []
    sources = [tomllib.loads(dedent(text)) | {"path": name} for text in texts if text]
    project = Project.model_validate({"source": sources, "timezone": timezone})
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "copy")
        path.write_bytes(dedent(content).lstrip("\n").encode() if isinstance(content, str) else content)
        return [_result(load, Path(scratch)) for load in read_file(path, name, project, Path(scratch))]


def _result(load, folder):
    rows = pl.read_parquet(folder / load.rows_file).filter(~pl.col("is_filtered")) if load.rows_file else pl.DataFrame()
    lists = (load.rejected_file, load.ignored_file, load.filtered_file)
    result = Read(load, rows, *(_listed(folder / name) if name else [] for name in lists))
    assert load.rows_read == sum(result.counts)
    assert load.rows_loaded == rows.height
    return result


def _listed(path):
    """Each row's number, column and reason."""
    return [(row[1], row[2], str(Message.decode(row[3]))) for row in pl.read_parquet(path).rows()]


def read(content, source=None, **options):
    [result] = read_all(content, source, **options)
    assert result.load.status == "loaded", result.load.reason
    return result


def refusal(content, source=None, **options):
    [result] = read_all(content, source, **options)
    assert result.load.status == "refused", result.frame
    return str(result.load.reason)


def delimited(separator=";", end="\n", rows=None):
    rows = rows or [HEADER, *([a, f"{t:%d.%m.%Y %H:%M}", str(d), c] for a, t, d, c in RECORDS)]
    return "".join(separator.join(f'"{c}"' if separator in c else c for c in row) + end for row in rows)


def xlsx(sheets, merges=(), **options):
    """`sheets` is rows, or rows by the sheet's name. A cell is a value, or a value and its number format."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(
        content, {"default_date_format": "dd.mm.yyyy hh:mm", "in_memory": True, **options}
    ) as book:
        for name, rows in (sheets if isinstance(sheets, dict) else {"Лист1": sheets}).items():
            sheet = book.add_worksheet(name)
            for merge in merges:
                sheet.merge_range(merge, "", None)
            for number, row in enumerate(rows):
                for place, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write(number, place, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(number, place, cell)
    return content.getvalue()


def xls(rows, merges=()):
    import xlwt

    book, content = xlwt.Workbook(encoding="utf-8"), io.BytesIO()
    sheet = book.add_sheet("Лист1", cell_overwrite_ok=True)
    for merge in merges:
        sheet.merge(*merge)
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            style = "DD.MM.YYYY hh:mm" if isinstance(cell, datetime) else "General"
            if cell is not None:
                sheet.write(number, place, cell, xlwt.easyxf(num_format_str=style))
    book.save(content)
    return content.getvalue()


def ods(rows):
    """A cell is a value, or the attributes of an element."""
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import CoveredTableCell, Table, TableCell, TableRow
    from odf.text import P

    def cell(value):
        if value is None:
            return CoveredTableCell()
        if isinstance(value, datetime):
            return TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, int | float):
            return TableCell(valuetype="float", value=value)
        attributes = {"valuetype": "string"} | (value if isinstance(value, dict) else {"text": value})
        text = attributes.pop("text", "")
        element = TableCell(**attributes)
        element.addElement(P(text=text))
        return element

    document, table, content = OpenDocumentSpreadsheet(), Table(name="Лист1"), io.BytesIO()
    for row in rows:
        table.addElement(line := TableRow())
        for value in row:
            line.addElement(cell(value))
    document.spreadsheet.addElement(table)
    document.write(content)
    return content.getvalue()


def parquet(frame):
    frame.write_parquet(content := io.BytesIO())
    return content.getvalue()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def edited(archive, part, old, new):
    """A workbook with some of one part's XML replaced."""
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        parts = {name: opened.read(name) for name in opened.namelist()}
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new, 1)})
