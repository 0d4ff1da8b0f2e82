"""The proposed project file as text."""

import json
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.ingest.layout.headers import quoted
from pipeline.project.draft.advice import Question, questions, skeleton
from pipeline.project.draft.drafts import Draft, draft_sources
from pipeline.project.draft.survey import Export, survey_inbox

_OPENING = """\
# Drafted by `railrel init` from the files in the inbox. Answer each DECIDE, then run `railrel check`.

# DECIDE: by which clocks were the logs kept? The default is UTC.
# timezone = "Europe/Kyiv"
# DECIDE: when did recording begin? The default is the day of the first failure.
# observed_from = 2020-01-01
# The last day to analyse: a date, or "today". The default is the newest day in the failure log.
# as_of = "today"
# Of the report: en, ru or uk.
# language = "en"\
"""
_NO_SOURCES = "No source is listed, so each file's kind and columns are recognised from its headers."


def propose_project(folder: Path) -> str:
    """A commented project file for the exports in the folder's inbox. It is valid as it stands."""
    exports = survey_inbox(folder / "inbox")
    drafts = draft_sources(exports)
    are_types_known = any("asset_type" in draft.columns for draft in drafts)
    parts = [_source(draft, list(questions(draft, are_types_known))) for draft in drafts] + [
        _left_out(export) for export in exports
    ]
    texts = ["\n".join(lines) for lines in (*parts, _comment("" if drafts else _NO_SOURCES))]
    return "\n\n".join([_OPENING, *filter(None, texts)]) + "\n"


def _source(draft: Draft, asked: list[Question]) -> Iterator[str]:
    loads = draft.trials.values()
    read, rejected = sum(load.rows_read for load in loads), sum(load.rows_rejected for load in loads)
    files = draft.exports[0].name if len(loads) == 1 else f"{len(loads)} files"
    yield from _comment(f"{files}: {read:,} rows, {rejected:,} rejected." if read else f"{files}.")
    yield "[[source]]"
    yield from _assignments({"kind": draft.kind, **draft.settings})
    for question in asked:
        yield from _comment(f"DECIDE: {question.text}")
        yield from (f"# {line}" for line in _assignments(question.settings))
    guesses = {column: why for _, table in draft.tables for column, why in table.guesses.items()}
    lines = [
        f"{line}  # a guess: {guesses[column]}" if column in guesses else line
        for column, line in zip(draft.columns, _assignments(draft.columns), strict=True)
    ]
    lines += [f"# {line}" for question in asked for line in _assignments(dict(question.columns))]
    if draft.is_mapped:
        yield from ("[source.columns]", *lines)
    else:
        yield from _comment("The columns are recognised at each run. To fix them instead, correct and uncomment these.")
        yield from (f"# {line}" for line in ("[source.columns]", *lines))
    layouts = [table.layout for _, table in draft.tables]
    if any(layout.periods for layout in layouts):
        yield from _comment("The columns headed by a month hold that month's use.")
    if unused := dict.fromkeys(layout.header.name(position) for layout in layouts for position in layout.unused()):
        fate = "Kept as factors" if draft.kind == "assets" else "Not read"
        yield from _comment(f"{fate}: {quoted(list(unused))}.")


def _left_out(export: Export) -> Iterator[str]:
    if export.fault:
        yield from _comment(f"DECIDE: {export.name} cannot be read. {export.fault}")
    for sheet, header in export.unknown:
        place = f'{export.name}, sheet "{sheet.name}",' if sheet.name else export.name
        guess = skeleton(sheet, header) if len(header.below) > 1 else None
        columns = f"Its columns are {quoted(header.names())}."
        if guess and not (export.tables and guess[0] == "lifetimes"):
            yield from _comment(f"DECIDE: what does {place} hold? {columns} If records, correct and uncomment this.")
            source = {"kind": guess[0], "path": f"inbox/{export.name}"} | ({"sheet": sheet.name} if sheet.name else {})
            yield from (f"# {line}" for line in ("[[source]]", *_assignments(source | {"columns": guess[1]})))
        else:
            yield from _comment(f"{place} does not look like records, and is not read. {columns}")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), 116)]


def _assignments(table: dict[str, Any]) -> list[str]:
    """Inline, so that one `#` takes a setting out; TOML writers give nested tables lines of their own."""
    return [
        f"{key if re.fullmatch(r'[A-Za-z_][A-Za-z0-9_]*', key) else _value(key)} = {_value(value)}"
        for key, value in table.items()
    ]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_assignments(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
