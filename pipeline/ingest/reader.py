"""Parsing one file into Parquet files of canonical rows and of rejected rows."""

import hashlib
import json
import uuid
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeline.ingest.formats.opening import open_sheets, refuse_if_damaged
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.inbox import ReadSettings, matching_sources
from pipeline.ingest.layout.layouts import Layout, sheet_label
from pipeline.ingest.layout.recognition import likely_end
from pipeline.ingest.layout.sheet_choice import Tables, find_tables
from pipeline.ingest.loads import Load, Refusal
from pipeline.ingest.rows.classifier import RowClassifier
from pipeline.ingest.rows.parquet_output import ParquetOutput
from pipeline.notices import Message
from pipeline.notices.registry import registry
from pipeline.resources import shipped
from pipeline.schema.record_kinds import REJECTED_SCHEMA, ROW_SCHEMAS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import USAGE_COLUMNS

_PACKAGE = Path(__file__).parents[1]
_RESTORATION = {"restored_at", "downtime_hours", "downtime_minutes"}


def cache_key(name: str, project: ReadSettings) -> str:
    """Hash of everything but the file's content that can change its parse result."""
    sources = [(i, source and source.model_dump(mode="json")) for i, source in _sources(name, project).items()]
    return hashlib.sha256(json.dumps([name, sources, project.timezone, _reader_digest()]).encode()).hexdigest()


@cache
def _reader_digest() -> str:
    """Hash of the reader's code and vocabulary, so that a corrected reader parses old files again.

    Cached results hold encoded messages, so the registry's keys and parameters count too. Its wording does not.
    """
    code = [path for part in ("ingest", "schema", "notices") for path in (_PACKAGE / part).rglob("*.py")]
    signatures = sorted((key, sorted(entry.parameters.items())) for key, entry in registry().items())
    digest = hashlib.sha256(f"{version('polars')} {version('fastexcel')} {signatures}".encode())
    for path in sorted([*code, *(shipped("data") / "vocabulary").rglob("*.toml")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _sources(name: str, project: ReadSettings) -> dict[int | None, Source | None]:
    return {index: None if index is None else project.source[index] for index in matching_sources(name, project)}


def read_file(path: Path, name: str, project: ReadSettings, into: Path) -> list[Load]:
    """A load for each source that matches `name`; where none is listed, one for each kind of record found.

    Bad content gives a refused load. Only a disk error raises.
    """
    into.mkdir(parents=True, exist_ok=True)
    sources = _sources(name, project)
    found = _tables(path, name, sources)
    accounted = {one.sheet.name for each in found.values() if isinstance(each, Tables) for one in each.layouts}
    loads: list[Load] = []
    for index, source in sources.items():
        if isinstance(own := found[index], Refusal):
            loads.append(Load(index, source.kind if source else None, "refused", own.message))
            continue
        layouts, unread = own.layouts, [(sheet, why) for sheet, why in own.left_out if sheet.name not in accounted]
        notices = [Message("sheet_not_read", sheet=sheet_label(sheet), reason=why) for sheet, why in unread]
        accounted |= {sheet.name for sheet, _ in unread}
        for kind in dict.fromkeys(layout.kind for layout in layouts):
            tables = [layout for layout in layouts if layout.kind == kind]
            try:
                with refuse_if_damaged():
                    load = _load(tables, source or Source(kind=kind, path="*"), project.timezone, into)
            except Refusal as refusal:
                load = Load(index, kind, "refused", refusal.message, columns=_headers_by_column(tables[0]))
            loads.append(replace(load, source=index, notices=[*notices, *load.notices]))
            notices = []
    return loads


def _tables(path: Path, name: str, sources: dict[int | None, Source | None]) -> dict[int | None, Tables | Refusal]:
    kinds = {source.kind for source in sources.values() if source}
    opened: dict[tuple[str | None, str | None], list[Sheet]] = {}
    found: dict[int | None, Tables | Refusal] = {}
    for index, source in sources.items():
        options = (source.encoding, source.separator) if source else (None, None)
        try:
            with refuse_if_damaged():
                if options not in opened:
                    opened[options] = open_sheets(path, *options)
                found[index] = find_tables(opened[options], source, name, kinds)
        except Refusal as refusal:
            found[index] = refusal
    return found


def _load(layouts: list[Layout], source: Source, timezone: str, into: Path) -> Load:
    units = {match.unit for one in layouts for name, match in one.columns.items() if name in USAGE_COLUMNS} - {""}
    if len(units) > 1 and not source.unit:
        raise Refusal(Message("header_units_mixed", units=sorted(units)))
    classifier = RowClassifier(layouts, source, timezone)
    stem = f"{source.kind}-{uuid.uuid4().hex}"
    first_reject = None
    with (
        ParquetOutput(into / f"{stem}.parquet", ROW_SCHEMAS[source.kind]) as rows,
        ParquetOutput(into / f"{stem}-rejected.parquet", REJECTED_SCHEMA) as rejects,
    ):
        for stored, rejected in classifier.batches():
            rows.add(stored)
            rejects.add(rejected)
            first_reject = first_reject or next(rejected.head(1).iter_rows(named=True), None)
    counts: dict[str, Any] = dict(classifier.counts)
    load = Load(
        source=None,
        kind=source.kind,
        status="loaded",
        **counts,
        unit=source.unit or min(units, default=None),
        replaces_period=source.replaces_period,
        has_restoration=any(_RESTORATION & {*layout.columns, *source.constants} for layout in layouts),
        rows_file=rows.path.name,
        rejected_file=rejects.path.name,
        columns=_headers_by_column(layouts[0]),
        notices=[*(notice for layout in layouts for notice in _notices(layout, source)), *classifier.notices.values()],
        decisions=list(dict.fromkeys([*(each for one in layouts for each in one.decisions), *classifier.decisions()])),
        staging_settings=source.staging_settings,
    )
    if load.rows_filtered == load.rows_read > 0 and source.keep:
        load.notices.append(Message("all_filtered", rows=load.rows_read))
    if first_reject is None or load.rows_rejected <= load.rows_loaded + load.rows_duplicate:
        return load
    rows.path.unlink()
    # The valid rows of a refused file count as rejected too, so that the counts still add up.
    wanted, row, why = load.rows_read - load.rows_filtered, first_reject["row_number"], first_reject["reason"]
    reason = Message("mostly_rejected", rejected=load.rows_rejected, rows=wanted, row=row, reason=why)
    return replace(
        load, status="refused", reason=reason, rows_loaded=0, rows_duplicate=0, rows_rejected=wanted, rows_file=None
    )


def _headers_by_column(layout: Layout) -> dict[str, str]:
    months = list(map(layout.header.name, layout.periods))
    return {column: layout.header_of(column) or f"{months[0]} … {months[-1]}" for column in layout.columns}


def _notices(layout: Layout, source: Source) -> Iterator[Message]:
    yield from layout.notices
    sheet, header = sheet_label(layout.sheet), layout.header
    if guess := layout.sheet.encoding_notice:
        yield Message("encoding_guessed.in_sheet", sheet=sheet, guess=guess) if sheet else guess
    if not source.columns and (end := likely_end(layout)):
        yield Message("column_not_read", sheet=sheet, header=header.name(end[1]), column=end[0])
    is_all_failures = layout.kind == "lifetimes" and "failed" not in {*layout.columns, *source.constants}
    if is_all_failures and not source.columns and (unused := layout.unused()):
        yield Message("failed_assumed.no_column", sheet=sheet, headers=list(map(header.name, unused)))
