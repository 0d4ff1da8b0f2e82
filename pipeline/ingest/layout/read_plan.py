"""The read plan of a table whose columns no source names: whole headers first, then content.

A run takes a guess only if nothing speaks against it, and reports it as an assumption. `init` may ask instead.
"""

from collections.abc import Collection, Iterator

from pipeline.ingest.decisions import Decision, detected, stated
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import header_above_records
from pipeline.ingest.layout.inference import TableContent
from pipeline.ingest.layout.intervals import more_precise
from pipeline.ingest.layout.layouts import Guess, Layout, Mismatch
from pipeline.ingest.layout.mapping import add_filters
from pipeline.ingest.layout.row_kinds import (
    States,
    find_flags,
    find_row_kinds,
    find_states,
    is_free_text,
    planned_patterns,
)
from pipeline.notices import Message
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import EXACT, MAYBE

INFERRED_KINDS = ("failures", "maintenance", "assets", "usage")
ENDINGS = frozenset({"restored_at", "downtime_hours", "downtime_minutes"})
_ESSENTIAL = ("asset", "failed_at", "done_at", "date", *sorted(ENDINGS), "in_service_at", "retired_at")


def overruling_kind(layout: Layout, content: TableContent, known: Collection[str]) -> tuple[str, Guess] | None:
    """The kind that the content shows, where the headers gave a register or lifetimes on slight evidence."""
    if layout.kind == "lifetimes":
        is_slight = "failed" not in layout.columns or layout.columns["failed"].certainty == MAYBE
        is_slight &= "lifetimes" not in content.named_kinds
    else:
        is_slight = layout.kind == "assets" and "in_service_at" not in layout.columns
    found = content.kind(known) if is_slight else None
    if not found or found[0] == layout.kind or not found[1].is_supported:
        return None
    if found[0] == "assets":
        return found
    if layout.kind == "assets":
        is_log = content.profiles[layout.position("asset")].uniqueness < 0.8
        return found if is_log or content.starts[0][1].says("failure") else None
    return found if layout.columns["age"].certainty == MAYBE and content.starts[0][1].says("start", "failure") else None


def review(layout: Layout, source: Source | None, file_name: str, known: Collection[str]) -> Layout:
    """Checks a layout that whole headers gave against the content. It changes only what the content proves wrong."""
    content = TableContent(layout.sheet, layout.header, file_name)
    if source is None and (found := overruling_kind(layout, content, known)):
        try:
            return _accepted(content, found, source, known)
        except Mismatch as mismatch:
            layout.ambiguities.insert(0, mismatch.message.parameters["problem"])
            return layout
    if layout.kind == "failures":
        inferred = content.layout("failures", known, source.constants if source else {})
        if source and source.states:  # the next row ends each failure
            inferred.guesses = {column: guess for column, guess in inferred.guesses.items() if column not in ENDINGS}
        _review_failures(layout, content, inferred)
        if source is None:
            states = _states(layout, content)
            doubts = [Message("state_changes", header=states.profile.name)] if states else _other_rows(content)
            layout.ambiguities += doubts if states and states.is_paired else []
            for doubt in doubts:
                layout.add_notice("assumed.all_failures", doubt=doubt)
    elif layout.kind == "maintenance" and source is None and content.has_corrective_work():
        layout.add_notice("assumed.no_failures")
    _report(layout)
    return layout


def _review_failures(layout: Layout, content: TableContent, inferred: Layout) -> None:
    start = next((time for time in content.times if time.positions == _positions(layout, "failed_at")), None)
    is_bare = start and more_precise(start, content.times) and layout.columns["failed_at"].certainty != EXACT
    for column, guess in inferred.guesses.items():
        match = inferred.columns.get(column)
        if not match and column in ENDINGS and ENDINGS.isdisjoint(layout.columns):
            layout.add_notice("column_not_read", header=layout.header.name(guess.rivals[0].positions[0]), column=column)
        if not match or column not in ("asset", "failed_at", *ENDINGS) or match.positions == _positions(layout, column):
            continue
        is_end = column in ENDINGS and ENDINGS.isdisjoint(layout.columns)
        is_clear = guess.is_supported and not guess.rivals and _positions(inferred, "failed_at")
        is_finer = column == "failed_at" and (is_bare or set(_positions(layout, column)) < set(match.positions))
        if is_clear and (is_finer or (is_end and match.positions[-1] not in layout.used())):
            layout.columns[column], layout.guesses[column] = match, guess
        elif is_end:
            layout.add_notice("column_not_read", header=inferred.header_of(column), column=column)
        elif guess.is_supported and (column in layout.columns or column == "asset"):
            read = layout.header_of(column if column in layout.columns else "site")
            layout.add_notice("assumed.column", header=read, column=column, other=inferred.header_of(column))
    if "is_closed" in inferred.guesses and inferred.position("is_closed") not in layout.used():
        layout.columns["is_closed"] = inferred.columns["is_closed"]
        layout.guesses["is_closed"] = inferred.guesses["is_closed"]
    if "restored_at" in layout.guesses:
        layout.ambiguities = [problem for problem in layout.ambiguities if problem.code != "duration_without_unit"]


