"""What a page is made of. Each block is drawn by the macro that its `macro` names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from pipeline.report.tones import Tone


class Block(Protocol):
    macro: ClassVar[str]


@dataclass(frozen=True)
class Finding:
    """`subject` is set in bold before the sentence; `detail` is a mart's own English, set small after it."""

    macro: ClassVar[str] = "finding"
    text: str
    subject: str | None = None
    tone: Tone = "plain"
    badge: str | None = None
    detail: str | None = None


@dataclass(frozen=True)
class Note:
    macro: ClassVar[str] = "note"
    text: str
    is_english: bool = False


@dataclass(frozen=True)
class Row:
    """Charts side by side, as many as fit."""

    macro: ClassVar[str] = "row"
    charts: Sequence[Block | None]


@dataclass(frozen=True)
class Card:
    """One group, system or site. Folded, it still shows its title and its finding."""

    macro: ClassVar[str] = "card"
    title: str
    text: str
    blocks: Sequence[Block | None]
    is_open: bool = False
    badge: str | None = None
    tone: Tone = "plain"


@dataclass(frozen=True)
class Section:
    """A section without blocks is left out, and the page's foot says what it needs."""

    name: str
    blocks: Sequence[Block | None] = ()


@dataclass(frozen=True)
class Answer:
    """One of the first screen's four questions. `section` is where to read on."""

    question: str
    headline: str
    tone: Tone
    findings: Sequence[Finding]
    section: str | None = None


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    comparison: str | None = None
