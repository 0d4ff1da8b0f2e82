"""What only a person can decide about a drafted source, each with the line to uncomment."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import Header, is_value
from pipeline.ingest.layout.recognition import recognise
from pipeline.ingest.parsing.actions import actions
from pipeline.ingest.parsing.times import looks_like_time
from pipeline.project.draft.drafts import Draft
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.vocabulary import words

_LISTED_VALUES = 12
_SETTINGS_ASKED_FOR = {"date_order": "dmy", "decimal": ","}


class Question(NamedTuple):
    """`settings` and `columns` are the lines that would answer it."""

    text: str
    settings: dict[str, Any]
    columns: tuple[tuple[str, str], ...] = ()


def questions(draft: Draft, are_types_known: bool) -> Iterator[Question]:
    refusals = {load.reason or "": name for name, load in draft.trials.items() if load.status == "refused"}
    for reason, name in list(refusals.items())[:3]:
        asked = {key: value for key, value in _SETTINGS_ASKED_FOR.items() if f"Set {key} " in reason}
        yield Question(f"{name} is refused as it stands. {reason}", asked)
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
            if "values" not in draft.settings:
                yield Question(
                    text, {"values": {"stops_asset": {rare: True, usual: False}}}, (("stops_asset", header),)
                )
        elif len(counts) > 1:
            yield _about_filters(header, counts)
            break
    if "values" in draft.settings:
        text = (
            "Asset 0 is read as none, so its rows belong to their site. For faults of fixed equipment, "
            "remove the asset from the columns: then all rows do."
        )
        yield Question(text, {})
    if _are_components_places(draft):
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
    read = dict(zip(counts, actions(work, parts), strict=True))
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
        if pick := table.layout.picks.get(column):
            header = header or table.layout.shown(column)
            counts.update(dict(sorted(table.column(pick.positions[0]).value_counts().rows())))
    return header, counts


def _listed(counts: Counter[str]) -> str:
    listed = ", ".join(f"{value[:40]} ({count:,})" for value, count in counts.most_common(_LISTED_VALUES))
    return listed + (f" and {len(counts) - _LISTED_VALUES} more" if len(counts) > _LISTED_VALUES else "")


def _are_components_places(draft: Draft) -> bool:
    table = max((table for _, table in draft.tables), key=lambda table: table.cells.height)
    if not {"asset", "component"} <= table.layout.picks.keys():
        return False
    asset, component = (str(table.layout.picks[column].positions[0]) for column in ("asset", "component"))
    repeated = table.cells.group_by(component).agg(pl.col(asset).n_unique(), pl.len()).filter(pl.col("len") > 2)
    return (
        repeated.height > 5 and table.cells[asset].n_unique() > 1 and (repeated[asset] == 1).sum() > 0.8 * len(repeated)
    )


def skeleton(sheet: Sheet, header: Header) -> tuple[str, dict[str, str]] | None:
    """A kind and its required columns by the look of the values, for a table whose headers say nothing."""
    samples = {header.name(p): cells for p, names in header.aliases.items() if names and (cells := header.samples(p))}
    times = [name for name, cells in samples.items() if all(looks_like_time(c) and not c.isdigit() for c in cells[:5])]
    numbers = [name for name, cells in samples.items() if name not in times and all(map(is_value, cells))]
    if not times and not numbers:
        return None
    kind = "failures" if times else "lifetimes"
    layout = recognise(sheet, header, kind, {})
    known = {column: header.name(pick.positions[0]) for column, pick in layout.picks.items() if column in COLUMNS[kind]}
    if times:
        others = [name for name in samples if name not in times and name not in known.values()]
        return kind, {"asset": others[0] if others else "", "failed_at": times[0]} | known
    return kind, {"age": numbers[0]} | known
