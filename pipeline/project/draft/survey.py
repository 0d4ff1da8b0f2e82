"""Detecting the tables in an inbox from headers and values. Unlike a run, a survey may guess, and records why."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from pipeline.ingest.formats.opening import open_sheets, refuse_if_damaged
from pipeline.ingest.formats.sheets import ROW, Sheet
from pipeline.ingest.inbox import inbox_files
from pipeline.ingest.layout.detection import choose_kind, find_layout
from pipeline.ingest.layout.headers import Header, is_value, widest_header
from pipeline.ingest.layout.layouts import ColumnMatch, Layout, Mismatch
from pipeline.ingest.layout.recognition import likely_end, recognise
from pipeline.ingest.layout.usage import resolve_usage
from pipeline.ingest.loads import Refusal
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.schema.names import name_keys
from pipeline.schema.record_kinds import COLUMNS, KINDS
from pipeline.schema.vocabulary import SURE

_SAMPLE_ROWS = 100_000


@dataclass
class Table:
    """`cells` are its first records; `guesses` says why a column was taken that no header names."""

    layout: Layout
    cells: pl.DataFrame
    guesses: dict[str, str] = field(default_factory=dict)

    def column(self, name: str) -> pl.Series:
        return self.cells[str(self.layout.position(name))].drop_nulls()


@dataclass
class Export:
    """`unknown` holds the sheets of no recognised kind; `error` says why the file cannot be opened."""

    name: str
    path: Path
    tables: list[Table] = field(default_factory=list)
    unknown: list[tuple[Sheet, Header]] = field(default_factory=list)
    error: str | None = None


def survey_inbox(inbox: Path) -> list[Export]:
    exports = [_survey(name, path) for name, path in inbox_files(inbox).items()]
    tables = [table for export in exports for table in export.tables if "asset" in table.layout.columns]
    assets = {key for table in tables for key in _keys(table.column("asset"))}
    for export in exports:
        for sheet, header in list(export.unknown):
            if table := _by_known_assets(sheet, header, assets, export.name):
                export.tables.append(table)
                export.unknown.remove((sheet, header))
    return exports


def _survey(name: str, path: Path) -> Export:
    export = Export(name, path)
    try:
        with refuse_if_damaged():
            for sheet in (sheet for sheet in open_sheets(path) if sheet.head):
                try:
                    export.tables.append(_table(find_layout(sheet, None, name)))
                except Mismatch:
                    export.unknown.append((sheet, widest_header(sheet)))
    except Refusal as refusal:
        return Export(name, path, error=str(refusal))
    except OSError as error:
        return Export(name, path, error=f"It cannot be opened: {error.strerror}.")
    return export


def _table(layout: Layout) -> Table:
    batches = []
    for batch in layout.sheet.batches():
        batches.append(batch.filter(pl.col(ROW) > layout.header.last_row))
        if sum(map(len, batches)) > _SAMPLE_ROWS:
            break
    table = Table(layout, pl.concat(batches, how="diagonal").head(_SAMPLE_ROWS))
    if end := likely_end(layout):
        column, position = end
        layout.columns[column] = ColumnMatch((position,), SURE)
        table.guesses[column] = "its times follow the start"
    return table


def _keys(names: pl.Series) -> set[str]:
    return set(name_keys(names.drop_nulls().unique()))


def _by_known_assets(sheet: Sheet, header: Header, assets: set[str], file_name: str) -> Table | None:
    """A table whose asset column is recognised by holding the assets of the other files, whatever its header."""
    records = sheet.start.filter(pl.col(ROW) > header.last_row)
    shares = {}
    for position, names in header.aliases.items():
        own = _keys(records[str(position)])
        is_row_number = own == {str(number) for number in range(1, len(own) + 1)}
        if names and len(own & assets) > 1 and not is_row_number:
            shares[position] = len(own & assets) / min(len(own), len(assets))
    if not shares or max(shares.values()) < 0.5:
        return None
    asset = ColumnMatch((max(shares, key=shares.__getitem__),), SURE)
    candidates = [recognise(sheet, header, kind, {}) for kind in KINDS]
    for one in candidates:
        if "asset" in COLUMNS[one.kind]:
            one.columns = {"asset": asset} | {c: p for c, p in one.columns.items() if c != "asset" and p != asset}
        resolve_usage(one, file_name, {})
    if (layout := choose_kind(candidates, file_name)) is None:
        return None
    table = _table(layout)
    table.guesses["asset"] = "it holds the assets of the other files"
    return table


def guess_source(sheet: Sheet, header: Header) -> tuple[str, dict[str, str]] | None:
    """A kind and its required columns guessed from the values, for a table with no recognised headers."""
    samples = {header.name(p): cells for p, names in header.aliases.items() if names and (cells := header.samples(p))}
    times = [name for name, cells in samples.items() if all(looks_like_time(c) and not c.isdigit() for c in cells[:5])]
    numbers = [name for name, cells in samples.items() if name not in times and all(map(is_value, cells))]
    if not times and not numbers:
        return None
    kind = "failures" if times else "lifetimes"
    layout = recognise(sheet, header, kind, {})
    known = {
        column: header.name(match.positions[0]) for column, match in layout.columns.items() if column in COLUMNS[kind]
    }
    if times:
        others = [name for name in samples if name not in times and name not in known.values()]
        return kind, {"asset": others[0] if others else "", "failed_at": times[0]} | known
    return kind, {"age": numbers[0]} | known
