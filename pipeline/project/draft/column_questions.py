"""Questions about what a table holds and which column is which, where its headers and content leave doubt."""

from dataclasses import replace
from typing import Any

from pipeline.ingest.layout.inference import TableContent
from pipeline.ingest.layout.layouts import ColumnMatch, Guess, Layout
from pipeline.ingest.layout.name_columns import rank_assets
from pipeline.ingest.layout.read_plan import ENDINGS
from pipeline.notices import Message
from pipeline.project.draft.questions import Interview, Question
from pipeline.project.draft.survey import Table, inferred_layout
from pipeline.schema.vocabulary import MAYBE

_MEANINGS = {
    "asset": "names the asset",
    "failed_at": "is the start of the failure",
    "restored_at": "is the end of the failure",
    "done_at": "is the start of the work",
    "finished_at": "is the end of the work",
    "date": "is the date",
}
_KINDS = {"failures": "a row for each failure", "maintenance": "planned work", "nothing": "leave the file out"}
_NONE = "none"


def rule(layout: Layout, positions: tuple[int, ...]) -> Any:
    """A column's mapping: by header where that is unique, else by position."""
    header = layout.header
    places = [header.name(p) if header.positions(header.name(p)) == [p] else p for p in positions]
    return places[0] if len(places) == 1 else places


def settle_columns(table: Table, interview: Interview) -> Layout | None:
    """The table's layout after the answers, or None if the table is to be left out."""
    layout = table.layout
    if layout and layout.is_dated and (guess := layout.guesses.get("kind")) and not guess.is_supported:
        [kind] = interview.decide(Question(f"What does it hold? {guess.evidence}", _KINDS, (layout.kind,)))
        if kind != layout.kind:
            layout = None if kind == "nothing" else inferred_layout(table, kind)
    if layout is None:
        return None
    if layout.kind == "failures":
        _offer_ends(layout, table.content)
        _offer_assets(layout, table.content)
    for column, guess in list(layout.guesses.items()):
        if column in _MEANINGS and (guess.rivals or (column in layout.columns and not guess.is_supported)):
            _choose_column(layout, column, guess, interview)
        elif column.startswith("downtime_") and not guess.is_supported:
            _choose_unit(layout, column, guess, interview)
    if any(problem.code == "amount_or_meter" for problem in layout.ambiguities):
        return _choose_use(layout, interview)
    return layout


def _offer_ends(layout: Layout, content: TableContent) -> None:
    """Unread later times become choices: any, if the log has no end, and those named as ends, if it was guessed."""
    start = next((one for one in content.times if one.positions == layout.columns["failed_at"].positions), None)
    guess, has_end = layout.guesses.get("restored_at"), not ENDINGS.isdisjoint(layout.columns)
    is_open = guess and not guess.rivals and guess.evidence.code != "agrees_with_duration" if has_end else True
    if not (start and is_open):
        return
    unread = (one for one in content.times if one.positions[-1] in layout.unused() and (one.is_end or not has_end))
    if ends := [one for one in unread if one.follows(start) and not one.says("planned", "retirement")]:
        rivals = tuple(ColumnMatch(one.positions) for one in ends)
        layout.guesses["restored_at"] = Guess(Message("follows_the_start"), False, rivals)


def _offer_assets(layout: Layout, content: TableContent) -> None:
    """Unless a whole header names the asset, unread names that are finer than it, or than the site, become choices."""
    guess, match = layout.guesses.get("asset"), layout.columns.get("asset")
    if (guess and guess.rivals) or (match and not guess and match.certainty < MAYBE):
        return
    owner = next((content.profiles[layout.position(c)] for c in ("asset", "site") if c in layout.columns), None)
    unread = [content.profiles[position] for position in layout.unused()]
    names = [one for _, one in rank_assets(unread, (), True, content.columns)]
    if owner:
        labels = names if match else [one for one in content.columns if one.shape == "label" and one not in names]
        members = [one for one in labels if one.uniqueness < 0.5 and one.determines(owner)]
        names = [one for one in (members if match else names + members) if len(one.distinct) > len(owner.distinct)]
    if names:
        rivals = tuple(ColumnMatch(one.positions) for one in names)
        layout.guesses["asset"] = Guess(guess.evidence if guess else Message("names_that_repeat"), False, rivals)


def _samples(layout: Layout, match: ColumnMatch) -> str:
    rows = ([row[position - 1] for position in match.positions] for row in layout.header.below)
    values = dict.fromkeys(" ".join(filter(None, cells))[:30] for cells in rows if all(cells))
    return ", ".join(list(values)[:3])


def _choose_column(layout: Layout, column: str, guess: Guess, interview: Interview) -> None:
    chosen = layout.columns.get(column)
    matches = [*([chosen] if chosen else []), *guess.rivals[:4]]
    by_name = {" + ".join(map(layout.header.name, match.positions)): match for match in reversed(matches)}
    choices = {name: _samples(layout, match) for name, match in reversed(by_name.items())}
    if column in ("restored_at", "finished_at") or (column, layout.kind) == ("asset", "failures"):
        choices[_NONE] = ""
    other = {column: rule(layout, guess.rivals[0].positions)} if guess.rivals else {}
    [name] = interview.decide(
        Question(
            f"Which column {_MEANINGS[column]}?",
            choices,
            (layout.header_of(column) if chosen else _NONE,),
            other_columns=other,
        )
    )
    if name not in by_name:
        layout.columns.pop(column, None)
    elif by_name[name] != chosen:
        layout.columns = {c: match for c, match in layout.columns.items() if match.positions != by_name[name].positions}
        layout.columns[column] = by_name[name]
        del layout.guesses[column]


def _choose_unit(layout: Layout, column: str, guess: Guess, interview: Interview) -> None:
    chosen = layout.columns.pop(column, None)
    match = chosen or guess.rivals[0]
    name = layout.header.name(match.positions[0])
    text = f'In what unit is "{name}", if it is the downtime? It holds {_samples(layout, match)}.'
    other = ("downtime_hours" if column == "downtime_minutes" else "downtime_minutes") if chosen else column
    choices = dict.fromkeys(("hours", "minutes", "seconds", "days"), "") | {_NONE: "it is no downtime"}
    default = column.removeprefix("downtime_") if chosen else _NONE
    [unit] = interview.decide(Question(text, choices, (default,), other_columns={other: rule(layout, match.positions)}))
    if unit != _NONE:
        layout.columns["downtime_minutes" if unit == "minutes" else "downtime_hours"] = replace(match, unit=unit)


def _choose_use(layout: Layout, interview: Interview) -> Layout:
    match = layout.columns["amount"]
    text = f'What is "{layout.header_of("amount")}"? It holds {_samples(layout, match)}.'
    choices = {"amount": "the use in each period", "meter": "a cumulative reading"}
    [column] = interview.decide(
        Question(text, choices, ("amount",), other_columns={"meter": rule(layout, match.positions)})
    )
    columns = {column if name == "amount" else name: each for name, each in layout.columns.items()}
    return replace(
        layout, columns=columns, ambiguities=[one for one in layout.ambiguities if one.code != "amount_or_meter"]
    )
