"""The tables in an inbox, as far as headers and values tell. Unlike a run, a survey may guess, and says where."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from pipeline.ingest.formats.opening import open_sheets, refusing_damage
from pipeline.ingest.formats.sheets import ROW, Sheet
from pipeline.ingest.inbox import inbox_files
from pipeline.ingest.layout.headers import Header, widest_header
from pipeline.ingest.layout.kind_choice import choose_kind
from pipeline.ingest.layout.layouts import Layout, Mismatch, Pick
from pipeline.ingest.layout.recognition import recognise
from pipeline.ingest.layout.tables import find_layout
from pipeline.ingest.layout.unnamed_ends import likely_end
from pipeline.ingest.layout.usage_layouts import settle_usage
from pipeline.ingest.loads import Refusal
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

    def column(self, position: int) -> pl.Series:
        return self.cells[str(position)].drop_nulls()


@dataclass
class Export:
    """`unknown` holds the sheets whose kind could not be told; `fault` says why the file cannot be opened."""

    name: str
    path: Path
    tables: list[Table] = field(default_factory=list)
    unknown: list[tuple[Sheet, Header]] = field(default_factory=list)
    fault: str | None = None


def survey_inbox(inbox: Path) -> list[Export]:
    exports = [_survey(name, path) for name, path in inbox_files(inbox).items()]
    assets = _known_assets([table for export in exports for table in export.tables])
    for export in exports:
        for sheet, header in list(export.unknown):
            if table := _by_its_assets(sheet, header, assets, export.name):
                export.tables.append(table)
                export.unknown.remove((sheet, header))
    return exports


def _survey(name: str, path: Path) -> Export:
    export = Export(name, path)
    try:
        with refusing_damage():
            for sheet in (sheet for sheet in open_sheets(path) if sheet.head):
                try:
                    export.tables.append(_table(find_layout(sheet, None, name)))
                except Mismatch:
                    export.unknown.append((sheet, widest_header(sheet)))
    except Refusal as refusal:
        return Export(name, path, fault=str(refusal))
    except OSError as error:
        return Export(name, path, fault=f"It cannot be opened: {error.strerror}.")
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
        layout.picks[column] = Pick((position,), SURE)
        table.guesses[column] = "its times follow the start"
    return table


def _keys(names: pl.Series) -> set[str]:
    return set(name_keys(names.drop_nulls().unique()))


def _known_assets(tables: list[Table]) -> set[str]:
    picks = [(table, table.layout.picks.get("asset")) for table in tables]
    return set().union(*(_keys(table.column(pick.positions[0])) for table, pick in picks if pick))


def _by_its_assets(sheet: Sheet, header: Header, assets: set[str], file_name: str) -> Table | None:
    """A column that holds the assets of the other files is the asset, whatever its header."""
    records = sheet.start.filter(pl.col(ROW) > header.last_row)
    shares = {}
    for position, names in header.aliases.items():
        own = _keys(records[str(position)])
        is_row_number = own == {str(number) for number in range(1, len(own) + 1)}
        if names and len(own & assets) > 1 and not is_row_number:
            shares[position] = len(own & assets) / min(len(own), len(assets))
    if not shares or max(shares.values()) < 0.5:
        return None
    asset = Pick((max(shares, key=shares.__getitem__),), SURE)
    readings = [recognise(sheet, header, kind, {}) for kind in KINDS]
    for reading in readings:
        if "asset" in COLUMNS[reading.kind]:
            reading.picks = {"asset": asset} | {c: p for c, p in reading.picks.items() if c != "asset" and p != asset}
        if reading.kind == "usage":
            settle_usage(reading, file_name, {})
    complete, partial = ([r for r in readings if bool(r.missing({})) == lacks] for lacks in (False, True))
    if (layout := choose_kind(complete, partial, file_name)) is None:
        return None
    table = _table(layout)
    table.guesses["asset"] = "it holds the assets of the other files"
    return table
