"""The building blocks of the page. Each is rendered by the Jinja macro named in its `macro`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from pipeline.report.tones import Tone


class Block(Protocol):
    macro: ClassVar[str]


# None stands for a block with nothing to show.
Blocks = Iterator[Block | None]


@dataclass(frozen=True)
class Finding:
    """A sentence. `subject` is shown in bold before it, and `detail` in small print below it."""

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


@dataclass(frozen=True)
class Row:
    """Charts side by side, as many as fit."""

    macro: ClassVar[str] = "row"
    charts: Sequence[Block | None]


@dataclass(frozen=True)
class Card:
    """A collapsible panel for one group, system or site. `title` and `text` are always visible."""

    macro: ClassVar[str] = "card"
    title: str
    text: str
    blocks: Sequence[Block | None]
    is_open: bool = False
    badge: str | None = None
    tone: Tone = "plain"


@dataclass(frozen=True)
class Answer:
    """The answer to one of the summary's four questions. It links to `section`."""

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
