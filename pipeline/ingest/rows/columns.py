"""A batch of cells as typed canonical columns, with the faults that a single cell can have."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import NamedTuple

import polars as pl

from pipeline.ingest.layout.layouts import START_AND_END, UNSTATED, Layout, Pick
from pipeline.ingest.parsing import values
from pipeline.ingest.parsing.actions import actions, doubtful_actions
from pipeline.ingest.parsing.days import parse_day
from pipeline.ingest.parsing.numbers import HOURS_IN, LARGEST, IsDecimal, parse_durations, parse_numbers
from pipeline.ingest.parsing.time_ranges import are_ranges
from pipeline.ingest.parsing.times import parse_times
from pipeline.ingest.parsing.zones import locate
from pipeline.ingest.rows.column_texts import column_texts
from pipeline.ingest.rows.conventions import Conventions
from pipeline.schema.record_kinds import COLUMNS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import OF_USE, holds_multiple, named_by, split_unit, tokens, words

_TOO_LARGE = f"is past the limit of {LARGEST:g}; correct it, or use a larger unit"
_A_RANGE = "seems to be a range of times; give the start and the end a column each"
_UNREADABLE = {
    "time": "is not a date or time that exists and can be read",
    "hours": "is not a duration",
    "minutes": "is not a duration",
    "number": "is not a number",
    "count": "is not a whole number",
    "flag": "is neither yes nor no; say which under the source's values",
}


class Fault(NamedTuple):
    condition: pl.Expr
    column: str | None
    reason: pl.Expr


def text_of(column: str) -> pl.Expr:
    """The column as the file has it."""
    return pl.col(f"{column}:text")


def about_value(column: str, problem: str) -> pl.Expr:
    return pl.concat_str(pl.lit(f'{column} "'), text_of(column).str.head(60).fill_null(""), pl.lit(f'" {problem}'))


@dataclass
class Typing:
    """Types the batches of one sheet."""

    layout: Layout
    source: Source
    conventions: Conventions
    timezone: str
    notices: dict[str, str] = field(default_factory=dict)

    def typed(self, cells: pl.DataFrame) -> tuple[pl.DataFrame, list[Fault]]:
        """Each canonical column that the sheet gives, beside its text."""
        types = COLUMNS[self.layout.kind]
        texts = column_texts(self.layout, self.source, cells)
        columns = {f"{column}:text": text for column, text in texts.items()}
        if names := {column: text for column, text in texts.items() if types[column] in ("name", "action")}:
            columns |= values.names(pl.DataFrame(names)).to_dict()
        faults = []
        for column, text in texts.items():
            value_type = types[column]
            if value_type == "time":
                columns |= self._times(column, text, columns)
            elif value_type == "action":
                columns[column] = self._actions(columns)
            elif column == "record_id":
                columns[column] = values.ungrouped_ids(columns[column], text)
            elif value_type != "name":
                columns[column] = self.parsed(column, text)
            if value_type in _UNREADABLE and columns[column].null_count() > text.null_count():
                is_unread = pl.col(column).is_null() & ~values.is_blank(text_of(column), value_type)
                if value_type == "time":
                    is_range = is_unread & text_of(column).str.contains(r"[0-9]:[0-9]{2} ?[-–—] ?[0-9]{1,2}:[0-9]{2}$")
                    faults.append(Fault(is_range, column, about_value(column, _A_RANGE)))
                else:
                    size = text_of(column).cast(pl.Float64, strict=False).abs()
                    is_huge = is_unread & size.is_finite() & (size >= LARGEST)
                    faults.append(Fault(is_huge, column, about_value(column, _TOO_LARGE)))
                faults.append(Fault(is_unread, column, about_value(column, _UNREADABLE[value_type])))
        return pl.DataFrame(columns), faults

    def _actions(self, names: dict[str, pl.Series]) -> pl.Series:
        parts = [names[column] for column in ("component", "subsystem") if column in names]
        read = actions(names["action"], pl.select(pl.coalesce(parts)).to_series() if parts else None, names["asset"])
        if doubtful := doubtful_actions(read):
            self.notices["action_unclear"] = (
                f'Work such as "{doubtful[0][:60]}" is read as renewing nothing. If it does renew, name its component, '
                'or give it as "replacement" or "overhaul" under the source\'s values.'
            )
        return read

    def parsed(self, column: str, text: pl.Series) -> pl.Series:
        """The values of a column that holds neither names nor times."""
        value_type = COLUMNS[self.layout.kind][column]
        pick = self.layout.picks.get(column, Pick(()))
        if value_type == "text":
            return text
        if value_type == "flag":
            return values.flags(
                text, column, pick.is_inverted, column == "failed" and self.conventions.is_f_false(text)
            )
        is_decimal: IsDecimal = partial(self.conventions.is_decimal, self.layout, column, text)
        if column in self.source.constants:
            is_decimal = _is_point
        elif value_type == "count" and pick.multiple == 1:
            is_decimal = partial(_is_decimal_in_count, is_decimal, self.layout.sheet.origin == "text")
        if value_type in HOURS_IN:
            unit = pick.unit or value_type
            return parse_durations(text, is_decimal, None if unit == UNSTATED else HOURS_IN[unit]) * pick.multiple
        unit = "pieces" if value_type == "count" else "money" if column == "repair_cost" else pick.unit
        unit = unit or named_by("units").get((self.source.unit or "").lower(), self.source.unit or "")
        numbers = parse_numbers(text, is_decimal, words("units", unit) or (unit,) * bool(unit))
        if (unit or column) in ("hours", "amount") and numbers.null_count() > text.null_count():
            numbers = parse_durations(text, is_decimal, 1.0)
        if pick.multiple != 1:
            numbers = (numbers * self._multiple(column, pick)).round_sig_figs(15)
        if value_type == "count":
            whole = pl.when(pl.col("n") % 1 == 0).then("n").cast(pl.Int64, strict=False)
            return numbers.to_frame("n").select(whole).to_series()
        return numbers

    def _multiple(self, column: str, pick: Pick) -> float:
        """The header's, unless the source's unit of use may hold one itself, as "1000 km" does."""
        label = self.source.unit
        if label is None or column not in OF_USE:
            return pick.multiple
        _, unit, multiple = split_unit(tokens(label))
        if unit and not any(map(str.isdigit, label)):
            return pick.multiple / multiple
        if not holds_multiple(label):
            self.notices["unit_differs"] = (
                f'The numbers under "{self.layout.shown(column)}" are taken as they stand, in "{label}". '
                "To have them multiplied as the header says, give a unit such as km, hours or cycles."
            )
        return 1.0

    def _times(self, column: str, text: pl.Series, earlier: dict[str, pl.Series]) -> dict[str, pl.Series]:
        layout = self.layout
        zone = layout.picks.get(column, Pick(())).unit or None
        if layout.sheet.origin == "workbook":
            self.conventions.dates.check_conversion(text)
        parsed = parse_times(text, self.conventions.dates.is_day_first, self.conventions.dates.dotted_is_day_first)
        if self.conventions.dates.is_overruled:
            self.notices["date_order_overruled"] = (
                'date_order is "mdy", but some dotted dates can only have the day first, so all of those are read so. '
                "Correct them if they are slips, or else give the file a source of its own."
            )
        written, precision = pl.col("written"), pl.col("precision")
        # A month or a year will do for a register, a month for usage, and neither for an event.
        too_coarse = {"assets": [], "usage": ["year"]}.get(layout.kind, ["year", "month"])
        is_void = precision.is_in(too_coarse).fill_null(False) | (written < datetime(1900, 1, 2))
        if (parsed["offset"] <= 0).any():
            is_void |= pl.lit(are_ranges(text, lambda: self.conventions.has_offsets))
        parsed = parsed.with_columns(written=pl.when(~is_void).then(written))
        if layout.kind == "assets" and parsed["precision"].eq("year").any():
            self.notices["year_only"] = f"Some values of {column} are a year alone, and are read as its 1 January."
        located = locate(parsed, self.timezone, zone)
        start, end = START_AND_END.get(layout.kind, ("", ""))
        if column == end and start in earlier and (located["utc"] < earlier[f"{start}_utc"]).any():
            located = self._after_the_start(parsed, located, earlier[f"{start}_utc"], column)
        columns = {column: located["wall"], f"{column}_utc": located["utc"]}
        return columns | ({"period": self._periods(parsed)} if layout.kind == "usage" else {})

    def _periods(self, parsed: pl.DataFrame) -> pl.Series:
        """Columns that are all headed by a first day are months."""
        days = (parse_day(text, self.conventions.dates.is_day_first) for text in self.layout.periods.values())
        if self.layout.periods and all(day and day.day.day == 1 for day in days):
            return pl.repeat("month", parsed.height, eager=True)
        return parsed["precision"]

    def _after_the_start(self, parsed: pl.DataFrame, end: pl.DataFrame, start: pl.Series, column: str) -> pl.DataFrame:
        """An end before its start may be in the hour that a clock change repeats, or past midnight."""
        zone = self.layout.picks.get(column, Pick(())).unit or None
        later = [locate(parsed, self.timezone, zone, fold="latest")]
        if self.layout.shares_date(column):
            next_day = parsed.with_columns(pl.col("written") + pl.duration(days=1))
            later.append(locate(next_day, self.timezone, zone))
            self.notices["past_midnight"] = (
                f"{column} has no date of its own. Where its time is before the start, it is read as the next day."
            )
        for candidate in later:
            is_early = (end["utc"] < start).fill_null(False)
            end = pl.DataFrame({name: candidate[name].zip_with(is_early, end[name]) for name in end.columns})
        return end


def _is_point(written: str) -> bool:
    return "." in written


def _is_decimal_in_count(is_decimal: IsDecimal, may_group_by_point: bool, written: str) -> bool:
    """As a count, 1,200 can only be twelve hundred."""
    is_grouped = not written.endswith("000") and ("," in written or may_group_by_point)
    return not is_grouped and is_decimal(written)
