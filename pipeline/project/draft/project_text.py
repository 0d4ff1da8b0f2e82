"""The drafted project file: its sources, and the questions that only the user can answer, as commented settings."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from pipeline.ingest.parsing.actions import parse_actions
from pipeline.notices.formatting import format_names
from pipeline.project.draft.sources import Draft, Export, draft_sources, guess_source, survey_inbox
from pipeline.schema.vocabulary import words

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
_LISTED_VALUES = 12
_SETTINGS_BY_REFUSAL = {"date_order_unknown": {"date_order": "dmy"}, "decimal_ambiguous": {"decimal": ","}}


class Question(NamedTuple):
    """`settings` and `columns` are the lines that would answer it."""

    text: str
    settings: dict[str, Any]
    columns: tuple[tuple[str, str], ...] = ()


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
        yield from _comment(f"{fate}: {_quoted(list(unused))}.")


def _left_out(export: Export) -> Iterator[str]:
    if export.error:
        yield from _comment(f"DECIDE: {export.name} cannot be read. {export.error}")
    for sheet, header in export.unknown:
        place = f'{export.name}, sheet "{sheet.name}",' if sheet.name else export.name
        guess = guess_source(sheet, header) if len(header.below) > 1 else None
        columns = f"Its columns are {_quoted(header.names())}."
        if guess and not (export.tables and guess[0] == "lifetimes"):
            yield from _comment(f"DECIDE: what does {place} hold? {columns} If records, correct and uncomment this.")
            source = {"kind": guess[0], "path": f"inbox/{export.name}"} | ({"sheet": sheet.name} if sheet.name else {})
            yield from (f"# {line}" for line in ("[[source]]", *_assignments(source | {"columns": guess[1]})))
        else:
            yield from _comment(f"{place} does not look like records, and is not read. {columns}")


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


def questions(draft: Draft, are_types_known: bool) -> Iterator[Question]:
    refusals = {load.reason: name for name, load in draft.trials.items() if load.reason}
    for reason, name in list(refusals.items())[:3]:
        yield Question(f"{name} is refused as it stands. {reason}", _SETTINGS_BY_REFUSAL.get(reason.code, {}))
    if draft.kind == "failures":
        yield from _about_failures(draft)
    if draft.kind == "maintenance":
        yield from _about_actions(draft)
    if draft.kind in ("usage", "lifetimes") and not any(load.unit for load in draft.trials.values()):
        yield Question("In what unit? The headers do not say, so it is taken as hours.", {"unit": "km"})
    if draft.kind in ("failures", "assets") and not are_types_known:
        text = 'What type are the assets? Unless this or a register says, it is "unspecified".'
        yield Question(text, {"constants": {"asset_type": "my type"}})


def _about_failures(draft: Draft) -> Iterator[Question]:
    for column in ("cause", "category"):
        header, counts = _counts(draft, column)
        if len(counts) == 2 and column == "category" and "stops_asset" not in draft.columns:
            (usual, _), (rare, _) = counts.most_common()
            text = (
                f'Does "{header}" say whether the asset stopped? It holds {_listed(counts)}. Until then, every fault '
                "counts as downtime. If so, uncomment this and stops_asset below, and check which is which."
            )
            values = {"stops_asset": {rare: True, usual: False}}
            if "values" not in draft.settings:
                yield Question(text, {"values": values}, (("stops_asset", header),))
        elif len(counts) > 1:
            yield _about_filters(header, counts)
            break
    if "values" in draft.settings:
        text = (
            "Asset 0 is read as none, so its rows belong to their site. For faults of fixed equipment, "
            "remove the asset from the columns: then all rows do."
        )
        yield Question(text, {})
    if _are_components_per_asset(draft):
        text = (
            "Nearly every component is named for one asset only, so no two assets' lives are pooled. "
            "Remove the component from the columns, or give common names under values."
        )
        yield Question(text, {})


def _about_filters(header: str, counts: Counter[str]) -> Question:
    text = f'Is every row a failure? "{header}" holds {_listed(counts)}.'
    pattern = "(?i)^(" + "|".join(words("cells", "planned")) + ")"
    if planned := [value for value, _ in counts.most_common() if re.search(pattern, value)]:
        text += " Some look like planned work, which a second source of kind maintenance can keep."
        return Question(text, {"drop": {header: planned}})
    return Question(f"{text} If not, list those that are.", {"keep": {header: [counts.most_common(1)[0][0]]}})


def _about_actions(draft: Draft) -> Iterator[Question]:
    _, counts = _counts(draft, "action")
    work = pl.Series(list(counts), dtype=pl.String)
    parts = pl.repeat("a part", len(work), eager=True) if {"component", "subsystem"} & draft.columns.keys() else None
    read = dict(zip(counts, parse_actions(work, parts), strict=True))
    known = ("replacement", "overhaul", "inspection")
    if not counts:
        text = "Does this work renew anything? Without an action, it does not."
        yield Question(text, {"constants": {"action": "overhaul"}})
    elif others := Counter({value: count for value, count in counts.items() if read[value] not in known}):
        text = f"Does any of this work renew the part? As it stands, none does: {_listed(others)}."
        yield Question(text, {"values": {"action": {others.most_common(1)[0][0]: "overhaul"}}})


def _counts(draft: Draft, column: str) -> tuple[str, Counter[str]]:
    header, counts = "", Counter[str]()
    for _, table in draft.tables:
        if column in table.layout.columns:
            header = header or table.layout.header_of(column)
            counts.update(dict(sorted(table.column(column).value_counts().rows())))
    return header, counts


def _listed(counts: Counter[str]) -> str:
    listed = ", ".join(f"{value[:40]} ({count:,})" for value, count in counts.most_common(_LISTED_VALUES))
    return listed + (f" and {len(counts) - _LISTED_VALUES} more" if len(counts) > _LISTED_VALUES else "")


def _are_components_per_asset(draft: Draft) -> bool:
    table = max((table for _, table in draft.tables), key=lambda table: table.cells.height)
    if not {"asset", "component"} <= table.layout.columns.keys():
        return False
    asset, component = (str(table.layout.position(column)) for column in ("asset", "component"))
    repeated = table.cells.group_by(component).agg(pl.col(asset).n_unique(), pl.len()).filter(pl.col("len") > 2)
    return (
        repeated.height > 5 and table.cells[asset].n_unique() > 1 and (repeated[asset] == 1).sum() > 0.8 * len(repeated)
    )
