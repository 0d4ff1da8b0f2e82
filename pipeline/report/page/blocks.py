"""The building blocks of the page. Each is rendered by the Jinja macro of its name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pipeline.report.page.charts import Bars, Plot
from pipeline.report.page.diagrams.layout import Diagram
from pipeline.report.page.listings import Listing
from pipeline.report.tones import Tone
from pipeline.report.translations import Translator


@dataclass(frozen=True)
class Finding:
    """A sentence. `subject` is shown in bold before it, `link` after it, and `detail` in small print below it."""

    text: str
    subject: str | None = None
    tone: Tone = "plain"
    badge: str | None = None
    detail: str | None = None
    link: str | None = None


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Row:
    """Charts side by side, as many as fit."""

    charts: Sequence[Plot | Bars | None]


@dataclass(frozen=True)
class Card:
    """A collapsible panel for one group, system or site. `title` and `text` are always visible."""

    title: str
    text: str
    blocks: Sequence["Block"]
    is_open: bool = False
    badge: str | None = None
    tone: Tone = "plain"


# None stands for a block with nothing to show.
Block = Finding | Note | Row | Card | Listing | Plot | Bars | Diagram | None
Blocks = Iterator[Block]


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


def truncation_note(tr: Translator, shown: int, total: int, source: str) -> Note | None:
    return Note(tr("word.cards_cut", shown=tr.number(shown), n=total, table=source)) if total > shown else None
