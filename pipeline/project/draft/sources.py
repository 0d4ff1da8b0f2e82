"""Surveying an inbox, and drafting one source for all the files that share a layout, with a trial load of each.

Unlike a run, a survey may guess a column, and records why.
"""

import re
import tempfile
from dataclasses import dataclass, field
from os.path import commonprefix
from pathlib import Path, PurePosixPath
from typing import Any

import polars as pl

from pipeline.ingest.formats.damage import refuse_if_damaged
from pipeline.ingest.formats.opening import open_sheets
from pipeline.ingest.formats.sheets import ROW, Sheet
from pipeline.ingest.inbox import inbox_files, matching_sources
from pipeline.ingest.layout.detection import choose_kind, find_layout
from pipeline.ingest.layout.headers import Header, is_value, widest_header
from pipeline.ingest.layout.layouts import ColumnMatch, Layout, Mismatch
from pipeline.ingest.layout.recognition import likely_end, recognise
from pipeline.ingest.layout.usage import resolve_usage
from pipeline.ingest.loads import Load, Refusal
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.ingest.reader import read_file
from pipeline.project.settings import Project
from pipeline.schema.names import name_keys
from pipeline.schema.record_kinds import COLUMNS, KINDS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import SURE

_SAMPLE_ROWS = 100_000
# The share of rows with asset 0 above which 0 is taken as a placeholder for no asset.
_PLACEHOLDER_SHARE = 0.1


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


@dataclass
class Draft:
    """`settings` are the source's keys. Unless `is_mapped`, its columns are only shown, and recognised each run."""

    kind: str
    tables: list[tuple[Export, Table]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)
    is_mapped: bool = True
    trials: dict[str, Load] = field(default_factory=dict)

    @property
    def exports(self) -> list[Export]:
        return list({export.name: export for export, _ in self.tables}.values())

    def source(self) -> Source:
        return Source(kind=self.kind, **self.settings, columns=self.columns if self.is_mapped else {})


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
    known = {column: header.name(layout.position(column)) for column in layout.columns if column in COLUMNS[kind]}
    if times:
        others = [name for name in samples if name not in times and name not in known.values()]
        return kind, {"asset": others[0] if others else "", "failed_at": times[0]} | known
    return kind, {"age": numbers[0]} | known


def draft_sources(exports: list[Export]) -> list[Draft]:
    drafts: dict[object, Draft] = {}
    for export in exports:
        for table in export.tables:
            alike = [other.layout.sheet.name for other in export.tables if _shape(other) == _shape(table)]
            sheets = tuple(filter(None, alike)) if len(alike) < len(export.tables) else ()
            draft = drafts.setdefault((_shape(table), sheets), Draft(table.layout.kind))
            draft.tables.append((export, table))
            draft.settings = {"sheet": sheets[0] if len(sheets) == 1 else list(sheets)} if sheets else {}
    for draft in drafts.values():
        _complete(draft, [export.name for export in exports])
    return sorted(drafts.values(), key=lambda draft: list(COLUMNS).index(draft.kind))


def _shape(table: Table) -> tuple[object, ...]:
    units = sorted((column, match.unit) for column, match in table.layout.columns.items())
    return table.layout.kind, bool(table.layout.ambiguities), *units


def _complete(draft: Draft, all_names: list[str]) -> None:
    draft.settings = {"path": _path([export.name for export in draft.exports], all_names), **draft.settings}
    for column in COLUMNS[draft.kind]:
        rules = [_rule(table.layout, column) for _, table in draft.tables if column in table.layout.columns]
        if distinct := [rule for index, rule in enumerate(rules) if rule and rule not in rules[:index]]:
            draft.columns[column] = distinct[0] if len(distinct) == 1 else {"any": distinct}
    source = draft.source()
    draft.is_mapped = all(_reads_the_same(source, export, table.layout) for export, table in draft.tables)
    if any(_has_placeholder(table) for _, table in draft.tables):
        draft.settings["values"] = {"asset": {"0": ""}}
    project = Project(source=(draft.source(),))
    for export in draft.exports:
        with tempfile.TemporaryDirectory(prefix="railrel-") as scratch:
            draft.trials[export.name] = read_file(export.path, export.name, project, Path(scratch))[0]


def _rule(layout: Layout, column: str) -> Any:
    """A column's mapping: by header where that is unique, else by position."""
    header, positions = layout.header, layout.columns[column].positions
    places = [header.name(p) if header.positions(header.name(p)) == [p] else p for p in positions]
    return places[0] if len(places) == 1 else places


def _reads_the_same(source: Source, export: Export, recognised: Layout) -> bool:
    """Whether the mapping equals recognition. It must not decide an ambiguity or lose a meaning such as "censored"."""
    try:
        mapped = find_layout(recognised.sheet, source, export.name)
    except Mismatch:
        return False

    def signature(layout: Layout) -> object:
        types = COLUMNS[layout.kind]
        return layout.periods, {
            column: (match.positions, match.unit or types.get(column), match.multiple, match.is_inverted)
            for column, match in layout.columns.items()
        }

    return not recognised.ambiguities and signature(mapped) == signature(recognised)


def _has_placeholder(table: Table) -> bool:
    if table.layout.kind != "failures" or not {"asset", "site"} <= table.layout.columns.keys():
        return False
    assets = table.column("asset")
    zeros = int((assets == "0").sum())
    return zeros > max(_PLACEHOLDER_SHARE, 5 / max(assets.n_unique(), 1)) * len(assets)


def _path(names: list[str], all_names: list[str]) -> str | list[str]:
    """The widest pattern that matches later exports of the same name, but no other file of the inbox."""
    extension = PurePosixPath(names[0]).suffix
    stems = [name.removesuffix(extension) for name in names]
    start, end = commonprefix(stems), commonprefix([stem[::-1] for stem in stems])[::-1]  # noqa: RUF071
    start = re.sub(r"\d[^/]*$", "", start)
    is_distinctive = len(start.rpartition("/")[2]) > 2 or "/" in start
    for pattern in (f"inbox/{start}*{ending}{extension}" for ending in ("", "[0-9]", end) if is_distinctive):
        project = Project(source=(Source(kind="failures", path=pattern),))
        if [name for name in all_names if matching_sources(name, project)] == names:
            return pattern
    paths = [f"inbox/{name}" for name in names]
    return paths[0] if len(paths) == 1 else paths
