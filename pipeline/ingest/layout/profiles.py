"""Column profiles: what each column of a table holds, measured on its first rows."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import polars as pl

from pipeline.ingest.formats.sheets import ROW, Sheet
from pipeline.ingest.layout.headers import Header
from pipeline.ingest.parsing.numbers import looks_like_number, parse_duration, parse_numbers
from pipeline.ingest.parsing.times import looks_like_time, time_of_day
from pipeline.ingest.parsing.values import is_blank
from pipeline.schema.concepts import header_concepts, header_words
from pipeline.schema.names import name_keys

Shape = Literal["empty", "moment", "day", "clock", "duration", "year", "integer", "number", "prose", "label"]
"""A moment is a date with a time of day. A label is a short name or code; prose is free text."""

_PROFILED_ROWS = 100_000
_SAMPLE_ROWS = 1500
_SHAPE_CELLS = 24
_TIME_CONCEPTS = frozenset({"when", "start", "end", "restoration", "commissioning", "retirement"})


@dataclass(frozen=True, eq=False)
class Profile:
    """`raw` holds the column's first cells. `cells` are those with blanks as NULL, and `sample` is spread over them."""

    position: int
    name: str
    raw: pl.Series

    @cached_property
    def cells(self) -> pl.Series:
        cell = pl.first()
        return self.raw.to_frame().select(pl.when(~is_blank(cell, "name")).then(cell)).to_series()

    @cached_property
    def sample(self) -> pl.Series:
        return self.cells.gather_every(1 + len(self.cells) // _SAMPLE_ROWS)

    @property
    def positions(self) -> tuple[int, ...]:
        return (self.position,)

    @property
    def concepts(self) -> frozenset[str]:
        return header_concepts(self.name)

    def says(self, *concepts: str) -> bool:
        """Whether a word of the header refers to one of these."""
        return not self.concepts.isdisjoint(concepts)

    @property
    def filled(self) -> float:
        return self.cells.count() / max(len(self.cells), 1)

    @cached_property
    def distinct(self) -> pl.Series:
        return self.cells.drop_nulls().unique(maintain_order=True)

    @property
    def uniqueness(self) -> float:
        """1 if no value repeats."""
        return len(self.distinct) / max(self.cells.count(), 1)

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(dict(zip(self.distinct, self.cells.drop_nulls().unique_counts(), strict=True)))

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(name_keys(self.distinct))

    @cached_property
    def numbers(self) -> pl.Series:
        return parse_numbers(self.sample, lambda _: True)

    @cached_property
    def examples(self) -> list[str]:
        cells = self.cells.drop_nulls()
        return cells.gather_every(1 + len(cells) // _SHAPE_CELLS).to_list()

    def share(self, test: Callable[[str], object]) -> float:
        return sum(bool(test(cell)) for cell in self.examples) / max(len(self.examples), 1)

    @cached_property
    def shape(self) -> Shape:
        if not self.examples:
            return "empty"
        if self.share(lambda cell: re.fullmatch(r"(19[5-9]|20[0-4])\d(\.0)?", cell)) == 1:
            is_numbered = self.says("equipment", "vehicle", "id") and not self.says("calendar", "commissioning")
            return "integer" if is_numbered else "year"
        if self.share(time_of_day) > 0.7:
            return "clock"
        if self.share(self._is_date) > 0.6:
            has_clock = r"[1-9]\d?:\d\d|:(0[1-9]|[1-5]\d)|^\d{5}[.,]0*[1-9]|^\d{10,14}$| \d\d?[.-]\d\d$"
            clocks = {
                found[0]
                for cell in self.examples
                if (found := re.search(has_clock, re.sub(r"[-+]\d\d:\d\d$", "", cell)))
            }
            return "moment" if clocks else "day"
        if self.share(lambda cell: re.fullmatch(r"\d+([.,]0+)?", cell)) > 0.95:
            return "integer"
        if self.share(looks_like_number) > 0.8:
            return "number"
        if self.share(lambda cell: parse_duration(cell) is not None) > 0.8 and not self.says("equipment", "vehicle"):
            return "duration"
        return "prose" if self.share(lambda cell: len(cell.split()) > 2) > 0.4 and self.uniqueness > 0.3 else "label"

    def _is_date(self, cell: str) -> bool:
        """A plain number may be a serial date or a Unix time, but only under a header that speaks of time."""
        if re.fullmatch(r"\d+([.,]\d+)?|\d+[-/]\d+", cell):
            is_named = self.concepts & _TIME_CONCEPTS or (self.says("calendar") and not cell.isdigit())
            if not is_named or self.says("duration", "id", "usage") or len(cell) < 5:
                return False
        return looks_like_time(cell)

    def overlap(self, keys: Collection[str]) -> float:
        """The share of the smaller set of names that is in both. Small numbers match any ids, unless they are ids."""
        common = len(self.keys.intersection(keys))
        is_id = self.says("equipment", "vehicle") or "id" in header_words(self.name)
        is_counter = self.shape == "integer" and not is_id and max(map(len, self.keys)) < 4
        if common < 2 or is_counter or self.shape not in ("label", "integer", "prose", "year"):
            return 0.0
        return common / min(len(self.keys), len(keys))

    def determines(self, other: "Profile") -> bool:
        """Whether each value nearly always stands beside the same value of the other column."""
        pairs = pl.DataFrame({"own": self.cells, "other": other.cells}).drop_nulls()
        return 0 < pairs.n_unique() <= 1.05 * pairs["own"].n_unique()


def profile_table(sheet: Sheet, header: Header) -> dict[int, Profile]:
    """The profile of each named column, by position."""
    batches = []
    for batch in sheet.batches():
        batches.append(batch.filter(pl.col(ROW) > header.last_row))
        if sum(map(len, batches)) >= _PROFILED_ROWS:
            break
    records = pl.concat(batches, how="diagonal").head(_PROFILED_ROWS)
    return {
        position: Profile(position, header.name(position), records[str(position)])
        for position, names in header.aliases.items()
        if names
    }