def _positions(layout: Layout, column: str) -> tuple[int, ...]:
    return layout.columns[column].positions if column in layout.columns else ()


def infer(sheet: Sheet, source: Source | None, file_name: str, known: Collection[str]) -> Layout | None:
    """The layout of a table that whole headers did not identify, or None. Raises Mismatch if it has two readings."""
    header = header_above_records(sheet, source.header_row if source else None)
    if header is None or not header.below or (source and source.kind not in INFERRED_KINDS):
        return None
    content = TableContent(sheet, header, file_name)
    found = (source.kind, Guess(Message("stated_in_project"))) if source else content.kind(known)
    if found is None or not (found[1].is_supported or _states(Layout(sheet, header, found[0]), content)):
        return None
    return _accepted(content, found, source, known)


def _accepted(content: TableContent, kind: tuple[str, Guess], source: Source | None, known: Collection[str]) -> Layout:
    constants = source.constants if source else {}
    layout = content.layout(kind[0], known, constants)
    if source is None:
        layout.guesses["kind"] = kind[1]
    if doubt := next(_doubts(layout, content, source), None):
        raise Mismatch(Message("ask_init", problem=doubt), len(layout.columns))
    if source:
        add_filters(layout, source)
    elif layout.kind == "failures" and (kinds := find_row_kinds(content.columns)):
        sorting = kinds[0].profile
        values = [value for value, _ in sorting.counts.most_common()]
        layout.add_notice("assumed.all_failures", doubt=Message("rows_of_kinds", header=sorting.name, values=values))
    _report(layout)
    return layout


def _doubts(layout: Layout, content: TableContent, source: Source | None) -> Iterator[Message]:
    if layout.kind == "failures" and source is None:
        if states := _states(layout, content):
            yield Message("state_changes", header=states.profile.name)
        yield from _planned_work(content)
    for choice in layout.missing(source.constants if source else {}):
        yield Message("kind_lacks_columns", kind=layout.kind, columns=[" / ".join(choice)])
    for column, guess in layout.guesses.items():
        if guess.rivals and column not in layout.columns:
            yield Message("perhaps_column", header=layout.header.name(guess.rivals[0].positions[0]), column=column)
        elif guess.rivals:
            other = " + ".join(map(layout.header.name, guess.rivals[0].positions))
            yield Message("either_column", header=layout.header_of(column), other=other, column=column)
        elif not guess.is_supported and column != "kind":
            yield Message("perhaps_column", header=layout.header_of(column), column=column)


def _states(layout: Layout, content: TableContent) -> States | None:
    return find_states(content.columns) if ENDINGS.isdisjoint(layout.columns) else None


def _planned_work(content: TableContent) -> Iterator[Message]:
    for flag in find_flags(content.columns):
        yield Message("rows_of_kinds", header=flag.profile.name, values=list(flag.profile.counts))
    for kinds in find_row_kinds(content.columns):
        if kinds.others:
            yield Message("rows_of_kinds", header=kinds.profile.name, values=list(kinds.others))
    for text in filter(is_free_text, content.columns):
        if patterns := planned_patterns(text):
            yield Message("rows_of_kinds", header=text.name, values=list(patterns))


def _other_rows(content: TableContent) -> list[Message]:
    """What suggests that some rows are no failures: values that say so, or else a column of work types."""
    types = [kinds.profile for kinds in find_row_kinds(content.columns) if kinds.is_work_type]
    types = [one for one in types if one.says("work", "record")]
    unknown = [Message("rows_of_kinds", header=one.name, values=list(one.counts)) for one in types]
    return list(_planned_work(content)) or unknown[:1]


def _report(layout: Layout) -> None:
    """Reports the guesses that bear on the figures, as one assumption."""
    columns = [column for column in _ESSENTIAL if column in layout.guesses and column in layout.columns]
    if "kind" in layout.guesses or columns:
        columns = columns or [column for column in _ESSENTIAL if column in layout.columns]
        mapping = ", ".join(f'{column} = "{layout.header_of(column)}"' for column in columns)
        layout.add_notice("assumed", kind=layout.kind, columns=mapping)


def column_decisions(layout: Layout, source: Source | None) -> Iterator[Decision]:
    """The kind and each column: as the source states them, or with the evidence of their detection."""

    def decision(setting: str, value: str, key: str, is_stated: bool) -> Decision:
        evidence = layout.guesses[key].evidence if key in layout.guesses else Message("header_known")
        return (
            stated(setting, value, layout.sheet.name)
            if is_stated
            else detected(setting, value, evidence, layout.sheet.name)
        )

    yield decision("kind", layout.kind, "kind", source is not None)
    for column in (*layout.columns, *layout.expressions):
        if header := layout.header_of(column):
            yield decision(f"columns.{column}", header, column, source is not None and column in source.columns)
