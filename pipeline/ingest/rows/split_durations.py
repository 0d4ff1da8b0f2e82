"""A column of hours beside one of minutes: parts of one duration, or the same duration twice.

Both are already parsed into hours. A file gets the interpretation that contradicts fewer of its rows.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import polars as pl

from pipeline.ingest.decisions import detected
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.rows.column_parser import ColumnParser
from pipeline.ingest.rows.column_texts import column_batches
from pipeline.notices import Message
from pipeline.schema.record_kinds import MINUTES_TO_HOURS

# The share of rows, such as 1 h 90 min, that may contradict the interpretation as parts.
_TOLERATED_SHARE = 0.1
_ROUNDING = 0.051


@dataclass
class DurationCombiner:
    """Combines the minutes with the hours in the tables of one file."""

    parsers: list[ColumnParser]
    _are_parts: dict[str, bool] = field(default_factory=dict)

    def combined(self, layout: Layout, rows: pl.DataFrame) -> pl.DataFrame:
        for minutes, hours in MINUTES_TO_HOURS.items():
            if {minutes, hours} <= set(rows.columns):
                are_parts = self._decide(layout, hours, minutes)
                rows = rows.with_columns(_combined(pl.col(hours), pl.col(minutes), are_parts).alias(hours))
            elif minutes in rows.columns:
                rows = rows.with_columns(pl.col(minutes).alias(hours))
        return rows

    def _decide(self, layout: Layout, hours: str, minutes: str) -> bool:
        source, findings = self.parsers[0].source, self.parsers[0].findings
        if source.hours_and_minutes != "auto":
            return source.hours_and_minutes == "parts"
        if hours not in self._are_parts:
            are_parts, fits_all = _interpret(self._durations(hours, minutes))
            self._are_parts[hours] = are_parts
            headers = {"hours": layout.header_of(hours), "minutes": layout.header_of(minutes)}
            evidence = Message("durations_compared", **headers)
            findings.decide(detected("hours_and_minutes", "parts" if are_parts else "same", evidence, hours))
            if not fits_all:
                findings.add_notice("hours_beside_minutes.added" if are_parts else "hours_beside_minutes", **headers)
        return self._are_parts[hours]

    def _durations(self, hours: str, minutes: str) -> Iterator[pl.DataFrame]:
        """The durations of the rows that have a date, which totals lack."""
        for parser in self.parsers:
            for texts in column_batches(parser.layout, parser.source, hours, minutes):
                both = {"hours": parser.parsed(hours, texts[hours]), "minutes": parser.parsed(minutes, texts[minutes])}
                yield pl.DataFrame(both).filter(texts["failed_at"].str.contains("[0-9]"))


def _interpret(batches: Iterable[pl.DataFrame]) -> tuple[bool, bool]:
    """Whether the columns are parts of one duration, and whether the chosen interpretation fits every row."""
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
    are_parts = not_parts <= min(*not_the_same, max(1, _TOLERATED_SHARE * rows)) and not_parts < max(rows, 1)
    return are_parts, (not_parts if are_parts else min(not_the_same)) == 0


def _combined(hours: pl.Expr, minutes: pl.Expr, are_parts: bool) -> pl.Expr:
    """Under either interpretation, minutes beside no hours are the duration, and 1.5 h beside 90 min is 1.5 h."""
    is_sum = hours == 0
    if are_parts:
        is_sum |= _fit_as_parts(hours, minutes) | ((minutes - hours).abs() > _ROUNDING)
    return pl.coalesce(pl.when(is_sum).then(hours + minutes), hours, minutes)


def _fit_as_parts(hours: pl.Expr, minutes: pl.Expr) -> pl.Expr:
    return (hours == 0) | ((hours % 1 == 0) & (minutes < 1))
