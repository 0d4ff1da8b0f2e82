"""Parsing one file into Parquet files of canonical rows and of what was left out."""

import hashlib
import json
import uuid
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from pipeline.ingest.formats.damage import refuse_if_damaged
from pipeline.ingest.formats.opening import open_sheets
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.inbox import ReadSettings, matching_sources
from pipeline.ingest.layout.layouts import Layout, sheet_label
from pipeline.ingest.layout.sheet_choice import Tables, find_tables
from pipeline.ingest.load_report import headers_by_column, layout_notices, load_decisions
from pipeline.ingest.loads import Load, Refusal, Unrecognised
from pipeline.ingest.rows.classifier import RowClassifier
from pipeline.ingest.rows.parquet_output import ParquetOutput
from pipeline.ingest.rows.sql_columns import Sandbox, with_sql_columns
from pipeline.notices import Message
from pipeline.notices.registry import registry
from pipeline.resources import shipped
from pipeline.schema.record_kinds import REJECTED_SCHEMA, ROW_SCHEMAS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import USAGE_COLUMNS

_PACKAGE = Path(__file__).parents[1]
_RESTORATION = {"restored_at", "downtime_hours", "downtime_minutes"}
_SOLE_ASSET = {"asset": "unspecified"}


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
    digest = hashlib.sha256(f"{version('polars')} {version('fastexcel')} {duckdb.__version__} {signatures}".encode())
    for path in sorted([*code, *(shipped("data") / "vocabulary").rglob("*.toml")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _sources(name: str, project: ReadSettings) -> dict[int | None, Source | None]:
    return {index: None if index is None else project.source[index] for index in matching_sources(name, project)}


def read_file(path: Path, name: str, project: ReadSettings, into: Path, known: Collection[str] = ()) -> list[Load]:
    """A load for each source that matches `name`; where none is listed, one for each kind of record found.

    `known` are the keys of other files' assets. Bad content gives a refused load. Only a disk error raises.
    """
    into.mkdir(parents=True, exist_ok=True)
    sources = _sources(name, project)
    found = _tables(path, name, sources, known)
    accounted = {one.sheet.name for each in found.values() if isinstance(each, Tables) for one in each.layouts}
    loads: list[Load] = []
    for index, source in sources.items():
        if isinstance(own := found[index], Refusal):
            loads.append(
                Load(
                    index,
                    source.kind if source else None,
                    "refused",
                    own.message,
                    is_unrecognised=isinstance(own, Unrecognised),
                )
            )
            continue
        source = own.source
        layouts, unread = own.layouts, [(sheet, why) for sheet, why in own.left_out if sheet.name not in accounted]
        notices = [Message("sheet_not_read", sheet=sheet_label(sheet), reason=why) for sheet, why in unread]
        accounted |= {sheet.name for sheet, _ in unread}
        for kind in dict.fromkeys(layout.kind for layout in layouts):
            tables = [layout for layout in layouts if layout.kind == kind]
            try:
                with refuse_if_damaged():
                    load = _load(tables, source or Source(kind=kind, path="*"), project, into)
            except Refusal as refusal:
                load = Load(index, kind, "refused", refusal.message, columns=headers_by_column(tables[0]))
            loads.append(replace(load, source=index, notices=[*notices, *load.notices]))
            notices = []
    return loads


def _tables(
    path: Path, name: str, sources: dict[int | None, Source | None], known: Collection[str]
) -> dict[int | None, Tables | Refusal]:
    kinds = {source.kind for source in sources.values() if source}
    opened: dict[tuple[str | None, str | None], list[Sheet]] = {}
    found: dict[int | None, Tables | Refusal] = {}
    for index, source in sources.items():
        options = (source.encoding, source.separator) if source else (None, None)
        try:
            with refuse_if_damaged():
                if options not in opened:
                    opened[options] = open_sheets(path, *options)
                found[index] = _find_tables(opened[options], source, name, kinds, known)
        except Refusal as refusal:
            found[index] = refusal
    return found


def _find_tables(
    sheets: list[Sheet], source: Source | None, name: str, kinds: set[str], known: Collection[str]
) -> Tables:
    """A log of states that names no asset is that of one machine."""
    try:
        return find_tables(sheets, source, name, kinds, known)
    except Refusal:
        if not source or not source.states or {"asset", "site"} & {*source.columns, *source.constants}:
            raise
    tables = find_tables(sheets, source.model_copy(update={"constants": source.constants | _SOLE_ASSET}), name, kinds)
    tables.layouts[0].add_notice("states_without_asset")
    return tables


def _load(layouts: list[Layout], source: Source, project: ReadSettings, into: Path) -> Load:
    units = {match.unit for one in layouts for name, match in one.columns.items() if name in USAGE_COLUMNS} - {""}
    if len(units) > 1 and not source.unit:
        raise Refusal(Message("header_units_mixed", units=sorted(units)))
    sandbox = Sandbox(project)
    layouts = [with_sql_columns(layout, source, sandbox) for layout in layouts]
    classifier = RowClassifier(layouts, source, project.timezone)
    files = _write(classifier, into / f"{source.kind}-{uuid.uuid4().hex}")
    listed = dict.fromkeys((f.setting, f.name, value) for f in layouts[0].filters for value in f.values)
    counts: dict[str, Any] = dict(classifier.counts)
    load = Load(
        source=None,
        kind=source.kind,
        status="loaded",
        **counts,
        unit=source.unit or min(units, default=None),
        replaces_period=source.replaces_period,
        has_restoration=bool(source.states) or any(_RESTORATION & {*one.columns, *source.constants} for one in layouts),
        rows_file=files["rows"],
        rejected_file=files.get("rejected"),
        filtered_file=files.get("filtered"),
        ignored_file=files.get("ignored"),
        extra_columns=[column for column in classifier.schema if column not in ROW_SCHEMAS[source.kind]],
        unmatched=[list(each) for each in listed if each not in classifier.filters.matched],
        columns=headers_by_column(layouts[0]),
        notices=[*(n for one in layouts for n in layout_notices(one, source)), *classifier.findings.notices.values()],
        decisions=load_decisions(layouts, source, classifier.findings.decisions.values()),
        staging_settings=source.staging_settings,
    )
    if load.rows_filtered == load.rows_read > 0 and (source.keep or source.keep_like or source.where):
        load.notices.append(Message("all_filtered", rows=load.rows_read))
    if load.ignored_file:
        load.notices.extend(_ignored_notices(into / load.ignored_file))
    # The rows that end a failure are filtered, but are valid rows of the log.
    n_valid = load.rows_loaded + load.rows_duplicate + (load.rows_filtered if source.states else 0)
    return load if load.rows_rejected <= n_valid else _refused(load, into)


def _write(classifier: RowClassifier, stem: Path) -> dict[str, str]:
    """Writes each part of the batches to a file of its own, and gives their names. An empty list gets no file."""
    with ExitStack() as stack:
        outputs = {"rows": stack.enter_context(ParquetOutput(Path(f"{stem}.parquet"), classifier.schema))}
        for batch in classifier.batches():
            for part, rows in batch._asdict().items():
                if rows.height:
                    if part not in outputs:
                        output = ParquetOutput(Path(f"{stem}-{part}.parquet"), REJECTED_SCHEMA)
                        outputs[part] = stack.enter_context(output)
                    outputs[part].add(rows)
    return {part: output.path.name for part, output in outputs.items()}


def _read_list(path: Path) -> pl.DataFrame:
    with path.open("rb") as file:  # polars would take a path for a pattern
        return pl.read_parquet(file, columns=["row_number", "column_name", "reason"])


def _ignored_notices(path: Path) -> list[Message]:
    by_column = _read_list(path).group_by("column_name", maintain_order=True).agg(pl.len(), pl.all().first())
    return [
        Message("values_ignored", column=column, n=n, row=row, reason=why) for column, n, row, why in by_column.rows()
    ]


def _refused(load: Load, into: Path) -> Load:
    """A file that is mostly rejected. Its valid rows count as rejected too, so that the counts still add up."""
    (into / str(load.rows_file)).unlink()
    row, _, why = _read_list(into / str(load.rejected_file)).row(0)
    wanted = load.rows_read - load.rows_filtered
    reason = Message("mostly_rejected", rejected=load.rows_rejected, rows=wanted, row=row, reason=why)
    counts: dict[str, Any] = {"rows_loaded": 0, "rows_duplicate": 0, "rows_rejected": wanted}
    return replace(load, status="refused", reason=reason, rows_file=None, ignored_file=None, **counts)
