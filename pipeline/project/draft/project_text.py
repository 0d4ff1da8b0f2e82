"""The text of the drafted project file: its sources, with each open question as a comment marked DECIDE."""

import json
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.notices.formatting import format_names
from pipeline.project.draft.proposal import propose
from pipeline.project.draft.questions import YES_OR_NO, Ask, Question
from pipeline.project.draft.sources import Draft
from pipeline.project.draft.survey import Export

_OPENING = """\
# Drafted by `railrel init` from the files in the inbox. It runs as it stands, by the assumed answers.
# Answer each open question and delete its comment, then run `railrel check`.\
"""
_OTHER_SETTINGS = """\
# The day on which recording began. The default is the first day of the failure log.
# observed_from = 2020-01-01
# The last day to analyse: a date, or "today". The default is the last day of the failure log.
# as_of = "today"
# Of the report: en, ru or uk.
# language = "en"\
"""
_NO_SOURCES = "No source is listed, so each file's kind and columns are recognised at each run."
_LISTED_CHOICES = 30


def propose_project(folder: Path, ask: Ask | None = None) -> str:
    """A commented project file for the exports in the folder's inbox. What `ask` does not answer is marked DECIDE."""
    proposal = propose(folder, ask)
    parts = [
        [_OPENING],
        [*_questions(proposal.interview.open_questions, proposal.settings), *_assignments(proposal.settings)],
        [_OTHER_SETTINGS],
        *map(_source, proposal.drafts),
        *map(_left_out, proposal.exports),
        _comment("" if proposal.drafts else _NO_SOURCES),
    ]
    return "\n\n".join(filter(None, map("\n".join, parts))) + "\n"


def _source(draft: Draft) -> Iterator[str]:
    loads, asked = draft.trials.values(), draft.interview.open_questions
    read, loaded, rejected = (sum(getattr(load, f"rows_{n}") for load in loads) for n in ("read", "loaded", "rejected"))
    files = draft.files[0] if len(loads) == 1 else f"{len(loads)} files"
    yield from _comment(f"{files}: {read:,} rows, {loaded:,} loaded, {rejected:,} rejected." if read else f"{files}.")
    yield "[[source]]"
    first = {"kind": draft.kind} | {key: draft.settings[key] for key in ("path", "sheet") if key in draft.settings}
    yield from _assignments(first)
    yield from _questions(asked, draft.settings)
    yield from _assignments({key: value for key, value in draft.settings.items() if key not in first})
    guesses = {column: guess.evidence for _, layout in draft.tables for column, guess in layout.guesses.items()}
    lines = [
        f"{line}  # {guesses[column]}" if column in guesses else line
        for column, line in zip(draft.columns, _assignments(draft.columns), strict=True)
    ]
    lines += [line for question in asked for line in _alternatives(question.other_columns, draft.columns)]
    if draft.is_mapped:
        yield from ("[source.columns]", *lines)
    else:
        yield from _comment("The columns are recognised at each run. To fix them instead, correct and uncomment these.")
        yield from (f"# {line}" for line in ("[source.columns]", *lines))
    if any(layout.periods for _, layout in draft.tables):
        yield from _comment("The columns headed by a month hold that month's use.")
    unused = dict.fromkeys(layout.header.name(position) for _, layout in draft.tables for position in layout.unused())
    named = _value([draft.columns, {key: value for key, value in draft.settings.items() if key not in first}])
    if left := [name for name in unused if name not in named]:
        yield from _comment(f"{'Kept as factors' if draft.kind == 'assets' else 'Not read'}: {_quoted(left)}.")


def _questions(questions: list[Question], settings: dict[str, Any]) -> Iterator[str]:
    for question in questions:
        choices = [f"{name[:40]} ({note})" if note else name for name, note in question.choices.items()]
        listed = "" if question.choices == YES_OR_NO else format_names(choices, str(_LISTED_CHOICES), "en")
        assumed = f"Assumed: {textwrap.shorten(question.describe(question.default), 200)}." if question.default else ""
        yield from _comment(" ".join(filter(None, ("DECIDE:", question.text, listed and f"{listed}.", assumed))))
        yield from _alternatives(question.otherwise, settings)


def _alternatives(lines: dict[str, Any], active: dict[str, Any]) -> Iterator[str]:
    """Commented lines for another answer. One whose key is already set replaces that line, and keeps what it holds."""
    for key, value in lines.items():
        is_table = isinstance(value, dict) and isinstance(active.get(key), dict)
        [line] = _assignments({key: active[key] | value if is_table else value})
        yield f"# Or instead: {line}" if key in active else f"# {line}"


def _left_out(export: Export) -> Iterator[str]:
    if export.error:
        yield from _comment(f"DECIDE: {export.name} cannot be read. {export.error}")
    for table in (table for table in export.tables if table.layout is None):
        sheet, content = table.content.sheet, table.content
        place = f'{export.name}, sheet "{sheet.name}",' if sheet.name else export.name
        columns = f"Its columns are {_quoted(content.header.names())}."
        numbers = [one.name for one in content.columns if one.shape in ("integer", "number")]
        if numbers and table.size > 1 and not any(other.layout for other in export.tables):
            yield from _comment(f"DECIDE: what does {place} hold? {columns} If lifetimes, correct and uncomment this.")
            source = {"kind": "lifetimes", "path": f"inbox/{export.name}"} | (
                {"sheet": sheet.name} if sheet.name else {}
            )
            yield from (
                f"# {line}" for line in ("[[source]]", *_assignments(source | {"columns": {"age": numbers[0]}}))
            )
        else:
            yield from _comment(f"{place} is not read as records. {columns}")


def _quoted(names: list[str]) -> str:
    return format_names([name[:40] for name in names], "quoted 20", "en")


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
