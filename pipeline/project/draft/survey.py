"""Surveying an inbox: the likeliest layout of every table, found with the help of the assets of the other files."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline.ingest.formats.damage import refuse_if_damaged
from pipeline.ingest.formats.opening import open_sheets
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.inbox import inbox_files
from pipeline.ingest.layout.detection import find_layout
from pipeline.ingest.layout.headers import header_above_records, widest_header
from pipeline.ingest.layout.inference import TableContent
from pipeline.ingest.layout.layouts import Guess, Layout, Mismatch
from pipeline.ingest.layout.name_columns import rank_assets
from pipeline.ingest.layout.read_plan import overruling_kind
from pipeline.ingest.loads import Refusal
from pipeline.notices import Message
from pipeline.schema.vocabulary import header_key


@dataclass
class Table:
    """`by_headers` is the layout that whole headers give, and `layout` the one to draft, if it holds records."""

    file: str
    content: TableContent
    by_headers: Layout | None
    layout: Layout | None = None
    known: Collection[str] = ()

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(header_key(self.content.header.name(position)) for position in self.content.profiles)

    @property
    def size(self) -> int:
        return len(self.content.columns[0].raw) if self.content.columns else 0


@dataclass
class Export:
    """`error` says why the file cannot be opened."""

    name: str
    path: Path
    tables: list[Table] = field(default_factory=list)
    error: str | None = None


def survey_inbox(inbox: Path) -> list[Export]:
    exports = [_survey(name, path) for name, path in inbox_files(inbox).items()]
    tables = [table for export in exports for table in export.tables]
    for _ in range(2):  # an asset column that was found by a join may identify a register in turn
        assets: dict[tuple[str, ...], set[str]] = {}
        for table in tables:
            assets.setdefault(table.headers, set()).update(_likely_assets(table))
        known = {own: set[str]().union(*(keys for other, keys in assets.items() if other != own)) for own in assets}
        for table in (table for table in tables if table.known != known[table.headers]):
            table.known = known[table.headers]
            table.layout = _layout(table)
    _settle_doubtful_logs(tables)
    return exports


def _survey(name: str, path: Path) -> Export:
    try:
        with refuse_if_damaged():
            return Export(name, path, [_table(sheet, name) for sheet in open_sheets(path) if sheet.head])
    except Refusal as refusal:
        return Export(name, path, error=str(refusal))
    except OSError as error:
        return Export(name, path, error=f"It cannot be opened: {error.strerror}.")


def _table(sheet: Sheet, name: str) -> Table:
    try:
        layout = find_layout(sheet, None, name)
    except Mismatch:
        return Table(name, TableContent(sheet, header_above_records(sheet) or widest_header(sheet), name), None)
    return Table(name, TableContent(sheet, layout.header, name), layout)


def _likely_assets(table: Table) -> frozenset[str]:
    layout = table.layout or table.by_headers
    if layout and "asset" in layout.columns:
        return table.content.profiles[layout.position("asset")].keys
    ranked = rank_assets(table.content.columns, (), repeats=bool(table.content.starts))
    return ranked[0][1].keys if ranked else frozenset()


def _layout(table: Table) -> Layout | None:
    content, by_headers = table.content, table.by_headers
    if by_headers is None or any(problem.code == "kind_ambiguous" for problem in by_headers.ambiguities):
        found = content.kind(table.known)
    else:
        found = overruling_kind(by_headers, content, table.known)
    if (
        found is None
        and by_headers
        and (by_headers.kind not in ("failures", "assets", "maintenance") or not table.size)
    ):
        return by_headers
    if found is None and by_headers is None:
        return None
    return (
        inferred_layout(table, found[0], found[1])
        if found
        else inferred_layout(table, by_headers.kind if by_headers else "")
    )


def inferred_layout(table: Table, kind: str, guess: Guess | None = None) -> Layout | None:
    """A failure log may lack its asset: it is then the log of one machine."""
    layout = table.content.layout(kind, table.known, {})
    layout.guesses |= {"kind": guess} if guess else {}
    return None if layout.missing({"asset": ""} if kind == "failures" else {}) else layout


def _settle_doubtful_logs(tables: list[Table]) -> None:
    """Beside a clear failure log, a doubtful one is maintenance. With none, work orders hold the failures.

    A second log that only its content suggests, such as one of warnings, is asked about.
    """
    logs = [
        (table, table.layout) for table in tables if table.layout and table.layout.kind in ("failures", "maintenance")
    ]
    doubt = Guess(Message("dated_records"), is_supported=False)
    clear = {
        table.headers for table, layout in logs if layout.kind == "failures" and layout.guesses.get("kind") != doubt
    }
    for table, layout in logs:
        if layout.kind == "failures" and clear and table.headers not in clear:
            table.layout = inferred_layout(table, "maintenance", doubt)
        elif layout.kind == "failures" and len(clear) > 1 and "kind" in layout.guesses:
            layout.guesses["kind"] = replace(
                layout.guesses["kind"], is_supported="failures" in table.content.named_kinds
            )
        elif layout.kind == "maintenance" and not any(other.kind == "failures" for _, other in logs):
            is_corrective = table.content.has_corrective_work()
            guess = Guess(Message("speaks_of_failures")) if is_corrective else doubt
            table.layout = inferred_layout(table, "failures", guess) or layout
