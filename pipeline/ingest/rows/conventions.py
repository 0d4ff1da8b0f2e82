"""Conventions inferred once for a whole file, such as the date order and the decimal mark.

The file is searched for evidence only when an ambiguous value occurs.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import polars as pl

from pipeline.ingest.formats.sheets import ROW
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.loads import Refusal
from pipeline.ingest.parsing.dates import DateOrder
from pipeline.ingest.parsing.numbers import decimal_mark_evidence
from pipeline.ingest.parsing.times import parse_times
from pipeline.ingest.parsing.values import has_word
from pipeline.ingest.parsing.zones import has_utc_offsets
from pipeline.ingest.rows.column_texts import column_batches
from pipeline.ingest.rows.date_precision import are_months
from pipeline.notices import Message
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.sources import Source

_NUMERIC = ("number", "hours", "minutes", "count")


class Conventions:
    def __init__(self, layouts: list[Layout], source: Source) -> None:
        self._layouts = layouts
        self._source = source
        self._uses: dict[str | None, set[str]] = {}
        self.dates = DateOrder(self._time_cells, self._place_of, source)

    def _time_cells(self) -> Iterator[pl.Series]:
        yield pl.Series([text for layout in self._layouts for text in layout.periods.values()], dtype=pl.String)
        yield from self._cells(lambda _, value_type: value_type == "time")

    @cached_property
    def is_dated_by_month(self) -> bool:
        """Whether the file writes each failure's month as its first or last day."""
        batches = (texts for layout in self._layouts for texts in column_batches(layout, self._source, "failed_at"))
        order = self.dates.is_day_first, self.dates.dotted_is_day_first
        return are_months(pl.concat(parse_times(texts["failed_at"], *order)["written"] for texts in batches))

    @cached_property
    def has_offsets(self) -> bool:
        """Whether 09:00-10:00 is a time with an offset from UTC, and no range."""
        return has_utc_offsets(self._time_cells())

    def is_decimal(self, layout: Layout, column: str, nearby: pl.Series, written: str) -> bool:
        """Whether the mark in a number such as 1,234 is a decimal one, by the column and then by the whole file."""
        mark, other = (".", ",") if "." in written else (",", ".")
        origin = layout.sheet.origin
        if self._source.decimal:
            is_a_cell_number = mark == "." and origin in ("workbook", "typed")
            return mark == self._source.decimal or is_a_cell_number
        uses = decimal_mark_evidence(nearby)
        is_plain_point = mark == "." and origin != "text" and not uses & {"decimal,", "grouping."}
        if is_plain_point and not (origin == "workbook" and "padded." in uses):
            return True
        for scope in ("nearby", column, None):
            uses = uses if scope == "nearby" else self._uses_in(scope)
            is_decimal, is_grouping = f"decimal{mark}" in uses, f"grouping{mark}" in uses
            if origin == "comma_separated" and mark == "," and not is_decimal:
                is_grouping |= f"decimal{other}" in uses
            if is_decimal != is_grouping:
                return is_decimal
            if is_decimal or f"decimal{other}" in uses:
                break
        raise Refusal(Message("decimal_ambiguous", value=self._place_of(written)))

    def is_f_false(self, nearby: pl.Series) -> bool:
        """Under `failed`, "F" is "false" beside "T", and else "failed", as it is beside "S" or "C"."""
        if has_word(nearby, "t"):
            return True
        return has_word(nearby, "f") and not has_word(nearby, "s", "c") and self._has_t_for_true

    @cached_property
    def _has_t_for_true(self) -> bool:
        batches = (texts for layout in self._layouts for texts in column_batches(layout, self._source, "failed"))
        return any(has_word(texts["failed"], "t") for texts in batches)

    def _uses_in(self, column: str | None) -> set[str]:
        if column not in self._uses:
            cells = self._cells(lambda name, value_type: value_type in _NUMERIC and column in (None, name))
            self._uses[column] = set().union(*map(decimal_mark_evidence, cells))
        return self._uses[column]

    def _cells(self, is_wanted: Callable[[str, str], bool]) -> Iterator[pl.Series]:
        for layout in self._layouts:
            types = COLUMNS[layout.kind]
            columns = [match for column, match in layout.columns.items() if is_wanted(column, types.get(column, ""))]
            names = {str(position) for match in columns for position in match.positions or layout.periods}
            for batch in layout.sheet.batches() if names else ():
                records = batch.select(ROW, *names & set(batch.columns)).filter(pl.col(ROW) > layout.header.last_row)
                yield from records.drop(ROW)

    def _place_of(self, written: str) -> Message:
        for layout in self._layouts:
            start = layout.sheet.start.filter(pl.col(ROW) > layout.header.last_row)
            for position in sorted(layout.used()):
                if (rows := start.filter(pl.col(str(position)).str.starts_with(written))[ROW]).len():
                    return Message("value_in_cell", value=written, row=rows[0], column=layout.header.name(position))
        return Message("verbatim", text=written)
