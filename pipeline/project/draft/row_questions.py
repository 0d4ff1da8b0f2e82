"""Questions about a log's rows: which are failures, which stop the asset, and which work renews it."""

from collections import Counter

import polars as pl

from pipeline.ingest.layout.profiles import Profile
from pipeline.ingest.layout.read_plan import ENDINGS
from pipeline.ingest.layout.row_kinds import (
    Flag,
    RowKinds,
    States,
    find_doubtful_kinds,
    find_flags,
    find_row_kinds,
    find_states,
    is_free_text,
    planned_patterns,
)
from pipeline.ingest.parsing.actions import parse_actions
from pipeline.project.draft.questions import NO, YES, YES_OR_NO, Question, row_counts
from pipeline.project.draft.sources import Draft
from pipeline.schema.concepts import value_class, value_is

_MOST_FILTERS = 2
_RENEWING = ("replacement", "overhaul")


def choose_failures(draft: Draft) -> None:
    profiles = list(draft.profiles.values())
    if ENDINGS.isdisjoint(draft.columns) and (states := find_states(profiles)):
        _choose_states(draft, states)
        return
    found, flags = find_row_kinds(profiles), find_flags(profiles)
    statuses = [kinds for kinds in found if kinds.is_clear and kinds.profile.says("status")][:1]
    found = [kinds for kinds in found if kinds not in statuses]
    is_settled = bool(found) and found[0].is_clear
    # A flag of planned work always decides. A flag of failures may mark only those that stop the asset.
    for flag in flags:
        _choose_flag(draft, flag, is_proposed=flag is flags[0] and not (flag.marks_failures and is_settled))
    is_settled &= not flags or flags[0].marks_failures
    coded = [kinds for rank, kinds in enumerate(found) if not rank or kinds.others][:_MOST_FILTERS]
    # Only the best column decides unasked: a forced outage is a failure, even if its cause is maintenance.
    for kinds in (*coded, *statuses):
        _choose_values(draft, kinds, is_proposed=kinds in statuses or (is_settled and kinds is found[0]))
    # Free text decides only where no column does.
    is_sorted = is_settled or bool(flags)
    if not is_sorted:
        asked = [kinds.profile for kinds in (*coded, *statuses)]
        for kinds in [kinds for kinds in find_doubtful_kinds(profiles) if kinds.profile not in asked][:_MOST_FILTERS]:
            _choose_values(draft, kinds, is_proposed=False)
    is_sorted |= any(kinds.is_work_type and kinds.profile.says("work", "record") for kinds in coded)
    for text in filter(is_free_text, profiles):
        if draft.key(text) not in {*draft.settings.get("drop", ()), *draft.settings.get("keep", ())}:
            _choose_patterns(draft, text, is_proposed=not is_sorted)
    _choose_stops(draft)


def _choose_flag(draft: Draft, flag: Flag, is_proposed: bool) -> None:
    setting, key = "keep" if flag.marks_failures else "drop", draft.key(flag.profile)
    text = (
        f"Which rows are failures: only those {'with' if flag.marks_failures else 'without'} {' or '.join(flag.yes)} "
        f'under "{flag.profile.name}"? {sum(flag.profile.counts[value] for value in flag.yes):,} rows have it.'
    )
    default, otherwise = (YES, {}) if is_proposed else (NO, {setting: {key: list(flag.yes)}})
    if draft.interview.decide(Question(text, YES_OR_NO, default, otherwise=otherwise)) == YES:
        draft.add(setting, key, list(flag.yes))


def _choose_values(draft: Draft, kinds: RowKinds, is_proposed: bool) -> None:
    """The default drops what is no failure, so that a later export's new values count. An answer is what to keep."""
    key, choices = draft.key(kinds.profile), row_counts(kinds.profile.counts)
    dropped = [value for value in choices if value in kinds.others]
    default = tuple(value for value in choices if not (is_proposed and value in dropped))
    failures = [value for value in default if value_class(value) == "failure"]
    failures = list(dict.fromkeys([default[0], *failures]))[:12]
    otherwise = {"drop": {key: dropped}} if dropped and not is_proposed else {"keep": {key: failures}}
    text = f'Which rows are failures, by "{kinds.profile.name}"?'
    answer = draft.interview.decide(Question(text, choices, default, is_multiple=True, otherwise=otherwise))
    if set(answer) != set(default) and set(answer) != set(choices):
        draft.add("keep", key, list(answer))
    elif len(answer) < len(choices):
        draft.add("drop", key, dropped)


