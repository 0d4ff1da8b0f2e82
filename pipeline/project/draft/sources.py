"""Drafting one source for all the tables that share a layout."""

import re
import tempfile
from dataclasses import dataclass, field, replace
from functools import cached_property
from os.path import commonprefix
from pathlib import Path, PurePosixPath
from typing import Any

import polars as pl

from pipeline.ingest.inbox import matching_sources
from pipeline.ingest.layout.detection import find_layout
from pipeline.ingest.layout.layouts import Layout, Mismatch
from pipeline.ingest.layout.profiles import Profile
from pipeline.ingest.loads import Load
from pipeline.ingest.parsing.dates import month_number
from pipeline.ingest.parsing.numbers import HOURS_IN
from pipeline.ingest.reader import read_file
from pipeline.project.draft.column_questions import rule, settle_columns
from pipeline.project.draft.questions import Ask, Interview
from pipeline.project.draft.survey import Export, Table
from pipeline.project.settings import Project
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import header_key


@dataclass
class Draft:
    """`settings` are the source's keys. Unless `is_mapped`, its columns are only shown, and recognised each run."""

    tables: list[tuple[Table, Layout]]
    interview: Interview
    settings: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)
    is_mapped: bool = True
    trials: dict[str, Load] = field(default_factory=dict)

    @property
    def layout(self) -> Layout:
        """That of the first table. Questions name its headers."""
        return self.tables[0][1]

    @property
    def kind(self) -> str:
        return self.layout.kind

    @property
    def files(self) -> list[str]:
        return sorted({table.file for table, _ in self.tables})

    @cached_property
    def profiles(self) -> dict[int, Profile]:
        """The first table's columns, with the rows of all the tables."""

        def cells(own: Profile, table: Table, layout: Layout) -> pl.Series:
            is_same = table.headers == self.tables[0][0].headers
            mapped = (
                layout.columns[c].positions for c, m in self.layout.columns.items() if m.positions == own.positions
            )
            found = own.positions if is_same else next(mapped, layout.header.positions(own.name))
            return table.content.profiles[found[0]].raw if found else pl.Series([None] * table.size, dtype=pl.String)

        return {
            own.position: Profile(own.position, own.name, pl.concat([cells(own, *each) for each in self.tables]))
            for own in self.tables[0][0].content.columns
        }

    def profile(self, column: str) -> Profile | None:
        match = self.layout.columns.get(column)
        return self.profiles.get(match.positions[0]) if match and match.positions else None

    def key(self, profile: Profile) -> str:
        """How a filter names a column: by its header, or by its position if that is not unique."""
        return str(rule(self.layout, profile.positions))

    def add(self, setting: str, key: str, value: Any) -> None:
        self.settings.setdefault(setting, {})[key] = value

    def source(self) -> Source:
        return Source(kind=self.kind, **self.settings, columns=self.columns if self.is_mapped else {})

    def try_out(self, paths: dict[str, Path]) -> None:
        project = Project(source=(self.source(),))
        for name in self.files:
            with tempfile.TemporaryDirectory(prefix="railrel-") as scratch:
                self.trials[name] = read_file(paths[name], name, project, Path(scratch))[0]


def draft_sources(exports: list[Export], ask: Ask | None) -> list[Draft]:
    drafts: dict[object, Draft] = {}
    interviews = _settle_layouts([table for export in exports for table in export.tables], ask)
    for export in exports:
        shapes = {id(table): _shape(table, table.layout, export) for table in export.tables if table.layout}
        for table, layout in ((table, table.layout) for table in export.tables if table.layout):
            shape = shapes[id(table)]
            alike = [other.content.sheet.name for other in export.tables if shapes.get(id(other)) == shape]
            sheets = tuple(filter(None, alike)) if len(alike) < len(export.tables) else ()
            draft = drafts.setdefault((shape, sheets), Draft([], Interview(ask)))
            draft.tables.append((table, layout))
            draft.interview.open_questions += interviews.pop(id(table), Interview(None)).open_questions
            draft.settings = {"sheet": sheets[0] if len(sheets) == 1 else list(sheets)} if sheets else {}
            if asset := _only_asset(table, layout, export):
                draft.add("constants", "asset", asset)
    for draft in drafts.values():
        draft.settings = {"path": _path(draft.files, [export.name for export in exports]), **draft.settings}
        draft.interview.subject = draft.files[0] + (f" and {len(draft.files) - 1} more" if draft.files[1:] else "")
        _map_columns(draft)
    return sorted(drafts.values(), key=lambda draft: list(COLUMNS).index(draft.kind))


