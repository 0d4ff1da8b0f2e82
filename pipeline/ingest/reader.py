"""Reading one file of the inbox into Parquet files of canonical rows."""

import hashlib
import json
import uuid
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pipeline.ingest.formats.opening import open_sheets, refusing_damage
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.inbox import ReadSettings, matching_sources
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.layout.sheet_choice import Tables, find_tables, in_sheet
from pipeline.ingest.layout.unnamed_ends import likely_end
from pipeline.ingest.loads import Load, Refusal
from pipeline.ingest.rows.parquet_output import ParquetOutput
from pipeline.ingest.rows.records import RowClassifier
from pipeline.resources import shipped
from pipeline.schema.row_schemas import REJECTED_SCHEMA, ROW_SCHEMAS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import OF_USE

_RESTORATION = {"restored_at", "downtime_hours", "downtime_minutes"}


def cache_key(name: str, project: ReadSettings) -> str:
    """Changes whenever the reading of a file with this name could."""
    sources = [
        (i, None if i is None else project.source[i].model_dump(mode="json")) for i in matching_sources(name, project)
    ]
    return hashlib.sha256(json.dumps([name, sources, project.timezone, _reader_digest()]).encode()).hexdigest()


@cache
def _reader_digest() -> str:
    """Hash of the code and vocabulary that reading depends on, so that a corrected reader reads old files again."""
    package = Path(__file__).parents[1]
    code = [path for part in ("ingest", "schema") for path in (package / part).rglob("*.py")]
    digest = hashlib.sha256(f"{version('polars')} {version('fastexcel')}".encode())
    for path in sorted([*code, *(shipped("data") / "vocabulary").rglob("*.toml")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def read_file(path: Path, name: str, project: ReadSettings, into: Path) -> list[Load]:
    """A load for each source that claims `name`; where none is listed, one for each kind of record found.

    Bad content gives a refused load. Only a fault of the disk raises.
    """
    into.mkdir(parents=True, exist_ok=True)
    sources = {index: None if index is None else project.source[index] for index in matching_sources(name, project)}
    found = _tables(path, name, sources)
    accounted = {one.sheet.name for each in found.values() if isinstance(each, Tables) for one in each.layouts}
    loads: list[Load] = []
    for index, source in sources.items():
        if isinstance(own := found[index], Refusal):
            loads.append(Load(index, source.kind if source else None, "refused", str(own)))
            continue
        layouts, unread = own.layouts, [(sheet, why) for sheet, why in own.left_out if sheet.name not in accounted]
        notices = [("sheet_not_read", in_sheet(sheet, f"not read. {why}")) for sheet, why in unread]
        accounted |= {sheet.name for sheet, _ in unread}
        for kind in dict.fromkeys(layout.kind for layout in layouts):
            tables = [layout for layout in layouts if layout.kind == kind]
            try:
                with refusing_damage():
                    load = _load(tables, source or Source(kind=kind, path="*"), project.timezone, into)
            except Refusal as refusal:
                load = Load(index, kind, "refused", str(refusal), columns=_shown_columns(tables[0]))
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
            with refusing_damage():
                if options not in opened:
                    opened[options] = open_sheets(path, *options)
                found[index] = find_tables(opened[options], source, name, kinds)
        except Refusal as refusal:
            found[index] = refusal
    return found


def _load(layouts: list[Layout], source: Source, timezone: str, into: Path) -> Load:
    unit = source.unit or _unit(layouts)
    sorter = RowClassifier(layouts, source, timezone)
    stem = f"{source.kind}-{uuid.uuid4().hex}"
    first_reject = None
    with (
        ParquetOutput(into / f"{stem}.parquet", ROW_SCHEMAS[source.kind]) as rows,
        ParquetOutput(into / f"{stem}-rejected.parquet", REJECTED_SCHEMA) as rejects,
    ):
        for stored, rejected in sorter.batches():
            rows.add(stored)
            rejects.add(rejected)
            first_reject = first_reject or next(rejected.head(1).iter_rows(named=True), None)
    counts = sorter.counts
    notices = [(code, in_sheet(layout.sheet, text)) for layout in layouts for code, text in _notices(layout, source)]
    if counts["rows_filtered"] == counts["rows_read"] > 0 and source.keep:
        notices.append(("all_filtered", f"keep leaves no row of the {counts['rows_read']:,} read. Check its values."))
    load = Load(
        source=None,
        kind=source.kind,
        status="loaded",
        rows_read=counts["rows_read"],
        rows_loaded=counts["rows_loaded"],
        rows_filtered=counts["rows_filtered"],
        rows_duplicate=counts["rows_duplicate"],
        rows_rejected=counts["rows_rejected"],
        unit=unit,
        replaces_period=source.replaces_period,
        has_restoration=any(_RESTORATION & {*layout.picks, *source.constants} for layout in layouts),
        rows_file=rows.path.name,
        rejected_file=rejects.path.name,
        columns=_shown_columns(layouts[0]),
        notices=[*notices, *sorter.notices.items()],
    )
    if first_reject is None or load.rows_rejected <= load.rows_loaded + load.rows_duplicate:
        return load
    rows.path.unlink()
    return _mostly_rejected(load, first_reject["row_number"], first_reject["reason"])


def _mostly_rejected(load: Load, row: int, fault: str) -> Load:
    """The sound rows of a refused file count as rejected too, so that the counts still add up."""
    wanted = load.rows_read - load.rows_filtered
    reason = (
        f"{load.rows_rejected:,} of {wanted:,} rows are rejected, so none is loaded. The first is row {row}: {fault}. "
        "Correct the file, or its [[source]]."
    )
    return replace(
        load, status="refused", reason=reason, rows_loaded=0, rows_duplicate=0, rows_rejected=wanted, rows_file=None
    )


def _unit(layouts: list[Layout]) -> str | None:
    units = {pick.unit for layout in layouts for column, pick in layout.picks.items() if column in OF_USE} - {""}
    if len(units) > 1:
        raise Refusal(
            f"The headers give use in {' and '.join(sorted(units))}. Keep one unit, with the source's columns or sheet."
        )
    return min(units, default=None)


def _shown_columns(layout: Layout) -> dict[str, str]:
    months = list(map(layout.header.name, layout.periods))
    return {column: layout.shown(column) or f"{months[0]} … {months[-1]}" for column in layout.picks}


def _notices(layout: Layout, source: Source) -> list[tuple[str, str]]:
    notices = list(layout.notices)
    if layout.sheet.encoding_doubt:
        notices.append(("encoding_guessed", str(layout.sheet.encoding_doubt)))
    if not source.columns and (end := likely_end(layout)):
        message = f'"{layout.header.name(end[1])}" is not read. If it is the end of each record, map it as {end[0]}.'
        notices.append(("column_not_read", message))
    is_all_failures = layout.kind == "lifetimes" and "failed" not in {*layout.picks, *source.constants}
    if is_all_failures and not source.columns and (unused := layout.unused()):
        others = ", ".join(f'"{layout.header.name(position)}"' for position in unused)
        notices.append(
            ("failed_assumed", f"Every life counts as a failure. If one of {others} says, map it as failed.")
        )
    return notices
