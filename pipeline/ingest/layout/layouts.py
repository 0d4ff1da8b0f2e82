"""Where a sheet keeps each canonical column."""

from dataclasses import dataclass, field

from pipeline.ingest.formats.sheets import Sheet
from pipeline.ingest.layout.headers import Header
from pipeline.schema.record_kinds import REQUIRED

START_AND_END = {
    "failures": ("failed_at", "restored_at"),
    "maintenance": ("done_at", "finished_at"),
    "trains": ("entered_at", "left_at"),
    "assets": ("in_service_at", "retired_at"),
}
UNSTATED = "unstated"


@dataclass(frozen=True)
class Pick:
    """The file's columns that give one canonical column. A time's `unit` is a zone; a duration's may be UNSTATED."""

    positions: tuple[int, ...]
    certainty: int = field(default=0, compare=False)
    unit: str = ""
    multiple: float = 1.0
    is_inverted: bool = False


@dataclass
class Layout:
    """`periods` holds the date of each column where usage has a column a month. `doubts` make the file ambiguous."""

    sheet: Sheet
    header: Header
    kind: str
    picks: dict[str, Pick] = field(default_factory=dict)
    periods: dict[int, str] = field(default_factory=dict)
    is_monthly: bool = False
    keep: dict[int, tuple[str, ...]] = field(default_factory=dict)
    drop: dict[int, tuple[str, ...]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    notices: list[tuple[str, str]] = field(default_factory=list)

    @property
    def is_dated(self) -> bool:
        """Whether every record has a date in its row."""
        return self.kind not in ("assets", "lifetimes") and not self.periods

    def used(self) -> set[int]:
        return {position for pick in self.picks.values() for position in pick.positions} | set(self.periods)

    def unused(self) -> list[int]:
        used = self.used()
        return [position for position, names in self.header.aliases.items() if names and position not in used]

    def missing(self, constants: dict[str, str]) -> list[tuple[str, ...]]:
        given = {*self.picks, *constants, *(("date", "amount") if self.periods else ())}
        return [choice for choice in REQUIRED[self.kind] if given.isdisjoint(choice)]

    def shown(self, column: str) -> str:
        return " + ".join(map(self.header.name, self.picks[column].positions)) if column in self.picks else column

    def shares_date(self, column: str) -> bool:
        """Whether this is an end time that has a clock of its own but the start's date."""
        start, end = START_AND_END.get(self.kind, ("", ""))
        if column != end or not {start, end} <= self.picks.keys():
            return False
        return len(self.picks[end].positions) > 1 and self.picks[end].positions[0] == self.picks[start].positions[0]


class Mismatch(Exception):
    """The sheet is not the table sought. `nearness` counts the columns that it does have."""

    def __init__(self, message: str, nearness: int = 0) -> None:
        super().__init__(message)
        self.nearness = nearness
