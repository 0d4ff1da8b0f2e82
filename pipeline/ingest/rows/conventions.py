"""Conventions inferred once for a whole file, such as the date order and the decimal mark.

The file is searched for evidence only when an ambiguous value occurs.
"""

import re
from collections.abc import Callable, Iterator
from functools import cached_property

import polars as pl

from pipeline.ingest.decisions import Findings, by_default, detected
from pipeline.ingest.formats.sheets import ROW
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.loads import Refusal
from pipeline.ingest.parsing.dates import DAY_AND_MONTH, DateOrder
from pipeline.ingest.parsing.numbers import decimal_mark_evidence
from pipeline.ingest.parsing.times import TIME, parse_times
from pipeline.ingest.parsing.values import has_word, is_blank
from pipeline.ingest.parsing.zones import has_utc_offsets
from pipeline.ingest.rows.column_texts import column_batches
from pipeline.ingest.rows.date_precision import are_at_month_ends, are_months
from pipeline.notices import Message
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.sources import Source

_NUMERIC = ("number", "hours", "minutes", "count")


class Conventions:
    def __init__(self, layouts: list[Layout], source: Source, findings: Findings) -> None:
        self._findings = findings
        self._layouts = layouts
        self._source = source
        self._uses: dict[str | None, set[str]] = {}
        self.dates = DateOrder(self._time_cells, self._place_of, source)
        self._date_examples: dict[bool, str] = {}

    def is_day_first(self, written: str) -> bool:
        self._date_examples.setdefault("." in written, written)
        return self.dates.is_day_first(written)

    def record_unambiguous(self) -> None:
        """Records the date order, and a decimal mark that was never in doubt. The first rows show both."""
        for cell in self._samples("time"):
            if re.match(DAY_AND_MONTH, cell) and re.match(r"[0-9]{2}\.(0[1-9]|1[0-2])\.", cell):
                self._date_examples.setdefault(True, cell)  # the fast path does not ask for the order
        for written in self._date_examples.values():
            self._findings.decide(self.dates.decision(written))
        if not any(decision.setting == "decimal" for decision in self._findings.decisions.values()):
            numbers = (
                re.fullmatch(r"-?[0-9 ]+([.,])([0-9]{1,2}|[0-9]{4,})", cell) for cell in self._samples(*_NUMERIC)
            )
            for mark, example in {number[1]: number[0] for number in numbers if number}.items():
                self._findings.decide(detected("decimal", mark, Message("decimal_found", example=example)))

    def _samples(self, *value_types: str) -> Iterator[str]:
        for layout in self._layouts:
            for column, match in layout.columns.items():
                if COLUMNS[layout.kind].get(column) in value_types:
                    for position in (position for position in match.positions or layout.periods if position > 0):
                        yield from layout.header.samples(position)

    def _time_cells(self) -> Iterator[pl.Series]:
        yield pl.Series([text for layout in self._layouts for text in layout.periods.values()], dtype=pl.String)
        yield from self._cells(lambda _, value_type: value_type == "time")

    @cached_property
    def is_dated_by_month(self) -> bool:
        """Whether the file writes each failure's month as its first or last day."""
        order = self.is_day_first, self.dates.dotted_is_day_first
        starts, ends = (
            pl.concat([pl.Series(dtype=TIME), *(parse_times(text, *order)["written"] for text in self._texts(column))])
            for column in ("failed_at", "restored_at")
        )
        return are_months(starts) and are_at_month_ends(ends)

    @cached_property
    def has_upper_ages(self) -> bool:
        """Whether a file of lifetimes gives intervals, so that an empty upper age leaves one open."""
        return any(
            not text.to_frame().select(is_blank(pl.first(), "number").all()).item() for text in self._texts("age_upper")
        )

    def _texts(self, column: str) -> Iterator[pl.Series]:
        return (texts[column] for layout in self._layouts for texts in column_batches(layout, self._source, column))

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
            self._findings.decide(by_default("decimal", ".", Message("decimal_found.by_format"), column))
            return True
        for scope in ("nearby", column, None):
            uses = uses if scope == "nearby" else self._uses_in(scope)
            is_decimal, is_grouping = f"decimal{mark}" in uses, f"grouping{mark}" in uses
            if origin == "comma_separated" and mark == "," and not is_decimal:
                is_grouping |= f"decimal{other}" in uses
            if is_decimal != is_grouping:
                evidence = Message("decimal_found.by_others", example=written)
                self._findings.decide(detected("decimal", mark if is_decimal else other, evidence, column))
                return is_decimal
            if is_decimal or f"decimal{other}" in uses:
                break
        raise Refusal(Message("decimal_ambiguous", value=self._place_of(written)))

    def is_f_false(self, nearby: pl.Series) -> bool:
        """Under `failed`, "F" is "false" beside "T", and else "failed", as it is beside "S" or "C"."""
        if not has_word(nearby, "f"):
            return False
        is_false = has_word(nearby, "t") or (not has_word(nearby, "s", "c") and self._has_t_for_true)
        evidence = Message("f_beside_t" if is_false else "f_beside_t.absent")
        self._findings.decide(detected("values", {"failed": {"F": not is_false}}, evidence, "failed"))
        return is_false

    @cached_property
    def _has_t_for_true(self) -> bool:
        return any(has_word(text, "t") for text in self._texts("failed"))

    def _uses_in(self, column: str | None) -> set[str]:
        if column not in self._uses:
            # SQL writes a decimal point, whatever the file does.
            cells = self._cells(
                lambda name, value_type: value_type in _NUMERIC and column in (None, name), bool(column)
            )
            self._uses[column] = set().union(*map(decimal_mark_evidence, cells))
        return self._uses[column]

    def _cells(self, is_wanted: Callable[[str, str], bool], with_computed: bool = True) -> Iterator[pl.Series]:
        for layout in self._layouts:
            types = COLUMNS[layout.kind]
            columns = [match for column, match in layout.columns.items() if is_wanted(column, types.get(column, ""))]
            positions = {position for match in columns for position in match.positions or layout.periods}
            names = {str(position) for position in positions if position > 0 or with_computed}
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
