"""A layout: which of a sheet's columns give each canonical column."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline.ingest.decisions import Decision
from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import Header
from pipeline.notices import Message, MessageError
from pipeline.schema.record_kinds import REQUIRED

START_AND_END = {
    "failures": ("failed_at", "restored_at"),
    "maintenance": ("done_at", "finished_at"),
    "trains": ("entered_at", "left_at"),
    "assets": ("in_service_at", "retired_at"),
}
UNSTATED = "unstated"


@dataclass(frozen=True)
class ColumnMatch:
    """The file's columns that give one canonical column. A time's `unit` is a zone; a duration's may be UNSTATED."""

    positions: tuple[int, ...]
    certainty: int = field(default=0, compare=False)
    unit: str = ""
    multiple: float = 1.0
    is_inverted: bool = False


class Filter(NamedTuple):
    """The values that one of a source's filters lists for a column. `name` is the column as the source names it."""

    setting: str
    name: str
    position: int
    values: tuple[str, ...]


@dataclass(frozen=True)
class Guess:
    """Why the content gave a column or the kind. It `is_supported` by a header's words, a duration or another file."""

    evidence: Message
    is_supported: bool = True
    rivals: tuple[ColumnMatch, ...] = ()


@dataclass
class Layout:
    """A table's read plan. Any ambiguity refuses the file.

    `periods` maps each month column of a wide usage table to its date. `guesses` are by canonical column, or "kind".
    """

    sheet: Sheet
    header: Header
    kind: str
    columns: dict[str, ColumnMatch] = field(default_factory=dict)
    periods: dict[int, str] = field(default_factory=dict)
    is_monthly: bool = False
    filters: list[Filter] = field(default_factory=list)
    expressions: dict[str, str] = field(default_factory=dict)
    expression_inputs: set[int] = field(default_factory=set)
    ambiguities: list[Message] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    guesses: dict[str, Guess] = field(default_factory=dict)

    @property
    def is_dated(self) -> bool:
        """Whether every record has a date in its row."""
        return self.kind not in ("assets", "lifetimes") and not self.periods

    def add_notice(self, key: str, **parameters: object) -> None:
        self.notices.append(Message(key, sheet=sheet_label(self.sheet), **parameters))

    def position(self, column: str) -> int:
        return self.columns[column].positions[0]

    def used(self) -> set[int]:
        mapped = {position for match in self.columns.values() for position in match.positions}
        return mapped | set(self.periods) | self.expression_inputs

    def unused(self) -> list[int]:
        used = self.used()
        return [position for position, names in self.header.aliases.items() if names and position not in used]

    def missing(self, constants: dict[str, str]) -> list[tuple[str, ...]]:
        given = {*self.columns, *self.expressions, *constants, *(("date", "amount") if self.periods else ())}
        return [choice for choice in REQUIRED[self.kind] if given.isdisjoint(choice)]

    def header_of(self, column: str) -> str:
        if column in self.expressions:
            return self.expressions[column]
        return " + ".join(map(self.header.name, self.columns[column].positions)) if column in self.columns else column

    def shares_date(self, column: str) -> bool:
        """Whether this is an end time that has a clock of its own but the start's date."""
        start, end = START_AND_END.get(self.kind, ("", ""))
        if column != end or not {start, end} <= self.columns.keys():
            return False
        return len(self.columns[end].positions) > 1 and self.position(end) == self.position(start)


def sheet_label(sheet: Sheet) -> Message | None:
    return Message("sheet_label", name=sheet.name) if sheet.name else None


class Mismatch(MessageError):
    """The sheet is not the expected table. `matched` counts the columns that it does have."""

    def __init__(self, message: Message, matched: int = 0) -> None:
        super().__init__(message)
        self.matched = matched
