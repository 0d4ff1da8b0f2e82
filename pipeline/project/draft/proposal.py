"""The proposal for an inbox: its sources and general settings, after every question and a trial load."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import polars as pl

from pipeline.ingest.parsing.times import parse_times
from pipeline.project.draft import asset_questions, row_questions
from pipeline.project.draft.questions import Ask, Interview, Question
from pipeline.project.draft.sources import Draft, draft_sources
from pipeline.project.draft.survey import Export, survey_inbox
from pipeline.schema.names import nearest


@dataclass(frozen=True)
class Proposal:
    """`settings` and `interview` are those of the top of the project file."""

    exports: list[Export]
    drafts: list[Draft]
    settings: dict[str, Any]
    interview: Interview


def propose(folder: Path, ask: Ask | None) -> Proposal:
    exports = survey_inbox(folder / "inbox")
    drafts = draft_sources(exports, ask)
    for draft in drafts:
        others = [other for other in drafts if other.kind != "failures"]
        if draft.kind == "failures":
            row_questions.choose_failures(draft)
            asset_questions.identify_assets(draft, others)
            asset_questions.find_parts(draft, others)
        elif draft.kind == "maintenance":
            row_questions.choose_renewals(draft)
    asset_questions.name_the_type(drafts)
    for draft in drafts:
        _try_out(draft, {export.name: export.path for export in exports})
    interview, settings = Interview(ask if drafts else None), dict[str, Any]()
    if asset_questions.is_service_from_log(drafts, interview):
        settings["service_from_log"] = True
    text = "By which clocks were the logs kept?"
    [zone] = interview.decide(Question(text, {}, ("UTC",), otherwise={"timezone": "Europe/Kyiv"}, check=_check_zone))
    return Proposal(exports, drafts, settings | ({"timezone": zone} if zone != "UTC" else {}), interview)


def _check_zone(name: str) -> str | None:
    zones = available_timezones()
    return None if name in zones else f'"{name}" is not a time zone. {nearest(name, zones)}'


def _try_out(draft: Draft, paths: dict[str, Path]) -> None:
    """Loads the files, and asks for each setting without which one is refused."""
    draft.try_out(paths)
    while needed := _needed_setting(draft):
        setting, question = needed
        [draft.settings[setting]] = draft.interview.decide(question)
        draft.try_out(paths)
    refusals = {load.reason: name for name, load in draft.trials.items() if load.reason}
    for reason, name in list(refusals.items())[:3]:
        draft.interview.remark(f"{name} is refused as it stands. {reason}")
    if draft.kind in ("usage", "lifetimes") and not any(load.unit for load in draft.trials.values()):
        question = Question("In what unit? The headers do not say.", {}, ("hours",), otherwise={"unit": "km"})
        if (unit := draft.interview.decide(question)[0]) != "hours":
            draft.settings["unit"] = unit


def _needed_setting(draft: Draft) -> tuple[str, Question] | None:
    for reason in (load.reason for load in draft.trials.values() if load.reason):
        if reason.code == "date_order_unknown" and "date_order" not in draft.settings:
            choices = {"dmy": "the day is first", "mdy": "the month is first"}
            return "date_order", Question(f"In what order are the dates? {reason}", choices, (_likely_order(draft),))
        if reason.code == "decimal_ambiguous" and "decimal" not in draft.settings:
            default = "," if draft.layout.sheet.origin == "text" else "."
            return "decimal", Question(f"Which is the decimal mark? {reason}", {".": "", ",": ""}, (default,))
    return None


def _likely_order(draft: Draft) -> str:
    """The order in which the dates travel the shorter way from row to row, as they do in a sorted log."""
    dates = next(
        (one.cells for one in draft.profiles.values() if one.shape in ("day", "moment")), pl.Series(dtype=pl.String)
    )

    def distance(is_day_first: bool) -> float:
        days = parse_times(dates, lambda _: is_day_first)["written"].drop_nulls().dt.epoch("d")
        return float(days.diff().abs().sum())

    return "dmy" if distance(True) <= distance(False) else "mdy"
