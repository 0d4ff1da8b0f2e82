"""Drafting one source for all the files that share a layout, with a trial load of each."""

import re
import tempfile
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Any

from pipeline.ingest.inbox import matching_sources
from pipeline.ingest.layout.detection import find_layout
from pipeline.ingest.layout.layouts import ColumnMatch, Layout, Mismatch
from pipeline.ingest.loads import Load
from pipeline.ingest.reader import read_file
from pipeline.project.draft.survey import Export, Table
from pipeline.project.settings import Project
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.sources import Source

# The share of rows with asset 0 above which 0 is taken as a placeholder for no asset.
_PLACEHOLDER_SHARE = 0.1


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
    layout = table.layout
    return (
        layout.kind,
        bool(layout.ambiguities),
        *sorted((column, match.unit) for column, match in layout.columns.items()),
    )


def _complete(draft: Draft, all_names: list[str]) -> None:
    draft.settings = {"path": _path([export.name for export in draft.exports], all_names), **draft.settings}
    for column in COLUMNS[draft.kind]:
        rules = [_rule(table.layout, table.layout.columns.get(column)) for _, table in draft.tables]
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


def _rule(layout: Layout, match: ColumnMatch | None) -> Any:
    """A column's mapping: by header where that is unique, else by position."""
    header = layout.header
    places = (
        [header.name(p) if header.positions(header.name(p)) == [p] else p for p in match.positions] if match else []
    )
    return places[0] if len(places) == 1 else places


def _reads_the_same(source: Source, export: Export, recognised: Layout) -> bool:
    """Whether the mapping equals recognition. It must not decide an ambiguity or lose a meaning such as "censored"."""
    try:
        mapped_layout = find_layout(recognised.sheet, source, export.name)
    except Mismatch:
        return False

    def signature(layout: Layout) -> object:
        types = COLUMNS[layout.kind]
        return layout.periods, {
            column: (match.positions, match.unit or types.get(column), match.multiple, match.is_inverted)
            for column, match in layout.columns.items()
        }

    return not recognised.ambiguities and signature(mapped_layout) == signature(recognised)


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
    start, end = _common_start(stems), _common_start([stem[::-1] for stem in stems])[::-1]
    start = re.sub(r"\d[^/]*$", "", start)
    patterns = (
        [f"{start}*", f"{start}*[0-9]", f"{start}*{end}"] if len(start.rpartition("/")[2]) > 2 or "/" in start else []
    )
    for pattern in (f"inbox/{pattern}{extension}" for pattern in patterns):
        project = Project(source=(Source(kind="failures", path=pattern),))
        if [name for name in all_names if matching_sources(name, project)] == names:
            return pattern
    paths = [f"inbox/{name}" for name in names]
    return paths[0] if len(paths) == 1 else paths


def _common_start(texts: list[str]) -> str:
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in shared)
