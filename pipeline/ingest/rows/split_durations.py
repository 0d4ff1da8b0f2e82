"""A column of hours beside one of minutes: parts of one duration, or the same duration twice.

Both are in hours here. The reading is chosen once for a file, by how many rows each reading fails to explain.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import polars as pl

from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.rows.column_texts import column_batches
from pipeline.ingest.rows.columns import Typing
from pipeline.schema.record_kinds import FOLDED_MINUTES

# The share of rows, such as 1 h 90 min, that may go against a reading as parts.
_SLIPS = 0.1
_ROUNDING = 0.051


@dataclass(frozen=True)
class _Split:
    """`is_sure` if the reading explains every row."""

    are_parts: bool
    is_sure: bool


@dataclass
class Folding:
    """Folds minutes into hours in the tables of one file."""

    typings: list[Typing]
    notices: dict[str, str]
    _splits: dict[str, _Split] = field(default_factory=dict)

    def folded(self, layout: Layout, rows: pl.DataFrame) -> pl.DataFrame:
        for minutes, hours in FOLDED_MINUTES.items():
            if {minutes, hours} <= set(rows.columns):
                are_parts = self._split(layout, hours, minutes).are_parts
                rows = rows.with_columns(_folded(pl.col(hours), pl.col(minutes), are_parts).alias(hours))
            elif minutes in rows.columns:
                rows = rows.with_columns(pl.col(minutes).alias(hours))
        return rows

    def _split(self, layout: Layout, hours: str, minutes: str) -> _Split:
        if hours not in self._splits:
            split = self._splits[hours] = _judged(self._durations(hours, minutes))
            if not split.is_sure:
                reading = "They are added up" if split.are_parts else "The hours are read, unless 0 or empty"
                self.notices["hours_beside_minutes"] = (
                    f'"{layout.shown(hours)}" and "{layout.shown(minutes)}" are neither parts of one duration in every '
                    f"row nor the same duration. {reading}. If that is wrong, correct the rows, or map only one column."
                )
        return self._splits[hours]

    def _durations(self, hours: str, minutes: str) -> Iterator[pl.DataFrame]:
        """Those of the rows that have a date, which totals lack."""
        for typing in self.typings:
            for texts in column_batches(typing.layout, typing.source, hours, minutes):
                both = {"hours": typing.parsed(hours, texts[hours]), "minutes": typing.parsed(minutes, texts[minutes])}
                yield pl.DataFrame(both).filter(texts["failed_at"].str.contains("[0-9]"))


def _judged(batches: Iterable[pl.DataFrame]) -> _Split:
    hours, minutes = pl.col("hours"), pl.col("minutes")
    over, is_whole = minutes - hours, hours % 1 == 0
    counts = [
        batch.filter(hours.is_not_null(), minutes.is_not_null(), (hours > 0) | (minutes > 0)).select(
            rows=pl.len(),
            not_parts=(~_fit_as_parts(hours, minutes)).sum(),
            not_rounded=(over.abs() > pl.when(is_whole).then(0.5).otherwise(_ROUNDING)).sum(),
            not_rounded_down=(~over.is_between(-_ROUNDING, 1, closed="left")).sum(),
            not_rounded_up=(~over.is_between(-1, _ROUNDING, closed="right")).sum(),
        )
        for batch in batches
    ]
    rows, not_parts, *not_the_same = pl.concat(counts).sum().row(0)
    are_parts = not_parts <= min(*not_the_same, max(1, _SLIPS * rows)) and not_parts < max(rows, 1)
    return _Split(are_parts, (not_parts if are_parts else min(not_the_same)) == 0)


def _folded(hours: pl.Expr, minutes: pl.Expr, are_parts: bool) -> pl.Expr:
    """Beside no hours the minutes are all, and 1.5 h beside 90 min is one duration, under either reading."""
    is_sum = hours == 0
    if are_parts:
        is_sum |= _fit_as_parts(hours, minutes) | ((minutes - hours).abs() > _ROUNDING)
    return pl.coalesce(pl.when(is_sum).then(hours + minutes), hours, minutes)


def _fit_as_parts(hours: pl.Expr, minutes: pl.Expr) -> pl.Expr:
    return (hours == 0) | ((hours % 1 == 0) & (minutes < 1))
