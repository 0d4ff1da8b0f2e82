"""A decision: something about a file that was inferred or stated, with the setting that overrides it."""

import json
from typing import Literal, NamedTuple

from pipeline.notices import Message

Origin = Literal["stated", "detected", "default"]


class Decision(NamedTuple):
    """`subject` is the sheet or column that it is about, and None for the whole file. `setting` is a source's key."""

    subject: str | None
    setting: str
    value: str
    origin: Origin
    evidence: Message


def stated(setting: str, value: object, subject: str | None = None) -> Decision:
    return Decision(subject, setting, _as_text(value), "stated", Message("stated_in_project"))


def detected(setting: str, value: object, evidence: Message, subject: str | None = None) -> Decision:
    return Decision(subject, setting, _as_text(value), "detected", evidence)


def by_default(setting: str, value: object, evidence: Message, subject: str | None = None) -> Decision:
    return Decision(subject, setting, _as_text(value), "default", evidence)


def _as_text(value: object) -> str:
    """Text stays as it is, but for a tab. Other values are written as in the project file."""
    return value.replace("\t", "\\t") if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