def _settle_layouts(tables: list[Table], ask: Ask | None) -> dict[int, Interview]:
    """Tables with the same headers take the layout of the largest, which shows the most. Returns the interviews."""
    groups: dict[object, list[Table]] = {}
    for table in tables:
        if table.layout:
            stated = table.layout.kind if table.by_headers or table.content.named_kinds else None
            groups.setdefault((table.headers, stated), []).append(table)
    interviews = {}
    for group in groups.values():
        largest = max(group, key=lambda table: table.size)
        interview = interviews[id(largest)] = Interview(ask, largest.file)
        model = largest.layout = settle_columns(largest, interview)
        for table in group:
            if table is not largest and not (model and model.periods):
                table.layout = model and replace(model, sheet=table.content.sheet, header=table.content.header)
    return interviews


def _only_asset(table: Table, layout: Layout, export: Export) -> str | None:
    """A log that names no asset is of one machine, which is called after its sheet or its file, less any date."""
    if layout.kind != "failures" or not {"asset", "site"}.isdisjoint(layout.columns):
        return None
    names = (
        table.content.sheet.tab or "" if len(export.tables) > 1 else "",
        PurePosixPath(export.name).name.split(".")[0],
    )
    undated = (re.sub(r"[\W_]*(?<!\d)(19|20)\d\d([-_.]?\d\d){0,2}(?!\d)", "", name).strip(" _-") for name in names)
    return next((name for name in undated if name and not month_number(name)), "machine")


def _shape(table: Table, layout: Layout, export: Export) -> tuple[object, ...]:
    """Tables of one shape can share a source: their columns, and the headers that a filter may name, are the same."""
    units = sorted((column, match.unit, len(match.positions)) for column, match in layout.columns.items())
    sorting = ("type", "cause", "status", "work", "text") if layout.kind == "failures" else ()
    headers = frozenset(header_key(one.name) for one in table.content.columns if one.says(*sorting))
    return layout.kind, bool(layout.ambiguities), _only_asset(table, layout, export), headers, *units


def _map_columns(draft: Draft) -> None:
    for column in COLUMNS[draft.kind]:
        rules = [rule(one, one.columns[column].positions) for _, one in draft.tables if column in one.columns]
        if distinct := [each for index, each in enumerate(rules) if each and each not in rules[:index]]:
            draft.columns[column] = distinct[0] if len(distinct) == 1 else {"any": distinct}
    table, layout = draft.tables[0]
    if layout is table.by_headers or layout.periods or layout.kind in ("lifetimes", "trains"):
        draft.is_mapped = all(_reads_the_same(draft.source(), *each) for each in draft.tables)
    elif (match := layout.columns.get("downtime_hours")) and match.unit in ("days", "seconds"):
        mapped = _mapped(draft.source(), table)
        if mapped and mapped.columns["downtime_hours"].unit != match.unit:
            number = f"try_cast(replace({sql_name(layout.header_of('downtime_hours'))}, ',', '.') as double)"
            scale = "* 24" if match.unit == "days" else f"/ {round(1 / HOURS_IN[match.unit])}"
            draft.columns["downtime_hours"] = {"sql": f"{number} {scale}"}


def sql_name(header: str) -> str:
    return '"' + header.replace('"', '""') + '"'


def _mapped(source: Source, table: Table) -> Layout | None:
    try:
        return find_layout(table.content.sheet, source, table.file)
    except Mismatch:
        return None


def _reads_the_same(source: Source, table: Table, recognised: Layout) -> bool:
    """Whether the mapping equals recognition. It must not decide an ambiguity or lose a meaning such as "censored"."""

    def signature(layout: Layout) -> object:
        types = COLUMNS[layout.kind]
        return layout.periods, {
            column: (match.positions, match.unit or types.get(column), match.multiple, match.is_inverted)
            for column, match in layout.columns.items()
        }

    mapped = _mapped(source, table)
    return mapped is not None and not recognised.ambiguities and signature(mapped) == signature(recognised)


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
