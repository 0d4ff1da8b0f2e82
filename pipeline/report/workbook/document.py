"""out/targets.xlsx: the targets and the plan, fit to forward."""

from datetime import date, datetime, time
from io import BytesIO
from pathlib import Path

import polars as pl
from xlsxwriter import Workbook

from pipeline.project.settings import Project
from pipeline.report.translations import Translator, phrases
from pipeline.report.workbook.cells import NAVY, Pen
from pipeline.report.workbook.summary import write_summary
from pipeline.report.workbook.tables import Marts, filled, tables
from pipeline.warehouse.connection import Connection

# Nobody reads further in a sheet, and the CSV files have every row.
MOST_ROWS = 3000

_NAMES = ("name", "site", "asset_type")


def write_workbook(connection: Connection, project: Project, path: Path) -> None:
    marts, say, content = Marts.read(connection), Translator(project.language), BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        # The same data gives the same bytes.
        created = datetime.combine(marts.as_of or date(2000, 1, 1), time())
        book.set_properties({"title": say("workbook.summary.title"), "created": created})
        pen = Pen(book, say, project.currency)
        write_summary(pen, marts, project.title)
        for name, frame in tables(say, marts).items():
            if not frame.is_empty():
                _write_table(pen, name, frame)
        _write_terms(pen)
    path.write_bytes(content.getvalue())


def _write_table(pen: Pen, name: str, rows: pl.DataFrame) -> None:
    sheet, frame = pen.sheet(name), filled(rows).head(MOST_ROWS)
    widths = pen.widths(frame)
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    below = pen.table(sheet, 0, frame, widths)
    sheet.autofilter(0, 0, below - 1, frame.width - 1)
    sheet.freeze_panes(1, next((at + 1 for at, column in enumerate(frame.columns) if column in _NAMES), 0))
    sheet.repeat_rows(0)
    if len(rows) > MOST_ROWS:
        note = pen.say("workbook.word.cut", shown=pen.say.number(MOST_ROWS), rows=pen.say.number(len(rows)))
        pen.text(sheet, below + 1, 0, note, pen.style(italic=True))


def _write_terms(pen: Pen) -> None:
    sheet, row = pen.sheet("terms"), 0
    sheet.set_column(0, 0, 46)
    sheet.set_column(1, 1, 110)
    for family in ("basis", "verdict", "decision"):
        pen.text(sheet, row, 0, pen.heading(family), pen.style(bold=True, font_size=13, font_color=NAVY))
        keys = [key for key in phrases("workbook") if key.startswith(f"workbook.term.{family}.")]
        for at, key in enumerate(keys, start=row + 1):
            code = key.rpartition(".")[2]
            pen.text(sheet, at, 0, pen.say.code(f"planning.{family}", code), pen.style(**pen.colours(code)))
            pen.text(sheet, at, 1, pen.say(key), pen.style(text_wrap=True, indent=1))
        row += len(keys) + 2
