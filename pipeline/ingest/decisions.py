"""A decision: something about a file that was inferred or stated, with the setting that overrides it."""

import json
from dataclasses import dataclass, field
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


@dataclass
class Findings:
    """The notices and decisions that reading a file's rows gives. Each is kept once, however many batches give it."""

    notices: dict[str, Message] = field(default_factory=dict)
    decisions: dict[tuple[str | None, str, str], Decision] = field(default_factory=dict)

    def add_notice(self, key: str, **parameters: object) -> None:
        message = Message(key, **parameters)
        self.notices[message.code] = message

    def decide(self, decision: Decision) -> None:
        self.decisions.setdefault((decision.subject, decision.setting, decision.value), decision)


def stated(setting: str, value: object, subject: str | None = None) -> Decision:
    return Decision(subject, setting, _as_text(value), "stated", Message("stated_in_project"))


def detected(setting: str, value: object, evidence: Message, subject: str | None = None) -> Decision:
    return Decision(subject, setting, _as_text(value), "detected", evidence)


def by_default(setting: str, value: object, evidence: Message, subject: str | None = None) -> Decision:
    return Decision(subject, setting, _as_text(value), "default", evidence)


def _as_text(value: object) -> str:
    """Text stays as it is, but for a tab. Other values are written as in the project file."""
    return value.replace("\t", "\\t") if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
