"""Writes the workbook: the summary, a sheet for each table, and a glossary."""

from datetime import date, datetime, time
from io import BytesIO
from pathlib import Path

import polars as pl
from xlsxwriter import Workbook

from pipeline.project.settings import Project
from pipeline.report.results import Results
from pipeline.report.translations import phrases
from pipeline.report.workbook.formatting import NAVY, SheetWriter
from pipeline.report.workbook.own_figures import add_marked_columns, own_figures
from pipeline.report.workbook.summary import write_summary
from pipeline.report.workbook.tables import drop_empty_columns, tables
from pipeline.warehouse.connection import Connection

# Longer tables are truncated. The CSV exports have every row.
MOST_ROWS = 3000

# A sheet with one of these columns has a table for each of its values.
_SCOPES = ("scope", "breakdown")
_NAMES = ("name", "site", "asset_type")


def write_workbook(connection: Connection, project: Project, path: Path) -> None:
    results, content = Results(connection, project), BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        # A fixed creation time makes the file reproducible.
        created = datetime.combine(results.period["as_of"] or date(2000, 1, 1), time())
        book.set_properties({"title": results.tr("workbook.summary.title"), "created": created})
        writer = SheetWriter(book, results.tr)
        write_summary(writer, results)
        if len(places := own_figures(results, MOST_ROWS)):
            _write_table(writer, "own_figures", places, is_form=True)
        for name, frame in tables(results).items():
            if not frame.is_empty():
                _write_table(writer, name, frame)
        _write_terms(writer)
    path.write_bytes(content.getvalue())


def _write_table(writer: SheetWriter, name: str, rows: pl.DataFrame, is_form: bool = False) -> None:
    """A form has marked columns to fill in, and is never truncated."""
    sheet, rows = writer.sheet(name), drop_empty_columns(rows)
    scope = next((column for column in _SCOPES if column in rows.columns), None)
    parts = rows.partition_by(scope) if scope else [rows]
    shown = [part.head(len(part) if is_form else MOST_ROWS) for part in parts]
    widths, top = writer.widths(pl.concat(shown)), 0
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    for part, frame in zip(parts, shown, strict=True):
        if len(parts) > 1:
            writer.add_filter(sheet, top, frame)
        below = writer.table(sheet, top, frame, widths)
        if len(part) > len(frame):
            note = writer.tr("workbook.word.cut", shown=writer.tr.number(MOST_ROWS), rows=writer.tr.number(len(part)))
            writer.text(sheet, below + 1, 0, note, writer.style(italic=True))
        top = below + (3 if len(part) > len(frame) else 1)
    if len(parts) == 1:
        columns = add_marked_columns(writer, sheet, rows.width, len(rows)) if is_form else rows.width
        sheet.autofilter(0, 0, below - 1, columns - 1)
    sheet.freeze_panes(1, next((at + 1 for at, column in enumerate(rows.columns) if column in _NAMES), 0))
    sheet.repeat_rows(0)


def _write_terms(writer: SheetWriter) -> None:
    sheet, row = writer.sheet("terms"), 0
    sheet.set_column(0, 0, 46)
    sheet.set_column(1, 1, 110)
    for column in ("basis", "verdict", "availability_verdict", "decision", "doubt"):
        family = column.replace("availability", "downtime")
        writer.text(sheet, row, 0, writer.heading(column), writer.style(bold=True, font_size=13, font_color=NAVY))
        keys = [key for key in phrases("workbook") if key.startswith(f"workbook.term.{family}.")]
        for at, key in enumerate(keys, start=row + 1):
            code = key.rpartition(".")[2]
            writer.text(sheet, at, 0, writer.tr.label(f"planning.{family}", code), writer.style(**writer.colours(code)))
            writer.text(sheet, at, 1, writer.tr(key), writer.style(text_wrap=True, indent=1))
        row += len(keys) + 2