def _choose_patterns(draft: Draft, text: Profile, is_proposed: bool) -> None:
    if not (patterns := planned_patterns(text)):
        return
    listed = ", ".join(f"{pattern} ({count:,})" for pattern, count in patterns.items())
    setting = {"drop_like": {draft.key(text): list(patterns)}}
    question = f'"{text.name}" names planned work in some rows: {listed}. Leave those out, as no failures?'
    default, otherwise = (YES, {}) if is_proposed else (NO, setting)
    if draft.interview.decide(Question(question, YES_OR_NO, default, otherwise=otherwise)) == YES:
        draft.add("drop_like", draft.key(text), list(patterns))


def _choose_states(draft: Draft, states: States) -> None:
    profile = states.profile
    choices = {
        value: ", ".join(filter(None, (count, states.texts.get(value))))
        for value, count in row_counts(profile.counts).items()
    }
    text = f'Each row seems to be a change of state. Which values of "{profile.name}" start a failure?'
    down = draft.interview.decide(Question(text, choices, states.down, is_multiple=True))
    if len(down) == len(choices):  # every row is a failure
        return
    draft.settings["states"] = {"column": draft.key(profile), "down": list(down)}
    others = [value for value in choices if value not in down]
    up = [value for value in states.up if value in others]
    # An acknowledgement ends nothing. Any other state, such as maintenance, ends the failure.
    if up and (up == others or any(value_is(value, "acknowledged") for value in others)):
        draft.settings["states"]["up"] = up
    if not {"component", "subsystem"} & draft.columns.keys() and (alarm := _alarm_column(draft, profile, down, up)):
        draft.columns = {column: rule for column, rule in draft.columns.items() if rule != alarm.name}
        draft.columns["component"] = alarm.name


def _alarm_column(draft: Draft, state: Profile, down: tuple[str, ...], up: list[str]) -> Profile | None:
    """In an alarm log, each alarm is cleared by a row of its own: its name has as many ups as downs."""
    balance = state.cells.is_in(down).cast(pl.Int64) - state.cells.is_in(up).cast(pl.Int64)
    owners = (state, draft.profile("asset"), draft.profile("site"))
    for profile in draft.profiles.values():
        is_named = profile.says("failure", "text") or profile.concepts == {"id"}
        if (
            is_named
            and profile not in owners
            and profile.shape in ("label", "prose", "integer")
            and len(profile.distinct) > 1
        ):
            rows = pl.DataFrame({"name": profile.cells, "balance": balance})
            if rows.group_by("name").sum()["balance"].abs().sum() <= 0.05 * rows.height:
                return profile
    return None


def _choose_stops(draft: Draft) -> None:
    category = draft.profile("category")
    if (
        not category
        or len(category.distinct) != 2
        or "stops_asset" in draft.columns
        or ENDINGS.isdisjoint(draft.columns)
    ):
        return
    if any(draft.key(category) in draft.settings.get(setting, ()) for setting in ("keep", "drop")):
        return
    choices = row_counts(category.counts)
    usual, rare = choices
    answer = draft.interview.decide(
        Question(
            f'Which faults stop the asset, and so count as downtime, by "{category.name}"?',
            choices,
            tuple(choices),
            is_multiple=True,
            otherwise={"values": {"stops_asset": {rare: True, usual: False}}},
            other_columns={"stops_asset": draft.columns["category"]},
        )
    )
    if len(answer) == 1:
        draft.columns["stops_asset"] = draft.columns["category"]
        draft.add("values", "stops_asset", {value: value in answer for value in choices})


def choose_renewals(draft: Draft) -> None:
    has_parts = bool({"component", "subsystem"} & draft.columns.keys())
    action = draft.profile("action")
    if action is None:
        choices = {
            "nothing": "",
            "replacement": "the row's part is new afterwards",
            "overhaul": "the asset or part is overhauled",
        }
        otherwise = {"constants": {"action": "replacement" if has_parts else "overhaul"}}
        [answer] = draft.interview.decide(
            Question("What does this work renew?", choices, ("nothing",), otherwise=otherwise)
        )
        if answer in _RENEWING:
            draft.add("constants", "action", answer)
        return
    parts = pl.repeat("a part", len(action.distinct), eager=True) if has_parts else None
    read = dict(zip(action.distinct, parse_actions(action.distinct, parts), strict=True))
    others = Counter({value: n for value, n in action.counts.items() if read[value] not in (*_RENEWING, "inspection")})
    if others:
        choices = {"none": "", **row_counts(others)}
        example = {"values": {"action": {others.most_common(1)[0][0]: "overhaul"}}}
        question = Question("Which of this work renews the part?", choices, ("none",), True, example)
        if renewing := [value for value in draft.interview.decide(question) if value in others]:
            draft.add("values", "action", dict.fromkeys(renewing, "overhaul"))
